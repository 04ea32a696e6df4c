"""Decode the usual forms of a number eight characters at a time, in loops with no branches.

A numeral is loaded from its end, so its last character is in the top byte of a 64-bit integer. The loops compile to
vector instructions that handle several numerals at once. They mark what they are not sure of as `NOT_A_NUMBER`, and
leave it to `numerals.decode`.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from cloud_detect import jit
from cloud_detect.block import Reals
from cloud_detect.formats.numerals import (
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
from cloud_detect.machine import Bytes, leading_zeros

u64 = np.uint64
Eights = NDArray[np.uint64]
Offsets = NDArray[np.int32]

_ONES = 0x0101_0101_0101_0101
_ZEROS, _ABOVE_NINE, _TOP_BITS = u64(ZERO * _ONES), u64(0x76 * _ONES), u64(0x80 * _ONES)
_ALL = u64(2**64 - 1)


@jit.helper
def _keep_last(count: int) -> np.uint64:
    """Return the mask of the last ``count`` characters, or of all eight if there are more."""
    return u64(0) if count <= 0 else _ALL << u64(8 * max(8 - count, 0))


@jit.helper
def _from_end(eight: np.uint64, back: int) -> int:
    """Return the character that has ``back`` others after it, for ``back`` from 0 to 7."""
    return int(np.int64((eight >> u64((56 - 8 * back) & 63)) & u64(0xFF)))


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
def _read_eight(eight: np.uint64, count: int) -> tuple[int, bool, int, bool]:
    """Read the last ``count`` characters as digits and at most one point.

    Return the number that the digits make, whether there is a point, the digits after it, and whether that was all.
    """
    values = (eight ^ _ZEROS) & _keep_last(count)
    others = _non_digits(values)
    unit = others >> u64(7)  # The lowest bit of the point's byte.
    before, has_point = unit - u64(1), others != 0
    own = (unit << u64(8)) - unit
    is_clean = ((unit & before) | ((values ^ u64((POINT ^ ZERO) * _ONES)) & own)) == 0
    closed_up = (values & ~(own | before)) | ((values & before) << u64(8))
    return _combine(closed_up if has_point else values), has_point, (leading_zeros(others) >> 3) & 7, is_clean


@jit.helper
def decode_alike(eights: Eights, starts: Offsets, ends: Offsets, values: Reals, marks: Bytes) -> int:
    """Decode the short words that have no sign, and as many decimals as the first. Return how many are left.

    That is nearly every word of a file written with one format. With the point's place known, most of the work of
    `decode_short` is done once instead of for each word.
    """
    _, has_point, decimals, _ = _read_eight(eights[0], int(ends[0] - starts[0]))
    if not has_point:
        return len(values)
    unit = u64(1) << u64(56 - 8 * decimals)  # The lowest bit of the point's byte.
    before, own = unit - u64(1), unit * u64(0xFF)
    expected, power = _ZEROS ^ unit * u64(POINT ^ ZERO), values.dtype.type(power_of_ten(decimals))
    least = max(decimals + 1, 2)
    left = 0
    for word in range(len(values)):
        length = int(ends[word] - starts[word])
        digits = (eights[word] ^ expected) & (_ALL << u64(-8 * length & 63))
        done = ((_non_digits(digits) | (digits & own)) == 0) & (u64(length - least) <= u64(8 - least))
        # Seven digits and the power are exact in 32 bits.
        values[word] = values.dtype.type(np.int32(_combine(digits + (digits & before) * u64(0xFF)))) / power
        marks[word] = HAS_POINT if done else NOT_A_NUMBER
        left += not done
    return left


@jit.helper
def decode_short(eights: Eights, starts: Offsets, ends: Offsets, values: Reals, marks: Bytes) -> int:
    """Decode the words that have up to eight characters and no exponent. Return how many are left."""
    left = 0
    for word in range(len(values)):
        eight, length = eights[word], int(ends[word] - starts[word])
        first = _from_end(eight, length - 1)
        count = length - ((first == MINUS) | (first == PLUS))
        digits, has_point, decimals, is_clean = _read_eight(eight, count)
        # Both operands are exact in 32 bits unless there is no point to divide by, so rounding twice does no harm.
        value = digits / power_of_ten(decimals)
        done = is_clean & (length <= 8) & (count > has_point)
        values[word] = -value if first == MINUS else value
        marks[word] = HAS_POINT * has_point if done else NOT_A_NUMBER
        left += not done
    return left


@jit.helper
def split_exponents(eights: Eights, starts: Offsets, ends: Offsets, stops: Offsets, exponents: Offsets) -> None:
    """Set each word's exponent, as in ``2.5E+02``, ``2.5d2`` or ``2.5+002``, and where the part before it stops."""
    for word in range(len(stops)):
        eight, length = eights[word], int(ends[word] - starts[word])
        values = eight ^ _ZEROS
        count = leading_zeros(_non_digits(values)) >> 3
        last = _from_end(eight, count)
        signed = (last == PLUS) | (last == MINUS)
        size = count + signed + is_exponent_letter(_from_end(eight, count + signed))
        found = (count >= 1) & (count <= 4) & (size > count) & (size < length)
        exponent = _combine(values & _keep_last(count))
        exponents[word] = (-exponent if last == MINUS else exponent) if found else 0
        stops[word] = ends[word] - size if found else ends[word]


@jit.helper
def decode_long(eights: Eights, counts: Offsets, exponents: Offsets, values: Reals, marks: Bytes) -> int:
    """Decode numerals of up to 24 characters between sign and exponent. Return how many are left.

    ``eights`` has a row for the last eight of those characters, and two for those before. ``counts`` says how many
    there are, and is negative if the numeral is.
    """
    left = 0
    for word in range(len(values)):
        count = abs(int(counts[word]))
        low, low_point, low_decimals, low_clean = _read_eight(eights[0, word], count)
        mid, mid_point, mid_decimals, mid_clean = _read_eight(eights[1, word], count - 8)
        high, high_point, high_decimals, high_clean = _read_eight(eights[2, word], count - 16)
        points = int(low_point) + int(mid_point) + int(high_point)
        decimals = low_decimals + mid_decimals + high_decimals + 8 * mid_point + 16 * high_point
        digits = (high * (1e7 if mid_point else 1e8) + mid) * (1e7 if low_point else 1e8) + low
        value, sure = scale(digits, int(exponents[word]) - decimals, values.itemsize == 4)
        done = sure & low_clean & mid_clean & high_clean & (points <= 1) & (count > points) & (count <= 24)
        values[word] = -value if counts[word] < 0 else value
        marks[word] = HAS_POINT * points if done else NOT_A_NUMBER
        left += not done
    return left
