"""Settings resolved against a file's channel list, so that no kernel ever looks a channel up."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Header, Reals
from cloud_detect.settings.model import AerosolTest, Settings
from cloud_detect.settings.releases import Family, identify
from cloud_detect.settings.switches import Switches
from cloud_detect.sounder.quality import FINITE, HAS_OBSERVATION, NEVER, USABLE

Indices = NDArray[np.uint32]


class ColumnLists(NamedTuple):
    """Lists of places in the file's channel list, end to end: list ``i`` is ``columns[starts[i]:starts[i + 1]]``."""

    starts: NDArray[np.int64]
    columns: Indices


class BandPlan(NamedTuple):
    """The searched bands, in the order of the search."""

    members: ColumnLists
    parameters: NDArray[np.void]  #: one record of `_band_type` each
    clears: NDArray[np.uint8]  #: (band, channel): the quality that a channel needs for this band to clear it
    quick_exit: bool


class ImagerPlan(NamedTuple):
    enabled: bool
    columns: Indices  #: the file's imager channels that take part
    stddev_thresholds: Reals
    coverage_threshold: np.floating
    departure_threshold: np.floating


class AerosolPlan(NamedTuple):
    neighbours: ColumnLists  #: four lists for each test: the channels averaged for each key channel
    thresholds: Reals  #: (test, 2)


class Plan(NamedTuple):
    bands: BandPlan
    imager: ImagerPlan
    aerosol: AerosolPlan
    all_bands: ColumnLists  #: the members of every band, searched or not
    missing_below: np.floating
    corrected: bool


def make_plan(settings: Settings, header: Header, switches: Switches) -> Plan:
    """Resolve the settings, in the precision of their release."""
    release, sensor = identify(settings.release, settings.sensor)
    real = release.precision
    corrected = switches.corrected
    column_of = {channel: column for column, channel in enumerate(header.channels)}
    members = [[column_of[channel] for channel in band.channels if channel in column_of] for band in settings.bands]
    # Release 3.2 gives the aerosol a type instead, with a kernel of its own.
    flags_aerosol = settings.detect_aerosol and release.family is not Family.CADS
    return Plan(
        BandPlan(
            join([members[number - 1] for number in settings.searched_bands]),
            _band_parameters(settings, column_of, real),
            _cross_band_rules(settings, members, len(column_of), sensor in release.band_one_clears_all, corrected),
            settings.quick_exit,
        ),
        _imager_plan(settings, header, corrected, real),
        aerosol_plan(settings, settings.aerosol_tests if flags_aerosol else (), header),
        join(members),
        real(switches.missing_below),
        corrected,
    )


def join(lists: Sequence[Sequence[int]]) -> ColumnLists:
    starts = np.array([0, *itertools.accumulate(map(len, lists))], np.int64)
    return ColumnLists(starts, np.array([column for columns in lists for column in columns], np.uint32))


def _band_type(real: type) -> np.dtype[np.void]:
    integers = ["half_width", "gradient_interval", "window_start", "window_end"]
    reals = ["departure_threshold", "gradient_threshold", "window_gradient_threshold"]
    return np.dtype([(name, np.int64) for name in integers] + [(name, real) for name in reals], align=True)


def _band_parameters(settings: Settings, column_of: dict[int, int], real: type) -> NDArray[np.void]:
    records = [
        (
            band.smoothing_width // 2,
            band.gradient_interval,
            *(column_of.get(channel, -1) for channel in band.window_channels),
            band.departure_threshold,
            band.gradient_threshold,
            band.window_gradient_threshold,
        )
        for band in (settings.bands[number - 1] for number in settings.searched_bands)
    ]
    return np.array(records, _band_type(real))


def _cross_band_rules(
    settings: Settings, members: list[list[int]], n_channels: int, band_one_clears_all: bool, corrected: bool
) -> NDArray[np.uint8]:
    source = np.zeros(n_channels, np.int64)
    if settings.cross_band:
        for band, columns in zip(settings.bands, members, strict=True):
            source[columns] = band.source_band  # A channel in several bands belongs to the last.
    mended = USABLE if corrected else 0  # Defect 2: a missing channel can come out clear.
    rules = np.full((len(settings.searched_bands), n_channels), NEVER, np.uint8)
    for rule, number in zip(rules, settings.searched_bands, strict=True):
        rule[source == number] = HAS_OBSERVATION | mended
        if number == 1 and band_one_clears_all:
            rule[:] = FINITE | mended
    return rules


def _imager_plan(settings: Settings, header: Header, corrected: bool, real: type) -> ImagerPlan:
    wanted = settings.imager_channels
    columns = [column for column, channel in enumerate(header.imager_channels) if channel in wanted]
    enabled = settings.use_imager and bool(header.imager_channels)
    if corrected:
        enabled = enabled and bool(columns)
        order = [wanted.index(header.imager_channels[column]) for column in columns]
    else:  # Defect 4: thresholds go by the file's order.
        order = list(range(len(columns)))
    return ImagerPlan(
        enabled,
        np.array(columns, np.uint32),
        np.array([settings.imager_stddev_thresholds[place] for place in order], real),
        real(settings.imager_coverage_threshold),
        real(settings.imager_departure_threshold),
    )


def aerosol_plan(settings: Settings, tests: Sequence[AerosolTest], header: Header) -> AerosolPlan:
    release, sensor = identify(settings.release, settings.sensor)
    channels = np.array(header.channels, np.int64)
    neighbours = []
    for key in (key for test in tests for key in test.channels[:4]):
        fixed = [width for it, start, width in release.aerosol_mean_widths if it == sensor and start <= key]
        width = fixed[-1] if fixed else settings.aerosol_mean_width
        first = key - width // 2
        neighbours.append(np.flatnonzero((channels >= first) & (channels < first + width)).tolist())
    thresholds = np.array([test.thresholds for test in tests], release.precision)
    return AerosolPlan(join(neighbours), thresholds.reshape(-1, 2))
