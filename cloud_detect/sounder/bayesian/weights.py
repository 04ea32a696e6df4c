"""Weigh the clear sky and each cloud by Bayes's rule, and sum the weights. docs/bayesian.md, steps 4 and 5."""

from __future__ import annotations

import math
from statistics import NormalDist

import numpy as np

from cloud_detect.runtime import jit
from cloud_detect.sounder.bayesian.covariance import DEPARTURES, SHAPE, SKIN, product, project
from cloud_detect.sounder.bayesian.depths import BLENDED
from cloud_detect.sounder.bayesian.forms import CLOUD_EFFECT, GROSS_DEPARTURE, Form
from cloud_detect.sounder.bayesian.priors import RampAmplitudes, fraction_density, ramp_amplitudes, ramp_density
from cloud_detect.sounder.bayesian.surface import LARGE_SKIN_ERROR, SMALL_SKIN_ERROR
from cloud_detect.sounder.bayesian.workspace import N_AMPLITUDES, N_SKIN_ERRORS, Doubles, Workspace

#: The middles of equally likely slices of a normal distribution.
_QUANTILES = np.array([NormalDist().inv_cdf((place + 0.5) / N_AMPLITUDES) for place in range(N_AMPLITUDES)])
#: 1/K squared. A shape that no channel sees gets this much information, which keeps its amplitudes finite.
_LEAST_INFORMATION = 1e-6
#: One over a smaller density would overflow.
_LEAST_DENSITY = 1e-300
#: Of one shape. All such together change no probability in its third decimal.
_NEGLIGIBLE_WEIGHT = 1e-5
_NEARLY_NEVER = 1e-6


@jit.helper
def set_weights(clear_prior: float, small_skin_prior: float, work: Workspace) -> None:
    """Set each cloud's amplitude and weight, and the weight of the clear sky. They add up to 1."""
    state = work.state[0]
    skin_skin = product(SKIN, SKIN, work)
    skin_departures = product(SKIN, DEPARTURES, work)
    # The skin's error changes C by rank one (Sherman and Morrison). These are its gain, and the log of P(sigma) N.
    small = _skin_terms(SMALL_SKIN_ERROR, small_skin_prior, skin_skin, skin_departures)
    large = _skin_terms(LARGE_SKIN_ERROR, 1 - small_skin_prior, skin_skin, skin_departures)
    gains = (small[0], large[0])
    evidence = (small[1], large[1])
    greatest = max(evidence[0], evidence[1])
    ramp_prior = ramp_amplitudes(state["contrast"])

    for shape in range(state["n_shapes"]):
        project(work.shapes[shape], SHAPE, work)
        with_departures = product(SHAPE, DEPARTURES, work)
        with_itself = product(SHAPE, SHAPE, work)
        with_skin = product(SHAPE, SKIN, work)
        for skin in range(N_SKIN_ERRORS):
            information = max(with_itself - gains[skin] * with_skin**2, _LEAST_INFORMATION)
            best = (with_departures - gains[skin] * with_skin * skin_departures) / information
            spread = 1 / math.sqrt(information)
            total = _set_amplitudes(shape, skin, best, spread, ramp_prior, work)
            # The prior times the likelihood's shape cannot add up to over 1. Seven samples can, if that is very wide.
            integral = min(total * spread * (math.sqrt(2 * math.pi) / N_AMPLITUDES), 1.0)
            mass = (1 - clear_prior) * work.priors[shape] * integral
            log_share = evidence[skin] + best**2 * information / 2 + math.log(mass) if mass > 0 else -np.inf
            work.shares[shape, skin] = log_share
            greatest = max(greatest, log_share)

    clear_sky = clear_prior * (math.exp(evidence[0] - greatest) + math.exp(evidence[1] - greatest))
    total = clear_sky
    for shape in range(state["n_shapes"]):
        for skin in range(N_SKIN_ERRORS):
            work.shares[shape, skin] = math.exp(work.shares[shape, skin] - greatest)
            total += work.shares[shape, skin]
    state["clear_sky"] = clear_sky / total
    for shape in range(state["n_shapes"]):
        for skin in range(N_SKIN_ERRORS):
            work.shares[shape, skin] /= total
            for place in range(N_AMPLITUDES):
                work.weights[shape, skin, place] *= work.shares[shape, skin]


@jit.helper
def _skin_terms(error: float, prior: float, skin_skin: float, skin_departures: float) -> tuple[float, float]:
    """Return the gain of a skin error in K, and its log evidence but for the terms that both errors share."""
    gain = error**2 / (1 + error**2 * skin_skin)
    return gain, math.log(prior * math.sqrt(gain) / error) + gain * skin_departures**2 / 2


