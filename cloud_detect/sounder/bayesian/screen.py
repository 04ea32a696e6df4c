"""The whole scheme, for a block of observations."""

import math
import threading
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core import data_warnings
from cloud_detect.core.block import Block, Reals
from cloud_detect.core.data_warnings import WarningCounts
from cloud_detect.core.flags import CLOUD_TOP_FIELDS, Codes, Scenario, SearchFlags, empty_search_flags
from cloud_detect.core.messages import Message
from cloud_detect.runtime import jit
from cloud_detect.runtime.arguments import pack_once
from cloud_detect.runtime.intrinsics import choose, unsigned
from cloud_detect.settings.configuration import Configuration
from cloud_detect.settings.grids import rough_wavenumbers
from cloud_detect.settings.model import Settings
from cloud_detect.settings.variables import MAX_BANDS
from cloud_detect.sounder.bayesian import forms
from cloud_detect.sounder.bayesian.covariance import set_errors
from cloud_detect.sounder.bayesian.depths import rank_members, set_depths
from cloud_detect.sounder.bayesian.forms import COLD_STRATOSPHERE, GROSS_DEPARTURE, Form
from cloud_detect.sounder.bayesian.learnt import ChannelErrors, errors_by_channel
from cloud_detect.sounder.bayesian.posterior import find_cloud_top, set_probabilities
from cloud_detect.sounder.bayesian.priors import clear_prior
from cloud_detect.sounder.bayesian.shapes import set_overcast_shapes, set_ramps
from cloud_detect.sounder.bayesian.surface import set_skin_from_depths, set_skin_from_overcast, surface_of
from cloud_detect.sounder.bayesian.weights import set_weights
from cloud_detect.sounder.bayesian.workspace import N_RAMPS, Doubles, Workspace, allocate_workspace
from cloud_detect.sounder.channel_checks import RECIPE
from cloud_detect.sounder.channel_indices import (
    Allocator,
    Bands,
    ColumnLists,
    allocate_lists,
    bands_of,
    first_lists,
    largest_band,
)
from cloud_detect.sounder.cross_band import UNBOUNDED, RuleBuffers, allocate_rules, plan_cross_band
from cloud_detect.sounder.quality import NEVER, USABLE, ChannelQuality
from cloud_detect.sounder.screener import SharedFlags, SounderScreener

_NO_USABLE_CHANNEL = Scenario.NO_USABLE_CHANNEL.value
_NO_SIGNATURE = Scenario.NO_SIGNATURE.value
_CLOUD_SIGNATURE = Scenario.CLOUD_SIGNATURE.value
#: cm-1, for a channel whose wavenumber is not known. It only sets the curve of Planck's function.
_USUAL_WAVENUMBER = 750.0


class BayesianPlan(NamedTuple):
    """The scheme's settings, resolved against the channels of an input."""

    members: ColumnLists  #: of each searched band
    decides: NDArray[np.bool_]  #: (searched band, channel): the other channels that a band's result is carried to
    wavenumbers: Doubles  #: cm-1
    learnt: ChannelErrors
    ramps: Form
    overcast: Form


class Estimates(NamedTuple):
    cloud_probability: Reals  #: (observation, channel); NaN where no band decides
    cloud_top: Reals  #: (`CLOUD_TOP_FIELDS`, observation), from the first searched band


class WeighingBuffers(NamedTuple):
    members: ColumnLists
    rules: RuleBuffers
    decides: NDArray[np.bool_]
    wavenumbers: Doubles


def allocate_weighing(n_channels: int, max_members: int, empty: Allocator = np.empty) -> WeighingBuffers:
    members = allocate_lists(MAX_BANDS, MAX_BANDS * max_members, empty)
    decides = empty((MAX_BANDS, n_channels), np.bool_)
    return WeighingBuffers(members, allocate_rules(n_channels, empty), decides, empty(n_channels))


def make_plan(configuration: Configuration[Settings]) -> BayesianPlan:
    header = configuration.header
    bands = bands_of(configuration)
    both_forms = forms.with_threshold(configuration.switches.probability_limit, configuration.sensor.name)
    learnt = errors_by_channel(configuration.switches.errors, configuration.sensor, header)
    buffers = allocate_weighing(len(header.channels), largest_band(bands.settings[0]))
    return plan_weighing(bands, rough_wavenumbers(configuration.sensor, header), learnt, both_forms, buffers)


