"""The library's own kernels. They call the schemes' helpers, and put plans and results into the form that C needs.

First come the plans for a channel list, then what the Bayesian scheme adds, and last the results.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core import data_warnings
from cloud_detect.core.block import Reals
from cloud_detect.core.flags import CLOUD_TOP_FIELDS, Codes, Scenario, SearchFlags
from cloud_detect.native.faults import Fault
from cloud_detect.runtime import jit
from cloud_detect.runtime.arguments import flatten, take_apart
from cloud_detect.settings.record import Records, release_number
from cloud_detect.settings.releases import RELEASES
from cloud_detect.settings.variables import MAX_BANDS
from cloud_detect.sounder.aerosol import AerosolBuffers, allocate_aerosol, plan_aerosol
from cloud_detect.sounder.bayesian.forms import Form
from cloud_detect.sounder.bayesian.learnt import ChannelErrors
from cloud_detect.sounder.bayesian.screen import Estimates, WeighingBuffers, allocate_weighing, plan_weighing
from cloud_detect.sounder.bayesian.workspace import N_RAMPS, Doubles, Workspace, allocate_workspace
from cloud_detect.sounder.cads.detectors import (
    DetectorBuffers,
    DetectorFlags,
    DetectorPlan,
    allocate_detectors,
    plan_detectors,
)
from cloud_detect.sounder.channel_indices import (
    ABSENT,
    SLOTS_PER_CHANNEL,
    Allocator,
    BandBuffers,
    Bands,
    Indices,
    Lookup,
    allocate_bands,
    fill_lookup,
    find_bands,
)
from cloud_detect.sounder.data_checks import is_missing_but_clear
from cloud_detect.sounder.heights import allocate_probes, find_probes
from cloud_detect.sounder.imager import ImagerBuffers, allocate_imager, plan_imager
from cloud_detect.sounder.ranked.bands import Scratch, allocate_scratch
from cloud_detect.sounder.ranked.plan import Plan, SearchBuffers, allocate_search, plan_search
from cloud_detect.sounder.screener import SharedFlags, SharedPlan, plan_shared_tests

Words = NDArray[np.int64]
_CADS = release_number(RELEASES["3.2"])
_NO_USABLE_CHANNEL = Scenario.NO_USABLE_CHANNEL.value


class Grids(NamedTuple):
    """The wavenumbers of a sensor's grids, end to end, each from channel 1. The first is that of the defaults."""

    starts: NDArray[np.int64]
    wavenumbers: NDArray[np.float64]  #: cm-1


class PlanBuffers(NamedTuple):
    lookup: Lookup  #: the caller fills its channels
    wavenumbers: NDArray[np.float64]  #: cm-1, by channel
    probes: Indices
    bands: BandBuffers
    imager: ImagerBuffers
    aerosol: AerosolBuffers
    search: SearchBuffers
    detectors: DetectorBuffers


class Plans(NamedTuple):
    bands: Bands
    shared: SharedPlan  #: for observations with no imager data
    ranked: Plan
    detectors: DetectorPlan


def allocate_lookup(n_channels: int, empty: Allocator = np.empty) -> Lookup:
    return Lookup(empty(n_channels, np.int32), empty(SLOTS_PER_CHANNEL * n_channels + 1, np.int16))


def allocate_plans(real: type, n_channels: int, max_members: int, empty: Allocator = np.empty) -> PlanBuffers:
    return PlanBuffers(
        allocate_lookup(n_channels, empty),
        empty(n_channels),
        allocate_probes(),
        allocate_bands(max_members, empty),
        allocate_imager(real),
        allocate_aerosol(n_channels, real, empty),
        allocate_search(n_channels, max_members, real, empty),
        allocate_detectors(),
    )


