"""Cut an image into squares that share one NWP profile and one arc. Those at the edges may be partial."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Booleans, Reals
from cloud_detect.core.errors import InputError
from cloud_detect.core.imagery import Cells

#: Degrees: how far a grid with a single row or column is taken to reach.
_LONE_SPACING = 1.0


class Segments:
    def __init__(self, image_shape: tuple[int, ...], size: int) -> None:
        self.size = size
        self.image_shape = image_shape
        self._starts = [np.arange(0, extent, size) for extent in image_shape]
        self.shape = tuple(map(len, self._starts))

    def lines(self, row: int) -> slice:
        """Return the scan lines of a row of segments."""
        return slice(row * self.size, (row + 1) * self.size)

    def across(self, values: NDArray[Any]) -> NDArray[Any]:
        """Return the values of a row of segments for each pixel of a scan line."""
        return np.repeat(values, self.size)[: self.image_shape[1]]

    def mean(self, values: NDArray[Any], where: Booleans | bool = True) -> Reals:
        """Return each segment's mean of the finite values, or NaN if it has none."""
        counted = np.isfinite(values) & where
        means = np.empty(self.shape)
        for row in range(self.shape[0]):
            some = values[self.lines(row)]
            counts = counted[self.lines(row)]
            sums = np.where(counts, some, 0).sum(axis=0, dtype=np.float64), counts.sum(axis=0)
            total, count = np.add.reduceat(sums, self._starts[1], axis=1)
            means[row] = total / np.where(count, count, np.nan)
        return means

    def centres(self, longitude: Reals, latitude: Reals) -> tuple[Reals, Reals]:
        """Return the position of each segment's most central pixel that has one. A mean would fail at the date line."""
        middles = [
            (starts + np.minimum(starts + self.size, extent)) // 2
            for starts, extent in zip(self._starts, self.image_shape, strict=True)
        ]
        lines, pixels = np.meshgrid(*middles, indexing="ij")
        known = has_position(longitude, latitude)
        for row, column in np.argwhere(~known[lines, pixels]):
            found = np.argwhere(known[self.lines(row), self.lines(column)]) + self.size * np.array([row, column])
            if len(found):
                distances = np.hypot(*(found - (lines[row, column], pixels[row, column])).T)
                lines[row, column], pixels[row, column] = found[distances.argmin()]
        x, y = (np.where(known[lines, pixels], it[lines, pixels], np.nan) for it in (longitude, latitude))
        return x, y


def has_position(longitude: Reals, latitude: Reals) -> Booleans:
    return (abs(longitude) <= 360) & (abs(latitude) <= 90)


def locate(centres: tuple[Reals, Reals], longitudes: Reals, latitudes: Reals) -> Cells:
    """Return the grid points nearest to the segments, or raise `InputError` if the grid covers none."""
    (columns, near_x) = _nearest(longitudes, centres[0])
    (rows, near_y) = _nearest(latitudes, centres[1])
    if not (covered := near_x & near_y).any():
        if np.isnan(centres[0]).all():
            raise InputError("the scene has no pixel with a longitude and a latitude")
        raise InputError(
            f"expected a grid that covers the scene, at {_extent(*centres)}; found {_extent(longitudes, latitudes)}"
        )
    # So that a reader need not fetch distant rows for segments that get nothing.
    return Cells(np.where(covered, rows, rows[covered][0]), np.where(covered, columns, columns[covered][0]), covered)


def _nearest(axis: Reals, degrees: Reals) -> tuple[NDArray[np.intp], Booleans]:
    """Return the nearest index round the circle, and whether it is within the grid's spacing."""
    points, indices = np.unique(np.asarray(axis, np.float64) % 360, return_index=True)
    gaps = np.sort(np.diff(points, append=points[0] + 360))[:-1]  # The widest is outside a regional grid.
    candidates = (np.searchsorted(points, degrees % 360) + np.array([-1, 0])[:, None, None]) % len(points)
    distances = abs((points[candidates] - degrees + 180) % 360 - 180)
    nearest = np.where(distances[0] <= distances[1], *candidates)
    return indices[nearest], distances.min(axis=0) <= (np.median(gaps) if len(gaps) else _LONE_SPACING)


def _extent(longitude: Reals, latitude: Reals) -> str:
    return " and ".join(
        f"{name} {np.nanmin(values):.1f} to {np.nanmax(values):.1f}"
        for name, values in (("longitudes", longitude), ("latitudes", latitude))
    )
