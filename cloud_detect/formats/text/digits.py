"""Decode the usual forms of a number eight characters at a time, in loops with no branches.

A numeral is loaded from its end, so its last character is in the top byte of a 64-bit integer. The loops compile to
vector instructions that handle several numerals at once. They mark what they are not sure of as `NOT_A_NUMBER`, and
leave it to `numerals.decode`.

The arithmetic on booleans, and ``&`` and ``|`` in place of ``and`` and ``or``, are for speed: a branch would stop a
loop from vectorising. The technique is known as SWAR (SIMD within a register).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Reals
from cloud_detect.formats.text.numerals import (
    HAS_POINT,
    MINUS,
    NOT_A_NUMBER,
    PLUS,
    POINT,
    ZERO,
    is_exponent_letter,
    power_of_ten,
    scale,
)
from cloud_detect.runtime import jit
from cloud_detect.runtime.intrinsics import Bytes, leading_zeros, load_word, unsigned

u64 = np.uint64
Uint64s = NDArray[np.uint64]
Offsets = NDArray[np.int32]

_ONES = 0x0101_0101_0101_0101
_ZEROS = u64(ZERO * _ONES)
_ABOVE_NINE = u64(0x76 * _ONES)
_TOP_BITS = u64(0x80 * _ONES)
_ALL = u64(2**64 - 1)
_ONE_POINT = 64
_BITS_OF_2_TO_52 = 0x4330_0000_0000_0000


class DigitBuffers(NamedTuple):
    """Working arrays, with an element for each word of a batch."""

    groups: Uint64s  #: eight characters of the word, as one integer
    stops: Offsets  #: where the part before the exponent ends
    exponents: Offsets
    counts: Offsets  #: of the characters between sign and exponent
    point_codes: Offsets  #: the decimals, plus `_ONE_POINT` for each point and twice that for anything else
    digits: NDArray[np.float64]


def allocate_buffers(size: int) -> DigitBuffers:
    stops, exponents, counts, point_codes = np.empty((4, size), np.int32)
    return DigitBuffers(np.empty(size, u64), stops, exponents, counts, point_codes, np.empty(size))


@jit.helper
def _keep_last(count: int) -> np.uint64:
    """Return the mask of the last ``count`` characters, or of all eight if there are more."""
    return u64(0) if count <= 0 else _ALL << u64(8 * max(8 - count, 0))


@jit.helper
def _from_end(group: np.uint64, back: int) -> int:
    """Return the character that has ``back`` others after it, for ``back`` from 0 to 7."""
    return int(np.int64((group >> u64((56 - 8 * back) & 63)) & u64(0xFF)))


@jit.helper
def _non_digits(values: np.uint64) -> np.uint64:
    """Return the top bit of each byte that is above 9."""
    return ((values + _ABOVE_NINE) | values) & _TOP_BITS


@jit.helper
def _combine(digits: np.uint64) -> int:
    """Return the number whose decimal digits are the bytes: first join them in twos, then fours, then all eight."""
    digits = (digits * u64(10) + (digits >> u64(8))) & u64(0x00FF_00FF_00FF_00FF)
    digits = (digits * u64(100) + (digits >> u64(16))) & u64(0x0000_FFFF_0000_FFFF)
    return int(np.int64((digits & u64(0xFFFF)) * u64(10_000) + (digits >> u64(32))))


@jit.helper
def _to_float(number: int) -> float:
    """Convert a number from 0 to 2**52, by making it the last bits of that power. AVX2 has no instruction for it."""
    return np.int64(number | _BITS_OF_2_TO_52).view(np.float64) - 2.0**52


@jit.helper
def _read_group(group: np.uint64, count: int) -> tuple[int, bool, int, bool]:
    """Read the last ``count`` characters as digits and at most one point.

    Return the number that the digits make, whether there is a point, the digits after it, and whether they are valid.
    """
    values = (group ^ _ZEROS) & _keep_last(count)
    others = _non_digits(values)
    point_bit = others >> u64(7)  # The lowest bit of the point's byte.
    before_point = point_bit - u64(1)
    has_point = others != 0
    point_mask = (point_bit << u64(8)) - point_bit
    is_valid = ((point_bit & before_point) | ((values ^ u64((POINT ^ ZERO) * _ONES)) & point_mask)) == 0
    without_point = (values & ~(point_mask | before_point)) | ((values & before_point) << u64(8))
    number = _combine(without_point if has_point else values)
    decimals = (leading_zeros(others) >> 3) & 7
    return number, has_point, decimals, is_valid


@jit.helper
def decode_fixed_point(groups: Uint64s, starts: Offsets, ends: Offsets, values: Reals, marks: Bytes) -> int:
    """Decode the short words that have no sign, and as many decimals as the first. Return how many remain.

    That is nearly every word of a file written with one format. With the point's place known, most of the work of
    `decode_short` is done once instead of for each word.
    """
    _, has_point, decimals, _ = _read_group(groups[0], int(ends[0] - starts[0]))
    if not has_point:
        return len(values)
    point_bit = u64(1) << u64(56 - 8 * decimals)  # The lowest bit of the point's byte.
    before_point = point_bit - u64(1)
    point_mask = point_bit * u64(0xFF)
    expected = _ZEROS ^ point_bit * u64(POINT ^ ZERO)
    power = values.dtype.type(power_of_ten(decimals))
    min_length = max(decimals + 1, 2)
    n_failed = 0
    for word in range(len(values)):
        length = int(ends[word] - starts[word])
        digits = (groups[word] ^ expected) & (_ALL << u64(-8 * length & 63))
        done = ((_non_digits(digits) | (digits & point_mask)) == 0) & (length >= min_length) & (length <= 8)
        # Seven digits and the power are exact in 32 bits.
        values[word] = values.dtype.type(_to_float(_combine(digits + (digits & before_point) * u64(0xFF)))) / power
        marks[word] = HAS_POINT if done else NOT_A_NUMBER
        n_failed += not done
    return n_failed


@jit.helper
def decode_short(groups: Uint64s, starts: Offsets, ends: Offsets, values: Reals, marks: Bytes) -> int:
    """Decode the words that have up to eight characters and no exponent. Return how many remain."""
    n_failed = 0
    for word in range(len(values)):
        group = groups[word]
        length = int(ends[word] - starts[word])
        first = _from_end(group, length - 1)
        count = length - ((first == MINUS) | (first == PLUS))
        digits, has_point, decimals, is_valid = _read_group(group, count)
        # Both operands are exact in 32 bits unless there is no point to divide by, so rounding twice does no harm.
        value = _to_float(digits) / power_of_ten(decimals)
        done = is_valid & (length <= 8) & (count > has_point)
        values[word] = -value if first == MINUS else value
        marks[word] = HAS_POINT * has_point if done else NOT_A_NUMBER
        n_failed += not done
    return n_failed


@jit.helper
def _split_exponents(starts: Offsets, ends: Offsets, scratch: DigitBuffers) -> None:
    """Set each word's exponent, as in ``2.5E+02``, ``2.5d2`` or ``2.5+002``, and where the part before it stops."""
    seen = u64(0)
    for word in range(len(ends)):
        group = scratch.groups[word]
        # Letters have bit 6 set. Of the other characters in numerals, only the signs have bits 3 and 0 but not 4.
        seen |= (group >> u64(6)) | ((group >> u64(3)) & group & ~(group >> u64(4)))
        scratch.exponents[word] = 0
        scratch.stops[word] = ends[word]
    if not seen & u64(_ONES):
        return
    for word in range(len(ends)):
        group = scratch.groups[word]
        length = int(ends[word] - starts[word])
        values = group ^ _ZEROS
        count = leading_zeros(_non_digits(values)) >> 3
        last = _from_end(group, count)
        signed = (last == PLUS) | (last == MINUS)
        size = count + signed + is_exponent_letter(_from_end(group, count + signed))
        found = (count >= 1) & (count <= 4) & (size > count) & (size < length)
        exponent = _combine(values & _keep_last(count))
        scratch.exponents[word] = (-exponent if last == MINUS else exponent) if found else 0
        scratch.stops[word] = ends[word] - size if found else ends[word]


