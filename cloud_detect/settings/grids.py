"""How each sensor's channels are numbered along the spectrum. Wavenumbers are in cm-1."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cloud_detect.core.block import Header
from cloud_detect.core.messages import Option
from cloud_detect.settings.releases import Sensor

Wavenumbers = NDArray[np.float64]

#: HIRS has 19 infrared channels and a visible one, and the first 15 are screened.
_HIRS_COUNTS = (15, 19, 20)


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
    suits_planck: bool = True  #: whether radiances can be turned into temperatures by it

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

    def _look_up(self, table: Wavenumbers, channels: ArrayLike) -> Wavenumbers:
        numbers = np.arange(1, self.n_channels + 1)
        return np.asarray(np.interp(np.asarray(channels, np.float64), numbers, table, left=np.nan, right=np.nan))


def nearest_places(among: Wavenumbers, wanted: Wavenumbers) -> NDArray[np.int64]:
    """Return where in a list of any order the nearest to each wanted wavenumber is."""
    order = np.argsort(among, kind="stable")
    midpoints = (among[order][1:] + among[order][:-1]) / 2
    return order[np.searchsorted(midpoints, wanted)]


def _with_guard_channels(grid: Grid) -> Grid:
    """CrIS's level 1 has two more channels at each end of each band, and counts them."""
    runs = []
    for place, run in enumerate(grid.runs):
        margin = 2 * (run.end - run.start) / (run.last - run.first)
        runs.append(Run(run.first + 4 * place, run.last + 4 * place + 4, run.start - margin, run.end + margin))
    return Grid(tuple(runs), f"{grid.description}, with guard channels")


def _nominal(*runs: Run) -> Grid:
    return Grid(runs, is_exact=False, suits_planck=False)


CRIS_NORMAL = Grid(
    (Run(1, 713, 650, 1095), Run(714, 1146, 1210, 1750), Run(1147, 1305, 2155, 2550)),
    "at normal spectral resolution",
    Option("cris_resolution", "normal"),
)
CRIS_FULL = Grid(
    (Run(1, 713, 650, 1095), Run(714, 1578, 1210, 1750), Run(1579, 2211, 2155, 2550)),
    "at full spectral resolution",
    Option("cris_resolution", "full"),
)
#: The default bands and table II of the user guide go by this.
IRS_PLANNED = Grid(
    (Run(1, 817, 700, 1210), Run(818, 1738, 1600, 2175)), "as planned before launch", Option("irs_grid", "planned")
)
#: We know of no publication of its spacing; see docs/formats.md.
IRS_FLOWN = Grid(
    (Run(1, 877, 679.7, 679.7 + 876 * 0.6031), Run(878, 1953, 1599.8, 1599.8 + 1075 * 0.6037)),
    "as flown",
    Option("irs_grid", "flown"),
    is_exact=False,
)
#: One run for each module of detectors.
_AIRS = _nominal(
    Run(1, 130, 649.61, 681.99, 665.39),
    Run(131, 274, 687.60, 728.44, 707.42),
    Run(275, 441, 728.05, 781.87, 754.03),
    Run(442, 608, 789.26, 852.43, 819.69),
    Run(609, 769, 851.49, 903.78, 876.79),
    Run(770, 936, 911.24, 974.31, 941.68),
    Run(937, 1103, 973.82, 1046.20, 1008.73),
    Run(1104, 1262, 1056.07, 1136.64, 1094.96),
    Run(1263, 1368, 1216.98, 1272.60, 1244.17),
    Run(1369, 1462, 1284.35, 1338.87, 1311.06),
    Run(1463, 1654, 1338.16, 1443.08, 1388.58),
    Run(1655, 1760, 1460.27, 1527.01, 1492.90),
    Run(1761, 1864, 1541.10, 1613.86, 1576.67),
    Run(1865, 2014, 2181.49, 2325.07, 2251.05),
    Run(2015, 2144, 2299.77, 2422.84, 2359.68),
    Run(2145, 2260, 2446.20, 2569.76, 2506.50),
    Run(2261, 2378, 2541.89, 2665.24, 2602.08),
)
#: The first of each is the one on which the sensor's defaults are numbered.
_GRIDS = {
    "AIRS": (_AIRS,),
    "IASI": (Grid((Run(1, 8461, 645, 2760),)),),
    "IASING": (Grid((Run(1, 16921, 645, 2760),)),),
    "CRIS": (CRIS_NORMAL, CRIS_FULL, _with_guard_channels(CRIS_NORMAL), _with_guard_channels(CRIS_FULL)),
    "IRS": (IRS_PLANNED, IRS_FLOWN),
    "HIRAS": (_nominal(Run(1, 777, 650, 1135), Run(778, 1642, 1210, 1750), Run(1643, 2275, 2155, 2550)),),
    "HIRAS2": (_nominal(Run(1, 3041, 650, 2550)),),
    "GIIRS": (_nominal(Run(1, 689, 700, 1130), Run(690, 1650, 1650, 2250)),),
    "IKFS2": (_nominal(Run(1, 1571, 660, 1209.5), Run(1572, 2701, 1210.2, 2000.5)),),
    "IRIS": (_nominal(Run(1, 862, 401, 1598)),),
}
#: The share of itself by which rounding may have moved a wavenumber, as when a wavelength has three digits.
_ROUNDING = 2e-3


def grids_of(sensor: Sensor) -> tuple[Grid, ...]:
    """Return first the grid on which the defaults are numbered. HIRS has none."""
    return _GRIDS.get(sensor.name, ())


def stated_grid(sensor: Sensor, cris_resolution: str, irs_grid: str | None) -> Grid | None:
    """Return the grid that the options state. Normal resolution is the default, and so no statement."""
    stated = (Option("cris_resolution", cris_resolution), Option("irs_grid", irs_grid))
    return next((grid for grid in grids_of(sensor) if grid.option in stated and grid != CRIS_NORMAL), None)


def find_grid(sensor: Sensor, channels: Sequence[int], wavenumbers: ArrayLike) -> Grid | None:
    """Return the first grid that gives these channels these wavenumbers, but for rounding."""
    given = np.asarray(wavenumbers, np.float64)
    are_whole = not (given % 1).any()
    for grid in grids_of(sensor):
        errors = given - grid.wavenumbers(channels)
        if are_whole and (abs(errors) < 1).all():
            return grid
        # Rounding goes both ways, where another numbering moves most channels one way.
        if (abs(errors) < _ROUNDING * given).all() and abs(np.median(errors / grid.spacing(channels))) < 0.5:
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
    known = grids_of(sensor)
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
    return count in ([grid.n_channels for grid in grids_of(sensor)] or _HIRS_COUNTS)
