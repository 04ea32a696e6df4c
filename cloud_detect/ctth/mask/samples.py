"""The pixels of each cell that are the most likely to be clear, as a sample of its ground. They may all be cloud."""

import enum
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Reals
from cloud_detect.ctth.cells import Cells
from cloud_detect.ctth.mask import expectation
from cloud_detect.ctth.mask.expectation import CellField
from cloud_detect.ctth.mask.fields import BySurface
from cloud_detect.runtime import jit

#: K: how far apart the clear pixels of one cell lie in T11.
_CLEAR_RANGE = BySurface(sea=1.0, land=3.0)
#: The share of a cell that is passed over as too warm, such as a fire, a town or a rock in the sea.
WARM_OUTLIERS = 0.04
#: K: the likeliest departure of the ground under an inversion, which models make too weak, and its error.
INVERSION_DEPARTURE = -3.0
INVERSION_DEPARTURE_ERROR = 4.0
#: K by which a cloud may be warmer than the NWP's warmest air, since a model blurs an inversion.
WARM_AIR_ERROR = 4.0
# K: the histogram of the departures, which reaches from here to the warmest pixel.
COLDEST = -40.0
BIN_WIDTH = 0.125


class Sample(enum.IntEnum):
    """The last axis of the samples. Departures are observed minus expected, in K."""

    COUNT = 0  #: of pixels
    T11 = 1  #: the mean departure
    T11_VARIANCE = 2
    DIFFERENCE = 3  #: the mean departure of T11 - T12
    DIFFERENCE_VARIANCE = 4


class Departures(NamedTuple):
    """The observed values of each pixel minus the expected ones."""

    t11: Reals  #: K; NaN for a pixel to leave out
    difference: Reals  #: K
    land: Reals  #: the pixel's weight for the land's sample. The sea's has the rest.


def warm_cloud_limit(fields: Reals) -> Reals:
    """Return by cell and surface the departure (K) up to which cloud may be warmer than the ground, or else -inf."""
    limit = fields[..., CellField.WARMEST_AIR] - fields[..., CellField.CLEAR_T11] + np.float32(WARM_AIR_ERROR)
    return np.where(fields[..., CellField.INVERSION] > 0.5, limit, np.float32(-np.inf))


def take(cells: Cells, departures: Departures, fields: Reals, are_clear: bool) -> Reals:
    """Return the samples, of shape (cell row, cell column, surface, `Sample`). ``fields`` are the expected ones.

    If the pixels ``are_clear``, by a given mask, the sample has them all.
    """
    samples = np.zeros((*cells.shape, 2, len(Sample)), np.float32)
    ranges = _CLEAR_RANGE.at(expectation.unevenness(fields))
    if are_clear:
        ranges[...] = np.inf
    departures = Departures._make(np.ascontiguousarray(values, np.float32) for values in departures)
    limits = warm_cloud_limit(fields)
    warmest = float(np.fmax.reduce(departures.t11, axis=None, initial=COLDEST))
    histogram = np.empty(int((warmest - COLDEST) / BIN_WIDTH) + 1)
    sample_cells(departures, cells.edges(0), cells.edges(1), ranges, limits, histogram, samples)
    return samples


@jit.kernel
def sample_cells(
    departures: Departures,
    line_edges: NDArray[np.int64],
    pixel_edges: NDArray[np.int64],
    ranges: Reals,
    warm_cloud_limits: Reals,
    histogram: Reals,
    samples: Reals,
) -> None:
    """Fill ``samples``, which must start as zeros. ``ranges`` and ``warm_cloud_limits`` (K) are by cell and surface."""
    for row in range(samples.shape[0]):
        for column in range(samples.shape[1]):
            box = (line_edges[row], line_edges[row + 1], pixel_edges[column], pixel_edges[column + 1])
            for surface in range(2):
                total = _fill_histogram(departures, box, surface, histogram)
                if total > 0:
                    width = float(ranges[row, column, surface])
                    warmest = _warm_end(histogram, total)
                    if warmest < warm_cloud_limits[row, column, surface] and width < np.inf:
                        warmest = _likeliest_under_inversion(histogram, width)
                    bounds = (warmest - width, warmest + width / 2)
                    _describe(departures, box, surface, bounds, samples[row, column, surface])


@jit.helper
def _weight(departures: Departures, line: int, pixel: int, surface: int) -> float:
    if not departures.t11[line, pixel] >= COLDEST:
        return 0.0
    land = float(departures.land[line, pixel])
    return land if surface else 1 - land


@jit.helper
def _fill_histogram(departures: Departures, box: tuple[int, int, int, int], surface: int, histogram: Reals) -> float:
    """Fill ``histogram`` with the weights of one surface's pixels in ``box``, and return its sum."""
    for place in range(len(histogram)):
        histogram[place] = 0
    total = 0.0
    for line in range(box[0], box[1]):
        for pixel in range(box[2], box[3]):
            weight = _weight(departures, line, pixel, surface)
            if weight > 0:
                histogram[int((np.float64(departures.t11[line, pixel]) - COLDEST) / BIN_WIDTH)] += weight
                total += weight
    return total


@jit.helper
def _warm_end(histogram: Reals, total: float) -> float:
    """Return the departure (K) that only `WARM_OUTLIERS` exceed."""
    place = len(histogram)
    warmer = 0.0
    while warmer <= WARM_OUTLIERS * total and place > 0:
        place -= 1
        warmer += histogram[place]
    return COLDEST + BIN_WIDTH * (place + 0.5)


@jit.helper
def _likeliest_under_inversion(histogram: Reals, width: float) -> float:
    """Return the warm end (K) of the range of ``width`` whose pixels, times the prior of their mean, are the most."""
    n_bins = int(width / BIN_WIDTH)
    best = 0.0
    best_mean = 0.0
    count = 0.0
    moment = 0.0
    for place in range(len(histogram)):
        count += histogram[place]
        moment += histogram[place] * place
        if place >= n_bins:
            count -= histogram[place - n_bins]
            moment -= histogram[place - n_bins] * (place - n_bins)
        if histogram[place] > 0:
            mean = COLDEST + BIN_WIDTH * (moment / count + 0.5)
            score = count * math.exp(-0.5 * ((mean - INVERSION_DEPARTURE) / INVERSION_DEPARTURE_ERROR) ** 2)
            if score > best:
                best = score
                best_mean = mean
    return best_mean + width / 4


@jit.helper
def _describe(
    departures: Departures, box: tuple[int, int, int, int], surface: int, bounds: tuple[float, float], sample: Reals
) -> None:
    """Set ``sample``, in the order of `Sample`, from the pixels whose departure is within ``bounds``."""
    count = 0.0
    t11_sum = 0.0
    t11_squares = 0.0
    difference_sum = 0.0
    difference_squares = 0.0
    for line in range(box[0], box[1]):
        for pixel in range(box[2], box[3]):
            weight = _weight(departures, line, pixel, surface)
            t11 = float(departures.t11[line, pixel])
            if weight > 0 and bounds[0] <= t11 <= bounds[1]:
                difference = float(departures.difference[line, pixel])
                count += weight
                t11_sum += weight * t11
                t11_squares += weight * t11 * t11
                difference_sum += weight * difference
                difference_squares += weight * difference * difference
    if count > 0:
        sample[0] = count
        sample[1] = t11_sum / count
        sample[2] = max(t11_squares / count - (t11_sum / count) ** 2, 0.0)
        sample[3] = difference_sum / count
        sample[4] = max(difference_squares / count - (difference_sum / count) ** 2, 0.0)
