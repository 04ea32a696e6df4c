"""The full grammar of a list-directed value, a byte at a time, and what the scanner says of each word."""

import re

import numpy as np

from cloud_detect.core.errors import quote
from cloud_detect.core.limits import MAX_NUMBER_LENGTH, MAX_REPEAT
from cloud_detect.runtime import jit
from cloud_detect.runtime.intrinsics import Bytes, choose, convert_decimal

# A word's mark is a sum of these. A plain number has none, or only the first.
HAS_POINT = 1
REPEATED = 2  #: it has the form ``3*250.0``
ENDS_RECORD = 4  #: a remark follows it without a blank, so it can only be the last of its record
NOT_A_NUMBER = 8

#: Room for a numeral as the C library wants it.
NUMERAL_SIZE = MAX_NUMBER_LENGTH + 16

PLUS, MINUS, POINT, STAR, ZERO = b"+-.*0"
_EXCLAMATION_MARK, _SLASH, _D, _E, _Q = b"!/deq"
LOWER_CASE = 0x20
_HASH, _OPEN, _CLOSE, _UNDERSCORE, _A, _Z = b"#()_az"

# Names of up to eight letters, each packed into a number.
_INF = int.from_bytes(b"inf")
_INFINITY = int.from_bytes(b"infinity")
_NANS = tuple(map(int.from_bytes, (b"nan", b"nanq", b"nans", b"qnan", b"snan")))
#: What Microsoft's C library prints after ``1.#``. With few decimals it rounds the letters, as if they were digits.
_MICROSOFT_NANS = tuple(
    map(int.from_bytes, (b"qnan", b"snan", b"ind", b"qnb", b"snb", b"qo", b"so", b"io", b"r", b"j"))
)

#: Powers of ten up to this one are exact as doubles.
MAX_EXACT_POWER = 22


EMPTY_VALUE = "an empty value, with nothing before a comma"
ENDS_EARLY = "it may be cut off, or a line may be lacking"


@jit.helper
def is_digit(byte: int) -> bool:
    return (byte >= ZERO) & (byte <= ZERO + 9)


@jit.helper
def is_exponent_letter(byte: int) -> bool:
    lower = byte | LOWER_CASE
    return (lower == _E) | (lower == _D) | (lower == _Q)


@jit.helper
def power_of_ten(exponent: int) -> float:
    """Return 10 to a power from 0 to `MAX_EXACT_POWER`, exactly."""
    low = (10.0 if exponent & 1 else 1.0) * (1e2 if exponent & 2 else 1.0) * (1e4 if exponent & 4 else 1.0)
    return low * (1e8 if exponent & 8 else 1.0) * (1e16 if exponent & 16 else 1.0)


@jit.helper
def scale(digits: float, exponent: int, single: bool) -> tuple[float, bool]:
    """Return ``digits`` times a power of ten, and whether that is sure to round to the float nearest the numeral.

    With both operands exact, the one operation rounds correctly to 64 bits (Clinger 1990). For 32 bits the operands
    may be a few units off in their last place, unless the result is that close to halfway between two 32-bit floats.
    """
    power = power_of_ten(abs(exponent))
    value = choose(exponent < 0, digits / power, digits * power)
    dropped = (np.float64(value).view(np.int64) + 128) & 0x1FFF_FF00
    rounds_correctly = dropped != 0x1000_0000 if single else digits < 2.0**53
    return value, bool(rounds_correctly & (abs(exponent) <= MAX_EXACT_POWER))


@jit.helper
def read_count(text: Bytes, start: int, end: int) -> tuple[int, int]:
    """Return the whole number at ``start``, or anything above `MAX_REPEAT` if it is larger, and where it ends."""
    count = 0
    while start < end and is_digit(int(text[start])):
        count = min(10 * count + int(text[start]) - ZERO, MAX_REPEAT + 1)
        start += 1
    return count, start


@jit.helper
def decode(text: Bytes, start: int, end: int, single: bool, numeral: Bytes) -> tuple[float, int]:
    """Return the value and the mark of the word ``text[start:end]``. ``numeral`` is scratch of `NUMERAL_SIZE`."""
    mark = 0
    for place in range(start, min(end, start + 2 * MAX_NUMBER_LENGTH)):
        if text[place] == _EXCLAMATION_MARK or (text[place] == _SLASH and not is_digit(int(text[place + 1]))):
            end = place
            mark = ENDS_RECORD
            break
    if end - start > MAX_NUMBER_LENGTH:
        return 0.0, NOT_A_NUMBER
    count, place = read_count(text, start, end)
    if place < end and text[place] == STAR:
        if not 1 <= count <= MAX_REPEAT:
            return 0.0, NOT_A_NUMBER
        start = place + 1
        mark |= REPEATED
    sign = -1.0 if text[start] == MINUS else 1.0
    if start < end and (text[start] == MINUS or text[start] == PLUS):
        start += 1
    value, found = _decode_unsigned(text, start, end, single, numeral)
    return sign * value, mark | found