@jit.helper
def plan_weighing(
    bands: Bands, wavenumbers: Doubles, learnt: ChannelErrors, both_forms: tuple[Form, Form], buffers: WeighingBuffers
) -> BayesianPlan:
    """Return the plan, in the arrays of ``buffers``. ``wavenumbers`` is in cm-1, by channel, with NaN if unknown."""
    plan_cross_band(bands, buffers.rules)
    starts, columns = bands.members
    end = 0
    buffers.members.starts[0] = 0
    for place, band in enumerate(bands.searched):
        is_member = buffers.decides[place]
        is_member[:] = False
        for column in columns[starts[band] : starts[band + 1]]:
            if not is_member[column]:  # A channel that is listed twice counts once.
                is_member[column] = True
                buffers.members.columns[end] = column
                end += 1
        buffers.members.starts[place + 1] = end
        for column in range(len(is_member)):
            buffers.decides[place, column] = buffers.rules.rules[place, column] != NEVER and not is_member[column]
    for column, wavenumber in enumerate(wavenumbers):
        buffers.wavenumbers[column] = (
            _USUAL_WAVENUMBER if math.isnan(wavenumber) else min(max(wavenumber, 300.0), 3500.0)
        )
    count = len(bands.searched)
    ramps, overcast = both_forms
    return BayesianPlan(
        first_lists(buffers.members, count), buffers.decides[:count], buffers.wavenumbers, learnt, ramps, overcast
    )


class BayesianScreener(SounderScreener):
    def __init__(self, configuration: Configuration[Settings]) -> None:
        super().__init__(configuration)
        self.plan = pack_once(make_plan(configuration))
        self._per_thread = threading.local()

    def make_workspace(self) -> Workspace:
        max_members = int(np.diff(self.plan.members.starts).max(initial=1))
        return allocate_workspace(max_members, max(N_RAMPS, self.configuration.header.n_levels))

    def warnings(self, counts: WarningCounts) -> list[Message]:
        warnings = super().warnings(counts)
        model = self.configuration.switches.errors
        if model and np.isnan(self.plan.learnt.variances[self.plan.members.columns]).all():
            text = "the learnt errors have none of the searched channels, so the built-in ones were used"
            warnings.append(Message(text, kind="not_used"))
        n_channels = self.plan.decides.shape[1]
        is_decided = np.asarray(self.plan.decides.any(axis=0))
        is_decided[self.plan.members.columns] = True
        if 2 * is_decided.sum() < n_channels:
            outside = f"{n_channels - is_decided.sum():,} of the {n_channels:,} channels"
            text = f"{outside} lie outside every band, and so stay cloudy; {RECIPE}"
            warnings.append(Message(text, kind="channels_outside_bands"))
        return warnings

    def search(self, block: Block, shared: SharedFlags) -> dict[str, NDArray[Any]]:
        if not hasattr(self._per_thread, "work"):
            self._per_thread.work = pack_once(self.make_workspace())
        return search(self.plan, block, shared, self._per_thread.work)


def search(plan: BayesianPlan, block: Block, shared: SharedFlags, work: Workspace) -> dict[str, NDArray[Any]]:
    """Return the scheme's results by name. ``work`` is left as the last band of the last observation filled it."""
    flags = empty_search_flags(block, len(plan.decides))
    cloud_top = np.full((len(CLOUD_TOP_FIELDS), block.size), np.nan, block.observed.dtype)
    estimates = Estimates(np.full_like(block.observed, np.nan), cloud_top)
    _weigh_clouds(plan, block, shared, work, flags, estimates)
    arrays: dict[str, NDArray[Any]] = flags._asdict() | {"cloud_probability": estimates.cloud_probability}
    return arrays | dict(zip(CLOUD_TOP_FIELDS, cloud_top, strict=True)) if block.overcast.shape[2] else arrays


@jit.kernel
def _weigh_clouds(
    plan: BayesianPlan, block: Block, shared: SharedFlags, work: Workspace, flags: SearchFlags, estimates: Estimates
) -> None:
    """Weigh the clouds of each searched band in turn, and carry its result to the channels that it decides.

    `Block`, `SearchFlags` and `Estimates` give the units and shapes. docs/bayesian.md has the method.
    """
    state = work.state[0]
    for index in range(len(block.observed)):
        quality = shared.quality[index]
        cloudy = flags.cloudy[index]
        probability = estimates.cloud_probability[index]
        imager_sees_cloud = shared.imager[index] != 0
        surface = surface_of(block, index)
        cloudy[:] = 1
        for band in range(len(plan.decides)):
            listed = plan.members.columns[plan.members.starts[band] : plan.members.starts[band + 1]]
            rank_members(listed, block, index, quality, work)
            flags.scenario[index, band] = _NO_USABLE_CHANNEL
            flags.clear_level[index, band] = np.nan
            if state["n_members"] == 0:
                continue
            if not _set_shapes(plan, block, index, work):
                shared.warning_bits[index] |= data_warnings.OVERCAST_NOT_USED
            form = plan.overcast if state["uses_overcast"] else plan.ramps
            noise = block.noise[index] if len(block.noise) else block.observed[index, :0]
            set_errors(form.errors, plan.learnt, noise, work)
            set_weights(clear_prior(imager_sees_cloud, surface.known_frozen), surface.small_error_prior, work)
            set_probabilities(form, work)

            if band == 0 and state["uses_overcast"]:
                for field, value in enumerate(find_cloud_top(work)):
                    estimates.cloud_top[field, index] = value
            threshold = _choose_threshold(
                form.probability_threshold, 1.0 if imager_sees_cloud else form.whole_band_odds, work
            )
            level = _flag_members(threshold, block.height[index], work, cloudy, probability)
            _carry_over(level, plan.decides[band], block.height[index], quality, work, cloudy, probability)
            flags.scenario[index, band] = _NO_SIGNATURE if level == UNBOUNDED else _CLOUD_SIGNATURE
            flags.clear_level[index, band] = level
        _flag_gross_departures(block.observed[index], block.background[index], cloudy, probability)


