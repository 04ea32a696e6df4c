"""Write flags in the Fortran's text layout."""

from __future__ import annotations

import math

import numpy as np

from cloud_detect import jit
from cloud_detect.block import Block, Reals
from cloud_detect.flags import Flags
from cloud_detect.machine import Bytes, at

#: The largest sequence number that fits its field.
MAX_SEQUENCE_NUMBER = 99_999

_BLANK, _STAR, _POINT, _MINUS, _ZERO = b" *.-0"
_CAPTION = b" ! Longitude, Latitude, ObNumber\n"
_NOT_FINITE = np.frombuffer(b"      NaN Infinity-Infinity", np.uint8)
_COORDINATE_WIDTH, _NUMBER_WIDTH, _WIDEST_NUMBER = 9, 5, 20
_PER_LINE = 10


def encode_block(block: Block, flags: Flags, corrected: bool) -> Bytes:
    """Return the text of a block."""
    full_lines, rest = divmod(flags.cloudy.shape[1], _PER_LINE)
    all_clear = _CAPTION + (b"  0" * _PER_LINE + b"\n") * full_lines + (b"  0" * rest + b"\n") * bool(rest) + b"  0\n"
    text = np.empty(block.size * (2 * _COORDINATE_WIDTH + _WIDEST_NUMBER + len(all_clear)), np.uint8)
    template = np.frombuffer(all_clear, np.uint8)
    position = block.longitude, block.latitude
    return text[: _encode(*position, flags.cloudy, flags.aerosol, block.first_number, corrected, template, text)]


@jit.kernel
def _encode(
    longitude: Reals,
    latitude: Reals,
    cloudy: Bytes,
    aerosol: Bytes,
    first_number: int,
    corrected: bool,
    all_clear: Bytes,
    text: Bytes,
) -> int:
    """Fill ``text``, and return its length. ``all_clear`` is what follows the sequence number if every flag is 0."""
    end = 0
    for index in range(len(aerosol)):
        for coordinate in (longitude[index], latitude[index]):
            _write_coordinate(np.float64(coordinate), text[end : end + _COORDINATE_WIDTH])
            end += _COORDINATE_WIDTH
        number, width = first_number + index, _NUMBER_WIDTH
        if corrected and number > MAX_SEQUENCE_NUMBER:  # Defect 5: otherwise it is asterisks.
            width = 1 + _count_digits(number)
        _write_number(number, 0, False, text[end : end + width])
        end += width

        body = text[end : end + len(all_clear)]
        for place in range(len(body)):
            body[place] = all_clear[place]
        _write_flags(cloudy[index], body[len(_CAPTION) :])
        body[len(body) - 2] = _ZERO + aerosol[index]
        end += len(body)
    return end


@jit.helper
def _write_flags(flags: Bytes, lines: Bytes) -> None:
    full_lines, rest = len(flags) // _PER_LINE, len(flags) % _PER_LINE
    for line in range(full_lines):
        for column in range(_PER_LINE):
            lines[at((3 * _PER_LINE + 1) * line + 3 * column + 2)] = _ZERO + flags[at(_PER_LINE * line + column)]
    for column in range(rest):
        lines[at((3 * _PER_LINE + 1) * full_lines + 3 * column + 2)] = (
            _ZERO + flags[at(_PER_LINE * full_lines + column)]
        )


@jit.helper
def _write_coordinate(degrees: np.float64, field: Bytes) -> None:
    """Write as Fortran's F9.3 does."""
    if abs(degrees) < np.inf:
        # A 32-bit float times 1000 is exact in 64 bits, so this rounds its true value, ties to even.
        thousandths = int(np.rint(min(abs(degrees), 1e9) * 1000))
        _write_number(thousandths, 3, math.copysign(1.0, degrees) < 0, field)
    else:
        start = _COORDINATE_WIDTH * (int(degrees > 0) + 2 * int(degrees < 0))
        for place in range(len(field)):
            field[place] = _NOT_FINITE[start + place]


@jit.helper
def _count_digits(number: int) -> int:
    count = 1
    while number >= 10:
        number //= 10
        count += 1
    return count


@jit.helper
def _write_number(digits: int, decimals: int, negative: bool, field: Bytes) -> None:
    """Right-align ``digits`` with a point before the last ``decimals`` of them, or fill the field with asterisks."""
    first = len(field) - max(_count_digits(digits), decimals + 1) - (decimals > 0)
    fits = first >= negative
    for place in range(len(field) - 1, -1, -1):
        if not fits:
            field[place] = _STAR
        elif place < first:
            field[place] = _MINUS if negative and place == first - 1 else _BLANK
        elif decimals and place == len(field) - 1 - decimals:
            field[place] = _POINT
        else:
            field[place] = _ZERO + digits % 10
            digits //= 10
