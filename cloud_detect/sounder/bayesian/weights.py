"""Weigh the clear sky and each cloud by Bayes's rule. docs/bayesian.md, step 4."""

import math
from statistics import NormalDist

import numpy as np

from cloud_detect.runtime import jit
from cloud_detect.sounder.bayesian.covariance import DEPARTURES, SHAPE, SKIN, product, project
from cloud_detect.sounder.bayesian.priors import RampAmplitudes, fraction_density, ramp_amplitudes, ramp_density
from cloud_detect.sounder.bayesian.surface import LARGE_SKIN_ERROR, SMALL_SKIN_ERROR
from cloud_detect.sounder.bayesian.workspace import N_AMPLITUDES, N_SKIN_ERRORS, Workspace

#: The middles of equally likely slices of a normal distribution.
_QUANTILES = np.array([NormalDist().inv_cdf((place + 0.5) / N_AMPLITUDES) for place in range(N_AMPLITUDES)])
#: 1/K squared. A shape that no channel sees gets this much information, which keeps its amplitudes finite.
_LEAST_INFORMATION = 1e-6
#: One over a smaller density would overflow.
_LEAST_DENSITY = 1e-300


@jit.helper
def set_weights(clear_prior: float, small_skin_prior: float, work: Workspace) -> None:
    """Set each cloud's amplitude and weight, and the weight of the clear sky. They add up to 1."""
    state = work.state[0]
    skin_skin = product(SKIN, SKIN, 0, work)
    skin_departures = product(SKIN, DEPARTURES, 0, work)
    # The skin's error changes C by rank one (Sherman and Morrison). These are its gain, and the log of P(sigma) N.
    small = _skin_terms(SMALL_SKIN_ERROR, small_skin_prior, skin_skin, skin_departures)
    large = _skin_terms(LARGE_SKIN_ERROR, 1 - small_skin_prior, skin_skin, skin_departures)
    gains = (small[0], large[0])
    evidence = (small[1], large[1])
    greatest = max(evidence[0], evidence[1])
    ramp_prior = ramp_amplitudes(state["contrast"])

    for shape in range(state["n_shapes"]):
        first = int(work.first_seen[shape])
        project(work.shapes[shape], first, SHAPE, work)
        with_departures = product(SHAPE, DEPARTURES, first, work)
        with_itself = product(SHAPE, SHAPE, first, work)
        with_skin = product(SHAPE, SKIN, first, work)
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
