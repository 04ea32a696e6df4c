"""Read the Fortran's text input in blocks of observations."""

import functools
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from cloud_detect.core.block import Block, Header, Reals, field_shapes
from cloud_detect.core.errors import InputError, plural, quote
from cloud_detect.core.messages import Message, Part, joined
from cloud_detect.formats.contents import USUAL_ORIGIN, Contents, Quantity
from cloud_detect.formats.input_options import InputOptions
from cloud_detect.formats.reader import Reader, Step
from cloud_detect.formats.streams.source import Source
from cloud_detect.formats.text import records
from cloud_detect.formats.text.chunks import Chunk, ChunkReader, chunk_readers, spare_chunks, take_chunk
from cloud_detect.formats.text.header import HeaderForm, count_lines, possible_forms, read_end, read_start
from cloud_detect.formats.text.layout import record_lengths, records_of
from cloud_detect.formats.text.numerals import EMPTY_VALUE, ENDS_EARLY, NOT_A_NUMBER, describe_word
from cloud_detect.formats.text.scanner import scan
from cloud_detect.runtime.threads import Job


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


class TextContents(Contents):
    """A text input. Its header is read in two parts, since the second may take a pass over the whole file."""

    format = "the Fortran's text"
    channels_origin = "the header"
    is_in_our_units = True

    def __init__(self, source: Source, release: str, options: InputOptions) -> None:
        super().__init__()
        self.source = source
        self._start = read_start(source, release)
        self.name = source.name
        self.release = self._start.release
        self.sensor = self._start.sensor
        self.channels_line = self._start.line
        if ignored := options.for_variables():
            self.warn("not_used", "a text input holds all that is needed; ignored ", joined(", ", ignored))

    def read_header(self, cores: int | None) -> None:
        forms = possible_forms(self.source, self._start)
        if forms == [HeaderForm.COUNTED]:
            self.text_header = read_end(self.source, self._start, HeaderForm.COUNTED)
        else:
            from cloud_detect.formats.text.counting import read_best_form

            self.text_header = read_best_form(self.source, self._start, forms, cores)
        self.header = self.text_header.header
        self.records = records_of(self.release, self.header)
        self.fields = [field for record in self.records for field in record.fields]
        if not self.text_header.is_sound:
            self._raise_fault()

    def find(self, name: str, path: str | None = None) -> Quantity | None:
        return Quantity(name, None, USUAL_ORIGIN) if name in self.fields else None

    def open_reader(
        self, header: Header, sources: Mapping[str, Any], steps: Sequence[Step], fields: Sequence[str]
    ) -> Reader:
        return TextReader(self, header, steps)

    def _raise_fault(self) -> None:
        """Read up to the fault at which counting stopped, so that nobody is given a wrong count."""
        from cloud_detect.formats.text.counting import CHUNK_SIZE

        reader = TextReader(self, self.header, steps=())
        for job in reader.jobs(CHUNK_SIZE):
            for _ in job():
                pass
        reader.finish()


class TextReader(Reader):
    """Reads the observations that follow the header, once and in order."""

    contents: TextContents

    def __init__(self, contents: TextContents, header: Header, steps: Sequence[Step]) -> None:
        super().__init__(contents, header, steps, contents.fields)
        self.warnings += contents.text_header.warnings
        if not contents.text_header.has_count:
            counted = plural(header.n_observations, "observation")
            self.notes.append(Message(f"the header has no observation count; found {counted}", file=contents.name))
        self._line = contents.text_header.next_line
        self._precision = contents.release.precision
        self._shapes = field_shapes(contents.header)
        self._lengths = record_lengths(contents.release, contents.header)
        self._starts = [0, *itertools.accumulate(self._lengths)]
        self.values_per_observation = self._starts[-1]
        self._layout = records.make_layout(self._lengths, [record.is_vector for record in contents.records])
        self._state = np.zeros(1, records.PROGRESS)
        self._unfinished = np.empty(self.values_per_observation, self._precision)
        self._all_read = False
        self._n_yielded = 0  # observations that have been yielded
        self._last_word_line = self._line
        self._first_surplus = ""
        self._first_surplus_line = 0

    def warm_up(self) -> None:
        records.warm_up(self._precision)

    def jobs(self, chunk_size: int) -> Iterator[Job[Block]]:
        """Yield a job for each ``chunk_size`` bytes of text."""
        for read in chunk_readers(self.contents.source, chunk_size):
            yield functools.partial(self._scan, read, chunk_size)
            if self._all_read:
                return

    def _scan(self, read: ChunkReader, chunk_size: int) -> Iterator[Block]:
        chunk = take_chunk(chunk_size, self._precision)
        begin, end = read(chunk.text.data)
        scan(chunk, begin, end, self.values_per_observation)
        return self._make_blocks(chunk, chunk_size)

    def _make_blocks(self, chunk: Chunk, chunk_size: int) -> Iterator[Block]:
        """Yield the observations that end in a chunk, and then put the chunk among the spares."""
        if self._all_read:
            spare_chunks.append(chunk)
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
        spare_chunks.append(chunk)

    def _unpack(self, table: Reals, rows: int, size: int) -> Block:
        fields = {}
        for record, first, length in zip(self.contents.records, self._starts, self._lengths, strict=False):
            values = table[first * rows : first * rows + size * length].reshape(size, length)
            start = 0
            for name in record.fields:
                count = math.prod(self._shapes[name])
                part = values if count == length else values[:, start : start + count].copy()
                fields[name] = part.reshape(size, *self._shapes[name])
                start += count
        return self._make_block(self._n_yielded + 1, fields)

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
                file=self.contents.name,
                line=self._last_word_line,
            )
        if self._first_surplus and not self.contents.text_header.has_count:
            # After a lost line the records can fall into step again, and only a count would show the loss.
            raise InputError(
                f"observation {announced}: found more numbers than the record "
                "has room for; a line or a value may be lacking before it, or the channel count may be wrong",
                file=self.contents.name,
                line=self._first_surplus_line,
            )
        self.contents.source.verify()
        if count := int(progress["long_records"]):
            self._warn("surplus_numbers", describe_surplus_numbers(count, self._first_surplus))

    def _warn(self, kind: str, *parts: Part, line: int | None = None) -> None:
        self.warnings.append(Message(*parts, kind=kind, file=self.contents.name, line=line))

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
        record = self.contents.records[progress["record"]]
        return f"expected value {progress['filled'] + 1:,} of {length:,} of the {record.meaning}"

    def _likely_cause(self, otherwise: str) -> Part:
        if mismatch := self.contents.text_header.release_mismatch:
            return Message("a line may be lacking, or ", mismatch)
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
            record = self.contents.records[progress["record"]]
            return InputError(
                f"{place}expected decimal points in the {record.meaning}, found decimal commas "
                f"(the record ends in {quote(tail)}); a comma separates values",
                file=self.contents.name,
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
        return InputError(*parts, file=self.contents.name, line=line)
