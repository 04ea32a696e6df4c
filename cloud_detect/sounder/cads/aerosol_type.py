"""Release 3.2's aerosol: its type, its optical depth, and the channels that peak low enough to see it."""

from typing import NamedTuple

import numpy as np

from cloud_detect.core.block import Reals
from cloud_detect.core.flags import AerosolType, Codes
from cloud_detect.runtime import jit
from cloud_detect.runtime.intrinsics import choose, from_ordinal, to_ordinal
from cloud_detect.sounder.aerosol import PASSED, UNAVAILABLE, AerosolPlan, run_test
from cloud_detect.sounder.quality import FINITE, HAS_OBSERVATION, ChannelQuality

_NONE = AerosolType.NONE.value
_DUST = AerosolType.DUST.value
_ASH = AerosolType.ASH.value
_UNCLASSIFIED = AerosolType.UNCLASSIFIED.value
_OVER_LAND = AerosolType.OVER_LAND.value
_NEGLIGIBLE_DEPTH = 1e-6


class AerosolTypePlan(NamedTuple):
    tests: AerosolPlan  #: is there aerosol, is it ash, is it dust
    depth_coefficients: Reals
    dust_height_coefficients: tuple[float, float, float]
    unclassified_height_threshold: float
    land_threshold: float


@jit.helper
def classify(
    plan: AerosolTypePlan, observed: Reals, quality: ChannelQuality, land_fraction: float, corrected: bool
) -> tuple[int, float, bool]:
    """Return the `AerosolType`, the optical depth, and whether the first test ran.

    ``observed`` (K) and ``quality`` have shape (channel,), and ``land_fraction`` is from 0 to 1. The optical depth has
    no unit, and is 0 unless the first test passes. See docs/cads.md, "The detectors".
    """
    aerosol = UNAVAILABLE
    ash = UNAVAILABLE
    dust = UNAVAILABLE
    depth = 0.0
    for test in range(min(len(plan.tests.thresholds), 3)):
        score, difference = run_test(plan.tests, test, observed, quality)
        if test == 0:
            aerosol = score
            if score == PASSED:
                depth = _optical_depth(plan.depth_coefficients, float(difference))
        elif test == 1:
            ash = score
        else:
            dust = score

    kind = _type_from_scores(aerosol, ash, dust, corrected)
    if kind != _NONE and land_fraction > plan.land_threshold:
        kind = _OVER_LAND
    return kind, depth, aerosol != UNAVAILABLE


@jit.helper
def _type_from_scores(aerosol: int, ash: int, dust: int, corrected: bool) -> int:
    """Return the `AerosolType` over sea, from the scores of the three tests. See docs/cads.md, "The detectors"."""
    if aerosol == PASSED:
        if ash == PASSED:
            return _ASH
        if dust in (PASSED, UNAVAILABLE):
            return _DUST
        return _UNCLASSIFIED
    if aerosol != UNAVAILABLE or dust == UNAVAILABLE or corrected:
        return _NONE
    # A defect: without the first test, the other two are trusted to find aerosol.
    if dust == PASSED and ash != UNAVAILABLE:
        return _DUST
    return _UNCLASSIFIED


@jit.helper
def _optical_depth(coefficients: Reals, difference: float) -> float:
    """Return the optical depth, at least 0, as a polynomial in ``difference``, which is BT3 - BT4 (K).

    ``coefficients`` has the constant term first. See docs/cads.md, "The detectors".
    """
    depth = 0.0
    power = 1.0
    for coefficient in coefficients:
        depth += coefficient * power
        power *= difference
    return max(depth, 0.0)


@jit.helper
def flag_affected(
    plan: AerosolTypePlan, kind: int, depth: float, height: Reals, quality: ChannelQuality, flags: Codes
) -> None:
    """Flag the channels below a threshold, on a scale from 0 at the highest channel to 1 at the lowest.

    ``height``, ``quality`` and ``flags`` have shape (channel,). Heights are in any unit that grows towards the surface.
    See docs/cads.md, "The detectors".
    """
    if kind == _NONE:
        return
    threshold = -1.0  # Every channel.
    if kind == _UNCLASSIFIED:
        threshold = plan.unclassified_height_threshold
    elif kind == _DUST:
        c1, c2, c3 = plan.dust_height_coefficients
        threshold = (c1 / depth - c2) / c3 if depth > _NEGLIGIBLE_DEPTH else 1.0

    # The first channel counts whatever its values, as in the Fortran.
    minimum = to_ordinal(np.inf)
    maximum = to_ordinal(-np.inf)
    if quality[0] & FINITE:
        minimum = to_ordinal(height[0])
        maximum = minimum
    for channel in range(len(flags)):  # Integers and no branches, so that the loop vectorises.
        included = (quality[channel] & HAS_OBSERVATION != 0) & (height[channel] > 0)
        ordinal = to_ordinal(height[channel])
        minimum = min(minimum, choose(included, ordinal, 2**63 - 1))
        maximum = max(maximum, choose(included, ordinal, -(2**63)))
    top = from_ordinal(minimum)
    span = from_ordinal(maximum) - top
    for channel in range(len(flags)):
        flags[channel] = (height[channel] - top) / span > threshold
