"""Assign a chunk's words to records, as Fortran's list-directed input does.

A record starts on a new line and takes values until it is full; the rest of that line is a remark. This step has to
see the chunks in order, so it is kept cheap: it copies whole runs of plain numbers, and looks at single words and at
the text only near the ends of a record and where something is unusual.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Reals
from cloud_detect.formats.text.chunks import Chunk, make_chunk
from cloud_detect.formats.text.numerals import ENDS_RECORD, HAS_POINT, NOT_A_NUMBER, REPEATED, is_digit, read_count
from cloud_detect.formats.text.scanner import COMMA, CR, LF, scan
from cloud_detect.runtime import jit
from cloud_detect.runtime.arguments import pack_once
from cloud_detect.runtime.intrinsics import prefetch, unsigned

# Why `fill_rows` returned.
CHUNK_USED = 0
TABLE_FULL = 1
ALL_READ = 2  #: and the next word, if any, has been seen
BAD_WORD = 3
EMPTY_VALUE = 4
DECIMAL_COMMA = 5

# The phases of a record. Once it is full, the numbers that follow on its line are counted, up to the first other word.
FILLING = 0
_IN_SURPLUS = 1
_IN_REMARK = 2

# What a record has shown of its commas, beside `HAS_POINT`. A pair is digits, a comma and digits, with no point.
_PAIR = 2
_CHAIN = 4  #: two pairs that share a number
_OTHER_COMMA = 8

PROGRESS = np.dtype(
    [
        (name, np.int64)
        for name in (
            "word",  # the next in the chunk
            "offset",  # the next byte in the chunk; after a fault, its place
            "row",  # observations that are complete in the table
            "record",  # within the observation
            "filled",  # values in the record
            "phase",
            "surplus",  # numbers after the full record
            "comma_bits",  # `HAS_POINT` and the bits above, for the record so far
            "gap",  # bytes since the last word
            "gap_commas",
            "last_word",  # `HAS_POINT` and `_PAIR`, of the last word
            "long_records",  # channel or imager records with a surplus
            "first_long_row",  # of the first of them, and its offset in its chunk
            "first_long_offset",
        )
    ],
    align=True,
)


class Layout(NamedTuple):
    """The records of one observation."""

    starts: NDArray[np.int64]  #: record ``i`` holds values ``starts[i]`` up to ``starts[i + 1]``
    is_vector: NDArray[np.bool_]  #: whether numbers after it get a warning; otherwise they are a remark


def make_layout(lengths: list[int], is_vector: list[bool]) -> Layout:
    n_records = np.count_nonzero(lengths)  # The last may be an empty imager record, whose blank line is skipped anyway.
    return pack_once(Layout(np.cumsum([0, *lengths[:n_records]], dtype=np.int64), np.array(is_vector[:n_records])))


def warm_up(precision: type[np.floating[Any]]) -> None:
    """Read an empty text, which shows `jit.compile_ahead` the kernels that any text needs."""
    chunk = make_chunk(0, precision)
    scan(chunk, 0, 0, 0)
    row = np.empty(1, precision)
    fill_rows(chunk, make_layout([1], [False]), row, row, 0, np.zeros(1, PROGRESS))


@jit.kernel
def fill_rows(
    chunk: Chunk, layout: Layout, table: Reals, unfinished: Reals, wanted: int, state: NDArray[np.void]
) -> int:
    """Fill rows of ``table``, at most ``wanted``, and return why it stopped. ``state`` is one record of `PROGRESS`.

    The table is flat. It has all the rows of the first record, then all of the second, and so on, so that each can
    be used where it lies. ``unfinished`` is a table of one row, which carries an observation on to the next call.
    """
    progress = state[0]
    progress["row"] = 0
    _copy_row(layout, unfinished, 0, table, 0)
    outcome = _fill(chunk, layout, table, wanted, progress)
    _copy_row(layout, table, progress["row"], unfinished, 0)
    return outcome


@jit.helper
def _record_range(layout: Layout, rows: int, row: int, record: int) -> tuple[int, int]:
    """Return where a record starts and stops in a table."""
    length = layout.starts[record + 1] - layout.starts[record]
    start = layout.starts[record] * rows + row * length
    return start, start + length


@jit.helper
def _copy_row(layout: Layout, source: Reals, source_row: int, target: Reals, target_row: int) -> None:
    for record in range(len(layout.is_vector)):
        start, stop = _record_range(layout, len(source) // layout.starts[-1], source_row, record)
        first, _ = _record_range(layout, len(target) // layout.starts[-1], target_row, record)
        for place in range(stop - start):
            target[unsigned(first + place)] = source[unsigned(start + place)]


@jit.helper
def _fill(chunk: Chunk, layout: Layout, table: Reals, wanted: int, progress: np.void) -> int:
    summary = chunk.summary[0]
    rows = len(table) // layout.starts[-1]
    while True:
        word = progress["word"]
        at_end = word == summary["words"]
        fault = _skip_separators(chunk, summary["end"] if at_end else chunk.starts[word], layout, wanted, progress)
        if fault:
            return fault
        if at_end:
            return CHUNK_USED
        if progress["row"] == wanted:
            return ALL_READ
        if progress["row"] == rows - 1:  # The last row only ever holds the start of an observation.
            return TABLE_FULL
        start, stop = _record_range(layout, rows, progress["row"], progress["record"])
        slots = table[start:stop]
        fault = _take_word(chunk, slots, progress)
        if fault:
            return fault
        if progress["phase"] == FILLING and _can_skip_comma_checks(summary, progress["comma_bits"]):
            _take_plain_run(chunk, slots, progress)


@jit.helper
def _skip_separators(chunk: Chunk, stop: int, layout: Layout, wanted: int, progress: np.void) -> int:
    """Skip the separators up to ``stop``."""
    for offset in range(progress["offset"], stop):
        byte = chunk.text[offset]
        if byte == COMMA:
            progress["gap_commas"] += 1
            is_empty = progress["phase"] == FILLING and (progress["gap_commas"] > 1 or progress["filled"] == 0)
            if is_empty and progress["row"] < wanted:  # A spreadsheet may leave rows of commas below the data.
                progress["offset"] = offset
                return EMPTY_VALUE
        elif progress["phase"] != FILLING and (byte == LF or byte == CR):  # noqa: SIM109
            fault = _close_record(layout, offset, progress)
            if fault:
                progress["offset"] = offset
                return fault
    progress["gap"] += stop - progress["offset"]
    progress["offset"] = stop
    return 0


@jit.helper
def _take_word(chunk: Chunk, slots: Reals, progress: np.void) -> int:
    """Put the next word into the record's slots, or skip it if they are full."""
    word = progress["word"]
    start = int(chunk.starts[word])
    end = int(chunk.ends[word])
    mark = int(chunk.marks[word])
    if mark & NOT_A_NUMBER:
        if progress["phase"] == FILLING:
            return BAD_WORD
        progress["phase"] = _IN_REMARK
    if progress["phase"] != _IN_REMARK:
        _classify_comma(mark, is_digit(int(chunk.text[start])), progress)
        count = read_count(chunk.text, start, end)[0] if mark & REPEATED else 1
        filled = progress["filled"]
        taken = min(count, len(slots) - filled)
        if mark & ENDS_RECORD and filled + taken < len(slots):
            return BAD_WORD
        for slot in range(filled, filled + taken):
            slots[unsigned(slot)] = chunk.values[word]
        progress["filled"] += taken
        progress["surplus"] += count - taken
        if filled + taken == len(slots):
            progress["phase"] = _IN_REMARK if mark & ENDS_RECORD else _IN_SURPLUS
    progress["word"] = word + 1
    progress["offset"] = end
    progress["gap"] = 0
    progress["gap_commas"] = 0
    return 0