@jit.helper
def _flag_gross_departures(observed: Reals, background: Reals, cloudy: Codes, probability: Reals) -> None:
    """Flag the channels that depart too far to be clear. All arrays have shape (channel,); temperatures are in K."""
    for column in range(len(observed)):
        if abs(observed[column] - background[column]) > GROSS_DEPARTURE and probability[column] >= 0:
            cloudy[column] = 1
            probability[column] = 1


@jit.helper
def _set_shapes(plan: BayesianPlan, block: Block, index: int, work: Workspace) -> bool:
    """Choose the form, and return whether it is the one that the input calls for."""
    has_overcast = block.overcast.shape[2] > 0
    set_depths(work)
    is_set = has_overcast and set_overcast_shapes(block.overcast[index], block.pressure[index], plan.wavenumbers, work)
    work.state[0]["uses_overcast"] = is_set
    if is_set:
        set_skin_from_overcast(work)
    else:
        set_ramps(work)
        set_skin_from_depths(work)
    return bool(is_set == has_overcast)


@jit.helper
def _choose_threshold(threshold: float, odds: float, work: Workspace) -> float:
    """Return the threshold, or a higher one that all members are within, with that many times its odds.

    Thin cloud and an error of the skin look alike, so even in a clear sky the windows are less sure than the threshold.
    """
    higher = odds * threshold / (odds * threshold + 1 - threshold)
    for rank in range(work.state[0]["n_members"]):
        if work.probabilities[rank] > higher:
            return threshold
    return higher


@jit.helper
def _flag_members(threshold: float, height: Reals, work: Workspace, cloudy: Codes, probability: Reals) -> float:
    """Set the flags and probabilities of the members, by channel, and return the clear level, as the release has it."""
    n = work.state[0]["n_members"]
    above = work.state[0]["n_stratospheric"]
    first_cloudy = n
    for rank in range(n):
        column = work.columns[rank]
        sees_cloud = work.probabilities[rank] > threshold
        is_overshot = rank < above and work.smoothed[rank] < COLD_STRATOSPHERE
        probability[column] = 1.0 if is_overshot else work.probabilities[rank]
        cloudy[column] = sees_cloud or is_overshot
        if sees_cloud:
            first_cloudy = min(first_cloudy, rank)
    # Cold channels that reach down to the tropopause may be a cloud, which the other bands would see too.
    overshot = above
    while overshot > 0 and work.smoothed[overshot - 1] < COLD_STRATOSPHERE:
        overshot -= 1
    for rank in range(overshot, above):
        work.probabilities[rank] = 1.0
        first_cloudy = min(first_cloudy, rank)
    return UNBOUNDED if first_cloudy == n else float(height[work.columns[max(first_cloudy - 1, 0)]])


@jit.helper
def _carry_over(
    level: float,
    decides: NDArray[np.bool_],
    height: Reals,
    quality: ChannelQuality,
    work: Workspace,
    cloudy: Codes,
    probability: Reals,
) -> None:
    """Clear the other channels that are above the clear level. The arrays have shape (channel,).

    Each gets the greatest probability among the members down to the first that is below it.
    """
    n = work.state[0]["n_members"]
    heights = work.spare[0, :n]
    highest = work.spare[1]
    for rank in range(n):
        heights[rank] = height[work.columns[rank]]
        highest[rank] = max(work.probabilities[rank], highest[rank - 1] if rank else 0.0)
    for column in range(len(decides)):
        if decides[column] and quality[column] & USABLE:
            carried = highest[min(_count_not_below(heights, height[column]), n - 1)]
            if not probability[column] <= carried:
                probability[column] = carried
            if height[column] < level:
                cloudy[column] = 0


@jit.helper
def _count_not_below(heights: Doubles, height: float) -> int:
    """Return how many of ``heights``, which are sorted and not empty, are at most ``height``.

    This bisects without branches, which the CPU could not predict.
    """
    rank = 0
    remaining = len(heights)
    while remaining > 1:
        half = remaining >> 1
        rank = choose(heights[unsigned(rank + half)] <= height, rank + half, rank)
        remaining -= half
    return rank + int(heights[unsigned(rank)] <= height)