@jit.helper
def _decode_unsigned(text: Bytes, start: int, end: int, single: bool, numeral: Bytes) -> tuple[float, int]:
    digits = 0.0
    n_digits = 0
    decimals = 0
    mark = 0
    place = start
    while place < end:
        byte = int(text[place])
        if is_digit(byte):
            digits = 10.0 * digits + (byte - ZERO)
            numeral[n_digits] = byte
            n_digits += 1
            if mark == HAS_POINT:
                decimals += 1
        elif byte == POINT and not mark:
            mark = HAS_POINT
        else:
            break
        place += 1
    if n_digits == 0:
        return _decode_nan_or_infinity(text, start, end)

    exponent = 0
    if place < end:
        if text[place] == _HASH and place == start + 2 and digits == 1.0 and text[start + 1] == POINT:
            return _decode_microsoft_name(text, place + 1, end)
        first = place
        if is_exponent_letter(int(text[place])):
            first += 1
        negative = text[first] == MINUS
        if negative or text[first] == PLUS:
            first += 1
        exponent, stop = read_count(text, first, end)
        if first == place or stop == first or stop != end:
            return 0.0, NOT_A_NUMBER
        if negative:
            exponent = -exponent
    exponent -= decimals
    value, rounds_correctly = scale(digits, exponent, single)
    if not rounds_correctly:
        _append_exponent(numeral, n_digits, exponent)
        value = convert_decimal(numeral, single)
    return value, mark


@jit.helper
def _append_exponent(numeral: Bytes, n_digits: int, exponent: int) -> None:
    """Finish a numeral that has no decimal point, which the C library would want in the form of the locale."""
    numeral[n_digits] = _E
    numeral[n_digits + 1] = MINUS if exponent < 0 else PLUS
    numeral[n_digits + 6] = 0
    rest = min(abs(exponent), 9999)
    for place in range(n_digits + 5, n_digits + 1, -1):
        numeral[place] = ZERO + rest % 10
        rest //= 10


@jit.helper
def _is_letter(byte: int) -> bool:
    return _A <= byte | LOWER_CASE <= _Z


@jit.helper
def _read_name(text: Bytes, start: int, end: int) -> tuple[int, int]:
    """Return the letters at ``start``, at most eight, packed in lower case, and where they end."""
    name = 0
    place = start
    while place < min(end, start + 8) and _is_letter(int(text[place])):
        name = (name << 8) | int(text[place]) | LOWER_CASE
        place += 1
    return name, place


@jit.helper
def _is_payload(text: Bytes, start: int, end: int) -> bool:
    """Return whether the text is what C and Fortran allow after NaN: letters and digits in brackets."""
    if text[start] != _OPEN or text[end - 1] != _CLOSE:
        return False
    for place in range(start + 1, end - 1):
        byte = int(text[place])
        if not (_is_letter(byte) or is_digit(byte) or byte == _UNDERSCORE):
            return False
    return True


@jit.helper
def _decode_nan_or_infinity(text: Bytes, start: int, end: int) -> tuple[float, int]:
    name, place = _read_name(text, start, end)
    if name in _NANS and (place == end or _is_payload(text, place, end)):
        return np.nan, 0
    if name in (_INF, _INFINITY) and place == end:
        return np.inf, 0
    return 0.0, NOT_A_NUMBER


@jit.helper
def _decode_microsoft_name(text: Bytes, start: int, end: int) -> tuple[float, int]:
    """Decode what follows ``1.#``: a name, zeros up to the format's width, and perhaps an exponent of zero."""
    name_end = end
    while text[name_end - 1] == ZERO:
        name_end -= 1
    if name_end < end and text[name_end - 1] == PLUS and text[name_end - 2] | LOWER_CASE == _E:
        name_end -= 2
        while text[name_end - 1] == ZERO:
            name_end -= 1
    name, place = _read_name(text, start, name_end)
    if place == name_end and name == _INF:
        return np.inf, 0
    if place == name_end and name in _MICROSOFT_NANS:
        return np.nan, 0
    return 0.0, NOT_A_NUMBER


def describe_word(word: bytes) -> str:
    """Return the word, quoted, with the likely cause if there is one."""
    found = quote(word)
    if b";" in word:
        return f"{found}; values are separated by blanks or commas, not semicolons, and have decimal points"
    if b"\0" in word:
        return f"binary data, {quote(word, 12)}"
    if b"****" in word or not word.strip(b"*"):
        return f"{found}; a field of asterisks is a value that was too wide for the format that wrote it"
    if len(word) > MAX_NUMBER_LENGTH:
        return f"{found}, which is longer than the limit of {MAX_NUMBER_LENGTH} characters"
    if b"/" in word:
        return f"{found}; after a '/' the Fortran would keep the previous observation's values"
    if repeat := re.fullmatch(rb"(\d+)\*(.*)", word):
        if not repeat[2]:
            return f"{found}, which stands for empty values"
        if not 1 <= int(repeat[1]) <= MAX_REPEAT:
            return f"{found}; a repeat count must be from 1 to {MAX_REPEAT:,}"
    if re.fullmatch(rb"[-+]?\d*\.\d+-?\d*\.[-.\d]*", word):
        return f"{found}; two fields may have run together"
    if not word.isascii():
        return f"{found}, which is not plain ASCII"
    return found
