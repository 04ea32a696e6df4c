"""A text input as `Contents`."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from cloud_detect.core.block import Block, Header
from cloud_detect.core.messages import joined
from cloud_detect.formats.array_input import Step, complete_block
from cloud_detect.formats.contents import USUAL_ORIGIN, Contents, Quantity
from cloud_detect.formats.input_options import InputOptions
from cloud_detect.formats.interfaces import Reader
from cloud_detect.formats.streams.source import Source
from cloud_detect.formats.text import records
from cloud_detect.formats.text.header import read_start
from cloud_detect.formats.text.reader import TextReader
from cloud_detect.runtime.threads import Job


class TextContents(Contents):
    format = "the Fortran's text"
    channels_origin = "the header"
    is_in_our_units = True

    def __init__(self, source: Source, release: str, options: InputOptions) -> None:
        super().__init__()
        self._source = source
        self._start = read_start(source, release)
        self.name = source.name
        self.release = self._start.release
        self.sensor = self._start.sensor
        if ignored := options.for_variables():
            self.warn("not_used", "a text input holds all that is needed; ignored ", joined(", ", ignored))

    def read_header(self, cores: int | None) -> None:
        self._reader = TextReader(self._source, self._start, cores)
        self.header = self._reader.header

    def find(self, name: str, path: str | None = None) -> Quantity | None:
        return Quantity(name, None, USUAL_ORIGIN) if name in self._reader.fields else None

    def open_reader(
        self, header: Header, sources: Mapping[str, Any], steps: Sequence[Step], fields: Sequence[str]
    ) -> Reader:
        return _PreparedText(self._reader, header, steps)


class _PreparedText:
    def __init__(self, reader: TextReader, header: Header, steps: Sequence[Step]) -> None:
        self._reader = reader
        self._steps = steps
        self.name = reader.name
        self.channels_line = reader.channels_line
        self.release = reader.release
        self.sensor = reader.sensor
        self.header = header
        self.fields = reader.fields
        self.attributes: dict[str, dict[str, str]] = {}
        self.values_per_observation = reader.values_per_observation
        self.notes = reader.notes
        self.warnings = reader.warnings

    def jobs(self, chunk_size: int) -> Iterator[Job[Block]]:
        for job in self._reader.jobs(chunk_size):
            yield functools.partial(self._prepared, job) if self._steps else job

    def warm_up(self) -> None:
        records.warm_up(self.release.precision)

    def finish(self) -> None:
        self._reader.finish()

    def _prepared(self, job: Job[Block]) -> Iterator[Block]:
        return map(self._prepare, job())

    def _prepare(self, block: Block) -> Block:
        arrays = {name: getattr(block, name) for name in self.fields}
        return complete_block(self, block.first_number, arrays, self._steps)
