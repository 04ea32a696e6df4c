"""Find and decode every word of a chunk. This is the costly part of reading, and needs nothing from other chunks.

Which words are data and which are remarks depends on all that came before. `records` decides that afterwards.
"""

import numpy as np
from numpy.typing import NDArray

from cloud_detect.formats.text import digits
from cloud_detect.formats.text.chunks import BATCH, Chunk
from cloud_detect.formats.text.digits import ALL_LANES, LANES, Offsets
from cloud_detect.formats.text.numerals import POINT, decode, is_exponent_letter
from cloud_detect.runtime import jit
from cloud_detect.runtime.intrinsics import (
    Bytes,
    count_ones,
    leading_zeros,
    match_bytes,
    prefetch,
    store_bit_places,
    unsigned,
)

u64 = np.uint64
Uint64s = NDArray[np.uint64]

BLANK, TAB, COMMA, CR, LF = b" \t,\r\n"


#: Bytes of text classified at a time. One loop that did everything would wait on its own long chain of results.
_SEGMENT = 1024
#: Bytes by which the CPU is asked to read ahead.
_AHEAD = 4096
#: Up to this many words of a vector are quicker taken singly than by the decoder of a longer form.
_FEW = 1
#: After so many vectors of a batch whose decimals differ, the rest are not expected to be alike.
_MAX_MISSES = 4