@jit.helper
def _take_plain_run(chunk: Chunk, slots: Reals, progress: np.void) -> None:
    """Copy the plain numbers that come next, except the record's last."""
    first = progress["word"]
    filled = progress["filled"]
    marks = chunk.marks[first : min(first + len(slots) - filled - 1, chunk.summary[0]["words"])]
    seen = np.uint8(0)
    for word in range(len(marks)):
        seen = np.uint8(seen | marks[word])  # With |= it would widen to 64 bits, and take eight times the vectors.
    count = len(marks)
    if seen > HAS_POINT:
        count = 0
        seen = np.uint8(0)
        while marks[count] <= HAS_POINT:
            seen |= marks[count]
            count += 1
    if count:
        # The record's end is looked at next. Then comes the next record's, which is most often as far again.
        prefetch(chunk.text, int(chunk.ends[first + count - 1]))
        prefetch(chunk.starts, first + count + len(slots))
        prefetch(chunk.ends, first + count + len(slots))
        values = chunk.values[first : first + count]
        targets = slots[filled : filled + count]
        for word in range(len(values)):
            targets[word] = values[word]
        progress["comma_bits"] |= seen
        progress["last_word"] = marks[count - 1]
        progress["offset"] = chunk.ends[first + count - 1]
        progress["word"] = first + count
        progress["filled"] = filled + count


