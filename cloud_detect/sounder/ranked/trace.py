"""What the search of one band saw. It is read from the working arrays of the very kernel that screens."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Block, Header, Reals
from cloud_detect.core.flags import Scenario, empty_flags
from cloud_detect.settings.model import Settings
from cloud_detect.settings.switches import Switches
from cloud_detect.sounder.ranked.bands import make_scratch
from cloud_detect.sounder.ranked.plan import make_plan
from cloud_detect.sounder.ranked.scenario import KeyRanks
from cloud_detect.sounder.ranked.screen import screen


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


def trace_bands(settings: Settings, header: Header, switches: Switches, observation: Block) -> list[BandTrace]:
    """Return a trace for each searched band of a block of one observation."""
    plan = make_plan(settings, header, switches)
    traces = []
    for count, number in enumerate(settings.searched_bands, 1):
        # With the later bands left out, this one's working arrays are not overwritten.
        so_far = plan._replace(bands=plan.bands._replace(parameters=plan.bands.parameters[:count]))
        scratch = make_scratch(plan)
        flags = empty_flags(observation, count)
        screen(so_far, observation, scratch, flags)
        n = scratch.counts[0]
        (*ranks, start, first_cloudy) = scratch.last_outcome.tolist()
        channels = np.array(header.channels)[scratch.columns[0, scratch.order[0, :n]]]
        arrays = channels, scratch.ranked_heights[:n], scratch.departures[:n], scratch.smoothed[:n]
        traces.append(
            BandTrace(number, Scenario(flags.scenario[0, -1]), *arrays, KeyRanks(*ranks), start, first_cloudy)
        )
    return traces
