"""The numbers that set the scheme's two forms apart. docs/bayesian.md says how they were tuned."""

from typing import NamedTuple


class Terms(NamedTuple):
    """The errors that stand in for those of the background, and so shrink where these were learnt."""

    floor: float  #: K: the least error of a channel, besides its noise
    #: A channel's variance has this many times the local scatter. That is above the noise on purpose: no shape is
    #: exact, and the channels where the signal begins should decide.
    scatter: float
    smooth: float  #: K: the error that is smooth in depth


class ErrorSizes(NamedTuple):
    built_in: Terms
    beside_learnt: Terms
    misfit: float  #: the further error of a channel, as a share of the smoothed departure
    bend: float  #: the same, but smooth in depth: how far a cloud's true shape may differ from ours


class Form(NamedTuple):
    errors: ErrorSizes
    #: The calibration: the log odds of a channel are this times those of the weights, plus `offset`.
    slope: float
    offset: float
    offset_at_surface: float  #: a further one, which grows with the square of the depth
    probability_threshold: float  #: above which a channel is cloudy, unless the user gives another
    #: A band is wholly clear unless the odds of some channel are over this many times those of the threshold.
    whole_band_odds: float


RAMPS = Form(
    ErrorSizes(
        built_in=Terms(floor=0.17, scatter=6.0, smooth=0.17),
        beside_learnt=Terms(floor=0.13, scatter=1.0, smooth=0.05),
        misfit=1.0,
        bend=0.0,
    ),
    slope=0.9,
    offset=-0.15,
    offset_at_surface=0.9,
    probability_threshold=0.09,
    whole_band_odds=3.0,
)
OVERCAST = Form(
    ErrorSizes(
        built_in=Terms(floor=0.17, scatter=9.0, smooth=0.17),
        beside_learnt=Terms(floor=0.1, scatter=5.0, smooth=0.05),
        misfit=0.7,
        bend=0.13,
    ),
    slope=0.86,
    offset=0.25,
    offset_at_surface=0.0,
    probability_threshold=0.15,
    whole_band_odds=1.6,
)
#: The thresholds of the two forms, for sensors at which the usual ones leak nearly as much as release 2.3, or more.
_STRICTER_THRESHOLDS = {"AIRS": (0.07, 0.15), "IRS": (0.07, 0.15), "IASING": (0.05, 0.08)}

#: K. A channel sees cloud if cloud changes it by more than this.
CLOUD_EFFECT = 0.2
#: K, where the input does not give it.
USUAL_NOISE = 0.2
#: K. A channel that departs by more is never clear, even if no cloud of ours explains it.
GROSS_DEPARTURE = 5.0
#: K. Nor is one above the tropopause whose smoothed departure is colder than this: no cloud of ours reaches there.
COLD_STRATOSPHERE = -1.5


def with_threshold(given: float | None, sensor: str) -> tuple[Form, Form]:
    """Return the ramps form and the overcast form, with the user's probability threshold or else the sensor's."""
    usual = (RAMPS.probability_threshold, OVERCAST.probability_threshold)
    for_ramps, for_overcast = _STRICTER_THRESHOLDS.get(sensor, usual) if given is None else (given, given)
    return RAMPS._replace(probability_threshold=for_ramps), OVERCAST._replace(probability_threshold=for_overcast)
