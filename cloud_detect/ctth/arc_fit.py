"""Fit the arc by Levenberg-Marquardt, with one more residual that penalises leaving the bounds (ATBD, 4.1.2.2.2)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from cloud_detect import jit
from cloud_detect.block import Booleans, Reals
from cloud_detect.ctth.arc_model import CLEAR_DIFFERENCE, CLOUD, SURFACE, linearise, surface_slope
from cloud_detect.machine import DOT_LANES, dot

#: The ATBD's c, for which it gives no value. With this a parameter ends within some 0.01 of its bound.
PENALTY = 10.0
#: Of the cost. It is the default of scipy's ``leastsq``.
_TOLERANCE = 1.49e-8
_MOST_STEPS = 400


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
    parameters, trial, present = problem.parameters, problem.trial, problem.systems[0]
    cost, foreseen, damping, growth, steps = np.inf, 1.0, 1e-3, 2.0, 0
    for i in range(4):
        trial[i], problem.scales[i] = parameters[i], 0
    while True:
        misfit = _evaluate(problem, count)
        if steps < 0:
            return math.sqrt(misfit / count)
        gain = cost - (misfit + _add_penalty(problem, count))
        if gain > 0:
            cost = misfit + _penalty(problem, count) ** 2
            _accept(problem)
            # Nielsen (1999): damp less, the better the linear model foresaw the gain.
            damping, growth = damping * max(1 / 3, 1 - (2 * min(gain / foreseen, 1.0) - 1) ** 3), 2.0
        else:
            damping, growth = damping * growth, 2 * growth
        settled = steps > 0 and foreseen <= _TOLERANCE * cost and not gain > _TOLERANCE * cost
        foreseen, steps = _step(problem, present, damping), steps + 1
        if settled or steps > _MOST_STEPS or not foreseen > 0:
            steps = -1
            for i in range(4):
                trial[i] = parameters[i] = min(max(parameters[i], problem.lower[i]), problem.upper[i])


@jit.helper
def _evaluate(problem: Problem, count: int) -> float:
    """Return the trial's sum of squared residuals, and set its normal equations, both without the penalty."""
    terms, system, padded = problem.terms, problem.systems[1], count + (-count) % DOT_LANES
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
def _excess(problem: Problem, i: int) -> float:
    return float(problem.trial[i] - min(max(problem.trial[i], problem.lower[i]), problem.upper[i]))


@jit.helper
def _penalty(problem: Problem, count: int) -> float:
    total = 0.0
    for i in range(4):
        total += PENALTY * count * _excess(problem, i) ** 2
    return total


@jit.helper
def _add_penalty(problem: Problem, count: int) -> float:
    """Add the penalty's residual to the trial's normal equations, and return its square."""
    system, residual, slope = problem.systems[1], _penalty(problem, count), 2 * PENALTY * count
    for i in range(4):
        system[i, 4] -= slope * _excess(problem, i) * residual
        for j in range(4):
            system[i, j] += slope * _excess(problem, i) * slope * _excess(problem, j)
    return residual * residual


@jit.helper
def _accept(problem: Problem) -> None:
    for i in range(4):
        problem.parameters[i] = problem.trial[i]
        problem.scales[i] = max(problem.scales[i], problem.systems[1, i, i], 1e-12)
        for j in range(5):
            problem.systems[0, i, j] = problem.systems[1, i, j]


@jit.helper
def _step(problem: Problem, present: Reals, damping: float) -> float:
    """Set the trial by solving the damped normal equations, and return the gain that they foresee."""
    system, foreseen = problem.systems[2], 0.0
    for i in range(4):
        for j in range(5):
            system[i, j] = present[i, j] if problem.is_free[i] else 0.0
        system[i, i] += damping * problem.scales[i]
    for pivot in range(4):  # Gauss-Jordan. A positive definite matrix needs no exchange of rows.
        for i in range(4):
            factor = system[i, pivot] / system[pivot, pivot] if i != pivot else 0.0
            for j in range(5):
                system[i, j] -= factor * system[pivot, j]
    for i in range(4):
        change = system[i, 4] / system[i, i]
        problem.trial[i] = problem.parameters[i] + change
        foreseen += change * (damping * problem.scales[i] * change + present[i, 4])
    return foreseen
