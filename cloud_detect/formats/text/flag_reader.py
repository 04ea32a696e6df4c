"""Read flags back from the text output of any release."""

import itertools
import re
from collections.abc import Iterator

import numpy as np

from cloud_detect.core.errors import InputError, quote
from cloud_detect.formats.flag_fields import BY_CHANNEL, ROWS_PER_BLOCK, Fields
from cloud_detect.formats.streams.source import Source

#: More bytes than the longest observation has.
_LOOKAHEAD = 1 << 18
_FLAGS = rb"([ 01\r\n]*\n)"
_TEXT_2_3 = re.compile(rb"(.{9})(.{9})[ \d*]+ ! Longitude, Latitude, ObNumber\r?\n" + _FLAGS)
_TEXT_3_2 = re.compile(
    rb"-----\r?\nLongitude Latitude ObNumber\r?\n(.{10})(.{10})[ \d*]+\r?\n"
    rb"Cloud flags%bAerosol type index: ([0-4])\r?\nAerosol flags%bTrace gas flags%bLand sensitivity flags%b"
    % ((_FLAGS,) * 4)
)


def read_blocks(source: Source) -> Iterator[Fields]:
    observations = _read_observations(source)
    while rows := list(itertools.islice(observations, ROWS_PER_BLOCK)):
        longitudes, latitudes, digits = zip(*rows, strict=True)
        characters = b"".join(itertools.chain.from_iterable(digits))
        table = np.frombuffer(characters, np.uint8).reshape(len(rows), -1) - ord("0")
        fields: Fields = {"longitude": np.array(longitudes), "latitude": np.array(latitudes)}
        first_parts = digits[0]
        if len(first_parts) == 1:  # Up to release 2.3: the cloud flags, then the aerosol flag.
            fields["cloudy"] = table[:, :-1]
            fields["aerosol"] = table[:, -1]
        else:  # Release 3.2: the aerosol type comes between the cloud flags and the other flags.
            n_channels = len(first_parts[0])
            aerosol_type = table[:, n_channels]
            channel_flags = np.delete(table, n_channels, axis=1)
            fields.update(zip(BY_CHANNEL, np.hsplit(channel_flags, len(BY_CHANNEL)), strict=True))
            fields["aerosol"] = aerosol_type > 0
            fields["aerosol_type"] = aerosol_type
        yield fields


def _read_observations(source: Source) -> Iterator[tuple[float, float, list[bytes]]]:
    """Yield each observation's position, and the digits of each part that follows it."""
    text = source.read(4 * _LOOKAHEAD)
    offset = 0
    line = 1
    expected_sizes = None
    pattern = _TEXT_3_2 if text.startswith(b"-----") else _TEXT_2_3
    for number in itertools.count(1):
        if len(text) - offset < _LOOKAHEAD and (more := source.read(4 * _LOOKAHEAD)):
            text = text[offset:] + more
            offset = 0
        match = pattern.match(text, offset)
        if not match:
            if rest := text[offset:].strip():
                found = quote(rest.splitlines()[0])
                raise InputError(
                    f"expected the flags of observation {number}, found {found}", file=source.name, line=line
                )
            return
        longitude, latitude, *parts = match.groups()
        digits = [part.translate(None, b" \r\n") for part in parts]
        sizes = [len(part) for part in digits]
        if expected_sizes is None:
            expected_sizes = _expected_sizes(pattern, sizes[0])
        if sizes != expected_sizes:
            raise InputError(
                f"observation {number} has too few or too many flags; it may be cut off", file=source.name, line=line
            )
        yield _coordinate(longitude), _coordinate(latitude), digits
        line += text.count(b"\n", offset, match.end())
        offset = match.end()


def _expected_sizes(pattern: re.Pattern[bytes], first_size: int) -> list[int]:
    """Return the number of digits in each part of an observation, from that in the first part of the file."""
    if pattern is _TEXT_2_3:
        return [max(first_size, 2)]  # At least one channel, and the aerosol flag.
    return [first_size, 1, first_size, first_size, first_size]


def _coordinate(field: bytes) -> float:
    try:
        return float(field)
    except ValueError:  # Asterisks.
        return np.nan
