"""Decide which cells' samples show the ground, and spread those over the scene. The NWP only bounds them."""

import enum
import math
from typing import NamedTuple

import numpy as np

from cloud_detect.core.block import Reals
from cloud_detect.ctth.cells import Cells
from cloud_detect.ctth.mask import expectation, samples
from cloud_detect.ctth.mask.expectation import CellField
from cloud_detect.ctth.mask.fields import BySurface, ramp
from cloud_detect.ctth.mask.samples import INVERSION_DEPARTURE, Sample
from cloud_detect.runtime import jit

#: K by which the ground can be colder than expected. Models know the sea's temperature, but not the land's.
_MAX_COLDER = BySurface(sea=4.0, land=8.5)
#: K more under an inversion, as over snow, where a model's skin is at its worst.
_MAX_COLDER_IN_INVERSION = 3.0
#: The share of that bound from which a sample is doubted.
_DOUBTED_SHARE = 0.6
#: The ground's T11 - T12 exceeds the expected one by at most this many K for the emissivity; by this share of it, for
#: the vapour; and by this many K for each K that the ground is warmer than expected.
_MAX_EXCESS = 1.5
_MAX_EXCESS_SHARE = 0.7
_MAX_EXCESS_PER_KELVIN = 0.1
#: K above the expected T11, from doubtful to sure: no cirrus is so warm, and no snow under an inversion.
_FAR_WARMER = (4.0, 7.0)
#: Pixels. A sample of this many has half its full weight.
_HALF_COUNT = 30.0

#: K by which the ground of two cells side by side may differ. It is twice that at `RIVAL_DISTANCE`.
_TOLERANCE = BySurface(sea=1.0, land=3.5)
#: K, likewise of T11 - T12. A sample that has more than a warmer one is under thin cirrus.
_DIFFERENCE_TOLERANCE = BySurface(sea=0.35, land=0.5)
#: Pixels: how far a sample's rivals are sought.
RIVAL_DISTANCE = 144.0
#: The weight of the rivals, in full samples, that halves a sample's.
RIVAL_WEIGHT = 1.0
#: K. Open sea that is within this of the expected T11 stands, since a warmer rival may be land that no map showed.
_SEA_AGREEMENT = 1.5

#: The standard deviations of the Gaussians in pixels, and what a sample is worth in each. The nearest count most.
SCALES = {14.0: 1.0, 40.0: 2e-2, 110.0: 4e-4}
#: What the NWP is worth: a full sample at the largest scale.
_NWP_WEIGHT = 4e-4
#: K: the usual error of the expected T11 and T11 - T12.
_NWP_ERROR = BySurface(sea=1.3, land=3.0)
_NWP_DIFFERENCE_ERROR = 0.3
#: The weight of samples at which the ground counts as half seen, as from a full one some tens of pixels away.
_NEAR_WEIGHT = 0.02


class Clear(enum.IntEnum):
    """The last axis of the clear sky, which is after those for the cell's row and column and for the surface."""

    T11 = 0  #: K: the ground's departure from the expected T11
    T11_SPREAD = 1  #: K: its standard deviation
    DIFFERENCE = 2  #: K, likewise of T11 - T12
    DIFFERENCE_SPREAD = 3
    ERROR = 4  #: K by which `T11` may be wrong for being seen far away, or not at all
    DOUBT = 5  #: from 0 to 1, as what was taken for the ground is cold enough to be cloud


class Contest(NamedTuple):
    """The rival samples of one surface, of shape (cell row, cell column). The departures and tolerances are in K."""

    weight: Reals
    t11: Reals
    difference: Reals
    rank: Reals  #: of two samples that disagree, the one with the higher rank is the ground
    tolerance: Reals
    difference_tolerance: Reals


def max_colder(fields: Reals) -> Reals:
    """Return by cell and surface how many K colder than expected the ground can be."""
    solidity = expectation.solidity(fields)
    in_inversion = _MAX_COLDER_IN_INVERSION * solidity * fields[..., CellField.INVERSION]
    return _MAX_COLDER.at(solidity) + in_inversion + fields[..., CellField.VAPOUR_ERROR]


def weigh(found: Reals) -> Reals:
    """Return the weights of samples that are known to be clear, from 0 to 1."""
    return found[..., Sample.COUNT] / (found[..., Sample.COUNT] + np.float32(_HALF_COUNT))


def weigh_by_nwp(found: Reals, fields: Reals) -> Reals:
    """Return the samples' weights, which are 0 for those too cold, or with too large a T11 - T12, for the ground."""
    t11 = found[..., Sample.T11]
    bound = max_colder(fields)
    max_excess = _MAX_EXCESS + _MAX_EXCESS_SHARE * np.maximum(fields[..., CellField.CLEAR_DIFFERENCE], 0)
    max_excess += _MAX_EXCESS_PER_KELVIN * np.maximum(t11, 0) + fields[..., CellField.VAPOUR_ERROR] / 2
    is_warm_enough = ramp(-t11, bound, _DOUBTED_SHARE * bound)
    is_unveiled = ramp(found[..., Sample.DIFFERENCE], max_excess, _DOUBTED_SHARE * max_excess)
    is_unveiled = np.maximum(is_unveiled, ramp(t11, *_FAR_WARMER))
    # Over snow, what is as warm as the air of an inversion is stratus. Elsewhere the sun may have warmed the ground.
    may_be_stratus = fields[..., CellField.ICE] * (t11 < samples.warm_cloud_limit(fields))
    is_cold_enough = 1 - may_be_stratus * ramp(t11, *_FAR_WARMER)
    weights: Reals = weigh(found) * is_warm_enough * is_unveiled * is_cold_enough
    return weights