@jit.helper
def _set_amplitudes(
    shape: int, skin: int, best: float, spread: float, ramp_prior: RampAmplitudes, work: Workspace
) -> float:
    """Spread amplitudes over their likelihood, and share a weight of 1 among them. Return their summed density."""
    amplitudes = work.amplitudes[shape, skin]
    weights = work.weights[shape, skin]
    uses_overcast = work.state[0]["uses_overcast"]
    is_steep = shape % 2 == 1
    total = 0.0
    for place in range(N_AMPLITUDES):
        amplitude = best + _QUANTILES[place] * spread
        amplitudes[place] = amplitude
        weights[place] = fraction_density(amplitude) if uses_overcast else ramp_density(amplitude, is_steep, ramp_prior)
        total += weights[place]
    scale = 1 / total if total > _LEAST_DENSITY else 0.0
    for place in range(N_AMPLITUDES):
        weights[place] *= scale
    return total if total > _LEAST_DENSITY else 0.0


@jit.helper
def _add_clouds(shape: int, skin: int, probabilities: Doubles, work: Workspace) -> None:
    """Add the weights of a shape's amplitudes to the members that they change by over `CLOUD_EFFECT`."""
    effects = work.shapes[shape]
    # As tuples they stay in registers, and the members are passed over once and not seven times.
    amplitudes = _as_tuple(work.amplitudes[shape, skin])
    weights = _as_tuple(work.weights[shape, skin])
    for rank in range(len(probabilities)):
        total = 0.0
        for place in range(N_AMPLITUDES):
            total += weights[place] if abs(amplitudes[place] * effects[rank]) > CLOUD_EFFECT else 0.0
        probabilities[rank] += total


@jit.helper
def _as_tuple(values: Doubles) -> tuple[float, ...]:
    """``values`` has `N_AMPLITUDES` elements."""
    return values[0], values[1], values[2], values[3], values[4], values[5], values[6]


@jit.helper
def set_probabilities(form: Form, work: Workspace) -> None:
    """Set for each member the calibrated probability that cloud changes it by over `CLOUD_EFFECT`."""
    state = work.state[0]
    probabilities = work.probabilities[: state["n_members"]]
    probabilities[:] = 0.0
    for shape in range(state["n_shapes"]):
        for skin in range(N_SKIN_ERRORS):
            if work.shares[shape, skin] > _NEGLIGIBLE_WEIGHT:
                _add_clouds(shape, skin, probabilities, work)
    highest = 0.0
    for rank in range(len(probabilities)):
        # Ramps go by rank and warmth alone, so they cannot tell that a channel is clear below one that is not.
        highest = probabilities[rank] if state["uses_overcast"] else max(highest, probabilities[rank])
        # One gross departure may be a faulty channel, and those of the stratosphere a bias. Two below that are cloud.
        next_rank = min(rank + 1, len(probabilities) - 1)
        is_gross = min(abs(work.departures[rank]), abs(work.departures[next_rank])) > GROSS_DEPARTURE
        if is_gross and rank >= state["n_stratospheric"]:
            highest = 1.0
        held = min(max(highest, _NEARLY_NEVER), 1 - _NEARLY_NEVER)
        log_odds = form.slope * math.log(held / (1 - held)) + form.offset
        log_odds += form.offset_at_surface * max(work.depths[BLENDED, rank], 0.0) ** 2
        probabilities[rank] = 1 / (1 + math.exp(-log_odds))


@jit.helper
def find_cloud_top(work: Workspace) -> tuple[float, float, float, float]:
    """Return the mean and the spread of the pressure (hPa) of any cloud, and of the fraction, clear sky included.

    A little cloud higher up explains nearly what much cloud lower down does, and there are many such levels. So for the
    pressure each cloud counts by its fraction too: the result is the top of the sky that is covered.
    """
    pressure = 0.0
    pressure_squared = 0.0
    fraction = 0.0
    fraction_squared = 0.0
    for shape in range(work.state[0]["n_shapes"]):
        for skin in range(N_SKIN_ERRORS):
            for place in range(N_AMPLITUDES):
                cover = min(work.amplitudes[shape, skin, place], 1.0)
                covered = work.weights[shape, skin, place] * cover
                pressure += covered * work.pressures[shape]
                pressure_squared += covered * work.pressures[shape] ** 2
                fraction += covered
                fraction_squared += covered * cover
    if not fraction > 0:
        return np.nan, np.nan, 0.0, 0.0
    pressure /= fraction
    pressure_spread = math.sqrt(max(pressure_squared / fraction - pressure**2, 0.0))
    return pressure, pressure_spread, fraction, math.sqrt(max(fraction_squared - fraction**2, 0.0))
