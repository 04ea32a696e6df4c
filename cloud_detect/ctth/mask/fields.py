"""Fields that are known by cell for sea and for land, and arithmetic on a pixel's neighbours."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Reals
from cloud_detect.ctth.cells import Cells
from cloud_detect.ctth.segments import Segments

#: Pixels a side: enough for a histogram, and few enough to follow the ground.
_CELL_SIZE = 16
_PAIRS_OF_NEIGHBOURS = (
    (np.s_[:, 1:], np.s_[:, :-1]),
    (np.s_[1:, :], np.s_[:-1, :]),
    (np.s_[1:, 1:], np.s_[:-1, :-1]),
    (np.s_[1:, :-1], np.s_[:-1, 1:]),
)


class BySurface(NamedTuple):
    """A value for open sea, and one for land and ice."""

    sea: float
    land: float

    def at(self, solidity: Reals) -> Reals:
        """Return the values between the two, for shares of land and ice from 0 to 1."""
        return self.sea + (self.land - self.sea) * solidity


def make_cells(segments: Segments) -> Cells:
    return Cells(segments, _CELL_SIZE)


def ramp(values: Any, start: Any, end: Any) -> Reals:
    """Return 0 up to ``start``, 1 from ``end``, and a line between. A step would show as an edge in the mask."""
    share: Reals = np.clip((values - start) / (end - start), 0, 1)
    return share


class Interpolator:
    """Brings fields by cell to the pixels of some ``lines``, which count from the first line of ``cells``.

    Every array by cell has margins of one row. ``is_known`` is 1 or 0, and the fields are 0 where it is 0.
    """

    def __init__(self, cells: Cells, is_known: Reals, lines: range | None = None) -> None:
        self._cells = cells
        self._lines = lines
        weight = cells.to_pixels(is_known, lines)
        self._scale = 1 / np.where(weight > 0, weight, np.float32(np.nan))

    def single(self, values: Reals) -> Reals:
        return self._cells.to_pixels(values, self._lines) * self._scale

    def mixed(self, values: Reals, land: Reals) -> Reals:
        """Return ``values``, whose last axis is for sea and land, by pixel and mixed by its share of ``land``."""
        if not land.any():
            return self.single(values[..., 0])
        if (land == 1).all():
            return self.single(values[..., 1])
        return (1 - land) * self.single(values[..., 0]) + land * self.single(values[..., 1])


def local_mean(values: Reals) -> Reals:
    """Return the mean of the finite values among 3 by 3 pixels."""
    is_finite = np.isfinite(values)
    total = _combine_three(np.where(is_finite, values, np.float32(0)), np.add, 1)
    count = _combine_three(is_finite.astype(np.float32), np.add, 1)
    mean: Reals = total / np.maximum(count, np.float32(1))
    return mean


def greatest_near(values: NDArray[Any]) -> NDArray[Any]:
    """Return the greatest value among 9 by 9 pixels."""
    return _combine_three(_combine_three(values, np.maximum, 1), np.maximum, 3)


def greatest_wider(near: Reals) -> Reals:
    """Return the greatest value among 27 by 27 pixels, from the result of `greatest_near`."""
    return _combine_three(near, np.maximum, 9)


def roughness(t11: Reals) -> Reals:
    """Return the root mean square of the steps from each pixel to the 3 by 3 around it. A missing one makes none."""
    squares = np.zeros_like(t11)
    for here, there in _PAIRS_OF_NEIGHBOURS:
        square = np.fmax((t11[here] - t11[there]) ** 2, 0)
        squares[here] += square
        squares[there] += square
    return np.sqrt(squares / 9)


def _combine_three(values: NDArray[Any], combine: np.ufunc, step: int) -> NDArray[Any]:
    """Combine 3 by 3 values that lie ``step`` apart."""
    for _ in range(2):
        result = values.copy(order="K")
        combine(result[step:], values[:-step], out=result[step:])
        combine(result[:-step], values[step:], out=result[:-step])
        values = result.T
    return values
