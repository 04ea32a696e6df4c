"""The arc that one layer of thin or broken cloud makes in a plot of T11 - T12 against T11 (ATBD, equation 4)."""

from __future__ import annotations

import math

import numpy as np

from cloud_detect.core.block import Reals
from cloud_detect.runtime import jit

# The order of the parameters in an array.
CLOUD = 0  #: the cloud top's T11, K
BETA = 1  #: the absorption coefficient at 12 µm over that at 11 µm
SURFACE = 2  #: the clear sky's T11, K
CLEAR_DIFFERENCE = 3  #: the clear sky's T11 - T12, K

_LOG_2 = math.log(2)
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_ATANH_SERIES = tuple(2 / power for power in range(11, 0, -2))
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(9, -1, -1))
#: Keeps the logarithm finite.
_MIN_TRANSMITTANCE = 1e-30


@jit.helper
def linearise(t11: Reals, difference: Reals, parameters: Reals, terms: Reals) -> None:
    """Set ``terms``, of shape (4, point), to the residual (K) and three derivatives of the ATBD's equation 4.

    ``t11`` and ``difference`` (T11 - T12) are in K, of shape (point,). The derivatives are those by the cloud's
    temperature, by beta, and by the clear difference. The derivative by the surface temperature is the last one times
    `surface_slope`: only the bounds tell those two parameters apart.

    To the left of the cloud top the transmittance is taken as zero, so the arc continues along its tangent.
    """
    cloud = parameters[CLOUD]
    beta = parameters[BETA]
    scale = 1 / (parameters[SURFACE] - cloud)
    contrast_12 = parameters[SURFACE] - cloud - parameters[CLEAR_DIFFERENCE]
    residual = terms[0]
    by_cloud = terms[1]
    by_beta = terms[2]
    by_clear = terms[3]
    # Two rows serve as scratch space first: for the transmittance's logarithm, and for its power of beta - 1.
    for point in range(len(t11)):
        by_beta[point] = _log(max((t11[point] - cloud) * scale, _MIN_TRANSMITTANCE))
    for point in range(len(t11)):
        by_cloud[point] = _exp((beta - 1) * by_beta[point])
    for point in range(len(t11)):
        transmittance = (t11[point] - cloud) * scale
        ratio = by_cloud[point] if transmittance > _MIN_TRANSMITTANCE else 0.0
        power = ratio * transmittance
        residual[point] = difference[point] - (t11[point] - cloud - contrast_12 * power)
        by_cloud[point] = power - 1 + contrast_12 * scale * beta * (ratio - power)
        by_beta[point] *= -contrast_12 * power
        by_clear[point] = power


@jit.helper
def surface_slope(parameters: Reals) -> float:
    """Return the derivative of equation 4 by the surface temperature, over that by the clear difference (no unit)."""
    contrast = parameters[SURFACE] - parameters[CLOUD]
    return float(parameters[BETA] * (1 - parameters[CLEAR_DIFFERENCE] / contrast) - 1)


def arc(t11: Reals, parameters: Reals) -> Reals:
    """Return T11 - T12 (K) at each ``t11`` (K) by the ATBD's equation 4, for drawing."""
    cloud, beta, surface, clear_difference = parameters
    power = np.maximum((t11 - cloud) / (surface - cloud), 0) ** beta
    result: Reals = t11 - cloud - power * (surface - cloud - clear_difference)
    return result


# The C library's log and exp take one point at a time, and would use most of the run time.
# These two vectorise, and are accurate to 1e-10.


@jit.helper
def _log(value: float) -> float:
    """Return the natural logarithm of a positive number, from its binary exponent and the series of atanh."""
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
    """Return the exponential, as a power of two times a Taylor series. ``value`` is clipped to -700 to 700."""
    value = min(max(value, -700.0), 700.0)
    exponent = np.rint(value * (1 / _LOG_2))
    remainder = value - exponent * _LOG_2
    total = 0.0
    for coefficient in _EXP_SERIES:
        total = total * remainder + coefficient
    power_of_two = np.int64((np.int64(np.int32(exponent)) + 1023) << 52).view(np.float64)
    return float(total * power_of_two)
