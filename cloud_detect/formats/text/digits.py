"""Decode the usual forms of a number, `LANES` words at once, in vector code with no branches.

A word is loaded from its end, in groups of eight characters, so its last is in the top byte of a 64-bit lane. Each
character is held exclusive-or ``'0'``, which leaves a digit as its value. What the code is not sure of, it leaves to
`numerals.decode`. Both round correctly, so a value does not depend on which of them read it.
"""

from __future__ import annotations

import functools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Reals
from cloud_detect.formats.text.numerals import HAS_POINT, MINUS, PLUS, POINT, ZERO
from cloud_detect.runtime import jit
from cloud_detect.runtime.intrinsics import Bytes, address_in
from cloud_detect.runtime.vectors import Vector

Offsets = NDArray[np.int32]

LANES = 16
ALL_LANES = (1 << LANES) - 1

# The forms of a word. Each takes in those before it, and more time.
FIXED_POINT = 0  #: up to 8 characters, with no sign, and with as many decimals as all the others
SHORT = 1  #: up to 8 characters
LONG = 2  #: up to 16 characters
EXPONENT = 3  #: those, and then perhaps an exponent from -7 to 7, after an E or a D
LONGEST = 4  #: the same, with up to 24 characters before the exponent

_MAX_EXPONENT = 7


class _Words(NamedTuple):
    """Where the words are, as llvmlite's values."""

    load_groups: Any  #: gives the eight characters before each of some places, as bytes
    ends: Vector
    lengths: Vector
    precision: int  #: bits


class _Decoded(NamedTuple):
    values: Vector
    has_point: Vector
    is_left: Vector


class _Group(NamedTuple):
    """What eight characters of each word hold."""

    number: Vector  #: that the digits make
    divisor: Vector  #: ten to the power of the digits after the point, or 0 if there is no point
    has_sign: Vector
    is_negative: Vector
    is_faulty: Vector


def _where(characters: Vector, character: int) -> Vector:
    """Return lanes of 64 bits, with all ones in each byte that is that character."""
    return characters.equals(character ^ ZERO).resize(8, signed=True).view(64)


def _last(counts: Vector) -> Vector:
    """Return lanes of 64 bits, with all ones in as many last bytes as ``counts``, which are from 1 to 8."""
    shifts = (counts.full(64) - (counts << 3)) & 63
    wide = shifts.resize(64)
    return wide.full(-1) << wide


def _has_non_digit(digits: Vector) -> Vector:
    return (digits.view(8) > 9).resize(8, signed=True).view(64)


def _join(digits: Vector, base: int = 10) -> Vector:
    """Return the number, in 32 bits, whose digits are the bytes of a lane: first in twos, then fours, then eights."""
    numbers = (digits.view(16) * (256 * base + 1)) >> 8
    for weight in (base**2, base**4):
        # In this form LLVM sees the instruction that multiplies and adds neighbours.
        products = numbers.resize(16).resize(32, signed=True) * [weight, 1]
        numbers = products.take(range(0, products.n_lanes, 2)) + products.take(range(1, products.n_lanes, 2))
    return numbers


def _without_point(digits: Vector, before_point: Vector) -> Vector:
    return (digits & ~before_point) | ((digits & before_point) << 8)


def _decode_fixed_point(words: _Words, decimals: Any) -> _Decoded:
    """With the point's place known, most of the work of `_read_group` is done once for all the lanes."""
    builder = words.ends.builder
    place = Vector.of(builder, [decimals] * LANES)
    point_bit = place.full(1 << 56) >> (place << 3)
    point = (point_bit << 8) - point_bit
    digits = (words.load_groups(words.ends).view(64) ^ (point & (POINT ^ ZERO) * 0x0101_0101_0101_0101)) & _last(
        words.lengths
    )
    is_faulty = (_has_non_digit(digits) | (digits & point)).differs(0)
    has_wrong_length = (words.lengths > 8) | ~(words.lengths > place.resize(32))
    number = _join(_without_point(digits, point_bit - 1)).to_float(words.precision)
    # Seven digits and the divisor are exact in 32 bits, so the one division rounds correctly.
    values = number / _join(point_bit).to_float(words.precision)
    return _Decoded(values, is_faulty.full(1), is_faulty | has_wrong_length)


def _read_group(words: _Words, back: int) -> _Group:
    """Read, as a sign, digits and a point, the eight characters that end ``back`` before each word's end."""
    characters = words.load_groups(words.ends - back)
    lengths = words.lengths.replace(words.lengths > 255, 255).resize(64).view(8)
    lengths = lengths.take(byte & -8 for byte in range(lengths.n_lanes))
    from_end = list(range(back + 8, back, -1))
    is_first = lengths.equals(from_end).resize(8, signed=True).view(64)
    characters = characters.replace(lengths < from_end, 0)
    minus = _where(characters, MINUS) & is_first
    sign = minus | _where(characters, PLUS) & is_first
    point = _where(characters, POINT)
    digits = characters.view(64) & ~(sign | point)
    point_bit = point & 0x0101_0101_0101_0101
    before_point = point_bit - 1
    is_faulty = (_has_non_digit(digits) | (point_bit & before_point)).differs(0)
    number = _join(_without_point(digits, before_point).replace(point.equals(0), digits))
    return _Group(number, _join(point_bit), sign.differs(0), minus.differs(0), is_faulty)


def _lacks_digits(words: _Words, has_sign: Vector, has_point: Vector) -> Vector:
    return ~(words.lengths > has_sign.resize(32) + has_point.resize(32))


