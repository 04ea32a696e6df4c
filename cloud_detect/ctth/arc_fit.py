"""Fit the arc by Levenberg-Marquardt, with one more residual that penalises leaving the bounds (ATBD, 4.1.2.2.2)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from cloud_detect.core.block import Booleans, Reals
from cloud_detect.ctth.arc_model import CLEAR_DIFFERENCE, CLOUD, SURFACE, linearise, surface_slope
from cloud_detect.runtime import jit
from cloud_detect.runtime.intrinsics import DOT_LANES, dot

#: The ATBD's c, for which it gives no value. With this a parameter ends within some 0.01 of its bound.
PENALTY = 10.0
#: Of the cost. It is the default of scipy's ``leastsq``.
_TOLERANCE = 1.49e-8
_FIRST_DAMPING = 1e-2
_MOST_STEPS = 200
_MOST_SETTLING = 50


class Problem(NamedTuple):
    """A fit and its working arrays. Those that have no remark hold a value for each parameter."""

    t11: Reals  #: by point
    difference: Reals  #: by point
    lower: Reals
    upper: Reals
    is_free: Booleans
    parameters: Reals  #: the first guess, and then the solution
    trial: Reals
    scales: Reals
    terms: Reals  #: see `linearise`
    systems: Reals  #: normal equations, with their right side for last column: the present, the trial's and a spare


def make_problem(most_points: int) -> Problem:
    t11, difference, *_ = points = np.zeros((6, most_points + DOT_LANES - most_points % DOT_LANES))
    lower, upper, parameters, trial, scales = np.zeros((5, 4))
    systems = np.zeros((3, 4, 5))
    return Problem(t11, difference, lower, upper, np.ones(4, bool), parameters, trial, scales, points[2:], systems)


@jit.helper
def fit(problem: Problem, count: int) -> float:
    """Fit the first ``count`` points, leave the parameters within their bounds, and return the RMS error (K)."""
    parameters = problem.parameters
    trial = problem.trial
    cost = np.inf
    foreseen = np.inf
    damping = _FIRST_DAMPING
    growth = 2.0
    steps_left = _MOST_STEPS
    for i in range(4):
        trial[i] = parameters[i]
        problem.scales[i] = 0
    while True:
        misfit = _evaluate(problem, count)
        if not steps_left:
            return math.sqrt(misfit / count)
        trial_cost = misfit + _penalty(problem, trial, count) ** 2
        gain = cost - trial_cost
        if gain > 0:
            _accept(problem)
            # Nielsen (1999): damp less, the better the linear model foresaw the gain.
            likeness = gain / foreseen if gain < foreseen else 1.0
            cost = trial_cost
            damping = damping * max(1 / 10, 1 - (2 * likeness - 1) ** 3)
            growth = 2.0
        else:
            damping = damping * growth
            growth = 2 * growth
        foreseen = _step(problem, count, damping)
        steps_left = steps_left - 1
        if not (steps_left and abs(foreseen) > _TOLERANCE * cost):
            steps_left = 0
            for i in range(4):
                trial[i] = parameters[i] = parameters[i] - _excess(problem, parameters, i)


@jit.helper
def _evaluate(problem: Problem, count: int) -> float:
    """Return the trial's sum of squared residuals, and set its normal equations. Neither has the penalty."""
    terms = problem.terms
    system = problem.systems[1]
    padded = count + (-count) % DOT_LANES
    if not problem.trial[CLOUD] < problem.trial[SURFACE]:
        return np.inf
    linearise(problem.t11[:count], problem.difference[:count], problem.trial, terms)
    for row in range(4):
        for point in range(count, padded):
            terms[row, point] = 0
    for i in range(3):
        a = i + (i == SURFACE)
        system[a, 4] = dot(terms[i + 1], terms[0], padded)
        for j in range(i + 1):
            b = j + (j == SURFACE)
            system[a, b] = system[b, a] = dot(terms[i + 1], terms[j + 1], padded)
    slope = surface_slope(problem.trial)
    for i in range(4):
        system[i, SURFACE] = slope * system[i, CLEAR_DIFFERENCE]
    for j in range(5):
        system[SURFACE, j] = slope * system[CLEAR_DIFFERENCE, j]
    return dot(terms[0], terms[0], padded)


@jit.helper
def _excess(problem: Problem, parameters: Reals, i: int) -> float:
    return float(parameters[i] - min(max(parameters[i], problem.lower[i]), problem.upper[i]))


@jit.helper
def _penalty(problem: Problem, parameters: Reals, count: int) -> float:
    total = 0.0
    for i in range(4):
        total += PENALTY * count * _excess(problem, parameters, i) ** 2
    return total


@jit.helper
def _accept(problem: Problem) -> None:
    for i in range(4):
        problem.parameters[i] = problem.trial[i]
        problem.scales[i] = max(problem.scales[i], problem.systems[1, i, i], 1e-12)
        for j in range(5):
            problem.systems[0, i, j] = problem.systems[1, i, j]


@jit.helper
def _step(problem: Problem, count: int, damping: float) -> float:
    """Set the next trial, and return the gain that is foreseen for it.

    Within the bounds the penalty has no slope, so a plain step does not see it coming, and most passes over the
    points would be spent on backing off. The penalty costs little, so here it is linearised anew at the trial until
    that settles. The minimum is the same.
    """
    parameters = problem.parameters
    trial = problem.trial
    present = problem.systems[0]
    system = problem.systems[2]
    for i in range(4):
        trial[i] = parameters[i]
    before = penalty = _penalty(problem, trial, count)
    for _ in range(_MOST_SETTLING):
        for i in range(4):
            slope = 2 * PENALTY * count * _excess(problem, trial, i)
            system[i, 4] = present[i, 4] - slope * penalty
            for j in range(4):
                damped = present[i, j] + (damping * problem.scales[i] if i == j else 0.0)
                system[i, 4] -= damped * (trial[j] - parameters[j])
                # The penalty's square has this curvature: that of a residual, and the residual's own.
                system[i, j] = damped + slope * 2 * PENALTY * count * _excess(problem, trial, j)
            system[i, i] += 2 * PENALTY * count * penalty if slope else 0.0
            for j in range(0 if problem.is_free[i] else 5):
                system[i, j] = i == j
        _solve(system)
        for i in range(4):
            trial[i] += system[i, 4]
        earlier = penalty
        penalty = _penalty(problem, trial, count)
        if abs(penalty - earlier) <= 0.01 * earlier:
            break
    foreseen = before**2 - penalty**2
    for i in range(4):
        slope = 2 * present[i, 4]
        for j in range(4):
            slope -= present[i, j] * (trial[j] - parameters[j])
        foreseen += slope * (trial[i] - parameters[i])
    return foreseen


@jit.helper
def _solve(system: Reals) -> None:
    """Leave the solution in the last column, by Gauss-Jordan. A positive definite matrix needs no exchange of rows."""
    for pivot in range(4):
        inverse = 1 / system[pivot, pivot]
        for j in range(pivot + 1, 5):
            scaled = system[pivot, j] * inverse
            for i in range(4):
                system[i, j] = scaled if i == pivot else system[i, j] - system[i, pivot] * scaled
