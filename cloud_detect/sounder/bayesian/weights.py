"""Weigh the clear sky and each cloud by Bayes's rule, and sum the weights. docs/bayesian.md, steps 4 and 5."""

from __future__ import annotations

import math
from statistics import NormalDist

import numpy as np

from cloud_detect.runtime import jit
from cloud_detect.sounder.bayesian.covariance import DEPARTURES, SHAPE, SKIN, product, project
from cloud_detect.sounder.bayesian.forms import CLOUD_EFFECT, GROSS_DEPARTURE, Form
from cloud_detect.sounder.bayesian.shapes import fraction_density, ramp_amplitude_density
from cloud_detect.sounder.bayesian.workspace import N_AMPLITUDES, N_SKIN_ERRORS, Workspace

#: K: the error of the skin temperature, as over sea and over land, and the prior of each.
_SKIN_ERRORS = (0.4, 2.0)
_SKIN_PRIORS = (0.7, 0.3)
#: The middles of equally likely slices of a normal distribution.
_QUANTILES = np.array([NormalDist().inv_cdf((place + 0.5) / N_AMPLITUDES) for place in range(N_AMPLITUDES)])
#: 1/K squared. A shape that no channel sees gets this much information, which keeps its amplitudes finite.
_LEAST_INFORMATION = 1e-6
_NEGLIGIBLE_WEIGHT = 1e-8
_NEARLY_NEVER = 1e-6


@jit.helper
def set_weights(clear_prior: float, work: Workspace) -> None:
    """Set each cloud's amplitude and weight, and the weight of the clear sky. They add up to 1."""
    state = work.state[0]
    skin_skin = product(SKIN, SKIN, work)
    skin_departures = product(SKIN, DEPARTURES, work)
    # The skin's error changes C by rank one (Sherman and Morrison). These are its gain, and the log of P(sigma) N.
    gains = (_gain(0, skin_skin), _gain(1, skin_skin))
    evidence = (_evidence(0, gains[0], skin_departures), _evidence(1, gains[1], skin_departures))
    greatest = max(evidence[0], evidence[1])

    for shape in range(state["n_shapes"]):
        project(work.shapes[shape], SHAPE, work)
        with_departures = product(SHAPE, DEPARTURES, work)
        with_itself = product(SHAPE, SHAPE, work)
        with_skin = product(SHAPE, SKIN, work)
        for skin in range(N_SKIN_ERRORS):
            information = max(with_itself - gains[skin] * with_skin**2, _LEAST_INFORMATION)
            best = (with_departures - gains[skin] * with_skin * skin_departures) / information
            total = _set_amplitudes(shape, skin, best, 1 / math.sqrt(information), work)
            # The prior times the likelihood's shape cannot add up to over 1. Seven samples can, if that is very wide.
            integral = min(total * math.sqrt(2 * math.pi / information) / N_AMPLITUDES, 1.0)
            mass = (1 - clear_prior) * work.priors[shape] * integral
            log_scale = evidence[skin] + best**2 * information / 2 + math.log(mass) if mass > 0 else -np.inf
            work.log_scales[shape, skin] = log_scale
            greatest = max(greatest, log_scale)

    clear_sky = clear_prior * (math.exp(evidence[0] - greatest) + math.exp(evidence[1] - greatest))
    total = clear_sky
    for shape in range(state["n_shapes"]):
        for skin in range(N_SKIN_ERRORS):
            total += math.exp(work.log_scales[shape, skin] - greatest)
    state["clear_sky"] = clear_sky / total
    for shape in range(state["n_shapes"]):
        for skin in range(N_SKIN_ERRORS):
            share = math.exp(work.log_scales[shape, skin] - greatest) / total
            for place in range(N_AMPLITUDES):
                work.weights[shape, skin, place] *= share


@jit.helper
def _gain(skin: int, skin_skin: float) -> float:
    variance = _SKIN_ERRORS[skin] ** 2
    return variance / (1 + variance * skin_skin)


@jit.helper
def _evidence(skin: int, gain: float, skin_departures: float) -> float:
    """Leave out the terms that both skin errors share."""
    return math.log(_SKIN_PRIORS[skin] * math.sqrt(gain) / _SKIN_ERRORS[skin]) + gain * skin_departures**2 / 2


@jit.helper
def _set_amplitudes(shape: int, skin: int, best: float, spread: float, work: Workspace) -> float:
    """Spread amplitudes over their likelihood, and share a weight of 1 among them. Return their summed density."""
    amplitudes = work.amplitudes[shape, skin]
    weights = work.weights[shape, skin]
    total = 0.0
    for place in range(N_AMPLITUDES):
        amplitude = best + _QUANTILES[place] * spread
        amplitudes[place] = amplitude
        weights[place] = (
            fraction_density(amplitude) if work.state[0]["uses_overcast"] else ramp_amplitude_density(amplitude)
        )
        total += weights[place]
    for place in range(N_AMPLITUDES if total > 0 else 0):
        weights[place] /= total
    return total


@jit.helper
def set_probabilities(form: Form, work: Workspace) -> None:
    """Set for each member the calibrated probability that cloud changes it by over `CLOUD_EFFECT`."""
    state = work.state[0]
    probabilities = work.probabilities[: state["n_members"]]
    probabilities[:] = 0.0
    for shape in range(state["n_shapes"]):
        effects = work.shapes[shape]
        for skin in range(N_SKIN_ERRORS):
            for place in range(N_AMPLITUDES):
                weight = work.weights[shape, skin, place]
                amplitude = work.amplitudes[shape, skin, place]
                for rank in range(len(probabilities) if weight > _NEGLIGIBLE_WEIGHT else 0):
                    probabilities[rank] += weight if abs(amplitude * effects[rank]) > CLOUD_EFFECT else 0.0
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
        probabilities[rank] = 1 / (1 + math.exp(-form.slope * math.log(held / (1 - held)) - form.offset))


@jit.helper
def find_cloud_top(work: Workspace) -> tuple[float, float, float, float]:
    """Return the mean and the spread of the pressure (hPa) of any cloud, and of the fraction, clear sky included."""
    cloudy = 0.0
    pressure = 0.0
    pressure_squared = 0.0
    fraction = 0.0
    fraction_squared = 0.0
    for shape in range(work.state[0]["n_shapes"]):
        for skin in range(N_SKIN_ERRORS):
            for place in range(N_AMPLITUDES):
                weight = work.weights[shape, skin, place]
                cover = min(work.amplitudes[shape, skin, place], 1.0)
                cloudy += weight
                pressure += weight * work.pressures[shape]
                pressure_squared += weight * work.pressures[shape] ** 2
                fraction += weight * cover
                fraction_squared += weight * cover**2
    if not cloudy > 0:
        return np.nan, np.nan, 0.0, 0.0
    pressure /= cloudy
    pressure_spread = math.sqrt(max(pressure_squared / cloudy - pressure**2, 0.0))
    return pressure, pressure_spread, fraction, math.sqrt(max(fraction_squared - fraction**2, 0.0))