def _decode_short(words: _Words) -> _Decoded:
    group = _read_group(words, 0)
    has_point = group.divisor.differs(0)
    # Both are exact in 32 bits unless there is no point to divide by, so only one step rounds.
    values = group.number.to_float(words.precision) / group.divisor.replace(~has_point, 1).to_float(words.precision)
    is_left = group.is_faulty | (words.lengths > 8) | _lacks_digits(words, group.has_sign, has_point)
    return _Decoded(values.replace(group.is_negative, -values), has_point, is_left)


def _split_exponent(words: _Words) -> tuple[_Words, Vector, Vector, Vector]:
    """Return the words without their exponents, ten to each one's size, whether it is negative, and the faults."""
    characters = words.load_groups(words.ends).view(64) & _last(words.lengths.replace(words.lengths > 8, 8))
    letter = _where(characters.view(8) | 0x21, ord("E"))  # Those two bits are all that sets D, E, d and e apart.
    from_letter = letter | -letter
    after_letter = from_letter << 8
    is_next = after_letter ^ (after_letter << 8)
    minus = _where(characters.view(8), MINUS) & is_next
    sign = minus | _where(characters.view(8), PLUS) & is_next
    digits = characters & after_letter & ~sign
    size = _join(digits)
    is_faulty = (_has_non_digit(digits) | ((letter | sign) >> 56)).differs(0) | (size > _MAX_EXPONENT)
    one = size.to_float(32).full(1)
    power = one
    for bit in (1, 2, 4):
        power *= one.replace((size & bit).differs(0), 10.0**bit)
    length = _join(from_letter & 0x0101_0101_0101_0101, base=1)
    rest = words._replace(ends=words.ends - length, lengths=words.lengths - length)
    return rest, power.to_float(64), minus.differs(0), is_faulty


def _decode_long(words: _Words, n_groups: int, has_exponents: bool) -> _Decoded:
    if has_exponents:
        words, power, shrinks, has_faulty_exponent = _split_exponent(words)
    first, *others = (_read_group(words, 8 * back) for back in reversed(range(n_groups)))
    number = first.number.to_float(64)
    divisor = first.divisor.to_float(64)
    has_point = first.divisor.differs(0)
    has_sign = first.has_sign
    is_negative = first.is_negative
    is_left = first.is_faulty | (words.lengths > 8 * n_groups)
    for group in others:
        point_is_here = group.divisor.differs(0)
        shift = group.number.full(10**8).replace(point_is_here, 10**7).to_float(64)
        number = number * shift + group.number.to_float(64)
        divisor = divisor * 1e8 + group.divisor.to_float(64)
        is_left |= group.is_faulty | (has_point & point_is_here)
        has_point |= point_is_here
        has_sign |= group.has_sign
        is_negative |= group.is_negative
    is_left |= _lacks_digits(words, has_sign, has_point)
    divisor = divisor.replace(~has_point, 1.0)
    if has_exponents:
        number *= power.replace(shrinks, 1.0)
        divisor *= power.replace(~shrinks, 1.0)
        is_left |= has_faulty_exponent
    values = number / divisor
    # As in `numerals.scale`.
    if words.precision == 32:
        is_left |= ((values.view(64).resize(32) + 128) & 0x1FFF_FF00).equals(0x1000_0000)
    else:
        is_left |= ~(number < 2.0**53) | (divisor > 1e22)
    values = values.to_float(words.precision)
    return _Decoded(values.replace(is_negative, -values), has_point, is_left)


def _lower_decode_lanes(types: Any, *kinds: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        from llvmlite import ir
        from numba.core import cgutils

        *_, first, form, decimals = args
        word_type = first.type

        def lanes_of(array: int) -> Any:
            vector = ir.VectorType(context.get_data_type(kinds[array].dtype), LANES)
            return address_in(context, builder, kinds[array], args[array], first, vector, LANES)

        def load_groups(stops: Vector) -> Vector:
            places = [builder.sub(builder.sext(stops.lane(lane), word_type), word_type(8)) for lane in range(LANES)]
            addresses = [address_in(context, builder, kinds[0], args[0], place, word_type, 8) for place in places]
            return Vector.of(builder, [builder.load(address, align=1) for address in addresses]).view(8) ^ ZERO

        decoders = {
            FIXED_POINT: functools.partial(_decode_fixed_point, decimals=decimals),
            SHORT: _decode_short,
            LONG: functools.partial(_decode_long, n_groups=2, has_exponents=False),
            EXPONENT: functools.partial(_decode_long, n_groups=2, has_exponents=True),
            LONGEST: functools.partial(_decode_long, n_groups=3, has_exponents=True),
        }
        left = cgutils.alloca_once_value(builder, word_type(ALL_LANES))
        for number, decoder in decoders.items() if np.little_endian else ():
            with builder.if_then(builder.icmp_signed("==", form, word_type(number))):
                starts, ends = (Vector(builder, builder.load(lanes_of(array), align=4)) for array in (1, 2))
                decoded = decoder(_Words(load_groups, ends, ends - starts, kinds[3].dtype.bitwidth))
                builder.store(decoded.values.value, lanes_of(3), align=4)
                builder.store((decoded.has_point.resize(8) * HAS_POINT).value, lanes_of(4), align=1)
                builder.store(decoded.is_left.view(LANES).resize(64).lane(0), left)
        return builder.load(left)

    return types.int64(*kinds[:5], types.int64, types.int64, types.int64), emit


@jit.intrinsic(_lower_decode_lanes)
def decode_lanes(
    text: Bytes, starts: Offsets, ends: Offsets, values: Reals, marks: Bytes, first: int, form: int, decimals: int
) -> int:
    """Set the values and marks of the `LANES` words from ``first``, and return a bit for each that is left undone.

    ``decimals``, from 1 to 7, is for the form `FIXED_POINT`. As plain Python, this leaves every word.
    """
    return ALL_LANES
