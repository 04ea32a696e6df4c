"""Deal a chunk's words out to records, as Fortran's list-directed input does.

A record starts on a new line and takes values until it is full; the rest of that line is a remark. This step has to
see the chunks in order, so it is kept cheap: it copies whole runs of plain numbers, and looks at single words and at
the text only near the ends of a record and where something is unusual.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Reals
from cloud_detect.formats.text.numerals import ENDS_RECORD, HAS_POINT, NOT_A_NUMBER, REPEATED, is_digit, read_count
from cloud_detect.formats.text.scanner import COMMA, CR, LF, Chunk
from cloud_detect.runtime import jit
from cloud_detect.runtime.intrinsics import prefetch, unsigned

# Why `fill_rows` returned.
CHUNK_USED = 0
TABLE_FULL = 1
ALL_READ = 2  #: and the next word, if any, has been seen
BAD_WORD = 3
EMPTY_VALUE = 4
DECIMAL_COMMA = 5

# Where a record is. Once it is full, the numbers that follow on its line are counted, up to the first other word.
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
            "evidence",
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
    is_vector: NDArray[np.bool_]  #: whether numbers after it are suspicious, as against a remark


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
def _place(layout: Layout, rows: int, row: int, record: int) -> tuple[int, int]:
    """Return where a record starts and stops in a table."""
    length = layout.starts[record + 1] - layout.starts[record]
    start = layout.starts[record] * rows + row * length
    return start, start + length


@jit.helper
def _copy_row(layout: Layout, source: Reals, source_row: int, target: Reals, target_row: int) -> None:
    for record in range(len(layout.is_vector)):
        start, stop = _place(layout, len(source) // layout.starts[-1], source_row, record)
        first, _ = _place(layout, len(target) // layout.starts[-1], target_row, record)
        for place in range(stop - start):
            target[unsigned(first + place)] = source[unsigned(start + place)]


@jit.helper
def _fill(chunk: Chunk, layout: Layout, table: Reals, wanted: int, progress: np.void) -> int:
    summary = chunk.summary[0]
    rows = len(table) // layout.starts[-1]
    while True:
        word = progress["word"]
        at_end = word == summary["words"]
        fault = _cross_gap(chunk, summary["end"] if at_end else chunk.starts[word], layout, progress)
        if fault:
            return fault
        if at_end:
            return CHUNK_USED
        if progress["row"] == wanted:
            return ALL_READ
        if progress["row"] == rows - 1:  # The last row only ever holds the start of an observation.
            return TABLE_FULL
        start, stop = _place(layout, rows, progress["row"], progress["record"])
        slots = table[start:stop]
        fault = _take_word(chunk, slots, progress)
        if fault:
            return fault
        if progress["phase"] == FILLING and _commas_are_settled(summary, progress["evidence"]):
            _take_plain_run(chunk, slots, progress)


@jit.helper
def _cross_gap(chunk: Chunk, stop: int, layout: Layout, progress: np.void) -> int:
    """Pass the separators up to ``stop``."""
    for offset in range(progress["offset"], stop):
        byte = chunk.text[offset]
        if byte == COMMA:
            progress["gap_commas"] += 1
            if progress["phase"] == FILLING and (progress["gap_commas"] > 1 or progress["filled"] == 0):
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
    """Put the next word into the record's slots, or pass it if they are full."""
    word = progress["word"]
    start = int(chunk.starts[word])
    end = int(chunk.ends[word])
    mark = int(chunk.marks[word])
    if mark & NOT_A_NUMBER:
        if progress["phase"] == FILLING:
            return BAD_WORD
        progress["phase"] = _IN_REMARK
    if progress["phase"] != _IN_REMARK:
        _weigh_commas(mark, is_digit(int(chunk.text[start])), progress)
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
    """Copy the plain numbers that come next, short of the record's last."""
    first = progress["word"]
    filled = progress["filled"]
    marks = chunk.marks[first : min(first + len(slots) - filled - 1, chunk.summary[0]["words"])]
    seen = np.uint8(0)
    for word in range(len(marks)):
        seen |= marks[word]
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
        progress["evidence"] |= seen
        progress["last_word"] = marks[count - 1]
        progress["offset"] = chunk.ends[first + count - 1]
        progress["word"] = first + count
        progress["filled"] = filled + count


@jit.helper
def _weigh_commas(mark: int, starts_with_digit: bool, progress: np.void) -> None:
    """Note what the comma before a number, if there is one, says about the role of commas."""
    this = mark & HAS_POINT
    last = progress["last_word"]
    if progress["gap_commas"]:
        if progress["gap"] == 1 and starts_with_digit and not (this | last) & HAS_POINT:
            this |= _PAIR
            progress["evidence"] |= _CHAIN if last & _PAIR else 0
        else:
            progress["evidence"] |= _OTHER_COMMA
    progress["evidence"] |= this
    progress["last_word"] = this


@jit.helper
def _commas_are_settled(summary: np.void, evidence: int) -> bool:
    """Return whether the gaps between the record's further words cannot show a fault."""
    separate = evidence & HAS_POINT != 0 and evidence & (_OTHER_COMMA | _CHAIN) != 0
    return bool(summary["commas"] == 0 or (separate and summary["double_commas"] == 0))


@jit.helper
def _has_decimal_commas(evidence: int, length: int, surplus: int) -> bool:
    """Return whether a record has commas within numbers. Fortran would take each such number for two.

    Separating commas run in chains (``1,2,3``), or come with blanks or decimal points. Decimal commas make lone pairs
    (``1,5 2,5``), or if they separate as well, far too many numbers. A short record that is one pair is two numbers.
    """
    if not evidence & _PAIR:
        return False
    has_point = evidence & HAS_POINT != 0
    if evidence & _CHAIN:
        return not has_point and surplus >= 2
    return not (has_point and evidence & _OTHER_COMMA) and (length > 2 or surplus > 0)


@jit.helper
def _close_record(layout: Layout, offset: int, progress: np.void) -> int:
    """Go on to the next record, at the line end after a full one."""
    if _has_decimal_commas(progress["evidence"], progress["filled"], progress["surplus"]):
        return DECIMAL_COMMA
    if progress["surplus"] and layout.is_vector[progress["record"]]:
        if progress["long_records"] == 0:
            progress["first_long_row"] = progress["row"]
            progress["first_long_offset"] = offset
        progress["long_records"] += 1
    progress["phase"] = FILLING
    progress["filled"] = 0
    progress["surplus"] = 0
    progress["evidence"] = 0
    progress["gap_commas"] = 0
    progress["record"] += 1
    if progress["record"] == len(layout.is_vector):
        progress["record"] = 0
        progress["row"] += 1
    return 0
