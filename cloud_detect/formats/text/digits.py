"""Decode the usual forms of a number, `LANES` words at once, in vector code with no branches.

A word is loaded from its end, in groups of eight characters, so its last is in the top byte of a 64-bit lane. Each
character is held exclusive-or ``'0'``, which leaves a digit as its value. What the code is not sure of, it leaves to
`numerals.decode`. Both round correctly, so a value does not depend on which of them read it.
"""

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

# The forms of a word, each slower than the one before.
FIXED_POINT = 0  #: up to 8 characters, with no sign, and with as many decimals as all the others
SHORT = 1  #: up to 8 characters
LONG_FIXED_POINT = 2  #: as `FIXED_POINT`, with 9 to 16 characters
LONG = 3  #: up to 16 characters
EXPONENT = 4  #: those, and then perhaps an exponent from -7 to 7, after an E or a D
LONGEST = 5  #: the same, with up to 24 characters before the exponent

_MAX_EXPONENT = 7
_LOW_BITS = 0x0101_0101_0101_0101
#: The word that is in each lane of 64 bits. In this order, AVX2 gets to lanes of 32 and back within its halves.
_ORDER = [first + word for first in range(0, LANES, 8) for word in (0, 1, 4, 5, 2, 3, 6, 7)]


class _Words(NamedTuple):
    """Where the words are, as llvmlite's values."""

    load_groups: Any  #: given ``ends`` and a distance, it returns the eight characters that end so far before each
    ends: list[Any]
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


def _widen(numbers: Vector) -> Vector:
    return numbers.take(_ORDER).resize(64)


def _halves(groups: Vector) -> tuple[Vector, Vector]:
    """Return the first and the last four bytes of each lane, in the order of the words."""
    halves = groups.view(32)
    return halves.take(2 * lane for lane in _ORDER), halves.take(2 * lane + 1 for lane in _ORDER)


def _has_any(groups: Vector) -> Vector:
    first, last = _halves(groups)
    return (first | last).differs(0)


def _where(characters: Vector, character: int) -> Vector:
    """Return lanes of 64 bits, with all ones in each byte that is that character."""
    return characters.equals(character ^ ZERO).resize(8, signed=True).view(64)


def _last(counts: Vector) -> Vector:
    """Return lanes of 64 bits, with all ones in as many last bytes as ``counts``, which are from 1 to 8."""
    shifts = _widen(-counts << 3 & 63)
    return shifts.full(-1) << shifts


def _has_non_digit(digits: Vector) -> Vector:
    return (digits.view(8) > 9).resize(8, signed=True).view(64)


def _join(digits: Vector, base: int = 10, point: Vector | None = None) -> Vector:
    """Return the number, in 32 bits, whose digits are the bytes of a lane: first in twos, then fours, then eights.

    A byte that is set in ``point`` must be 0 in ``digits``, and is passed over.
    """

    def weights(size: int) -> Vector:
        """Return, for each two parts of ``size`` bytes, by what to multiply the first."""
        seconds = (digits.full(0) if point is None else point).view(16 * size) >> 8 * size
        return seconds.full(base**size).replace(seconds.differs(0), base ** (size - 1))

    for size in (1, 2):  # One multiplication adds the weighted first part to the second.
        digits = (digits.view(16 * size) * ((weights(size) << 8 * size) + 1) >> 8 * size).view(64)
    first, last = _halves(digits)
    return first * _halves(weights(4))[0] + last