@jit.helper
def _classify_comma(mark: int, starts_with_digit: bool, progress: np.void) -> None:
    """Note what the comma before a number, if there is one, says about the role of commas."""
    current = mark & HAS_POINT
    previous = progress["last_word"]
    if progress["gap_commas"]:
        if progress["gap"] == 1 and starts_with_digit and not (current | previous) & HAS_POINT:
            current |= _PAIR
            if previous & _PAIR:
                progress["comma_bits"] |= _CHAIN
        else:
            progress["comma_bits"] |= _OTHER_COMMA
    progress["comma_bits"] |= current
    progress["last_word"] = current


@jit.helper
def _can_skip_comma_checks(summary: np.void, comma_bits: int) -> bool:
    """Return whether the gaps between the record's further words cannot show a fault."""
    are_separators = comma_bits & HAS_POINT != 0 and comma_bits & (_OTHER_COMMA | _CHAIN) != 0
    return bool(summary["commas"] == 0 or (are_separators and summary["double_commas"] == 0))


@jit.helper
def _has_decimal_commas(comma_bits: int, length: int, surplus: int) -> bool:
    """Return whether a record has commas within numbers. Fortran would take each such number for two.

    Separating commas run in chains (``1,2,3``), or come with blanks or decimal points. Decimal commas make lone pairs
    (``1,5 2,5``), or if they separate as well, far too many numbers. A short record that is one pair is two numbers.
    """
    if not comma_bits & _PAIR:
        return False
    has_point = comma_bits & HAS_POINT != 0
    if comma_bits & _CHAIN:
        return not has_point and surplus >= 2
    return not (has_point and comma_bits & _OTHER_COMMA) and (length > 2 or surplus > 0)


@jit.helper
def _close_record(layout: Layout, offset: int, progress: np.void) -> int:
    """Go on to the next record, at the line end after a full one."""
    if _has_decimal_commas(progress["comma_bits"], progress["filled"], progress["surplus"]):
        return DECIMAL_COMMA
    if progress["surplus"] and layout.is_vector[progress["record"]]:
        if progress["long_records"] == 0:
            progress["first_long_row"] = progress["row"]
            progress["first_long_offset"] = offset
        progress["long_records"] += 1
    progress["phase"] = FILLING
    progress["filled"] = 0
    progress["surplus"] = 0
    progress["comma_bits"] = 0
    progress["gap_commas"] = 0
    progress["record"] += 1
    if progress["record"] == len(layout.is_vector):
        progress["record"] = 0
        progress["row"] += 1
    return 0
