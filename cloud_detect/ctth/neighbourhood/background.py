"""What lies below thin cloud: the clear sky and the low opaque cloud that are seen nearby."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Reals
from cloud_detect.core.physics import STANDARD_LAPSE_RATE
from cloud_detect.ctth.cells import Cells
from cloud_detect.ctth.columns import find_cap
from cloud_detect.ctth.rows import PreparedRows
from cloud_detect.runtime import jit

# The groups of pixels whose values are spread. Clear sea is 0 and clear land is 1, as in `is_land`.
LOW_CLOUD = 2
NO_GROUP = 3

# The sums of a group: of 1; of T11 and T11 - T12 (K) minus the NWP's; of the top (m) and its square.
_COUNT = 0
_T11 = 1
_DIFFERENCE = 2
_ALTITUDE = 3
_ALTITUDE_SQUARED = 4

#: The standard deviations of the Gaussians in pixels, and what a pixel is worth in each. The nearest count most.
SCALES = {4.0: 1.0, 12.0: 1e-2, 32.0: 1e-4, 80.0: 1e-6}
#: What the first guess is worth: a few pixels at the largest scale.
_GUESS_WEIGHT = 5e-6
#: A weight of pixels at which their mean is half trusted, as one from some tens of pixels away.
_NEAR_WEIGHT = 0.1
#: m above the ground: the first guess of low cloud, and its error.
_USUAL_LOW_TOP = 2000.0
_LOW_TOP_ERROR = 1200.0
#: The share of a clear sky's T11 - T12 that the vapour above low cloud makes.
_VAPOUR_ABOVE_LOW_CLOUD = 1 / 3


class Background(NamedTuple):
    """What lies below thin cloud, by cell. The first three have a last axis for the groups."""

    t11: Reals  #: K
    difference: Reals  #: K, T11 - T12
    remoteness: Reals  #: from 0 where the group is seen in the cell, to 1 where it is far away
    low_altitude: Reals  #: m above sea level, of the low cloud's top
    low_uncertainty: Reals  #: m


def sum_groups(rows: PreparedRows, groups: NDArray[np.uint8], difference: Reals, altitude: Reals) -> Reals:
    """Return sums of shape (cell row, cell column, group, sum). The pixels have T11 - T12 (K) and a top (m)."""
    cells = Cells(rows.air.segments)
    sums = np.zeros((*cells.shape, NO_GROUP, _ALTITUDE_SQUARED + 1), np.float32)
    t11 = np.require(rows.air.image.t11, np.float32, ["C", "ALIGNED"])
    line_cells, pixel_cells = cells.indices
    add_pixels(groups, t11, difference, altitude, line_cells, pixel_cells, sums)
    # Departures from the NWP carry further than temperatures, which change with the ground and the slant path.
    nwp_t11, nwp_difference = _references(rows, cells)
    sums[..., _T11] -= sums[..., _COUNT] * nwp_t11
    sums[..., _DIFFERENCE] -= sums[..., _COUNT] * nwp_difference
    return sums


@jit.kernel
def add_pixels(
    groups: NDArray[np.uint8],
    t11: Reals,
    difference: Reals,
    altitude: Reals,
    line_cells: NDArray[np.int64],
    pixel_cells: NDArray[np.int64],
    sums: Reals,
) -> None:
    """Add each pixel to its cell's ``sums``, of shape (cell row, cell column, group, sum).

    ``groups``, ``t11`` (K), ``difference`` (K) and ``altitude`` (m) have the shape (line, pixel). ``line_cells`` and
    ``pixel_cells`` give the cell row of each line and the cell column of each pixel.
    """
    for line in range(len(line_cells)):
        for pixel in range(len(pixel_cells)):
            group = groups[line, pixel]
            if group != NO_GROUP:
                cell = sums[line_cells[line], pixel_cells[pixel], group]
                cell[_COUNT] += 1
                cell[_T11] += t11[line, pixel]
                cell[_DIFFERENCE] += difference[line, pixel]
                if group == LOW_CLOUD:
                    cell[_ALTITUDE] += altitude[line, pixel]
                    cell[_ALTITUDE_SQUARED] += altitude[line, pixel] * altitude[line, pixel]


def estimate(rows: PreparedRows, extended_sums: Reals) -> Background:
    """Spread the sums of `sum_groups`, which have margins for the largest scale. Far from any pixel, a guess holds."""
    cells = Cells(rows.air.segments)
    sums = np.zeros((cells.shape[0], *extended_sums.shape[1:]))
    for width, worth in SCALES.items():
        sums += worth * cells.sum_nearby(extended_sums, width)
    weight = sums[..., _COUNT] + _GUESS_WEIGHT
    means = sums / weight[..., None]
    guess_share = _GUESS_WEIGHT / weight
    remoteness = _NEAR_WEIGHT / (_NEAR_WEIGHT + weight)

    t11, difference = _references(rows, cells)
    low_guess_share = guess_share[..., LOW_CLOUD]
    guess_t11 = cells.from_segments(rows.air.columns.temperature[..., 0]) - STANDARD_LAPSE_RATE * _USUAL_LOW_TOP
    t11[..., LOW_CLOUD] += low_guess_share * (guess_t11 - t11[..., LOW_CLOUD])

    low = means[..., LOW_CLOUD, :]
    guess = cells.from_segments(_guess_low_top(rows))
    altitude = low[..., _ALTITUDE] + low_guess_share * guess
    mean_square = low[..., _ALTITUDE_SQUARED] + low_guess_share * (guess**2 + _LOW_TOP_ERROR**2)
    return Background(
        t11=t11 + means[..., _T11],
        difference=difference + means[..., _DIFFERENCE],
        remoteness=remoteness,
        low_altitude=altitude,
        low_uncertainty=np.sqrt(np.maximum(mean_square - altitude**2, 0)),
    )


def _guess_low_top(rows: PreparedRows) -> Reals:
    """Return the first guess of low cloud, in m above sea level by segment. Over the sea it is within any inversion."""
    usual = rows.air.columns.height[..., 0] + _USUAL_LOW_TOP
    cap = find_cap(rows.air.columns)
    is_sea = rows.air.segments.mean(rows.air.is_land) < 0.5
    return np.where(is_sea, np.fmin(usual, (cap.base + cap.top) / 2), usual)


def _references(rows: PreparedRows, cells: Cells) -> tuple[Reals, Reals]:
    """Return the NWP's T11 and T11 - T12 (K) by cell and group. Low cloud is taken to be at 850 hPa."""
    clear_difference = rows.air.simulation.likely_difference
    t11 = np.dstack([rows.air.simulation.clear_t11, rows.air.columns.temperature_850])
    difference = np.dstack([clear_difference, _VAPOUR_ABOVE_LOW_CLOUD * clear_difference.mean(axis=-1)])
    return cells.from_segments(t11), cells.from_segments(difference)
