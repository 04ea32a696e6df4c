"""Read an output back: the text of any release, or our netCDF."""

from __future__ import annotations

import contextlib
import itertools
import os
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core import limits
from cloud_detect.core.errors import InputError, naming, quote
from cloud_detect.formats.streams.source import Source, open_source

#: By the names of `FlagBlock.arrays`: the position and the flags, without their reasons.
Fields = dict[str, NDArray[Any]]

_BY_CHANNEL = ("cloudy", "aerosol_affected", "trace_gas_affected", "land_sensitive")
_ROWS = 256
#: More bytes than the longest observation has.
_LOOKAHEAD = 1 << 18
_FLAGS = rb"([ 01\r\n]*\n)"
_TEXT_2_3 = re.compile(rb"(.{9})(.{9})[ \d*]+ ! Longitude, Latitude, ObNumber\r?\n" + _FLAGS)
_TEXT_3_2 = re.compile(
    rb"-----\r?\nLongitude Latitude ObNumber\r?\n(.{10})(.{10})[ \d*]+\r?\n"
    rb"Cloud flags%bAerosol type index: ([0-4])\r?\nAerosol flags%bTrace gas flags%bLand sensitivity flags%b"
    % ((_FLAGS,) * 4)
)


class FlagFile(NamedTuple):
    name: str
    channels: tuple[int, ...] | None  #: text does not have them
    blocks: Iterator[Fields]  #: all but the last have the same size, whatever the format


@contextlib.contextmanager
def open_flag_file(path: str | os.PathLike[str]) -> Iterator[FlagFile]:
    with open_source(path) as source:
        if not source.is_netcdf:
            yield FlagFile(source.name, None, _text_blocks(source))
            return
        from cloud_detect.formats.netcdf import files as netcdf
        from cloud_detect.formats.netcdf import layout as netcdf_layout
        from cloud_detect.formats.netcdf import own_format

        with netcdf.open_dataset(source) as dataset:
            with netcdf.guarded(source.name), naming(source.name):
                netcdf_layout.check_format(dataset, netcdf_layout.FLAGS)
                channels = own_format.read_axis(dataset, "channel", "channel", limits.MAX_CHANNELS)
                size = len(dataset.dimensions.get("observation", ()))
                slices = {}
                cads = ("aerosol_type", *_BY_CHANNEL[1:]) if "aerosol_type" in dataset.variables else ()
                for field in ("longitude", "latitude", "cloudy", "aerosol", *cads):
                    variable = netcdf.find(dataset, name := netcdf_layout.SPECS[field].name)
                    shape = (size, len(channels)) if field in _BY_CHANNEL else (size,)
                    if variable is None or variable.shape != shape:
                        raise InputError(f"expected the variable {name}, with the shape {shape}")
                    slices[field] = netcdf.Slices(variable, source.name)
            blocks = (
                {field: np.ma.getdata(values[start : start + _ROWS]) for field, values in slices.items()}
                for start in range(0, size, _ROWS)
            )
            yield FlagFile(source.name, channels, blocks)


def _text_blocks(source: Source) -> Iterator[Fields]:
    observations = _text_observations(source)
    while rows := list(itertools.islice(observations, _ROWS)):
        longitude, latitude, digits = zip(*rows, strict=True)
        table = np.frombuffer(b"".join(map(b"".join, digits)), np.uint8).reshape(len(rows), -1) - ord("0")
        fields: Fields = {"longitude": np.array(longitude), "latitude": np.array(latitude)}
        if len(digits[0]) == 1:
            yield fields | {"cloudy": table[:, :-1], "aerosol": table[:, -1]}
        else:
            kind = table[:, len(digits[0][0])]
            by_channel = np.hsplit(np.delete(table, len(digits[0][0]), axis=1), len(_BY_CHANNEL))
            yield fields | dict(zip(_BY_CHANNEL, by_channel, strict=True), aerosol=kind > 0, aerosol_type=kind)


def _text_observations(source: Source) -> Iterator[tuple[float, float, list[bytes]]]:
    """Yield each observation's position, and the digits of each part that follows it."""
    text = source.read(4 * _LOOKAHEAD)
    place = 0
    line = 1
    sizes = None
    pattern = _TEXT_3_2 if text.startswith(b"-----") else _TEXT_2_3
    for number in itertools.count(1):
        if len(text) - place < _LOOKAHEAD and (more := source.read(4 * _LOOKAHEAD)):
            text = text[place:] + more
            place = 0
        match = pattern.match(text, place)
        if not match:
            if rest := text[place:].strip():
                found = quote(rest.splitlines()[0])
                raise InputError(f"{source.name}:{line}: expected the flags of observation {number}, found {found}")
            return
        longitude, latitude, *parts = match.groups()
        digits = [part.translate(None, b" \r\n") for part in parts]
        n = len(digits[0])
        sizes = sizes or ([max(n, 2)] if pattern is _TEXT_2_3 else [n, 1, n, n, n])
        if list(map(len, digits)) != sizes:
            raise InputError(
                f"{source.name}:{line}: observation {number} has too few or too many flags; it may be cut off"
            )
        yield _coordinate(longitude), _coordinate(latitude), digits
        place, line = match.end(), line + text.count(b"\n", place, match.end())


def _coordinate(field: bytes) -> float:
    try:
        return float(field)
    except ValueError:  # Asterisks.
        return np.nan
