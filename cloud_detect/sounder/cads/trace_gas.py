"""Release 3.2's checks for an excess of a trace gas, such as hydrogen cyanide from peat fires."""

from typing import NamedTuple

from cloud_detect.core.block import Reals
from cloud_detect.core.flags import Codes
from cloud_detect.runtime import jit
from cloud_detect.sounder.channel_indices import ColumnLists
from cloud_detect.sounder.quality import HAS_OBSERVATION, USABLE, ChannelQuality


class TraceGasPlan(NamedTuple):
    """The columns and thresholds of the trace-gas checks. Each has an item for each check."""

    tracers: ColumnLists
    controls: ColumnLists
    flagged: ColumnLists
    thresholds: Reals  #: (check, 2), K: for the observed temperature, and for the departure


@jit.helper
def flag_trace_gas(
    plan: TraceGasPlan, observed: Reals, background: Reals, quality: ChannelQuality, corrected: bool, flags: Codes
) -> bool:
    """Flag the channels of the checks that detect their gas. Return whether a check had an empty set.

    All arrays have shape (channel,). ``observed`` and ``background`` are in K. See docs/cads.md, "The detectors".
    """
    any_empty = False
    starts = plan.flagged.starts
    for check in range(len(plan.thresholds)):
        tracer, tracer_departure, n_tracers = _means(plan.tracers, check, observed, background, quality)
        control, control_departure, n_controls = _means(plan.controls, check, observed, background, quality)
        is_empty = n_tracers == 0 or n_controls == 0
        any_empty |= is_empty
        if corrected and is_empty:  # A defect: otherwise a check with an empty set can detect the gas.
            continue
        colder = tracer - control < plan.thresholds[check, 0]
        if colder and tracer_departure - control_departure < plan.thresholds[check, 1]:
            if corrected:
                first = starts[check]
                end = starts[check + 1]
            else:  # A defect: one check flags the channels of all.
                first = 0
                end = starts[-1]
            for position in range(first, end):
                flags[plan.flagged.columns[position]] = 1
    return any_empty


@jit.helper
def _means(
    sets: ColumnLists, check: int, observed: Reals, background: Reals, quality: ChannelQuality
) -> tuple[float, float, int]:
    """Return the mean observed temperature and departure (K), which are 0 for an empty set, and its size.

    ``observed`` (K), ``background`` (K) and ``quality`` have shape (channel,). See docs/cads.md, "The detectors".
    """
    total = 0.0
    departure = 0.0
    count = 0
    for column in sets.columns[sets.starts[check] : sets.starts[check + 1]]:
        if quality[column] & HAS_OBSERVATION and quality[column] & USABLE and background[column] > 0:
            total += observed[column]
            departure += observed[column] - background[column]
            count += 1
    return total / max(count, 1), departure / max(count, 1), count
