"""Release 3.2's aerosol: its type, its optical depth, and the channels that peak low enough to see it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cloud_detect.core.block import Reals
from cloud_detect.core.flags import AerosolType, Codes
from cloud_detect.runtime import jit
from cloud_detect.runtime.intrinsics import choose, from_ordinal, to_ordinal
from cloud_detect.sounder.aerosol import PASSED, UNAVAILABLE, AerosolPlan, run_test
from cloud_detect.sounder.quality import FINITE, HAS_OBSERVATION, Quality

_NONE, _DUST, _ASH, _UNCLASSIFIED, _OVER_LAND = (kind.value for kind in AerosolType)
_NEGLIGIBLE_DEPTH = 1e-6


class AerosolTypePlan(NamedTuple):
    tests: AerosolPlan  #: is there aerosol, is it ash, is it dust
    depth_coefficients: Reals
    dust_height_coefficients: tuple[float, float, float]
    unclassified_height_threshold: float
    land_threshold: float


@jit.helper
def classify(
    plan: AerosolTypePlan, observed: Reals, quality: Quality, land_fraction: float, corrected: bool
) -> tuple[int, float, bool]:
    """Return the `AerosolType`, the optical depth, which is 0 unless the first test passes, and whether it ran."""
    aerosol = ash = dust = UNAVAILABLE
    depth = 0.0
    for test in range(min(len(plan.tests.thresholds), 3)):
        score, difference = run_test(plan.tests, test, observed, quality)
        if test == 0 and score == PASSED:
            depth = _optical_depth(plan.depth_coefficients, float(difference))
        aerosol = score if test == 0 else aerosol
        ash = score if test == 1 else ash
        dust = score if test == 2 else dust

    if aerosol == PASSED:
        kind = _ASH if ash == PASSED else _DUST if dust in (PASSED, UNAVAILABLE) else _UNCLASSIFIED
    elif aerosol != UNAVAILABLE or dust == UNAVAILABLE or corrected:
        kind = _NONE
    else:  # A defect: without the first test, the other two are trusted to find aerosol.
        kind = _DUST if dust == PASSED and ash != UNAVAILABLE else _UNCLASSIFIED
    return _OVER_LAND if kind != _NONE and land_fraction > plan.land_threshold else kind, depth, aerosol != UNAVAILABLE


@jit.helper
def _optical_depth(coefficients: Reals, difference: float) -> float:
    depth = 0.0
    power = 1.0
    for coefficient in coefficients:
        depth += coefficient * power
        power *= difference
    return max(depth, 0.0)


@jit.helper
def flag_affected(
    plan: AerosolTypePlan, kind: int, depth: float, height: Reals, quality: Quality, flags: Codes
) -> None:
    """Flag the channels below a threshold, on a scale from 0 at the highest channel to 1 at the lowest."""
    if kind == _NONE:
        return
    threshold = plan.unclassified_height_threshold if kind == _UNCLASSIFIED else -1.0
    if kind == _DUST:
        c1, c2, c3 = plan.dust_height_coefficients
        threshold = (c1 / depth - c2) / c3 if depth > _NEGLIGIBLE_DEPTH else 1.0

    # The first channel counts whatever its values, as in the Fortran.
    least = to_ordinal(np.inf)
    greatest = to_ordinal(-np.inf)
    if quality[0] & FINITE:
        least = greatest = to_ordinal(height[0])
    for channel in range(len(flags)):
        counts = (quality[channel] & HAS_OBSERVATION != 0) & (height[channel] > 0)
        ordinal = to_ordinal(height[channel])
        least = min(least, choose(counts, ordinal, 2**63 - 1))
        greatest = max(greatest, choose(counts, ordinal, -(2**63)))
    top = from_ordinal(least)
    span = from_ordinal(greatest) - top
    for channel in range(len(flags)):
        flags[channel] = (height[channel] - top) / span > threshold
