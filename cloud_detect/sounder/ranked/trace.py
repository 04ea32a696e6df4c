"""What the search of one band saw. It is read from the working arrays of the same kernel that screens."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Block, Reals
from cloud_detect.core.flags import Codes, Scenario, empty_search_flags
from cloud_detect.settings.configuration import Configuration
from cloud_detect.settings.model import Settings
from cloud_detect.sounder.ranked.bands import make_scratch
from cloud_detect.sounder.ranked.scenario import KeyRanks
from cloud_detect.sounder.ranked.screen import RankedScreener, search_bands


class BandTrace(NamedTuple):
    """The arrays are by rank, and empty if the band has no usable channel."""

    number: int
    scenario: Scenario
    channels: NDArray[np.int64]
    heights: Reals
    departures: Reals
    smoothed: Reals
    ranks: KeyRanks
    start: int
    first_cloudy: int
    reasons: int
    clear_level: float
    cloudy: Codes  #: by channel: the flags once this band and the earlier ones are done


def trace_bands(configuration: Configuration[Settings], observation: Block) -> list[BandTrace]:
    """Return a trace for each searched band of a block of one observation."""
    screener = RankedScreener(configuration)
    shared = screener.run_shared_tests(observation)
    traces = []
    for count, number in enumerate(configuration.settings.searched_bands, 1):
        # With the later bands left out, this one's working arrays are not overwritten.
        plan = screener.plan._replace(parameters=screener.plan.parameters[:count])
        scratch = make_scratch(plan, observation.observed.dtype)
        flags = empty_search_flags(observation, count)
        search_bands(plan, observation, shared, scratch, flags)
        n = scratch.counts[0]
        *ranks, start, first_cloudy, reasons = scratch.last_outcome.tolist()
        trace = BandTrace(
            number,
            Scenario(flags.scenario[0, -1]),
            np.array(configuration.header.channels)[scratch.columns[0, scratch.order[0, :n]]],
            scratch.ranked_heights[:n],
            scratch.departures[:n],
            scratch.smoothed[:n],
            KeyRanks(*ranks),
            start,
            first_cloudy,
            reasons,
            flags.clear_level[0, -1],
            flags.cloudy[0],
        )
        traces.append(trace)
    return traces
