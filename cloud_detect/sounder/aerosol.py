"""Aerosol detection from differences of observed temperatures in the 8 to 10.5 µm window (user guide, 2.2)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cloud_detect.core.block import Booleans, Reals
from cloud_detect.runtime import jit
from cloud_detect.settings.configuration import Configuration
from cloud_detect.settings.grids import grids_of
from cloud_detect.settings.model import AerosolTest, Settings
from cloud_detect.sounder.channel_indices import ColumnLists, join
from cloud_detect.sounder.channels import grid_of
from cloud_detect.sounder.quality import HAS_OBSERVATION, ChannelQuality

#: The score of a test whose two differences are both within their thresholds.
PASSED = 2
#: The score of a test that lacks one of its four key channels.
UNAVAILABLE = -1


class AerosolPlan(NamedTuple):
    neighbours: ColumnLists  #: four lists for each test: the channels averaged for each key channel
    thresholds: Reals  #: (test, 2), K


def make_aerosol_plan(configuration: Configuration[Settings], tests: Sequence[AerosolTest]) -> AerosolPlan:
    channels = np.array(configuration.header.channels, np.int64)
    neighbours = []
    for test in tests:
        for key in test.channels[:4]:
            width = _mean_width(configuration, key)
            first = key - width // 2
            is_neighbour = (channels >= first) & (channels < first + width)
            neighbours.append(np.flatnonzero(is_neighbour & _is_in_reach(configuration, key, width)).tolist())
    thresholds = np.array([test.thresholds for test in tests], configuration.release.precision)
    return AerosolPlan(join(neighbours), thresholds.reshape(-1, 2))


def _is_in_reach(configuration: Configuration[Settings], key: int, width: int) -> Booleans | bool:
    """In a numbering of the input's own, such as an index, the next number may be far away in the spectrum."""
    header = configuration.header
    if not header.wavenumbers or key not in header.channels or grid_of(configuration.sensor, header):
        return True
    wavenumbers = np.array(header.wavenumbers)
    centre = wavenumbers[header.channels.index(key)]
    grid = grids_of(configuration.sensor)[0]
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