def weigh_by_rivals(cells: Cells, found: Reals, fields: Reals, weights: Reals) -> Reals:
    """Return lower ``weights`` for the samples that others nearby show to be cloud.

    The arguments have margins for `RIVAL_DISTANCE`, and the result has none.
    """
    t11 = found[..., Sample.T11]
    solidity = expectation.solidity(fields)
    # The warmer sample is the ground, unless it may be cloud in an inversion. Then the likelier one is.
    likelihood = INVERSION_DEPARTURE - abs(t11 - INVERSION_DEPARTURE)
    rank = np.where(t11 < samples.warm_cloud_limit(fields), likelihood, t11)
    sea_agreement = _SEA_AGREEMENT + expectation.UNMAPPED_SEA_ERROR * fields[..., CellField.UNMAPPED]
    agrees = (1 - solidity) * ramp(abs(t11), sea_agreement, sea_agreement / 2)
    tolerance = _TOLERANCE.at(np.maximum(expectation.unevenness(fields), agrees))
    parts = (weights, t11, found[..., Sample.DIFFERENCE], rank, tolerance, _DIFFERENCE_TOLERANCE.at(solidity))
    result = np.empty((2, *cells.shape), np.float32)
    for surface in range(2):
        contest = Contest._make(np.ascontiguousarray(part[..., surface], np.float32) for part in parts)
        hold_contest(contest, cells.size, result[surface])
    return np.moveaxis(result, 0, -1)


def rival_reach(cells: Cells) -> int:
    """Return the margin, in cells, that `weigh_by_rivals` needs."""
    return int(RIVAL_DISTANCE / cells.size)


@jit.kernel
def hold_contest(contest: Contest, cell_size: float, weights: Reals) -> None:
    """Set ``weights`` to the samples', divided by 1 + (the weight of their rivals / `RIVAL_WEIGHT`)^4.

    ``cell_size`` is in pixels. ``contest`` has as many more rows as `rival_reach`, before and after.
    """
    reach = int(RIVAL_DISTANCE / cell_size)
    step = max(reach // 9, 1)  # Small cells hold no more news than large ones, and would take far longer.
    for row in range(weights.shape[0]):
        for column in range(weights.shape[1]):
            own = (row + reach, column)
            rivals = 0.0
            if contest.weight[own] > 0:
                for down in range(-reach, reach + 1, step):
                    for across in range(-reach, reach + 1, step):
                        distance = cell_size * math.sqrt(down * down + across * across) / RIVAL_DISTANCE
                        if distance < 1 and 0 <= column + across < weights.shape[1]:
                            rivals += _rivalry(contest, own, (row + reach + down, column + across), distance)
            weights[row, column] = contest.weight[own] / (1 + (rivals / RIVAL_WEIGHT) ** 4)


@jit.helper
def _rivalry(contest: Contest, own: tuple[int, int], other: tuple[int, int], distance: float) -> float:
    """Return with what weight the ``other`` sample speaks against the ``own``, at a ``distance`` from 0 to 1."""
    if contest.weight[other] == 0 or contest.rank[other] <= contest.rank[own]:
        return 0.0
    gap = abs(contest.t11[other] - contest.t11[own]) / contest.tolerance[own]
    excess = (contest.difference[own] - contest.difference[other]) / contest.difference_tolerance[own]
    if contest.t11[other] > contest.t11[own]:
        gap = max(gap, excess)
    return float(contest.weight[other] * (1 - distance) * min(max(2 * (gap / (1 + distance) - 1), 0.0), 1.0))


def weighted_sums(found: Reals, weights: Reals) -> Reals:
    """Return what `spread` adds up: the weights, and those times each departure and its mean square."""
    t11 = found[..., Sample.T11]
    difference = found[..., Sample.DIFFERENCE]
    t11_square = t11**2 + found[..., Sample.T11_VARIANCE]
    difference_square = difference**2 + found[..., Sample.DIFFERENCE_VARIANCE]
    return weights[..., None] * np.stack([np.ones_like(t11), t11, t11_square, difference, difference_square], axis=-1)


def spread(cells: Cells, extended_sums: Reals, fields: Reals) -> Reals:
    """Return the clear sky from `weighted_sums` with margins for `SCALES`. Far from any ground, the NWP holds."""
    sums = sum(worth * cells.sum_nearby(extended_sums, width) for width, worth in SCALES.items())
    seen, *moments = np.moveaxis(np.asarray(sums, np.float64), -1, 0)
    t11, t11_square, difference, difference_square = (moment / (seen + _NWP_WEIGHT) for moment in moments)
    nwp_share = _NWP_WEIGHT / (seen + _NWP_WEIGHT)
    nwp_error = _NWP_ERROR.at(expectation.solidity(fields)) + fields[..., CellField.VAPOUR_ERROR] / 2
    difference_error = _NWP_DIFFERENCE_ERROR + fields[..., CellField.VAPOUR_ERROR] / 4
    bound = max_colder(fields)

    clear = np.empty((*seen.shape, len(Clear)), np.float32)
    clear[..., Clear.T11] = t11
    clear[..., Clear.T11_SPREAD] = np.sqrt(np.maximum(t11_square - t11**2, 0) + nwp_share * nwp_error**2)
    clear[..., Clear.DIFFERENCE] = difference
    variance = np.maximum(difference_square - difference**2, 0) + nwp_share * difference_error**2
    clear[..., Clear.DIFFERENCE_SPREAD] = np.sqrt(variance)
    clear[..., Clear.ERROR] = nwp_error * _NEAR_WEIGHT / (seen + _NEAR_WEIGHT)
    clear[..., Clear.DOUBT] = ramp(-t11, nwp_error, bound)
    return clear * fields[..., CellField.IS_KNOWN, None]