def _decode_fixed_point(words: _Words, decimals: Any, n_groups: int) -> _Decoded:
    """Decode all the words or none. With the point's place known, most of the work is the same for every vector."""
    place = Vector.of(words.lengths.builder, [decimals] * LANES)
    first_back = 8 * (n_groups - 1)
    is_left = ((words.lengths - (first_back + 1) > 7) | ~(words.lengths > place.resize(32))).any()
    number: Any = None
    divisor: Any = None
    for back in range(first_back, -1, -8):
        point_bit = place.full(1 << 56) >> ((place & 7) << 3)
        point_bit = point_bit.replace((place & 8).differs(back), 0)
        digits = words.load_groups(words.ends, back).view(64) ^ point_bit * (POINT ^ ZERO)
        if back == first_back:
            digits &= _last(words.lengths - back)
        is_left |= (digits.view(8) > (~(point_bit * 0xFF) & 9 * _LOW_BITS).view(8)).any()
        number, divisor = _append(number, divisor, _join(digits, point=point_bit), _join(point_bit))
    values, is_unsure = _divide(number, divisor, words.precision)
    is_left = (is_left | is_unsure.any()).take([0] * LANES)
    return _Decoded(values, is_left.full(1), is_left)


def _append(number: Any, divisor: Any, more: Vector, its_divisor: Vector) -> tuple[Vector, Vector]:
    """Return the number and the divisor of the groups so far, which are None at first, with one more group."""
    if number is None:
        return more, its_divisor
    shift = more.full(10**8).replace(its_divisor.differs(0), 10**7).to_float(64)
    return number.to_float(64) * shift + more.to_float(64), divisor.to_float(64) * 1e8 + its_divisor.to_float(64)


def _divide(number: Vector, divisor: Vector, precision: int) -> tuple[Vector, Vector]:
    """Return the quotients, and whether each may not be the float nearest to its word."""
    if not number.is_float:
        # One group. Both are exact in 32 bits unless there is no point to divide by, so only one step rounds.
        return number.to_float(precision) / divisor.to_float(precision), number < 0
    values = number / divisor
    if precision == 64:  # Both tests are those of `numerals.scale`.
        return values, ~(number < 2.0**53) | (divisor > 1e22)
    return values.to_float(32), ((values.view(64).resize(32) + 128) & 0x1FFF_FF00).equals(0x1000_0000)


def _read_group(words: _Words, back: int) -> _Group:
    """Read, as a sign, digits and a point, the eight characters that end ``back`` before each word's end."""
    characters = words.load_groups(words.ends, back)
    lengths = _widen(words.lengths.replace(words.lengths > 255, 255)).view(8)
    lengths = lengths.take(byte & -8 for byte in range(lengths.n_lanes))
    from_end = list(range(back + 8, back, -1))
    is_first = lengths.equals(from_end).resize(8, signed=True).view(64)
    characters = characters.replace(lengths < from_end, 0)
    minus = _where(characters, MINUS) & is_first
    sign = minus | _where(characters, PLUS) & is_first
    point = _where(characters, POINT)
    digits = characters.view(64) & ~(sign | point)
    point_bit = point & _LOW_BITS
    before_point = point_bit - 1
    is_faulty = _has_any(_has_non_digit(digits) | (point_bit & before_point))
    without_point = (digits & ~before_point) | ((digits & before_point) << 8)
    number = _join(without_point.replace(point.equals(0), digits))
    return _Group(number, _join(point_bit), _has_any(sign), _has_any(minus), is_faulty)


def _split_exponent(words: _Words) -> tuple[_Words, Vector, Vector, Vector]:
    """Return the words without their exponents, ten to each one's size, whether it is negative, and the faults."""
    characters = words.load_groups(words.ends, 0).view(64) & _last(words.lengths.replace(words.lengths > 8, 8))
    letter = _where(characters.view(8) | 0x21, ord("E"))  # Those two bits are all that sets D, E, d and e apart.
    from_letter = letter | -letter
    after_letter = from_letter << 8
    is_next = after_letter ^ (after_letter << 8)
    minus = _where(characters.view(8), MINUS) & is_next
    sign = minus | _where(characters.view(8), PLUS) & is_next
    digits = characters & after_letter & ~sign
    size = _join(digits)
    is_faulty = _has_any(_has_non_digit(digits) | ((letter | sign) >> 56)) | (size > _MAX_EXPONENT)
    one = size.to_float(32).full(1)
    power = one
    for bit in (1, 2, 4):
        power *= one.replace((size & bit).differs(0), 10.0**bit)
    length = _join(from_letter & _LOW_BITS, base=1)
    ends = [length.builder.sub(end, length.lane(lane)) for lane, end in enumerate(words.ends)]
    rest = words._replace(ends=ends, lengths=words.lengths - length)
    return rest, power.to_float(64), _has_any(minus), is_faulty