def _lower_hand_over(types: Any, value: Any, words: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        start = context.make_array(words)(context, builder, args[1]).data
        for place, word in enumerate(take_apart(context, builder, value, args[0])):
            builder.store(word, builder.gep(start, [word.type(place)]))
        return context.get_dummy_value()

    return types.none(value, words), emit


@jit.intrinsic(_lower_hand_over)
def hand_over(value: tuple[Any, ...], words: Words) -> None:
    """Write a value as the C struct that stands for it, which later kernels then take for an argument."""
    flattened: list[int] = []
    flatten(value, flattened)
    words[: len(flattened)] = flattened


@jit.helper
def refill_lookup(lookup: Any) -> bool:
    """Fill the lookup anew from its channels, and return whether they all differ."""
    lookup.slots[:] = ABSENT
    return fill_lookup(lookup)


@jit.kernel
def make_plans(records: Records, grids: Grids, buffers: PlanBuffers, plans: Words) -> int:
    """Write the `Plans` for a channel list, or return a `Fault`. Only some calls need ``grids`` to have any."""
    if not refill_lookup(buffers.lookup):
        return Fault.REPEATED_CHANNEL.value
    hand_over(plan_all(records, grids, buffers), plans)
    return Fault.OK.value


@jit.helper
def plan_all(records: Records, grids: Grids, buffers: PlanBuffers) -> Plans:
    settings = records[0]
    bands = find_bands(records, buffers.lookup, buffers.bands)
    buffers.aerosol.widths[:] = settings["aerosol_mean_width"]
    aerosol = plan_aerosol(bands, settings["n_aerosol_tests"], buffers.aerosol)
    no_imager = plan_imager(settings, False, buffers.lookup.channels[:0], buffers.imager)
    n_wavenumbers = _look_up_wavenumbers(grids, buffers.lookup.channels, buffers.wavenumbers)
    probes = find_probes(buffers.wavenumbers[:n_wavenumbers], buffers.probes)
    shared = plan_shared_tests(bands, no_imager, aerosol, probes, settings["release"] == _CADS)
    return Plans(bands, shared, plan_search(bands, buffers.search), plan_detectors(bands, aerosol, buffers.detectors))


@jit.helper
def _look_up_wavenumbers(grids: Grids, channels: Any, wavenumbers: NDArray[np.float64]) -> int:
    """Set what `rough_wavenumbers` gives for a text input. Return their number, which is 0 if there is no grid."""
    if len(grids.starts) < 2:
        return 0
    last = 0
    for channel in channels:
        last = max(last, channel)
    chosen = 0
    for grid in range(len(grids.starts) - 1):
        if last <= grids.starts[grid + 1] - grids.starts[grid]:
            chosen = grid
            break
    table = grids.wavenumbers[grids.starts[chosen] : grids.starts[chosen + 1]]
    for column, channel in enumerate(channels):
        wavenumbers[column] = table[channel - 1] if 1 <= channel <= len(table) else np.nan
    return len(channels)


@jit.kernel
def make_imager_plan(records: Records, channels: NDArray[np.int32], buffers: ImagerBuffers, plan: Words) -> int:
    """Write the `ImagerPlan` for a list of imager channels, or return a `Fault`."""
    for column in range(len(channels)):
        for earlier in range(column):
            if channels[earlier] == channels[column]:
                return Fault.REPEATED_IMAGER_CHANNEL.value
    hand_over(plan_imager(records[0], True, channels, buffers), plan)
    return Fault.OK.value


class Forms(NamedTuple):
    ramps: Form
    overcast: Form


class BayesianBuffers(NamedTuple):
    weighing: WeighingBuffers
    errors: ChannelErrors


class BayesianWork(NamedTuple):
    workspace: Workspace
    estimates: Estimates


def allocate_bayesian_plan(n_channels: int, max_members: int, empty: Allocator = np.empty) -> BayesianBuffers:
    errors = ChannelErrors(empty(n_channels), empty((0, n_channels)))
    return BayesianBuffers(allocate_weighing(n_channels, max_members, empty), errors)


def allocate_bayesian_work(
    real: type, n_observations: int, n_channels: int, max_members: int, n_levels: int, empty: Allocator = np.empty
) -> BayesianWork:
    workspace = allocate_workspace(max_members, N_RAMPS + n_levels, empty)
    shapes = (n_observations, n_channels), (len(CLOUD_TOP_FIELDS), n_observations)
    return BayesianWork(workspace, Estimates(*(empty(shape, real) for shape in shapes)))


@jit.kernel
def make_bayesian_plan(bands: Bands, wavenumbers: Doubles, forms: Forms, buffers: BayesianBuffers, plan: Words) -> None:
    """Write the scheme's `BayesianPlan`, with the built-in errors."""
    buffers.errors.variances[:] = np.nan
    hand_over(plan_weighing(bands, wavenumbers, buffers.errors, (forms.ramps, forms.overcast), buffers.weighing), plan)


class ByBand(NamedTuple):
    """The results of the search, by observation and band, searched or not."""

    scenario: Codes
    clear_level: Reals


class Work(NamedTuple):
    zeros: Reals  #: by observation: stands in for a value that is not given
    imager: ImagerBuffers
    shared: SharedFlags
    scratch: Scratch
    search: SearchFlags
    by_band: ByBand
    detectors: DetectorFlags


def allocate_work(
    real: type, n_observations: int, n_channels: int, max_members: int, empty: Allocator = np.empty
) -> Work:
    def by_observation(kind: type, *shape: int) -> Any:
        return empty((n_observations, *shape), kind)

    flag = by_observation(np.uint8)
    by_channel = by_observation(np.uint8, n_channels)
    by_band = by_observation(np.uint8, MAX_BANDS), by_observation(real, MAX_BANDS)
    return Work(
        by_observation(real),
        allocate_imager(real),
        SharedFlags(by_channel, flag, flag, by_observation(np.uint32)),
        allocate_scratch(max_members, real, empty),
        SearchFlags(by_channel, *by_band),
        ByBand(*by_band),
        DetectorFlags(flag, by_observation(real), by_channel, by_channel, by_channel),
    )


@jit.kernel
def finish_search(bands: Bands, shared: SharedFlags, search: SearchFlags, by_band: ByBand) -> None:
    """Give each band the outcome of the search that decides it, and add the last warning bit if any are wanted."""
    for band in range(MAX_BANDS):
        place = _deciding_search(bands, band)
        for index in range(len(search.cloudy)):
            by_band.scenario[index, band] = search.scenario[index, place] if place >= 0 else _NO_USABLE_CHANNEL
            by_band.clear_level[index, band] = search.clear_level[index, place] if place >= 0 else np.nan
    for index in range(len(shared.warning_bits)):
        quality = shared.quality[index]
        cloudy = search.cloudy[index]
        is_any = False
        for channel in range(len(cloudy)):  # No branches, so that the loop vectorises.
            is_any |= is_missing_but_clear(quality[channel], cloudy[channel])
        if is_any:
            shared.warning_bits[index] |= data_warnings.MISSING_CLEARED


@jit.helper
def _deciding_search(bands: Bands, band: int) -> int:
    """Return the place among the searched bands of this one, or else of its source, or else -1."""
    settings = bands.settings[0]
    found = -1
    if band < settings["n_bands"]:
        for place, searched in enumerate(bands.searched):
            if searched == band:
                return place
            if searched + 1 == settings["band_source_band"][band]:
                found = place
    return found