@jit.helper
def load_groups(text: Bytes, stops: Offsets, back: int, groups: Uint64s) -> None:
    """Load for each word the eight characters that end ``back`` before its stop."""
    for word in range(len(stops)):
        groups[word] = load_word(text, int(stops[word]) - back - 8)


@jit.helper
def decode_long(text: Bytes, starts: Offsets, ends: Offsets, scratch: DigitBuffers, values: Reals, marks: Bytes) -> int:
    """Decode numerals of up to 24 characters between sign and exponent. Return how many remain.

    It takes several short loops, because LLVM gives up vectorising one long one.
    """
    _split_exponents(starts, ends, scratch)
    stops = scratch.stops[: len(ends)]
    counts = scratch.counts
    digits = scratch.digits
    point_codes = scratch.point_codes
    for word in range(len(ends)):
        marks[word] = text[unsigned(starts[word])]
    longest = np.int32(0)
    for word in range(len(ends)):
        counts[word] = stops[word] - starts[word] - ((marks[word] == MINUS) | (marks[word] == PLUS))
        longest = max(longest, counts[word])
        digits[word] = 0
        point_codes[word] = 0

    for back in range(min(int(longest) - 1, 16) & -8, -1, -8):
        load_groups(text, stops, back, scratch.groups)
        for word in range(len(ends)):
            part, has_point, decimals, is_valid = _read_group(scratch.groups[word], int(counts[word]) - back)
            digits[word] = digits[word] * (1e7 if has_point else 1e8) + _to_float(part)
            code = _ONE_POINT + back + decimals if has_point else 0
            point_codes[word] += code if is_valid else 2 * _ONE_POINT

    n_failed = 0
    for word in range(len(ends)):
        points = int(point_codes[word]) // _ONE_POINT
        decimals = int(point_codes[word]) % _ONE_POINT
        value, rounds_correctly = scale(digits[word], int(scratch.exponents[word]) - decimals, values.itemsize == 4)
        done = rounds_correctly & (points <= 1) & (counts[word] > points) & (counts[word] <= 24)
        values[word] = -value if marks[word] == MINUS else value
        marks[word] = HAS_POINT * points if done else NOT_A_NUMBER
        n_failed += not done
    return n_failed