@jit.kernel
def scan(chunk: Chunk, begin: int, end: int, period: int) -> None:
    """Fill in a chunk whose text has been read.

    The layout is expected to repeat after ``period`` words, as from one observation to the next. A wrong number, such
    as 0, only costs time.
    """
    summary = chunk.summary[0]
    summary["begin"] = begin
    summary["end"] = end
    summary["lines"] = 0
    summary["commas"] = 0
    summary["double_commas"] = 0
    n_starts = 0
    n_ends = 0
    n_decoded = 0
    # These two carry a bit over from the previous 64 bytes.
    after_word = u64(0)
    after_comma = u64(0)
    for first in range(begin, end + 1, _SEGMENT):
        first_row = (first - begin) // 64
        in_word = chunk.in_word[first_row : first_row + min((end - first) // 64 + 1, _SEGMENT // 64)]
        has_others = _classify(chunk.text, first, in_word, summary)
        if has_others or after_comma:
            after_comma = _count_others(chunk.text, first, in_word, after_comma, summary)
        is_last = first + _SEGMENT > end
        distance = 0 if is_last else _find_repeat(chunk, first, first_row, n_ends, period)
        if distance:
            n_new = _count_edges(in_word, after_word)
            # Starts and ends take turns, and an end comes first if the segment begins within a word.
            n_new_ends = (n_new + int(after_word)) // 2
            n_starts = _copy_places(chunk.starts, n_starts, n_new - n_new_ends, period, distance)
            n_ends = _copy_places(chunk.ends, n_ends, n_new_ends, period, distance)
            after_word = in_word[-1] >> u64(63)
        else:
            for row in range(len(in_word)):
                word = in_word[row]
                offset = first + 64 * row
                follows_word = (word << u64(1)) | after_word
                after_word = word >> u64(63)
                n_starts = store_bit_places(word & ~follows_word, offset, chunk.starts, n_starts)
                n_ends = store_bit_places(~word & follows_word, offset, chunk.ends, n_ends)
        while n_ends - n_decoded >= (1 if is_last else BATCH):
            stop = min(n_decoded + BATCH, n_ends)
            _decode_batch(chunk, n_decoded, stop)
            n_decoded = stop
    summary["words"] = n_ends


@jit.helper
def _find_repeat(chunk: Chunk, first: int, first_row: int, n_ends: int, period: int) -> int:
    """Return the bytes by which a segment's words lie after those ``period`` earlier, or 0 unless all do so alike."""
    if not 0 < period < n_ends:
        return 0
    distance = int(chunk.ends[n_ends - 1] - chunk.ends[n_ends - 1 - period])
    if not _SEGMENT < distance < 64 * first_row or chunk.ends[n_ends - period] < first - distance:
        return 0
    in_word = chunk.in_word
    after_word = in_word[first_row - 1] >> u64(63)
    earlier = 64 * first_row - distance
    shift = u64(earlier & 63)
    # The byte before the segment decides whether a word starts or ends at its first.
    differences = (_bits_from(in_word, (earlier - 1) // 64, (shift - u64(1)) & u64(63)) ^ after_word) & u64(1)
    for row in range(_SEGMENT // 64):
        differences |= _bits_from(in_word, earlier // 64 + row, shift) ^ in_word[unsigned(first_row + row)]
    return 0 if differences else distance


@jit.helper
def _bits_from(bits: Uint64s, row: int, shift: np.uint64) -> np.uint64:
    """Return the 64 bits that start ``shift`` into a row."""
    return u64((bits[unsigned(row)] >> shift) | (bits[unsigned(row + 1)] << u64(1) << (u64(63) - shift)))


@jit.helper
def _count_edges(in_word: Uint64s, after_word: np.uint64) -> int:
    """Return how many words start in a segment, and how many end there, together."""
    count = 0
    for word in in_word:
        count += count_ones(word ^ ((word << u64(1)) | after_word))
        after_word = word >> u64(63)
    return count


@jit.helper
def _copy_places(places: Offsets, count: int, n_new: int, period: int, distance: int) -> int:
    """Append ``n_new`` places, each ``distance`` after the one that is ``period`` earlier. Return the new count."""
    for index in range(count, count + ((n_new + 31) & -32)):  # A whole number of vectors is quicker.
        places[unsigned(index)] = places[unsigned(index - period)] + np.int32(distance)
    return count + n_new


@jit.helper
def _classify(text: Bytes, first: int, in_word: Uint64s, summary: np.void) -> bool:
    """Mark the bytes that are not separators, count the LFs, and return whether there is a comma or a CR."""
    lines = 0
    others = u64(0)
    for row in range(len(in_word)):
        offset = first + 64 * row
        prefetch(text, offset + _AHEAD)
        lf = match_bytes(text, offset, LF)
        other = match_bytes(text, offset, CR) | match_bytes(text, offset, COMMA)
        in_word[row] = ~(match_bytes(text, offset, BLANK) | match_bytes(text, offset, TAB) | lf | other)
        lines += count_ones(lf)
        others |= other
    summary["lines"] += lines
    return bool(others)


@jit.helper
def _count_others(text: Bytes, first: int, in_word: Uint64s, after_comma: np.uint64, summary: np.void) -> np.uint64:
    """Count the commas, those that follow another, and the CRs that end a line by themselves.

    Return 1 if the segment ends with no word since a comma.
    """
    for row in range(len(in_word)):
        before_lf = match_bytes(text, first + 64 * row + 1, LF)
        summary["lines"] += count_ones(match_bytes(text, first + 64 * row, CR) & ~before_lf)
        comma = match_bytes(text, first + 64 * row, COMMA)
        blank = ~(in_word[row] | comma)
        # Adding a bit to a run of blanks carries it to the first byte after them.
        after_blanks = blank + ((comma << u64(1)) | after_comma)
        summary["commas"] += count_ones(comma)
        summary["double_commas"] += count_ones(after_blanks & comma)
        after_comma = (comma >> u64(63)) | u64(after_blanks < blank)
    return after_comma


@jit.helper
def _decode_batch(chunk: Chunk, first: int, stop: int) -> None:
    """Decode words by the quickest form that each vector of them has, and one by one those that are left."""
    left = chunk.left[: (stop - first + LANES - 1) // LANES]
    for word in range(stop, first + LANES * len(left)):  # The last vector is filled up with copies.
        chunk.starts[word] = chunk.starts[stop - 1]
        chunk.ends[word] = chunk.ends[stop - 1]
    left[:] = ALL_LANES
    middle = (first + stop) // 2
    likely_form, decimals = _form_of(chunk.text, int(chunk.starts[middle]), int(chunk.ends[middle]))
    for form in range(likely_form, digits.LONGEST + 1):
        is_fixed = form == digits.FIXED_POINT or form == digits.LONG_FIXED_POINT
        if is_fixed and form != likely_form:
            continue
        misses = 0
        for row in range(len(left)):
            if count_ones(u64(left[row])) > _FEW:
                word = first + LANES * row
                left[row] = digits.decode_lanes(
                    chunk.text, chunk.starts, chunk.ends, chunk.values, chunk.marks, word, form, decimals
                )
                misses += left[row] != 0
                if is_fixed and misses > _MAX_MISSES:
                    break
        if not misses:
            break
    for row in range(len(left)):
        bits = u64(left[row])
        while bits:
            lane = 63 - leading_zeros(bits)
            bits ^= u64(1) << u64(lane)
            word = first + LANES * row + lane
            start = int(chunk.starts[word])
            end = int(chunk.ends[word])
            is_single = chunk.values.itemsize == 4
            chunk.values[word], chunk.marks[word] = decode(chunk.text, start, end, is_single, chunk.numeral)


@jit.helper
def _form_of(text: Bytes, start: int, end: int) -> tuple[int, int]:
    """Return the first form in `digits` that a word may have, and for a fixed one its decimals."""
    length = end - start
    if length > 8 and (is_exponent_letter(int(text[end - 4])) or is_exponent_letter(int(text[end - 5]))):
        return digits.EXPONENT if length <= 20 else digits.LONGEST, 0
    if length > 16:
        return digits.LONGEST, 0
    for decimals in range(1, length):
        if text[end - decimals - 1] == POINT:
            return digits.FIXED_POINT if length <= 8 else digits.LONG_FIXED_POINT, decimals
    return digits.SHORT if length <= 8 else digits.LONG, 0
