"""Open an input of observations, whose format is told by its content."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import Protocol

from cloud_detect.block import Block, Header
from cloud_detect.errors import naming
from cloud_detect.formats.hints import Hints
from cloud_detect.formats.source import Source
from cloud_detect.formats.text_input import TextReader
from cloud_detect.settings.releases import Release
from cloud_detect.threads import Job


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
def open_reader(source: Source, release: str, hints: Hints) -> Iterator[Reader]:
    if source.is_netcdf:
        from cloud_detect.formats import netcdf, netcdf_input

        with netcdf.open_dataset(source) as dataset:
            with netcdf.guarded(source.name), naming(source.name):
                array_reader = netcdf_input.read_dataset(dataset, source.name, release, hints)
            yield array_reader
    else:
        reader = TextReader(source, release)
        if options := hints.options_given():
            reader.warnings.append(
                f"{source.name}: a text input holds all that is needed; ignored {', '.join(options)}"
            )
        yield reader
