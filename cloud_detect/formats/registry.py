"""Open an input of observations, whose format is told by its content."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import Protocol

from cloud_detect.core.block import Block, Header
from cloud_detect.core.errors import naming
from cloud_detect.formats.input_options import InputOptions
from cloud_detect.formats.streams.source import Source
from cloud_detect.formats.text.reader import TextReader
from cloud_detect.runtime.threads import Job
from cloud_detect.settings.releases import Release


class Reader(Protocol):
    name: str
    channels_place: str  #: where a message about the channel list should point
    release: Release
    header: Header
    values_per_observation: int
    notes: list[str]  #: of where things were found
    warnings: list[str]  #: complete after `finish`

    def jobs(self, chunk_size: int) -> Iterator[Job[Block]]: ...

    def finish(self) -> None: ...


@contextlib.contextmanager
def open_reader(source: Source, release: str, input_options: InputOptions) -> Iterator[Reader]:
    if source.is_netcdf:
        from cloud_detect.formats.netcdf import files as netcdf
        from cloud_detect.formats.netcdf import reader as netcdf_input

        with netcdf.open_dataset(source) as dataset:
            with netcdf.guarded(source.name), naming(source.name):
                array_reader = netcdf_input.read_dataset(dataset, source.name, release, input_options)
            yield array_reader
    else:
        reader = TextReader(source, release)
        if options := input_options.options_given():
            reader.warnings.append(
                f"{source.name}: a text input holds all that is needed; ignored {', '.join(options)}"
            )
        yield reader
