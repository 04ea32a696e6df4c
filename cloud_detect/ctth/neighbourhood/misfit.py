"""How well each candidate height explains the 11 and 12 µm radiances of a cell's cirrus, and the height that follows.

A cloud of radiance C over a background B shows R = τ B + (1 - τ) C at 11 µm, and the same with τ^β at 12 µm (ATBD,
equations 1 to 3). For a candidate height, 11 µm gives τ, and 12 µm then leaves a residual. That is nearly linear in β,
so three sums give the misfit for any β, and sums of neighbouring cells can be added.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Booleans, Reals
from cloud_detect.core.physics import SECOND_RADIATION_CONSTANT, planck_factor
from cloud_detect.ctth.correction import WAVENUMBER_11, WAVENUMBER_12
from cloud_detect.ctth.neighbourhood.background import LOW_CLOUD, Background
from cloud_detect.runtime import jit

#: m above sea level: the candidates.
HEIGHT_STEP = 400.0
LOWEST_HEIGHT = 1000.0
N_HEIGHTS = 43
HEIGHTS = LOWEST_HEIGHT + HEIGHT_STEP * np.arange(N_HEIGHTS)

#: The prior of β, which is 1.05 for large ice crystals and 1.5 for small ones.
USUAL_BETA = 1.25
BETA_ERROR = 0.2

# A cell's sums are three runs by candidate, and then the number of pixels. With the residual r - (β - USUAL_BETA) s in
# standard deviations, the runs hold r², r s and s².
SQUARES = 0
PRODUCTS = N_HEIGHTS
SLOPES = 2 * N_HEIGHTS
COUNT = 3 * N_HEIGHTS

# What a pixel is taken to be.
NOT_CIRRUS = 0
SINGLE_LAYER = 1
OVER_CLOUD = 2

#: The share of the background that is low cloud. It is never 0 or 1, since broken cloud under cirrus goes unnoticed.
SINGLE_LAYER_SHARE = 0.1
OVER_CLOUD_SHARE = 0.9
SHARE_ERROR = 0.25
#: K: the noise of T11 - T12 with the error of the model; the error of a background nearby, and what a remote one adds.
NOISE = 0.3
BACKGROUND_ERROR = 1.0
REMOTE_ERROR = 3.0
#: A cell counts half if even its best candidate leaves this mean square. It then holds something else than cirrus.
OUTLIER_MISFIT = 2.0

_PLANCK_11 = SECOND_RADIATION_CONSTANT * WAVENUMBER_11  #: K
_PLANCK_12 = SECOND_RADIATION_CONSTANT * WAVENUMBER_12  #: K
#: K. A candidate must be this much colder than the background, to keep τ finite.
MIN_CONTRAST = 1.0

#: The standard deviations of the Gaussians in pixels, and how many measurements each is worth. A wide one favours the
#: highest top within it, so it only decides where the pixels nearby say little.
SCALES = {4.5: 160.0, 12.0: 8.0, 32.0: 0.5}
#: With this weight of pixels, a scale has half its worth.
HALF_COUNT = 20.0
#: The mean square misfit below which a good fit earns no more trust.
LEAST_MISFIT = 0.3
#: The prior of the top, as shares of the way from the ground to the tropopause.
USUAL_TOP = 0.75
TOP_ERROR = 0.25


class Pixels(NamedTuple):
    """The pixels of a stripe, and the cells that they fall into. The first four have the shape (line, pixel)."""

    t11: Reals  #: K
    difference: Reals  #: K, T11 - T12
    layering: NDArray[np.uint8]
    is_land: Booleans
    line_edges: NDArray[np.int64]  #: (cell row + 1,): where the cells start and end
    pixel_edges: NDArray[np.int64]  #: (cell column + 1,)


class Candidates(NamedTuple):
    """Black clouds at `HEIGHTS`. One above the tropopause looks like one at it."""

    cells_per_segment: int  #: along a side
    radiance: Reals  #: (segment row, segment column, channel, candidate), as a `planck_factor`
    n_distinct: NDArray[np.int64]  #: (segment row, segment column): the later candidates repeat the last of these


def radiances(t11: Reals, t12: Reals) -> Reals:
    """Return `planck_factor` in both channels, which become the last axis but one."""
    return np.stack([planck_factor(WAVENUMBER_11, t11), planck_factor(WAVENUMBER_12, t12)], axis=-2)


@jit.kernel
def sum_misfits(pixels: Pixels, below: Background, candidates: Candidates, sums: Reals) -> None:
    """Fill ``sums``, of shape (cell row, cell column, `COUNT` + 1) and without unit, which must start as zeros."""
    for row in range(sums.shape[0]):
        for column in range(sums.shape[1]):
            segment_row = row // candidates.cells_per_segment
            segment_column = column // candidates.cells_per_segment
            clouds = candidates.radiance[segment_row, segment_column]
            n_distinct = candidates.n_distinct[segment_row, segment_column]
            cell = sums[row, column]
            for line in range(pixels.line_edges[row], pixels.line_edges[row + 1]):
                for pixel in range(pixels.pixel_edges[column], pixels.pixel_edges[column + 1]):
                    if pixels.layering[line, pixel] != NOT_CIRRUS:
                        share = OVER_CLOUD_SHARE if pixels.layering[line, pixel] == OVER_CLOUD else SINGLE_LAYER_SHARE
                        background = _mix(below, row, column, int(pixels.is_land[line, pixel]), share)
                        t11 = float(pixels.t11[line, pixel])
                        t12 = t11 - float(pixels.difference[line, pixel])
                        _add_pixel(t11, t12, background, clouds, n_distinct, cell)
            if cell[COUNT]:
                _finish_cell(cell, n_distinct)


@jit.helper
def _mix(below: Background, row: int, column: int, surface: int, share: float) -> tuple[float, float, float]:
    """Return T11, T11 - T12 and the error of T11 (K) of a background with a ``share`` of low cloud."""
    t11 = below.t11[row, column]
    difference = below.difference[row, column]
    remoteness = below.remoteness[row, column]
    remote_error = REMOTE_ERROR * ((1 - share) * remoteness[surface] + share * remoteness[LOW_CLOUD])
    share_error = SHARE_ERROR * (t11[surface] - t11[LOW_CLOUD])
    return (
        (1 - share) * t11[surface] + share * t11[LOW_CLOUD],
        (1 - share) * difference[surface] + share * difference[LOW_CLOUD],
        math.sqrt(BACKGROUND_ERROR**2 + remote_error**2 + share_error**2),
    )


@jit.helper
def _add_pixel(
    t11: float, t12: float, background: tuple[float, float, float], clouds: Reals, n_distinct: int, cell: Reals
) -> None:
    """Add a pixel's residuals to its cell's sums. Temperatures are in K, and ``clouds`` is (channel, candidate)."""
    below_t11, below_difference, below_error = background
    below_t11 = max(below_t11, t11 + MIN_CONTRAST)  # Cirrus cannot be warmer than what is below it.
    seen_11 = planck_factor(WAVENUMBER_11, t11)
    seen_12 = planck_factor(WAVENUMBER_12, t12)
    below_11 = planck_factor(WAVENUMBER_11, below_t11)
    below_12 = planck_factor(WAVENUMBER_12, below_t11 - below_difference)

    # Thin cirrus shows the background's error, and so counts less. If the weight depended on the candidate, the one
    # with the least weight would win; so it is that of the highest.
    coldest = clouds[0, n_distinct - 1]
    transparency = (seen_11 - coldest) / (below_11 - coldest) if seen_11 > coldest else 0.0
    error = math.sqrt(NOISE**2 + ((USUAL_BETA - 1) * transparency * below_error) ** 2)
    scale_11 = t11 * t11 / (_PLANCK_11 * seen_11 * (1 + seen_11) * error)
    scale_12 = t12 * t12 / (_PLANCK_12 * seen_12 * (1 + seen_12) * error)

    cell[COUNT] += 1
    for candidate in range(n_distinct):
        cloud_11 = clouds[0, candidate]
        cloud_12 = clouds[1, candidate]
        if seen_11 > cloud_11:
            log_transmittance = math.log((seen_11 - cloud_11) / (below_11 - cloud_11))
            expected = math.exp(USUAL_BETA * log_transmittance) * (below_12 - cloud_12)
            found = seen_12 - cloud_12
            residual = scale_12 * (found - expected)
            # The slope halfway to the solution makes the line good to second order in β.
            slope = scale_12 * log_transmittance * (max(found, 0.0) + expected) / 2
            cell[SQUARES + candidate] += residual * residual
            cell[PRODUCTS + candidate] += residual * slope
            cell[SLOPES + candidate] += slope * slope
        else:  # The pixel is colder than a black cloud there.
            cell[SQUARES + candidate] += (scale_11 * (seen_11 - cloud_11)) ** 2 + (scale_12 * (seen_12 - cloud_12)) ** 2


@jit.helper
def _finish_cell(cell: Reals, n_distinct: int) -> None:
    """Fill in the candidates above the tropopause, and lower the weight of a cell that no candidate explains."""
    for candidate in range(n_distinct, N_HEIGHTS):
        for run in range(SQUARES, COUNT, N_HEIGHTS):
            cell[run + candidate] = cell[run + n_distinct - 1]
    least = np.inf
    for candidate in range(n_distinct):
        least = min(least, misfit(cell, candidate, 1 / cell[COUNT]))
    weight = 1 / (1 + least / OUTLIER_MISFIT)
    for i in range(len(cell)):
        cell[i] *= weight


@jit.helper
def misfit(sums: Reals, candidate: int, weight: float) -> float:
    """Return the least, over β, of ``weight`` times the sum of squared residuals, plus the prior's term for β."""
    product = weight * float(sums[PRODUCTS + candidate])
    curvature = weight * float(sums[SLOPES + candidate]) + 1 / BETA_ERROR**2
    return max(weight * float(sums[SQUARES + candidate]) - product * product / curvature, 0.0)


