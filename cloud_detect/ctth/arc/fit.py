"""Fit the arc that one layer of thin or broken cloud makes in a plot of T11 - T12 against T11 (ATBD, equation 4).

The method is Levenberg-Marquardt, with one more residual that penalises leaving the bounds (ATBD, 4.1.2.2.2).
"""

import math
from typing import NamedTuple

import numpy as np

from cloud_detect.core.block import Booleans, Reals
from cloud_detect.runtime import jit
from cloud_detect.runtime.intrinsics import DOT_LANES, dot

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


#: The ATBD's c, for which it gives no value. With this a parameter ends within some 0.01 of its bound.
PENALTY = 10.0
#: The relative change of the cost at which the fit stops. It is the default of scipy's ``leastsq``.
_TOLERANCE = 1.49e-8
_FIRST_DAMPING = 1e-2
_MAX_STEPS = 200
_MAX_PENALTY_ITERATIONS = 50

# The three sets of normal equations in `Problem.systems`.
_CURRENT = 0
_TRIAL = 1
_SCRATCH = 2
#: The column of a system that holds its right-hand side.
_RIGHT_SIDE = 4


class Problem(NamedTuple):
    """A least-squares problem and its working arrays. Parameters are in the order from `CLOUD` on."""

    t11: Reals  #: K, (point,)
    difference: Reals  #: K, (point,): T11 - T12
    lower: Reals  #: (parameter,): the lower bounds
    upper: Reals  #: (parameter,): the upper bounds
    is_free: Booleans  #: (parameter,)
    parameters: Reals  #: (parameter,): the first guess, and then the solution
    trial: Reals  #: (parameter,): the values to try next
    scales: Reals  #: (parameter,): the largest diagonal of the normal equations so far, which scales the damping
    terms: Reals  #: (4, point): see `linearise`
    systems: Reals  #: (3, 4, 5): normal equations, each with its right-hand side as the last column


def make_problem(max_points: int) -> Problem:
    """Allocate the arrays for fits of up to ``max_points`` points, since a kernel cannot allocate."""
    padded = max_points + DOT_LANES - max_points % DOT_LANES
    by_point = np.zeros((6, padded))
    return Problem(
        t11=by_point[0],
        difference=by_point[1],
        lower=np.zeros(4),
        upper=np.zeros(4),
        is_free=np.ones(4, bool),
        parameters=np.zeros(4),
        trial=np.zeros(4),
        scales=np.zeros(4),
        terms=by_point[2:],
        systems=np.zeros((3, 4, 5)),
    )


@jit.helper
def fit(problem: Problem, count: int) -> float:
    """Fit the first ``count`` points, leave the parameters within their bounds, and return the RMS error (K)."""
    parameters = problem.parameters
    trial = problem.trial
    cost = np.inf
    predicted_gain = np.inf
    damping = _FIRST_DAMPING
    growth = 2.0
    steps_left = _MAX_STEPS
    for i in range(4):
        trial[i] = parameters[i]
        problem.scales[i] = 0
    while True:
        misfit = _evaluate(problem, count)
        if steps_left == 0:
            return math.sqrt(misfit / count)
        trial_cost = misfit + _penalty(problem, trial, count) ** 2
        gain = cost - trial_cost
        if gain > 0:
            _accept(problem)
            # Nielsen (1999): damp less, the better the linear model predicted the gain.
            gain_ratio = gain / predicted_gain if gain < predicted_gain else 1.0
            cost = trial_cost
            damping = damping * max(1 / 10, 1 - (2 * gain_ratio - 1) ** 3)
            growth = 2.0
        else:
            damping = damping * growth
            growth = 2 * growth
        predicted_gain = _step(problem, count, damping)
        steps_left -= 1
        is_improving = abs(predicted_gain) > _TOLERANCE * cost  # False for NaN too.
        if steps_left == 0 or not is_improving:
            # Move the solution within the bounds. One more pass then gives its error.
            steps_left = 0
            for i in range(4):
                parameters[i] -= _excess(problem, parameters, i)
                trial[i] = parameters[i]


