"""Read the Fortran's text input in blocks of observations."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from cloud_detect.core.block import Block, Reals, field_shapes, make_block
from cloud_detect.core.errors import InputError, plural, quote
from cloud_detect.core.messages import Message, Part
from cloud_detect.formats.streams.chunks import ChunkReader, chunk_readers
from cloud_detect.formats.streams.source import Source
from cloud_detect.formats.text import counting, records
from cloud_detect.formats.text.faults import EMPTY_VALUE, ENDS_EARLY, describe_word
from cloud_detect.formats.text.header import HeaderStart, count_lines
from cloud_detect.formats.text.layout import record_lengths, records_of
from cloud_detect.formats.text.numerals import NOT_A_NUMBER
from cloud_detect.formats.text.scanner import Chunk, ChunkPool, scan
from cloud_detect.runtime.threads import Job

_CHUNK_POOL = ChunkPool()


def place_of(line: int, observation: int) -> str:
    return f"line {line}, in observation {observation}"


def describe_surplus_numbers(n_records: int, first_place: str) -> str:
    return (
        f"surplus numbers at the end of {plural(n_records, 'record')} were ignored, first at "
        f"{first_place}; the header's counts may be wrong, or a line may be lacking"
    )


def describe_surplus_observations(n_observations: int) -> str:
    announced = plural(n_observations, "observation")
    return f"the data goes on beyond the {announced} that the header announces; the rest was ignored"


class TextReader:
    """Reads the rest of the header at once, and the observations on demand. `warnings` is complete after `finish`."""

    def __init__(self, source: Source, start: HeaderStart, cores: int | None) -> None:
        self._source = source
        self.name = source.name
        text_header, is_sound = counting.read_header(source, start, cores)
        self.release = text_header.release
        self.sensor = text_header.sensor
        self.header = text_header.header
        self.warnings = text_header.warnings
        self.channels_line: int | None = text_header.channels_line
        self._line = text_header.next_line
        self._release_mismatch = text_header.release_mismatch
        self._has_count = text_header.has_count
        self.notes: list[Message] = []
        if not self._has_count:
            counted = plural(self.header.n_observations, "observation")
            self.notes.append(Message(f"the header has no observation count; found {counted}", file=self.name))
        self._precision = self.release.precision
        self._records = records_of(self.release, self.header)
        self.fields: Sequence[str] = [field for record in self._records for field in record.fields]
        self._shapes = field_shapes(self.header)
        self._sizes = {field: math.prod(self._shapes[field]) for field in self.fields}
        self._lengths = record_lengths(self.release, self.header)
        self._starts = [0, *itertools.accumulate(self._lengths)]
        self.values_per_observation = self._starts[-1]
        self._layout = records.make_layout(self._lengths, [record.is_vector for record in self._records])
        self._state = np.zeros(1, records.PROGRESS)
        self._unfinished = np.empty(self.values_per_observation, self._precision)
        self._all_read = False
        self._n_yielded = 0  # observations that have been yielded
        self._last_word_line = self._line
        self._first_surplus = ""
        self._first_surplus_line = 0
        if not is_sound:
            self._raise_fault()

    def _warn(self, kind: str, *parts: Part, line: int | None = None) -> None:
        self.warnings.append(Message(*parts, kind=kind, file=self.name, line=line))

    def _raise_fault(self) -> None:
        """Read up to the fault at which counting stopped, so that nobody is given a wrong count."""
        for job in self.jobs(counting.CHUNK_SIZE):
            for _ in job():
                pass
        self.finish()

    def jobs(self, chunk_size: int) -> Iterator[Job[Block]]:
        """Yield a job for each ``chunk_size`` bytes of text."""
        for read in chunk_readers(self._source, chunk_size):
            yield functools.partial(self._scan, read, chunk_size)
            if self._all_read:
                return

    def _scan(self, read: ChunkReader, chunk_size: int) -> Iterator[Block]:
        chunk = _CHUNK_POOL.acquire(chunk_size, self._precision)
        span = read(chunk.text.data)
        scan(chunk, span.begin, span.end)
        return self._make_blocks_and_release(chunk, chunk_size)

    def _make_blocks_and_release(self, chunk: Chunk, chunk_size: int) -> Iterator[Block]:
        yield from self._make_blocks(chunk, chunk_size)
        _CHUNK_POOL.release(chunk)

    def _make_blocks(self, chunk: Chunk, chunk_size: int) -> Iterator[Block]:
        if self._all_read:
            return
        progress = self._state[0]
        width = len(self._unfinished)
        begin, end, words, lines, *_ = chunk.summary.item()
        progress["word"] = 0
        progress["offset"] = begin
        outcome = records.TABLE_FULL
        while outcome == records.TABLE_FULL:
            # Repeat counts can make a chunk hold any number of observations, so it may take several tables.
            wanted = self.header.n_observations - self._n_yielded
            rows = min(max(words, chunk_size // 8) // width + 2, wanted) + 1
            table = np.empty(rows * width, self._precision)
            outcome = records.fill_rows(chunk, self._layout, table, self._unfinished, wanted, self._state)
            self._note_surplus(chunk)
            if outcome > records.ALL_READ:
                raise self._describe_fault(chunk, outcome)
            size = int(progress["row"])
            if size:
                yield self._unpack(table, rows, size)
                self._n_yielded += size
        if outcome == records.ALL_READ:
            self._all_read = True
            self._warn_of_extra_observations(chunk)
        elif words:
            after = count_lines(chunk.text[chunk.ends[words - 1] : end].tobytes())
            self._last_word_line = self._line + lines - after
        self._line += lines

    def _unpack(self, table: Reals, rows: int, size: int) -> Block:
        fields = {}
        for record, first, length in zip(self._records, self._starts, self._lengths, strict=False):
            values = table[first * rows : first * rows + size * length].reshape(size, length)
            start = 0
            for name in record.fields:
                count = self._sizes[name]
                part = values if count == length else values[:, start : start + count].copy()
                fields[name] = part.reshape(size, *self._shapes[name])
                start += count
        return make_block(self.header, self._n_yielded + 1, fields)

    def finish(self) -> None:
        """Check, after the last job, that nothing was missing."""
        progress = self._state[0]
        announced = self.header.n_observations
        if self._n_yielded < announced:
            if progress["record"] == progress["filled"] == 0:
                expected = f"expected {plural(announced, 'observation')}, as the header says"
                fault = f"{expected}, but the file ends after {self._n_yielded:,}"
            else:
                fault = f"{self._expectation()}, found the end of the file"
            raise InputError(
                f"observation {self._n_yielded + 1}: {fault}; ",
                self._likely_cause(ENDS_EARLY),
                file=self.name,
                line=self._last_word_line,
            )
        if self._first_surplus and not self._has_count:
            # After a lost line the records can fall into step again, and only a count would show the loss.
            raise InputError(
                f"observation {announced}: found more numbers than the record "
                "has room for; a line or a value may be lacking before it, or the channel count may be wrong",
                file=self.name,
                line=self._first_surplus_line,
            )
        self._source.verify()
        if count := int(progress["long_records"]):
            self._warn("surplus_numbers", describe_surplus_numbers(count, self._first_surplus))

    def _line_at(self, chunk: Chunk, offset: int) -> int:
        return self._line + count_lines(chunk.text[chunk.summary[0]["begin"] : offset].tobytes())

    def _note_surplus(self, chunk: Chunk) -> None:
        progress = self._state[0]
        if progress["long_records"] and not self._first_surplus:
            line = self._line_at(chunk, progress["first_long_offset"])
            self._first_surplus_line = line
            self._first_surplus = place_of(line, self._n_yielded + progress["first_long_row"] + 1)

    def _warn_of_extra_observations(self, chunk: Chunk) -> None:
        progress = self._state[0]
        if not chunk.marks[progress["word"]] & NOT_A_NUMBER:
            text = describe_surplus_observations(self.header.n_observations)
            self._warn("surplus_observations", text, line=self._line_at(chunk, progress["offset"]))

    def _expectation(self) -> str:
        progress = self._state[0]
        length = self._lengths[progress["record"]]
        record = self._records[progress["record"]]
        return f"expected value {progress['filled'] + 1:,} of {length:,} of the {record.meaning}"

    def _likely_cause(self, otherwise: str) -> Part:
        if self._release_mismatch:
            return Message("a line may be lacking, or ", self._release_mismatch)
        if self._first_surplus:
            return (
                "a line may be lacking, or a record may be short of values, "
                f"since one had too many at {self._first_surplus}"
            )
        return otherwise

    def _describe_fault(self, chunk: Chunk, outcome: int) -> InputError:
        progress = self._state[0]
        offset = int(progress["offset"])
        number = self._n_yielded + progress["row"] + 1
        line = self._line_at(chunk, offset)
        place = f"observation {number}: " if number <= self.header.n_observations else ""
        if outcome == records.DECIMAL_COMMA:
            start = max(offset - 30, chunk.summary[0]["begin"])
            lines = chunk.text[start:offset].tobytes().splitlines()
            tail = lines[-1].strip() if lines else b""
            record = self._records[progress["record"]]
            return InputError(
                f"{place}expected decimal points in the {record.meaning}, found decimal commas "
                f"(the record ends in {quote(tail)}); a comma separates values",
                file=self.name,
                line=line,
            )
        if outcome == records.EMPTY_VALUE:
            found = EMPTY_VALUE
            may_end_line = True
        else:
            end = min(chunk.ends[progress["word"]], offset + 256)
            word = chunk.text[offset:end].tobytes()
            found = describe_word(word)
            may_end_line = word[:1].isalpha() or word.startswith((b"#", b"(", b"/")) or b"!" in word
        parts: list[Part] = [f"{place}{self._expectation()}, found {found}"]
        # A record that has lost a line runs on into the remark, or the padding, of a later one.
        runs_on = may_end_line and progress["filled"] > 0
        if cause := self._likely_cause("if the values end here, a value or a line may be lacking" if runs_on else ""):
            parts += ["; ", cause]
        return InputError(*parts, file=self.name, line=line)
