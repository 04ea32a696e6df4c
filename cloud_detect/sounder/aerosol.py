"""Aerosol detection from differences of observed temperatures in the 8 to 10.5 µm window (user guide, 2.2)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Booleans, Reals
from cloud_detect.runtime import jit
from cloud_detect.settings.configuration import Configuration
from cloud_detect.settings.grids import grid_of
from cloud_detect.settings.model import Settings
from cloud_detect.settings.variables import COLLECTIONS
from cloud_detect.sounder.channel_indices import (
    Allocator,
    Bands,
    ColumnLists,
    Numbers,
    allocate_lists,
    first_lists,
    join,
)
from cloud_detect.sounder.quality import HAS_OBSERVATION, ChannelQuality

#: The score of a test whose two differences are both within their thresholds.
PASSED = 2
#: The score of a test that lacks one of its four key channels.
UNAVAILABLE = -1
#: The key channels of a test.
_KEYS = 4


class AerosolPlan(NamedTuple):
    neighbours: ColumnLists  #: four lists for each test: the channels averaged for each key channel
    thresholds: Reals  #: (test, 2), K


class AerosolBuffers(NamedTuple):
    neighbours: ColumnLists
    thresholds: Reals
    widths: NDArray[np.int64]  #: (test, key channel): how many channel numbers are averaged; the caller sets them


def allocate_aerosol(n_channels: int, real: type, empty: Allocator = np.empty) -> AerosolBuffers:
    _, max_tests = COLLECTIONS["aerosol_tests"]
    neighbours = allocate_lists(_KEYS * max_tests, _KEYS * max_tests * n_channels, empty)
    return AerosolBuffers(neighbours, np.empty((max_tests, 2), real), np.empty((max_tests, _KEYS), np.int64))


def make_aerosol_plan(configuration: Configuration[Settings], bands: Bands) -> AerosolPlan:
    """Add to `plan_aerosol` what only a file can need: the widths of release 2.2, and a numbering of its own."""
    header = configuration.header
    tests = configuration.settings.aerosol_tests if configuration.settings.detect_aerosol else ()
    keys = [key for test in tests for key in test.channels[:_KEYS]]
    widths = [_mean_width(configuration, key) for key in keys]
    buffers = allocate_aerosol(len(header.channels), configuration.release.precision)
    buffers.widths.flat[: len(widths)] = widths
    plan = plan_aerosol(bands, len(tests), buffers)
    if not header.wavenumbers or grid_of(configuration.sensor, header):
        return plan
    neighbours = np.split(plan.neighbours.columns, plan.neighbours.starts[1:])
    in_reach = []
    for key, width, columns in zip(keys, widths, neighbours, strict=False):
        in_reach.append(columns[_is_in_reach(configuration, key, width)[columns]].tolist())
    return plan._replace(neighbours=join(in_reach))


@jit.helper
def plan_aerosol(bands: Bands, n_tests: int, buffers: AerosolBuffers) -> AerosolPlan:
    settings = bands.settings[0]
    channels = bands.lookup.channels
    starts, columns = buffers.neighbours
    end = 0
    starts[0] = 0
    for test in range(n_tests):
        buffers.thresholds[test, 0] = settings["aerosol_thresholds"][test, 0]
        buffers.thresholds[test, 1] = settings["aerosol_thresholds"][test, 1]
        for key in range(_KEYS):
            width = int(buffers.widths[test, key])
            first = int(settings["aerosol_channels"][test, key]) - width // 2
            stop = first + width
            low, high = _columns_around(channels, first, stop)
            for column in range(low, high):
                if first <= channels[column] < stop:
                    columns[end] = column
                    end += 1
            starts[_KEYS * test + key + 1] = end
    return AerosolPlan(first_lists(buffers.neighbours, _KEYS * n_tests), buffers.thresholds[:n_tests])


@jit.helper
def _columns_around(channels: Numbers, first: int, stop: int) -> tuple[int, int]:
    """Return a range of columns that has all the channels from ``first`` up to ``stop``."""
    low = len(channels)
    high = 0
    for column in range(len(channels)):  # It vectorises.
        if first <= channels[column] < stop:
            low = min(low, column)
            high = max(high, column + 1)
    return low, high


def _is_in_reach(configuration: Configuration[Settings], key: int, width: int) -> Booleans:
    """In a numbering of the input's own, such as an index, the next number may be far away in the spectrum."""
    header = configuration.header
    if key not in header.channels:
        return np.ones(len(header.channels), np.bool_)
    wavenumbers = np.array(header.wavenumbers)
    centre = wavenumbers[header.channels.index(key)]
    grid = configuration.sensor.grids[0]
    is_near: Booleans = abs(wavenumbers - centre) < (width // 2 + 0.5) * grid.spacing(grid.nearest(centre))
    return is_near


def _mean_width(configuration: Configuration[Settings], key: int) -> int:
    """Return how many channel numbers are averaged around a key channel."""
    for sensor, start, width in reversed(configuration.release.aerosol_mean_widths):
        if sensor == configuration.sensor and start <= key:
            return width
    return configuration.settings.aerosol_mean_width


@jit.helper
def _mean(neighbours: ColumnLists, key: int, observed: Reals, quality: ChannelQuality) -> tuple[np.floating, int]:
    """Return the mean observed temperature (K) around a key channel, and how many channels it has.

    ``observed`` and ``quality`` have shape (channel,). ``key`` is 4 * test + the key channel's position in that test.
    The mean of no channels is 0. User guide 2.3, section 2.2.
    """
    total = observed.dtype.type(0)
    count = 0
    for column in neighbours.columns[neighbours.starts[key] : neighbours.starts[key + 1]]:
        if quality[column] & HAS_OBSERVATION:
            total += observed[column]
            count += 1
    return total / observed.dtype.type(max(count, 1)), count


@jit.helper
def run_test(plan: AerosolPlan, test: int, observed: Reals, quality: ChannelQuality) -> tuple[int, np.floating]:
    """Return a test's score, and its second temperature difference, BT3 - BT4 (K).

    The score is how many of the two differences are at most their thresholds, or `UNAVAILABLE`. ``observed`` (K) and
    ``quality`` have shape (channel,). User guide 2.3, section 2.2.
    """
    score = 0
    available = True
    difference = observed.dtype.type(0)
    for pair in range(2):
        first, n_first = _mean(plan.neighbours, 4 * test + 2 * pair, observed, quality)
        second, n_second = _mean(plan.neighbours, 4 * test + 2 * pair + 1, observed, quality)
        available &= n_first > 0 and n_second > 0
        difference = first - second
        score += int(difference <= plan.thresholds[test, pair])
    if not available:
        return UNAVAILABLE, difference
    return score, difference


@jit.helper
def aerosol_flag(plan: AerosolPlan, observed: Reals, quality: ChannelQuality, corrected: bool) -> tuple[bool, int]:
    """Return whether there is aerosol, and how many tests had all their four key channels.

    ``observed`` (K) and ``quality`` have shape (channel,). User guide 2.3, section 2.2.
    """
    points = 0
    tests_run = 0
    any_passed = False
    for test in range(len(plan.thresholds)):
        score, _ = run_test(plan, test, observed, quality)
        if score != UNAVAILABLE:
            tests_run += 1
            points += score
            any_passed |= score == PASSED
    if corrected:
        return any_passed, tests_run
    return points == PASSED, tests_run  # Defect 3: the points of all the tests are added up.
