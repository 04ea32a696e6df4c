"""The numbers that set the scheme's two forms apart. They were tuned on synthetic IASI scenes, seeds 1 to 5."""

from __future__ import annotations

from typing import NamedTuple


class Form(NamedTuple):
    floor: float  #: K: the least error of a channel, besides its noise
    misfit: float  #: the further error of a channel, as a share of the smoothed departure
    bend: float  #: the same, but smooth in depth: how far a cloud's true shape may differ from ours
    length: float  #: in depth, over which errors of the background are alike
    skin_power: float  #: of the depth: how an error of the skin temperature shows
    #: The calibration: the log odds of a channel are this times those of the weights, plus `offset`.
    slope: float
    offset: float
    probability_threshold: float  #: above which a channel is cloudy, unless the user gives another
    #: A band is wholly clear unless the odds of some channel are over this many times those of the threshold.
    whole_band_odds: float


RAMPS = Form(
    floor=0.4,
    misfit=0.6,
    bend=0.0,
    length=0.45,
    skin_power=3.5,
    slope=0.89,
    offset=0.43,
    probability_threshold=0.1,
    whole_band_odds=4.2,
)
OVERCAST = Form(
    floor=0.3,
    misfit=0.4,
    bend=0.15,
    length=0.3,
    skin_power=5.5,
    slope=0.68,
    offset=0.04,
    probability_threshold=0.15,
    whole_band_odds=2.3,
)

#: K. A channel sees cloud if cloud changes it by more than this.
CLOUD_EFFECT = 0.2
#: K, where the input does not give it.
USUAL_NOISE = 0.2
#: K. A channel that departs by more is never clear, even if no cloud of ours explains it.
GROSS_DEPARTURE = 5.0
#: K. Nor is one above the tropopause whose smoothed departure is colder than this: no cloud of ours reaches there.
COLD_STRATOSPHERE = -1.5


def with_threshold(given: float | None) -> tuple[Form, Form]:
    """Return the ramps form and the overcast form, with the user's probability threshold if there is one."""
    if given is None:
        return RAMPS, OVERCAST
    return RAMPS._replace(probability_threshold=given), OVERCAST._replace(probability_threshold=given)
