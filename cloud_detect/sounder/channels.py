"""Where in the spectrum an input's channels lie. Wavenumbers are in cm-1."""

from __future__ import annotations

import numpy as np

from cloud_detect.core.block import Header
from cloud_detect.settings import grids
from cloud_detect.settings.grids import Grid, Wavenumbers
from cloud_detect.settings.releases import Sensor

#: HIRS has 19 infrared channels and a visible one, and the first 15 are screened.
_HIRS_COUNTS = (15, 19, 20)


def numbers_at(grid: Grid, wavenumbers: Wavenumbers) -> tuple[int, ...] | None:
    """Return the channels that have these wavenumbers, or None unless the grid has a different one for each."""
    numbers = grid.nearest(wavenumbers).tolist()
    if len(set(numbers)) < len(numbers) or not agree(grid.wavenumbers(numbers), wavenumbers):
        return None
    return tuple(numbers)


def agree(first: Wavenumbers, second: Wavenumbers) -> bool:
    """Return whether two lists are of the same channels: within half the finest spacing, which is IASI-NG's."""
    return bool((abs(first - second) < 0.06).all())


def grid_of(sensor: Sensor, header: Header) -> Grid | None:
    """Return the grid that the wavenumbers show, or without them the first that has so high a channel number."""
    if header.wavenumbers:
        return grids.find_grid(sensor, header.channels, header.wavenumbers)
    known = grids.grids_of(sensor)
    fitting = (grid for grid in known if max(header.channels) <= grid.n_channels)
    return next(fitting, known[0] if known else None)


def exact_wavenumbers(sensor: Sensor, header: Header) -> Wavenumbers | None:
    """Return the file's wavenumbers, or else the grid's if they will do for Planck's law, or else None."""
    if header.wavenumbers:
        return np.array(header.wavenumbers)
    grid = grid_of(sensor, header)
    return grid.wavenumbers(header.channels) if grid and grid.suits_planck else None


def rough_wavenumbers(sensor: Sensor, header: Header) -> Wavenumbers:
    """Return the exact wavenumbers, or else nominal ones, with NaN where neither is known."""
    if header.wavenumbers:
        return np.array(header.wavenumbers)
    grid = grid_of(sensor, header)
    return grid.wavenumbers(header.channels) if grid else np.full(len(header.channels), np.nan)


def is_whole_spectrum(sensor: Sensor, count: int) -> bool:
    """Return whether the sensor has this many channels, so that an index from 1 does number them."""
    return count in ([grid.n_channels for grid in grids.grids_of(sensor)] or _HIRS_COUNTS)