@jit.helper
def _evaluate(problem: Problem, count: int) -> float:
    """Return the trial's sum of squared residuals (K2), and set its normal equations, both without the penalty.

    The sum is infinite unless the cloud is colder than the surface (ATBD, 4.1.2.2.2.1).
    """
    terms = problem.terms
    system = problem.systems[_TRIAL]
    padded = count + (-count) % DOT_LANES
    if not problem.trial[CLOUD] < problem.trial[SURFACE]:
        return np.inf
    linearise(problem.t11[:count], problem.difference[:count], problem.trial, terms)
    for row in range(4):
        for point in range(count, padded):
            terms[row, point] = 0
    # `terms` has no row for the surface temperature, so its third slope belongs to the fourth parameter.
    for i in range(3):
        row = CLEAR_DIFFERENCE if i == SURFACE else i
        system[row, _RIGHT_SIDE] = dot(terms[i + 1], terms[0], padded)
        for j in range(i + 1):
            column = CLEAR_DIFFERENCE if j == SURFACE else j
            product = dot(terms[i + 1], terms[j + 1], padded)
            system[row, column] = product
            system[column, row] = product
    slope = surface_slope(problem.trial)
    for i in range(4):
        system[i, SURFACE] = slope * system[i, CLEAR_DIFFERENCE]
    for j in range(5):
        system[SURFACE, j] = slope * system[CLEAR_DIFFERENCE, j]
    return dot(terms[0], terms[0], padded)


@jit.helper
def _excess(problem: Problem, parameters: Reals, i: int) -> float:
    """Return how far parameter ``i`` is outside its bounds, in its own unit: negative below them, and 0 within."""
    return float(parameters[i] - min(max(parameters[i], problem.lower[i]), problem.upper[i]))


@jit.helper
def _penalty(problem: Problem, parameters: Reals, count: int) -> float:
    """Return the extra residual for a fit of ``count`` points, which is 0 within the bounds (ATBD, 4.1.2.2.2.1)."""
    total = 0.0
    for i in range(4):
        total += PENALTY * count * _excess(problem, parameters, i) ** 2
    return total


@jit.helper
def _accept(problem: Problem) -> None:
    """Make the trial's parameters and normal equations the current ones."""
    for i in range(4):
        problem.parameters[i] = problem.trial[i]
        problem.scales[i] = max(problem.scales[i], problem.systems[_TRIAL, i, i], 1e-12)
        for j in range(5):
            problem.systems[_CURRENT, i, j] = problem.systems[_TRIAL, i, j]


@jit.helper
def _step(problem: Problem, count: int, damping: float) -> float:
    """Set the next trial, and return the predicted fall of the cost (K2).

    Within the bounds the penalty has no slope, so a plain step ignores it and often ends far outside them. Most passes
    over the points would then be spent on rejected steps. The penalty is cheap to compute, so here it is linearised
    again at the trial until it converges. The minimum is the same.
    """
    parameters = problem.parameters
    trial = problem.trial
    current = problem.systems[_CURRENT]
    system = problem.systems[_SCRATCH]
    for i in range(4):
        trial[i] = parameters[i]
    initial_penalty = _penalty(problem, trial, count)
    penalty = initial_penalty
    for _ in range(_MAX_PENALTY_ITERATIONS):
        for i in range(4):
            slope = 2 * PENALTY * count * _excess(problem, trial, i)
            system[i, _RIGHT_SIDE] = current[i, _RIGHT_SIDE] - slope * penalty
            for j in range(4):
                damped = current[i, j] + (damping * problem.scales[i] if i == j else 0.0)
                system[i, _RIGHT_SIDE] -= damped * (trial[j] - parameters[j])
                # The penalty's square has this curvature: that of a residual, and the residual's own.
                system[i, j] = damped + slope * 2 * PENALTY * count * _excess(problem, trial, j)
            system[i, i] += 2 * PENALTY * count * penalty if slope else 0.0
            if not problem.is_free[i]:  # Its equation becomes: step = 0.
                for j in range(5):
                    system[i, j] = 1.0 if i == j else 0.0
        _solve(system)
        for i in range(4):
            trial[i] += system[i, _RIGHT_SIDE]
        previous_penalty = penalty
        penalty = _penalty(problem, trial, count)
        if abs(penalty - previous_penalty) <= 0.01 * previous_penalty:
            break
    predicted_gain = initial_penalty**2 - penalty**2
    for i in range(4):
        slope = 2 * current[i, _RIGHT_SIDE]
        for j in range(4):
            slope -= current[i, j] * (trial[j] - parameters[j])
        predicted_gain += slope * (trial[i] - parameters[i])
    return predicted_gain


@jit.helper
def _solve(system: Reals) -> None:
    """Solve a system of shape (4, 5) by Gauss-Jordan elimination, and leave the solution in its last column.

    The matrix is positive definite, so no rows need to be exchanged.
    """
    for pivot in range(4):
        inverse = 1 / system[pivot, pivot]
        for j in range(pivot + 1, 5):
            scaled = system[pivot, j] * inverse
            for i in range(4):
                system[i, j] = scaled if i == pivot else system[i, j] - system[i, pivot] * scaled