@jit.kernel
def add_cost(sums: Reals, worth: float, cost: Reals) -> None:
    """Add one scale's χ² to ``cost``, of shape (cell row, cell column, candidate).

    ``sums`` are those of `sum_misfits`, added over the neighbourhood. Where even the best candidate fits badly, as
    across two layers, the errors are taken to be that much larger, and so the scale counts less.
    """
    for row in range(cost.shape[0]):
        for column in range(cost.shape[1]):
            cell = sums[row, column]
            count = float(cell[COUNT])
            if count > 0:
                least = np.inf
                for candidate in range(N_HEIGHTS):
                    least = min(least, misfit(cell, candidate, worth / count) / worth)
                weight = worth / ((count + HALF_COUNT) * (least + LEAST_MISFIT))
                for candidate in range(N_HEIGHTS):
                    cost[row, column, candidate] += misfit(cell, candidate, weight)


@jit.kernel
def moments(cost: Reals, ground: Reals, tropopause: Reals, mean: Reals, deviation: Reals) -> None:
    """Set the posterior's ``mean`` (m above sea level) and standard ``deviation`` (m). ``cost`` is overwritten.

    ``cost`` is χ², of shape (cell row, cell column, candidate). The rest are by cell; ``ground`` and ``tropopause`` are
    in m above sea level, and limit the candidates.
    """
    for row in range(cost.shape[0]):
        for column in range(cost.shape[1]):
            cell = cost[row, column]
            depth = max(tropopause[row, column] - ground[row, column], HEIGHT_STEP)
            first = min(max(math.ceil((ground[row, column] - LOWEST_HEIGHT) / HEIGHT_STEP), 0), N_HEIGHTS - 1)
            last = min(max(math.ceil((tropopause[row, column] - LOWEST_HEIGHT) / HEIGHT_STEP), first), N_HEIGHTS - 1)
            least = np.inf
            for candidate in range(first, last + 1):
                share = (LOWEST_HEIGHT + HEIGHT_STEP * candidate - ground[row, column]) / depth
                cell[candidate] += ((share - USUAL_TOP) / TOP_ERROR) ** 2
                least = min(least, cell[candidate])
            total = 0.0
            heights = 0.0
            squares = 0.0
            for candidate in range(first, last + 1):
                height = min(LOWEST_HEIGHT + HEIGHT_STEP * candidate, tropopause[row, column])
                probability = math.exp((least - cell[candidate]) / 2)
                total += probability
                heights += probability * height
                squares += probability * height * height
            mean[row, column] = heights / total
            deviation[row, column] = math.sqrt(max(squares / total - (heights / total) ** 2, 0.0))
