"""Write flags in the Fortran's text layouts."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Header, Reals
from cloud_detect.core.flags import Codes, FlagBlock
from cloud_detect.core.messages import Message, Option
from cloud_detect.formats.text.layout import LAYOUTS, FlagLayout
from cloud_detect.runtime import jit
from cloud_detect.runtime.arguments import pack_once
from cloud_detect.runtime.intrinsics import Bytes, unsigned
from cloud_detect.settings.releases import Release

_BLANK, _STAR, _POINT, _MINUS, _ZERO = b" *.-0"
_NAN = np.frombuffer(b"      NaN", np.uint8)
_INFINITY = np.frombuffer(b" Infinity", np.uint8)
_MINUS_INFINITY = np.frombuffer(b"-Infinity", np.uint8)
_COORDINATE_WIDTH = 9
_WIDEST_NUMBER = 20


class OutputLayout(NamedTuple):
    """A `FlagLayout` for one list of channels, as the kernel takes it."""

    head: Bytes
    coordinate_places: tuple[int, int]
    decimals: int
    number_width: int
    widens: bool  #: Defect 5: otherwise a number that is too wide is asterisks.
    body: Bytes  #: with every flag 0
    flag_places: NDArray[np.uint32]  #: (detector, channel)
    aerosol_place: int


class FlagEncoder:
    def __init__(self, release: Release, header: Header, corrected: bool) -> None:
        layout = LAYOUTS[release.family].flags
        self._text_layout = layout
        body = _body_template(layout, len(header.channels))
        flag_places = np.flatnonzero(np.frombuffer(body, np.uint8) == ord("F")).astype(np.uint32)
        self.layout = pack_once(
            OutputLayout(
                head=np.frombuffer(layout.head, np.uint8),
                coordinate_places=layout.coordinate_places,
                decimals=layout.decimals,
                number_width=layout.number_width,
                widens=corrected,
                body=np.frombuffer(body.replace(b"F", b"0").replace(b"@", b"0"), np.uint8),
                flag_places=flag_places.reshape(-1, len(header.channels)),
                aerosol_place=body.index(b"@"),
            )
        )
        self._max_observation_length = len(layout.head) + _WIDEST_NUMBER + len(body)
        self.warnings: list[Message] = []
        width = layout.number_width
        if header.n_observations >= 10**width and not corrected:
            overflow = f"sequence numbers from {10**width:,} are written as {'*' * width}"
            self.warnings.append(
                Message(f"{overflow}, as the Fortran does; ", Option("corrected", True), " fixes that", kind="overflow")
            )

    def encode(self, flags: FlagBlock) -> memoryview:
        arrays = flags.arrays
        position = arrays["longitude"], arrays["latitude"]
        detectors = np.array([arrays[name] for name in self._text_layout.captions])
        aerosol = arrays[self._text_layout.aerosol]
        text = np.empty(len(aerosol) * self._max_observation_length, np.uint8)
        length = _encode(self.layout, flags.first_number, position, detectors, aerosol, text)
        return text[:length].data


def _body_template(layout: FlagLayout, n_channels: int) -> bytes:
    """Return an observation's body with F for each channel's flag and @ for the aerosol's. No caption has an F."""
    cell = b"F".rjust(layout.flag_width)
    full_lines, rest = divmod(n_channels, layout.flags_per_line)
    flags = (cell * layout.flags_per_line + b"\n") * full_lines
    if rest:
        flags += cell * rest + b"\n"
    return b"".join(caption + flags for caption in layout.captions.values()) + layout.ending


@jit.kernel
def _encode(
    layout: OutputLayout,
    first_number: int,
    position: tuple[Reals, Reals],
    detectors: Codes,
    aerosol: Codes,
    text: Bytes,
) -> int:
    """Fill ``text``, and return its length."""
    end = 0
    for index in range(len(aerosol)):
        _copy(layout.head, text[end:])
        for axis in range(2):
            field = text[end + layout.coordinate_places[axis] :][:_COORDINATE_WIDTH]
            _write_coordinate(np.float64(position[axis][index]), layout.decimals, field)
        end += len(layout.head)
        number = first_number + index
        width = layout.number_width
        if layout.widens and _count_digits(number) > width:
            width = 1 + _count_digits(number)
        _write_number(number, 0, False, text[end : end + width])
        end += width

        body = text[end : end + len(layout.body)]
        _copy(layout.body, body)
        for detector in range(len(detectors)):
            _write_flags(detectors[detector, index], layout.flag_places[detector], body)
        body[unsigned(layout.aerosol_place)] = _ZERO + aerosol[index]
        end += len(body)
    return end


@jit.helper
def _copy(source: Bytes, target: Bytes) -> None:
    for place in range(len(source)):
        target[place] = source[place]


@jit.helper
def _write_flags(flags: Codes, places: NDArray[np.uint32], body: Bytes) -> None:
    seen = np.uint8(0)
    for channel in range(len(flags)):
        seen |= flags[channel]
    if not seen:  # The template already has zeros. The loop above has no early exit, so that it vectorises.
        return
    for channel in range(len(flags)):
        body[places[channel]] = _ZERO + flags[channel]


@jit.helper
def _write_coordinate(degrees: np.float64, decimals: int, field: Bytes) -> None:
    """Write as Fortran's F9.3 or F9.4 does."""
    if abs(degrees) < np.inf:
        digits = _round_product(min(abs(degrees), 1e9), 1e3 if decimals == 3 else 1e4)
        _write_number(digits, decimals, math.copysign(1.0, degrees) < 0, field)
    elif degrees > 0:
        _copy(_INFINITY, field)
    elif degrees < 0:
        _copy(_MINUS_INFINITY, field)
    else:
        _copy(_NAN, field)


@jit.helper
def _round_product(value: float, power: float) -> int:
    """Return the exact product rounded to a whole number, ties to even. ``power`` has at most 26 significant bits."""
    product = value * power
    nearest = np.rint(product)
    if abs(product - nearest) == 0.5:  # Rounding the product may have made this tie. Dekker's (1971) split tells.
        scaled = value * (2**27 + 1)
        high = scaled - (scaled - value)
        error = (high * power - product) + (value - high) * power
        if error:
            nearest = product + math.copysign(0.5, error)
    return int(nearest)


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
    first = len(field) - max(_count_digits(digits), decimals + 1)
    if decimals > 0:
        first -= 1  # For the point.
    sign_width = 1 if negative else 0
    fits = first >= sign_width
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
