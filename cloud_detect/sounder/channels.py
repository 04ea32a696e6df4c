"""Where in the spectrum each sensor's channels lie. Wavenumbers are in cm-1."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Header
from cloud_detect.settings import cris
from cloud_detect.settings.releases import CRIS, Sensor

Wavenumbers = NDArray[np.float64]
#: Runs of evenly spaced channels: the first and the last number, and their wavenumbers.
Grid = tuple[tuple[int, int, float, float], ...]

_CRIS_FULL_RESOLUTION: Grid = ((1, 713, 650, 1095), (714, 1578, 1210, 1750), (1579, 2211, 2155, 2550))
_EXACT_GRIDS: dict[str, Grid] = {
    "IASI": ((1, 8461, 645, 2760),),
    "IASING": ((1, 16921, 645, 2760),),
    "CRIS": ((1, 713, 650, 1095), (714, 1146, 1210, 1750), (1147, 1305, 2155, 2550)),
    # The grid planned before launch, by which the default bands and table II of the user guide number it.
    "IRS": ((1, 817, 700, 1210), (818, 1738, 1600, 2175)),
}
#: Good to a few cm-1, which tells the parts of the spectrum apart but will not do for Planck's law.
_ROUGH_GRIDS: dict[str, Grid] = {
    "AIRS": (
        (1, 130, 649.6, 682.0),
        (131, 274, 687.6, 728.4),
        (275, 441, 728.1, 781.9),
        (442, 769, 789.3, 903.8),
        (770, 1103, 911.2, 1046.2),
        (1104, 1262, 1056.1, 1136.6),
        (1263, 1462, 1217.0, 1338.9),
        (1463, 1864, 1338.2, 1613.9),
        (1865, 2014, 2181.5, 2325.1),
        (2015, 2144, 2299.8, 2422.8),
        (2145, 2378, 2446.2, 2665.2),
    ),
    "HIRAS": ((1, 777, 650, 1135), (778, 1642, 1210, 1750), (1643, 2275, 2155, 2550)),
    "HIRAS2": ((1, 3041, 650, 2550),),
    "GIIRS": ((1, 689, 700, 1130), (690, 1650, 1650, 2250)),
    "IKFS2": ((1, 1571, 660, 1209.5), (1572, 2701, 1210.2, 2000.5)),
    "IRIS": ((1, 862, 401, 1598),),
}
#: HIRS has 19 infrared channels and a visible one, and the first 15 are screened.
_HIRS_COUNTS = (15, 19, 20)


def _on_grid(grid: Grid, channels: Sequence[int]) -> Wavenumbers:
    """Return NaN for a number that the grid does not have."""
    numbers = [number for run in grid for number in run[:2]]
    wavenumbers = [wavenumber for run in grid for wavenumber in run[2:]]
    return np.asarray(np.interp(channels, numbers, wavenumbers, left=np.nan, right=np.nan))


def _exact_grid(sensor: Sensor, full_resolution: bool) -> Grid | None:
    return _CRIS_FULL_RESOLUTION if sensor == CRIS and full_resolution else _EXACT_GRIDS.get(sensor.name)


def formula_wavenumbers(sensor: Sensor, channels: Sequence[int], full_resolution: bool = False) -> Wavenumbers | None:
    """Return the wavenumbers, with NaN for a channel that the sensor lacks, or None if no formula gives them."""
    grid = _exact_grid(sensor, full_resolution)
    return _on_grid(grid, channels) if grid else None


def numbers_at(sensor: Sensor, wavenumbers: Wavenumbers, full_resolution: bool = False) -> tuple[int, ...] | None:
    """Return the channels that have these wavenumbers, or None unless a formula gives a different one for each."""
    grid = _exact_grid(sensor, full_resolution)
    if grid is None or not np.isfinite(wavenumbers).all():
        return None
    every_channel = np.arange(1, grid[-1][1] + 1)
    numbers = (
        np.rint(np.interp(wavenumbers, _on_grid(grid, every_channel.tolist()), every_channel)).astype(int).tolist()
    )
    if len(set(numbers)) < len(numbers) or not agree(_on_grid(grid, numbers), wavenumbers):
        return None
    return tuple(numbers)


def agree(first: Wavenumbers, second: Wavenumbers) -> bool:
    """Return whether two lists are of the same channels: within half the finest spacing, which is IASI-NG's."""
    return bool((abs(first - second) < 0.06).all())


def is_full_resolution(sensor: Sensor, header: Header) -> bool:
    """Return whether the file shows that it numbers CrIS's channels at full spectral resolution."""
    if sensor != CRIS or max(header.channels) <= cris.LAST_LONG_WAVE_CHANNEL:
        return False
    if header.wavenumbers:
        return agree(_on_grid(_CRIS_FULL_RESOLUTION, header.channels), np.array(header.wavenumbers))
    return max(header.channels) > cris.NORMAL_RESOLUTION_CHANNELS


def exact_wavenumbers(sensor: Sensor, header: Header) -> Wavenumbers | None:
    """Return the file's wavenumbers, or else the formula's, or else None."""
    if header.wavenumbers:
        return np.array(header.wavenumbers)
    return formula_wavenumbers(sensor, header.channels, is_full_resolution(sensor, header))


def rough_wavenumbers(sensor: Sensor, header: Header) -> Wavenumbers:
    """Return the exact wavenumbers, or else rough ones, with NaN where neither is known."""
    exact = exact_wavenumbers(sensor, header)
    if exact is not None:
        return exact
    if sensor.name in _ROUGH_GRIDS:
        return _on_grid(_ROUGH_GRIDS[sensor.name], header.channels)
    return np.full(len(header.channels), np.nan)


def is_whole_spectrum(sensor: Sensor, count: int) -> bool:
    """Return whether the sensor has this many channels, so that an index from 1 does number them."""
    grids = [_exact_grid(sensor, False), _exact_grid(sensor, True), _ROUGH_GRIDS.get(sensor.name)]
    counts = [grid[-1][1] for grid in grids if grid]
    return count in (counts or _HIRS_COUNTS)
