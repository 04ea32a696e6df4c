"""Write a float in a kernel as C's ``%f`` or ``%#.9g`` does, and find the decimals with which it reads back.

Each writer puts a blank and a numeral at ``text[end]``, and returns the new end.
"""

import math

import numpy as np

from cloud_detect.core.block import Reals
from cloud_detect.runtime import jit
from cloud_detect.runtime.intrinsics import Bytes, unsigned

#: The most bytes that a writer touches: a blank, a sign, 15 digits and a point.
MAX_WIDTH = 18
#: What `fewest_decimals` returns if no fixed number will do.
NO_DECIMALS = -1

_MAX_DECIMALS = 9
#: With fewer digits than this, a division by a power of ten rounds once to 64 bits, and never onto a tie between two
#: 32-bit floats. So it gives what a reader of the numeral gets.
_DIGITS_LIMIT = 1e15
#: Characters of a fixed-point numeral beside its decimals, unless it needs more.
_WIDTH_WITHOUT_DECIMALS = 5
_BLANK, _POINT, _PLUS, _MINUS, _ZERO, _E = b" .+-0e"
_NAN = int.from_bytes(b"nan", "little")
_INF = int.from_bytes(b"inf", "little")
#: Enough to bring the smallest 32-bit float to nine digits.
_POWERS = np.array([float(10**exponent) for exponent in range(55)])
# Four characters for each number below 1,000. Looking them up is several times quicker than working out each digit.
_BLANK_PADDED = np.frombuffer(b"".join(b"%4d" % number for number in range(1000)), "<u4").astype(np.uint32)
_ZERO_PADDED = np.frombuffer(b"".join(b"%03d " % number for number in range(1000)), "<u4").astype(np.uint32)


@jit.helper
def fewest_decimals(values: Reals, min_decimals: int) -> int:
    """Return the fewest decimals from which every finite value reads back as it is, or `NO_DECIMALS`."""
    for decimals in range(min_decimals, _MAX_DECIMALS + 1):
        power = _POWERS[decimals]
        n_changed = 0
        for index in range(len(values)):  # No early exit and no branch, so that it vectorises.
            size = abs(values[index])
            product = np.float64(size) * power
            read_back = values.dtype.type(np.rint(product) / power)
            n_changed += int((size < np.inf) & ((read_back != size) | (product >= _DIGITS_LIMIT)))
        if n_changed == 0:
            return decimals
    return NO_DECIMALS


@jit.helper
def is_plain(value: float) -> bool:
    """Return whether a value has no sign, not even that of -0.0, and at most three digits before the point."""
    return value < 1000 and math.copysign(1.0, value) > 0


@jit.helper
def write_plain(value: float, decimals: int, text: Bytes, end: int) -> int:
    """As `write_any`, but quicker, for a value that `is_plain` and reads back from one or more ``decimals``."""
    whole = int(value)
    power = _POWERS[unsigned(decimals)]
    fraction = np.rint(value * power) - whole * power
    billionths = unsigned(int(fraction * _POWERS[unsigned(_MAX_DECIMALS - decimals)]))
    text[unsigned(end)] = _BLANK
    _write_four(_BLANK_PADDED[unsigned(whole)], text, end + 1)
    text[unsigned(end + 5)] = _POINT
    # What goes beyond the decimals is overwritten by whatever comes next.
    _write_four(_ZERO_PADDED[billionths // unsigned(1_000_000)], text, end + 6)
    if decimals > 3:
        _write_four(_ZERO_PADDED[billionths // unsigned(1000) % unsigned(1000)], text, end + 9)
        _write_four(_ZERO_PADDED[billionths % unsigned(1000)], text, end + 12)
    return end + 1 + _WIDTH_WITHOUT_DECIMALS + decimals


@jit.helper
def write_any(value: float, decimals: int, text: Bytes, end: int) -> int:
    """Write with the ``decimals`` that `fewest_decimals` gave, or with nine digits, which suit any 32-bit float."""
    is_negative = math.copysign(1.0, value) < 0 and not math.isnan(value)
    size = abs(value)
    is_fixed = decimals != NO_DECIMALS
    width = _WIDTH_WITHOUT_DECIMALS + decimals if is_fixed else 0
    if not size < np.inf:
        end = _write_lead(is_negative, width - 3, text, end)
        _write_four(_INF if size > 0 else _NAN, text, end)
        return end + 3

    exponent = 0
    if is_fixed:
        digits = int(np.rint(size * _POWERS[decimals]))
    else:
        digits, exponent = _nine_digits(size)
        decimals = 8
        if -4 <= exponent <= 8:
            decimals -= exponent
            exponent = 0
    has_point = decimals > 0 or not is_fixed
    n_digits = decimals + 1
    while digits >= _POWERS[unsigned(n_digits)]:
        n_digits += 1
    length = n_digits + int(has_point)
    end = _write_lead(is_negative, width - length, text, end)
    end += length
    _write_digits(digits, length, decimals if has_point else -1, text, end)
    if exponent:
        text[unsigned(end)] = _E
        text[unsigned(end + 1)] = _MINUS if exponent < 0 else _PLUS
        text[unsigned(end + 2)] = _ZERO + abs(exponent) // 10
        text[unsigned(end + 3)] = _ZERO + abs(exponent) % 10
        end += 4
    return end


@jit.helper
def _nine_digits(size: float) -> tuple[int, int]:
    """Return the first nine digits of a 32-bit float, rounded, and the power of ten of the first.

    The arithmetic errs by 1e-7 of the last digit, and the numeral would read back even if that digit were off by two.
    """
    if size == 0:
        return 0, 0
    binary_exponent = int(np.float64(size).view(np.int64) >> 52) - 1023
    exponent = math.floor(binary_exponent * math.log10(2))  # Right, or one too small.
    while True:
        power = _POWERS[unsigned(abs(8 - exponent))]
        digits = np.rint(size * power if exponent <= 8 else size / power)
        if digits < 1e9:
            return int(digits), exponent
        exponent += 1


@jit.helper
def _write_lead(is_negative: bool, lead_width: int, text: Bytes, end: int) -> int:
    """Write the separating blank, and fill ``lead_width`` with blanks and the sign, which is written in any case."""
    _write_four(_BLANK * 0x0101_0101, text, end)
    _write_four(_BLANK * 0x0101_0101, text, end + 4)
    _write_four(_BLANK * 0x0101_0101, text, end + 8)
    end += 1 + max(lead_width, int(is_negative))
    if is_negative:
        text[unsigned(end - 1)] = _MINUS
    return end


@jit.helper
def _write_digits(digits: int, length: int, decimals: int, text: Bytes, stop: int) -> None:
    """Write ``length`` characters before ``stop``. The point has ``decimals`` after it; with -1 there is none."""
    rest = unsigned(digits)
    for back in range(length):
        if back == decimals:
            text[unsigned(stop - 1 - back)] = _POINT
        else:
            text[unsigned(stop - 1 - back)] = unsigned(_ZERO) + rest % unsigned(10)
            rest //= unsigned(10)


@jit.helper
def _write_four(characters: int, text: Bytes, place: int) -> None:
    """Write four characters, the first from the lowest bits. LLVM makes one store of them."""
    for index in range(4):
        text[unsigned(place + index)] = (characters >> (8 * index)) & 0xFF
