"""Fit each segment's arcs, over sea, over land or over both, and choose among them (ATBD, 4.1.2.2.3 to 5)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Reals
from cloud_detect.ctth.arc.fit import BETA, CLEAR_DIFFERENCE, CLOUD, SURFACE, Problem, fit
from cloud_detect.runtime import jit

# A pixel's role is a sum of these.
OVER_LAND = 1
POINT = 2  #: it is in the scatter plot
CLEAR = 4
TARGET = 8  #: it takes the arc's cloud top

# The regimes: which of a segment's points an arc is fitted to. The first two equal `role & OVER_LAND`.
SEA = 0
LAND = 1
BOTH = 2

# ATBD, 4.1.2.2.3 to 4.1.2.2.5.
MIN_POINTS = 20
MAX_RMSE = 0.7  #: K
MIN_QUALITY = 0.5
GOOD_QUALITY = 0.75  #: above this, no combined fit is tried
QUALITY_MARGIN = 0.1  #: two arcs whose qualities differ by no more are averaged
MIN_CLOUD_T11 = 188.15  #: K

# The ATBD gives no values for these three.
BETA_BOUNDS = (1.0, 2.0)
MIN_STEP = 0.1  #: K
MAX_TRIES = 5

#: One fit. ``points`` is 0 if it was not tried, and ``quality`` is 0 if it was rejected.
ARC = np.dtype([("parameters", np.float64, 4), ("rmse", np.float64), ("quality", np.float64), ("points", np.int64)])


class Strip(NamedTuple):
    """A row of segments."""

    segment_size: int  #: pixels a side
    t11: Reals  #: K, (line, pixel)
    t12: Reals  #: K, (line, pixel)
    roles: NDArray[np.uint8]  #: (line, pixel)
    skin_temperature: Reals  #: K, (segment,)
    clear_t11: Reals  #: K, (segment,): over the surface type that covers most of it
    clear_difference: Reals  #: K, (segment,): the smaller of T11 - T12 over land and over sea; NaN if unknown
    fixes_clear_difference: bool  #: whether only three parameters are free


@jit.kernel
def search(strip: Strip, problem: Problem, arcs: NDArray[np.void], cloud_t11: Reals) -> None:
    """Fit the arcs of a row of segments (ATBD, 4.1.2.2.3 and 4.1.2.2.5).

    ``arcs`` has the type `ARC` and the shape (segment, regime), and must start as zeros. ``cloud_t11``, of shape
    (segment,), gets the cloud top's T11 in K, or NaN where no arc is accepted.
    """
    for segment in range(len(cloud_t11)):
        sea = arcs[segment, SEA]
        land = arcs[segment, LAND]
        both = arcs[segment, BOTH]
        n_sea = 0
        n_land = 0
        for regime in range(3):
            if regime == BOTH:
                was_tried = sea["points"] + land["points"] > 0
                is_mostly_one_surface = 10 * min(n_sea, n_land) < n_sea + n_land
                has_good_arc = max(sea["quality"], land["quality"]) > GOOD_QUALITY
                if (was_tried and is_mostly_one_surface) or has_good_arc:
                    break
            count, has_target, min_clear_difference = _gather(strip, segment, regime, problem)
            if regime == SEA:
                n_sea = count
            elif regime == LAND:
                n_land = count
            if count >= MIN_POINTS and has_target:
                if regime == BOTH and strip.clear_difference[segment] < min_clear_difference:
                    min_clear_difference = strip.clear_difference[segment]
                _fit_regime(strip, segment, problem, count, min_clear_difference, arcs[segment, regime])
        cloud_t11[segment] = _choose(sea, land, both)


@jit.helper
def _choose(sea: np.void, land: np.void, both: np.void) -> float:
    """Return the cloud top's T11 (K) from a segment's three arcs, or NaN if none is accepted (ATBD, 4.1.2.2.5)."""
    better = land if land["quality"] > sea["quality"] else sea
    if both["quality"] > better["quality"]:
        return float(both["parameters"][CLOUD])
    if min(sea["quality"], land["quality"]) > 0 and abs(sea["quality"] - land["quality"]) <= QUALITY_MARGIN:
        return float(sea["parameters"][CLOUD] + land["parameters"][CLOUD]) / 2
    return float(better["parameters"][CLOUD]) if better["quality"] else np.nan


@jit.helper
def _gather(strip: Strip, segment: int, regime: int, problem: Problem) -> tuple[int, bool, float]:
    """Copy the T11 and T11 - T12 (K) of a regime's points into ``problem`` (ATBD, 4.1.2.2.3).

    Return their number, whether any is a target, and the smallest T11 - T12 (K) of all the segment's clear pixels,
    which is infinite if it has none.
    """
    count = 0
    all_roles = 0
    min_clear_difference = np.inf
    first = segment * strip.segment_size
    for line in range(len(strip.roles)):
        roles = strip.roles[line, first:]
        t11 = strip.t11[line, first:]
        t12 = strip.t12[line, first:]
        for pixel in range(min(strip.segment_size, len(roles))):
            role = int(roles[pixel])
            difference = np.float64(t11[pixel]) - np.float64(t12[pixel])
            min_clear_difference = min(min_clear_difference, float(difference) if role & CLEAR else np.inf)
            if role & POINT and (regime == BOTH or role & OVER_LAND == regime):
                problem.t11[count] = t11[pixel]
                problem.difference[count] = difference
                count += 1
                all_roles |= role
    return count, all_roles & TARGET != 0, min_clear_difference


@jit.helper
def _fit_regime(
    strip: Strip, segment: int, problem: Problem, count: int, min_clear_difference: float, arc: np.void
) -> None:
    """Fit the ``count`` points in ``problem``, and store the result in ``arc``. Temperatures are in K.

    The bounds and first guesses are those of the ATBD's 4.1.2.2.4, and the quality is that of 4.1.2.2.5.
    """
    coldest = problem.t11[0]
    warmest = problem.t11[0]
    for value in problem.t11[:count]:
        coldest = min(coldest, value)
        warmest = max(warmest, value)
    lower = problem.lower
    upper = problem.upper
    clear_t11 = strip.clear_t11[segment]
    lower[CLOUD] = MIN_CLOUD_T11
    upper[CLOUD] = max(clear_t11, coldest)
    lower[BETA] = BETA_BOUNDS[0]
    upper[BETA] = BETA_BOUNDS[1]
    lower[SURFACE] = warmest
    upper[SURFACE] = max(warmest, strip.skin_temperature[segment] + 5, clear_t11 + 10)
    lower[CLEAR_DIFFERENCE] = 0
    upper[CLEAR_DIFFERENCE] = min(max(min_clear_difference, 0.0), 5.0)
    surface = (lower[SURFACE] + upper[SURFACE]) / 2
    span = upper[CLEAR_DIFFERENCE]
    problem.is_free[SURFACE] = upper[SURFACE] - lower[SURFACE] >= MIN_STEP
    problem.is_free[CLEAR_DIFFERENCE] = span >= MIN_STEP and not strip.fixes_clear_difference

    parameters = problem.parameters
    step = max(span / (MAX_TRIES - 1), MIN_STEP)
    arc["points"] = count
    arc["rmse"] = np.inf
    tries = MAX_TRIES if strip.fixes_clear_difference else 1
    for attempt in range(tries):
        # From the middle of the interval outwards: 0, +1, -1, +2 and -2 steps.
        offset = (attempt + 1) // 2 * (step if attempt % 2 else -step)
        if abs(offset) > span / 2:
            break
        parameters[CLOUD] = min(253.15, coldest)
        parameters[BETA] = 1.5
        parameters[SURFACE] = surface
        parameters[CLEAR_DIFFERENCE] = span / 2 + offset
        rmse = fit(problem, count)
        if rmse < arc["rmse"]:
            arc["rmse"] = rmse
            for i in range(4):
                arc["parameters"][i] = parameters[i]

    cloud = arc["parameters"][CLOUD]
    if arc["rmse"] <= MAX_RMSE and cloud < surface and cloud + 0.5 < warmest:
        quality = (coldest - warmest) / (cloud - warmest + 0.5)
        arc["quality"] = quality if quality >= MIN_QUALITY else 0.0
