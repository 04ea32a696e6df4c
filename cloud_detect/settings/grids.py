"""Grids, which number channels along the spectrum, and the one that an input is on. Wavenumbers are in cm-1."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cloud_detect.core.block import Header
from cloud_detect.core.messages import Message, Option

if TYPE_CHECKING:
    from cloud_detect.settings.instruments import Sensor

Wavenumbers = NDArray[np.float64]

#: The share of itself by which rounding may have moved a wavenumber, as when a wavelength has three digits.
_ROUNDING = 2e-3


class Run(NamedTuple):
    """Channels with successive numbers, which are evenly spaced unless they are a grating's."""

    first: int
    last: int
    start: float
    end: float
    #: For a grating: the wavenumber halfway between the two numbers. The wavelength is a parabola through the three.
    middle: float | None = None

    def wavenumbers(self) -> Wavenumbers:
        numbers = np.arange(self.first, self.last + 1)
        if self.middle is None:
            return np.asarray(np.interp(numbers, (self.first, self.last), (self.start, self.end)))
        wavelengths = 1 / np.array([self.start, self.middle, self.end])
        return np.asarray(1 / np.polyval(np.polyfit([-1, 0, 1], wavelengths, 2), np.linspace(-1, 1, len(numbers))))


class Grid(NamedTuple):
    runs: tuple[Run, ...]  #: from channel 1 on
    description: str = ""  #: for a sensor that has several
    option: Option | None = None  #: by which a user states it
    is_exact: bool = True  #: if not, it finds channels, but a file's own wavenumbers are better
    pattern: str = ""  #: that finds its name in a sensor's label or number
    has_guards: bool = False
    gap_fillers: range = range(0)  #: numbers of channels that lie between the runs, as in AIRS's level 1C

    @property
    def n_channels(self) -> int:
        return self.runs[-1].last

    def wavenumbers(self, channels: ArrayLike) -> Wavenumbers:
        """Return NaN for a number that the grid does not have."""
        return self._look_up(np.concatenate([run.wavenumbers() for run in self.runs]), channels)

    def spacing(self, channels: ArrayLike) -> Wavenumbers:
        """Return the distance from each channel to the next."""
        return self._look_up(np.concatenate([np.gradient(run.wavenumbers()) for run in self.runs]), channels)

    def nearest(self, wavenumbers: Wavenumbers) -> NDArray[np.int64]:
        return 1 + nearest_places(self.wavenumbers(np.arange(1, self.n_channels + 1)), wavenumbers)

    def with_guards(self) -> Grid:
        """Return the grid of level 1, which has two more channels at each end of each band, and counts them."""
        runs = []
        for place, run in enumerate(self.runs):
            margin = 2 * (run.end - run.start) / (run.last - run.first)
            runs.append(Run(run.first + 4 * place, run.last + 4 * place + 4, run.start - margin, run.end + margin))
        return Grid(tuple(runs), f"{self.description}, with guard channels", has_guards=True)

    def _look_up(self, table: Wavenumbers, channels: ArrayLike) -> Wavenumbers:
        numbers = np.arange(1, self.n_channels + 1)
        return np.asarray(np.interp(np.asarray(channels, np.float64), numbers, table, left=np.nan, right=np.nan))


def nearest_places(among: Wavenumbers, wanted: Wavenumbers) -> NDArray[np.int64]:
    """Return where in a list of any order the nearest to each wanted wavenumber is."""
    order = np.argsort(among, kind="stable")
    midpoints = (among[order][1:] + among[order][:-1]) / 2
    return order[np.searchsorted(midpoints, wanted)]


def find_grid(sensor: Sensor, channels: Sequence[int], wavenumbers: ArrayLike) -> Grid | None:
    """Return the first grid that gives these channels these wavenumbers, but for rounding."""
    for grid in sensor.grids:
        is_placed = ~np.isin(channels, grid.gap_fillers)
        numbers = np.array(channels)[is_placed]
        given = np.asarray(wavenumbers, np.float64)[is_placed]
        errors = given - grid.wavenumbers(numbers)
        are_whole = not (given % 1).any()
        if are_whole and (abs(errors) < 1).all():
            return grid
        # Rounding goes both ways, where another numbering moves most channels one way.
        if (abs(errors) < _ROUNDING * given).all() and abs(np.median(errors / grid.spacing(numbers))) < 0.5:
            return grid
    return None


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
        return find_grid(sensor, header.channels, header.wavenumbers)
    for grid in sensor.grids:
        if max(header.channels) <= grid.n_channels:
            return grid
    return next(iter(sensor.grids), None)


def exact_wavenumbers(sensor: Sensor, header: Header) -> Wavenumbers | None:
    """Return the file's wavenumbers, or else the grid's if they will do for Planck's law, or else None."""
    is_known = header.wavenumbers or sensor.suits_planck
    return rough_wavenumbers(sensor, header) if is_known else None


def rough_wavenumbers(sensor: Sensor, header: Header) -> Wavenumbers:
    """Return the exact wavenumbers, or else nominal ones, with NaN where neither is known."""
    if header.wavenumbers:
        return np.array(header.wavenumbers)
    grid = grid_of(sensor, header)
    return grid.wavenumbers(header.channels) if grid else np.full(len(header.channels), np.nan)


def is_whole_spectrum(sensor: Sensor, count: int) -> bool:
    """Return whether the sensor has this many channels, so that an index from 1 does number them."""
    return count in ([grid.n_channels for grid in sensor.grids] or sensor.counts)


def check_numbers(sensor: Sensor, header: Header) -> list[Message]:
    """Return a warning of numbers that the sensor does not have, if any. Wavenumbers make up for any numbers."""
    grid = grid_of(sensor, header._replace(wavenumbers=()))
    last = grid.n_channels if grid else max(sensor.counts)
    unknown = set(header.channels).difference(range(1, last + 1), grid.gap_fillers if grid else ())
    if not unknown or (grid and header.wavenumbers):
        return []
    text = (
        f"{sensor}'s channels are 1 to {last:,}, so channel {min(unknown)} does not exist ({len(unknown):,} of the "
        "input's do not); check the sensor and the channel numbers"
    )
    return [Message(text, kind="channels_do_not_fit")]
