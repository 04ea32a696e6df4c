"""The height of each cell's cirrus and its uncertainty, from the misfits around it at several scales."""

from __future__ import annotations

import math

import numpy as np

from cloud_detect.core.block import Reals
from cloud_detect.ctth.neighbourhood.misfit import COUNT, HEIGHT_STEP, LOWEST_HEIGHT, N_HEIGHTS, misfit
from cloud_detect.runtime import jit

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
