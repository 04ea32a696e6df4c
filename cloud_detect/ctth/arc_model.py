"""The arc that one layer of thin or broken cloud makes in a plot of T11 - T12 against T11 (ATBD, equation 4)."""

from __future__ import annotations

import math

import numpy as np

from cloud_detect.core.block import Reals
from cloud_detect.runtime import jit

#: The parameters: the cloud top's T11 (K), the ratio of absorptions, and the clear sky's T11 and T11 - T12 (K).
CLOUD, BETA, SURFACE, CLEAR_DIFFERENCE = range(4)

_LOG_2 = math.log(2)
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_ATANH_SERIES = tuple(2 / power for power in range(11, 0, -2))
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(9, -1, -1))
_LEAST = 1e-30


@jit.helper
def linearise(t11: Reals, difference: Reals, parameters: Reals, terms: Reals) -> None:
    """Set the four rows of ``terms``, for each point: the residual, and three slopes of the model.

    The slopes are those by the cloud's temperature, by beta, and by the clear difference. The slope by the surface
    temperature is the last times `surface_slope`: only the bounds tell those two parameters apart.

    To the left of the cloud top the transmittance is taken for zero, so the arc goes on along its tangent.
    """
    cloud = parameters[CLOUD]
    beta = parameters[BETA]
    scale = 1 / (parameters[SURFACE] - cloud)
    depth = parameters[SURFACE] - cloud - parameters[CLEAR_DIFFERENCE]
    residual = terms[0]
    by_cloud = terms[1]
    by_beta = terms[2]
    by_clear = terms[3]
    for point in range(len(t11)):
        by_beta[point] = _log(max((t11[point] - cloud) * scale, _LEAST))
    for point in range(len(t11)):
        by_cloud[point] = _exp((beta - 1) * by_beta[point])
    for point in range(len(t11)):
        transmittance = (t11[point] - cloud) * scale
        ratio = by_cloud[point] if transmittance > _LEAST else 0.0
        power = ratio * transmittance
        residual[point] = difference[point] - (t11[point] - cloud - depth * power)
        by_cloud[point] = power - 1 + depth * scale * beta * (ratio - power)
        by_beta[point] *= -depth * power
        by_clear[point] = power


@jit.helper
def surface_slope(parameters: Reals) -> float:
    contrast = parameters[SURFACE] - parameters[CLOUD]
    return float(parameters[BETA] * (1 - parameters[CLEAR_DIFFERENCE] / contrast) - 1)


def arc(t11: Reals, parameters: Reals) -> Reals:
    """Return the model's T11 - T12 (K), for drawing."""
    cloud, beta, surface, clear_difference = parameters
    power = np.maximum((t11 - cloud) / (surface - cloud), 0) ** beta
    result: Reals = t11 - cloud - power * (surface - cloud - clear_difference)
    return result


# The C library's two functions would take most of the time, a point at a time. These vectorise, and are good to 1e-10.


@jit.helper
def _log(value: float) -> float:
    bits = np.float64(value).view(np.int64)
    exponent = (bits - _ROOT_HALF_BITS) >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
    ratio = (mantissa - 1) / (mantissa + 1)
    total = 0.0
    for coefficient in _ATANH_SERIES:
        total = total * (ratio * ratio) + coefficient
    return float(np.int32(exponent) * _LOG_2 + ratio * total)


@jit.helper
def _exp(value: float) -> float:
    value = min(max(value, -700.0), 700.0)
    exponent = np.rint(value * (1 / _LOG_2))
    rest = value - exponent * _LOG_2
    total = 0.0
    for coefficient in _EXP_SERIES:
        total = total * rest + coefficient
    return float(total * np.int64((np.int64(np.int32(exponent)) + 1023) << 52).view(np.float64))
