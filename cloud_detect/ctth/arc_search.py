"""Which arcs a segment gets, over sea, over land or over both, and which of them count (ATBD, 4.1.2.2.3 to 5)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Reals
from cloud_detect.ctth.arc_fit import Problem, fit
from cloud_detect.ctth.arc_model import BETA, CLEAR_DIFFERENCE, CLOUD, SURFACE
from cloud_detect.runtime import jit

# A pixel's role is a sum of these.
OVER_LAND = 1
POINT = 2  #: of the scatter plot
CLEAR = 4
TARGET = 8  #: it takes the arc's cloud top

SEA, LAND, BOTH = range(3)

LEAST_POINTS = 20
MOST_RMSE = 0.7  #: K
LEAST_QUALITY = 0.5
GOOD_QUALITY = 0.75
CLEARLY_BETTER = 0.1
COLDEST_CLOUD = 188.15  #: K
# The ATBD gives no values for these three.
BETA_BOUNDS = (1.0, 2.0)
LEAST_STEP = 0.1  #: K
MOST_TRIES = 5

#: One fit. ``points`` is 0 if it was not tried, and ``quality`` is 0 if it does not count.
ARC = np.dtype([("parameters", np.float64, 4), ("rmse", np.float64), ("quality", np.float64), ("points", np.int64)])


class Strip(NamedTuple):
    """A row of segments."""

    segment_size: int
    t11: Reals  #: (line, pixel)
    t12: Reals
    roles: NDArray[np.uint8]
    skin_temperature: Reals  #: by segment
    clear_t11: Reals  #: by segment, over its dominating surface
    clear_difference: Reals  #: by segment: the lesser of those over land and sea; NaN if unknown
    fixes_clear_difference: bool  #: whether only three parameters are free


@jit.kernel
def search(strip: Strip, problem: Problem, arcs: NDArray[np.void], cloud_t11: Reals) -> None:
    """Fill in ``arcs[segment, regime]``, which start as zeros, and each segment's cloud-top T11 (K) or NaN."""
    for segment in range(len(cloud_t11)):
        sea = arcs[segment, SEA]
        land = arcs[segment, LAND]
        both = arcs[segment, BOTH]
        n_sea = n_land = 0
        for regime in range(3):
            if regime == BOTH:
                lopsided = sea["points"] + land["points"] > 0 and 10 * min(n_sea, n_land) < n_sea + n_land
                if lopsided or max(sea["quality"], land["quality"]) > GOOD_QUALITY:
                    break
            count, has_target, least_clear = _gather(strip, segment, regime, problem)
            n_sea = count if regime == SEA else n_sea
            n_land = count if regime == LAND else n_land
            if count >= LEAST_POINTS and has_target:
                if regime == BOTH and strip.clear_difference[segment] < least_clear:
                    least_clear = strip.clear_difference[segment]
                _fit_regime(strip, segment, problem, count, least_clear, arcs[segment, regime])
        cloud_t11[segment] = _choose(sea, land, both)


@jit.helper
def _choose(sea: np.void, land: np.void, both: np.void) -> float:
    better = land if land["quality"] > sea["quality"] else sea
    if both["quality"] > better["quality"]:
        return float(both["parameters"][CLOUD])
    if min(sea["quality"], land["quality"]) > 0 and abs(sea["quality"] - land["quality"]) <= CLEARLY_BETTER:
        return float(sea["parameters"][CLOUD] + land["parameters"][CLOUD]) / 2
    return float(better["parameters"][CLOUD]) if better["quality"] else np.nan


@jit.helper
def _gather(strip: Strip, segment: int, regime: int, problem: Problem) -> tuple[int, bool, float]:
    """Copy a regime's points. Return their number, whether one is a target, and the segment's least clear T11 - T12."""
    count = 0
    seen = 0
    least_clear = np.inf
    first = segment * strip.segment_size
    for line in range(len(strip.roles)):
        roles = strip.roles[line, first:]
        t11 = strip.t11[line, first:]
        t12 = strip.t12[line, first:]
        for pixel in range(min(strip.segment_size, len(roles))):
            role = int(roles[pixel])
            difference = np.float64(t11[pixel]) - np.float64(t12[pixel])
            least_clear = min(least_clear, float(difference) if role & CLEAR else np.inf)
            if role & POINT and (regime == BOTH or role & OVER_LAND == regime):
                problem.t11[count] = t11[pixel]
                problem.difference[count] = difference
                count = count + 1
                seen = seen | role
    return count, seen & TARGET != 0, least_clear


@jit.helper
def _fit_regime(strip: Strip, segment: int, problem: Problem, count: int, least_clear: float, arc: np.void) -> None:
    coldest = warmest = problem.t11[0]
    for value in problem.t11[:count]:
        coldest = min(coldest, value)
        warmest = max(warmest, value)
    lower = problem.lower
    upper = problem.upper
    clear_t11 = strip.clear_t11[segment]
    lower[CLOUD] = COLDEST_CLOUD
    upper[CLOUD] = max(clear_t11, coldest)
    lower[BETA], upper[BETA] = BETA_BOUNDS
    lower[SURFACE] = warmest
    upper[SURFACE] = max(warmest, strip.skin_temperature[segment] + 5, clear_t11 + 10)
    lower[CLEAR_DIFFERENCE] = 0
    upper[CLEAR_DIFFERENCE] = min(max(least_clear, 0.0), 5.0)
    surface = (lower[SURFACE] + upper[SURFACE]) / 2
    span = upper[CLEAR_DIFFERENCE]
    problem.is_free[SURFACE] = upper[SURFACE] - lower[SURFACE] >= LEAST_STEP
    problem.is_free[CLEAR_DIFFERENCE] = span >= LEAST_STEP and not strip.fixes_clear_difference

    parameters = problem.parameters
    step = max(span / (MOST_TRIES - 1), LEAST_STEP)
    arc["points"] = count
    arc["rmse"] = np.inf
    for attempt in range(MOST_TRIES if strip.fixes_clear_difference else 1):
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
    if arc["rmse"] <= MOST_RMSE and cloud < surface and cloud + 0.5 < warmest:
        quality = (coldest - warmest) / (cloud - warmest + 0.5)
        arc["quality"] = quality if quality >= LEAST_QUALITY else 0.0
