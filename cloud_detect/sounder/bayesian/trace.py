"""What was weighed for one band. It is read from the working arrays of the same kernel that screens."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Block
from cloud_detect.core.flags import Codes
from cloud_detect.settings.configuration import Configuration
from cloud_detect.settings.model import Settings
from cloud_detect.sounder.bayesian.screen import BayesianScreener, search
from cloud_detect.sounder.bayesian.workspace import Doubles

_N_LIKELIEST = 3


class Cloud(NamedTuple):
    weight: float  #: of its shape, with any amplitude
    amplitude: float  #: the mean: a fraction, or for a ramp K at the surface
    pressure: float  #: hPa, or NaN for a ramp
    effect: Doubles  #: K, by rank


class WeighingTrace(NamedTuple):
    """What was weighed for one band. The arrays are by rank, and empty if the band has no usable channel."""

    number: int
    uses_overcast: bool
    probability_threshold: float
    channels: NDArray[np.int64]
    departures: Doubles  #: K; in the overcast form, radiances over the slope of Planck's function
    probabilities: Doubles
    flags: Codes
    n_stratospheric: int
    n_learnt: int  #: the channels whose errors were learnt
    clear_sky: float  #: its weight
    likeliest: list[Cloud]
    clear_level: float
    cloudy: Codes  #: by channel: the flags once this band and the earlier ones are done


def trace_bands(configuration: Configuration[Settings], observation: Block) -> list[WeighingTrace]:
    """Return a trace for each searched band of a block of one observation."""
    screener = BayesianScreener(configuration)
    shared = screener.run_shared_tests(observation)
    traces = []
    for count, number in enumerate(configuration.settings.searched_bands, 1):
        # With the later bands left out, this one's working arrays are not overwritten.
        plan = screener.plan._replace(decides=screener.plan.decides[:count])
        work = screener.make_workspace()
        arrays = search(plan, observation, shared, work)
        n, n_stratospheric, _, n_shapes, uses_overcast, clear_sky, _ = work.state.item()
        columns = work.columns[:n]
        weights = work.weights[:n_shapes].sum(axis=(1, 2))
        likeliest = []
        for shape in np.argsort(-weights, kind="stable")[: min(_N_LIKELIEST, np.count_nonzero(weights))]:
            amplitude = np.average(work.amplitudes[shape], weights=work.weights[shape])
            pressure = work.pressures[shape] if uses_overcast else np.nan
            likeliest.append(Cloud(weights[shape], amplitude, pressure, amplitude * work.shapes[shape, :n]))
        trace = WeighingTrace(
            number=number,
            uses_overcast=bool(uses_overcast),
            probability_threshold=(plan.overcast if uses_overcast else plan.ramps).probability_threshold,
            channels=np.array(configuration.header.channels)[columns],
            departures=work.departures[:n],
            probabilities=arrays["cloud_probability"][0, columns],
            flags=arrays["cloudy"][0, columns],
            n_stratospheric=n_stratospheric,
            n_learnt=int(np.isfinite(plan.learnt.variances[columns]).sum()),
            clear_sky=clear_sky,
            likeliest=likeliest,
            clear_level=arrays["clear_level"][0, -1],
            cloudy=arrays["cloudy"][0],
        )
        traces.append(trace)
    return traces
