"""Cells: small squares of pixels, for quantities that vary slowly. A cell lies within one segment."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Reals
from cloud_detect.ctth.segments import Segments
from cloud_detect.runtime import jit

_CELL_SIZE = 8  #: pixels
#: In standard deviations: where a Gaussian is cut off.
_CUT_OFF = 2.5


class Cells:
    """The cells of some rows of segments. Arrays by cell start with the axes (cell row, cell column)."""

    def __init__(self, segments: Segments, size: int = _CELL_SIZE) -> None:
        self._segments = segments
        self.per_segment = max(round(segments.size / size), 1)  #: along a side
        self.size = segments.size / self.per_segment  #: pixels a side, as near to the one asked for as fits
        #: The cell row of each line, and the cell column of each pixel.
        self.indices = [np.arange(extent) * self.per_segment // segments.size for extent in segments.image_shape]
        self.shape = tuple(int(index[-1]) + 1 for index in self.indices)

    def edges(self, axis: int) -> NDArray[np.int64]:
        """Return the first line (axis 0) or pixel (axis 1) of each cell, and then the end of the last cell."""
        return np.searchsorted(self.indices[axis], np.arange(self.shape[axis] + 1)).astype(np.int64)

    def from_segments(self, values: NDArray[Any]) -> NDArray[Any]:
        """Repeat values by segment to values by cell."""
        rows, columns = (np.arange(extent) // self.per_segment for extent in self.shape)
        return values.take(rows, axis=0).take(columns, axis=1)

    def gaussian(self, width: float) -> Reals:
        """Return an odd number of weights by cell, 1 in the middle, for a standard deviation of ``width`` pixels."""
        in_cells = width * self.per_segment / self._segments.size
        reach = max(round(_CUT_OFF * in_cells), 1)
        return np.exp(-0.5 * (np.arange(-reach, reach + 1) / in_cells) ** 2).astype(np.float32)

    def reach(self, width: float) -> int:
        """Return how many cells `gaussian` covers on each side of the middle one."""
        return len(self.gaussian(width)) // 2

    def sum_nearby(self, extended: Reals, width: float) -> Reals:
        """Return sums with the weights of `gaussian`. ``extended`` has margins of its reach or more; the sums none."""
        margin = (len(extended) - self.shape[0]) // 2
        sums = np.zeros((self.shape[0], *extended.shape[1:]), np.float32)
        by_row = extended[margin - self.reach(width) :].reshape(-1, extended[0].size)
        scratch = np.empty(extended[0].size, np.float32)
        convolve(by_row, self.gaussian(width), extended[0, 0].size, scratch, sums.reshape(len(sums), -1))
        return sums

    def to_pixels(self, extended: Reals, lines: range | None = None) -> Reals:
        """Interpolate bilinearly from cell centres to the pixels of all lines, or of some.

        ``extended`` is by cell, with margins of one row.
        """
        n_lines, n_pixels = self._segments.image_shape
        above, down = between_centres(lines or range(n_lines), self._segments.size, self.per_segment)
        left, across = between_centres(range(n_pixels), self._segments.size, self.per_segment)
        values = np.zeros((above[-1] + 2 - above[0], extended.shape[1] + 2), extended.dtype)
        values[:, 1:-1] = extended[above[0] : above[-1] + 2]
        values = (1 - across) * values.take(left, 1) + across * values.take(left + 1, 1)
        above -= above[0]
        result: Reals = (1 - down[:, None]) * values.take(above, 0) + down[:, None] * values.take(above + 1, 0)
        return result


def between_centres(places: range, segment_size: int, per_segment: int) -> tuple[NDArray[np.int64], Reals]:
    """Return the cell before each line or pixel, counting one of margin, and the share of the way to the next."""
    # In whole numbers, so that the rounding does not depend on where the stripe starts.
    centres = (2 * np.arange(places.start, places.stop) + 1) * per_segment + segment_size
    before, remainder = np.divmod(centres, 2 * segment_size)
    return before, (remainder / (2 * segment_size)).astype(np.float32)


@jit.kernel
def convolve(values: Reals, weights: Reals, n_fields: int, scratch: Reals, sums: Reals) -> None:
    """Add to ``sums`` the convolution of ``values`` with ``weights``, of odd length, along both rows and columns.

    ``sums`` has the shape (row, columns * fields), and ``scratch`` that of one row. ``values`` has half the length of
    the weights in further rows, before and after. Beyond the first and last column it counts as zero.
    """
    length = len(scratch)
    for row in range(len(sums)):
        for i in range(length):
            scratch[i] = 0
        for tap in range(len(weights)):
            _add_scaled(scratch, values[row + tap], weights[tap])
        for tap in range(len(weights)):
            shift = (tap - len(weights) // 2) * n_fields
            if 0 <= shift < length:
                _add_scaled(sums[row, : length - shift], scratch[shift:], weights[tap])
            elif 0 < -shift < length:
                _add_scaled(sums[row, -shift:], scratch, weights[tap])


@jit.helper
def _add_scaled(total: Reals, values: Reals, weight: float) -> None:
    for i in range(len(total)):
        total[i] += weight * values[i]