def _decode_any(words: _Words, n_groups: int, has_exponents: bool = False) -> _Decoded:
    """Decode words that may differ in their signs and their decimals."""
    is_left = has_point = has_sign = is_negative = words.lengths < 0  # All false.
    if has_exponents:
        words, power, shrinks, is_left = _split_exponent(words)
    number: Any = None
    divisor: Any = None
    for back in reversed(range(0, 8 * n_groups, 8)):
        group = _read_group(words, back)
        number, divisor = _append(number, divisor, group.number, group.divisor)
        is_left |= group.is_faulty | (has_point & group.divisor.differs(0))
        has_point |= group.divisor.differs(0)
        has_sign |= group.has_sign
        is_negative |= group.is_negative
    has_digits = words.lengths > has_sign.resize(32) + has_point.resize(32)
    is_left |= ~has_digits | (words.lengths > 8 * n_groups)
    divisor = divisor.replace(~has_point, 1)
    if has_exponents:
        number *= power.replace(shrinks, 1)
        divisor *= power.replace(~shrinks, 1)
    values, is_unsure = _divide(number, divisor, words.precision)
    return _Decoded(values.replace(is_negative, -values), has_point, is_left | is_unsure)


def _lower_decode_lanes(types: Any, *kinds: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        from llvmlite import ir
        from numba.core import cgutils

        *_, first, form, decimals = args
        word_type = first.type

        def lanes_of(array: int) -> Any:
            vector = ir.VectorType(context.get_data_type(kinds[array].dtype), LANES)
            return address_in(context, builder, kinds[array], args[array], first, vector, LANES)

        def load_groups(stops: list[Any], back: int) -> Vector:
            places = [
                builder.sub(builder.sext(stop, word_type), word_type(back + 8))
                for stop in map(stops.__getitem__, _ORDER)
            ]
            addresses = [address_in(context, builder, kinds[0], args[0], place, word_type, 8) for place in places]
            return Vector.of(builder, [builder.load(address, align=1) for address in addresses]).view(8) ^ ZERO

        decoders = {
            FIXED_POINT: functools.partial(_decode_fixed_point, decimals=decimals, n_groups=1),
            SHORT: functools.partial(_decode_any, n_groups=1),
            LONG_FIXED_POINT: functools.partial(_decode_fixed_point, decimals=decimals, n_groups=2),
            LONG: functools.partial(_decode_any, n_groups=2),
            EXPONENT: functools.partial(_decode_any, n_groups=2, has_exponents=True),
            LONGEST: functools.partial(_decode_any, n_groups=3, has_exponents=True),
        }
        left = cgutils.alloca_once_value(builder, word_type(ALL_LANES))
        for number, decoder in decoders.items() if np.little_endian else ():
            with builder.if_then(builder.icmp_signed("==", form, word_type(number))):
                # These come first, or LLVM would take them out of the vector, which is slower.
                first_end = builder.bitcast(lanes_of(2), ir.IntType(32).as_pointer())
                each_end = [builder.load(builder.gep(first_end, [word_type(lane)])) for lane in range(LANES)]
                starts, ends = (Vector(builder, builder.load(lanes_of(array), align=4)) for array in (1, 2))
                decoded = decoder(_Words(load_groups, each_end, ends - starts, kinds[3].dtype.bitwidth))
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

    ``decimals``, from 1, is for the two fixed forms. As plain Python, this leaves every word.
    """
    return ALL_LANES
