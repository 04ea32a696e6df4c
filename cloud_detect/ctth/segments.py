"""Cut an image into squares that share one NWP profile and one arc. Those at the edges may be partial."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Booleans, Reals
from cloud_detect.core.errors import InputError
from cloud_detect.ctth.imagery import LATITUDES, LONGITUDES, is_within
from cloud_detect.ctth.nwp import GridPoints

#: Degrees: how far a grid with a single row or column is taken to reach.
_DEFAULT_SPACING = 1.0


class Segments:
    """Squares of ``size`` pixels a side (ATBD, section 3). ``shape`` is their number of rows and of columns."""

    def __init__(self, image_shape: tuple[int, ...], size: int) -> None:
        self.size = size
        self.image_shape = image_shape
        self._starts = [np.arange(0, extent, size) for extent in image_shape]
        self.shape = tuple(map(len, self._starts))

    def lines(self, row: int) -> slice:
        """Return the scan lines of a row of segments."""
        return slice(row * self.size, (row + 1) * self.size)

    def per_pixel(self, values: NDArray[Any]) -> NDArray[Any]:
        """Repeat values by segment to the shape (line, pixel)."""
        along_line = np.repeat(values, self.size, axis=-1)[..., : self.image_shape[1]]
        return np.repeat(along_line, self.size, axis=-2)[..., : self.image_shape[0], :]

    def mean(self, values: NDArray[Any], where: Booleans | bool = True) -> Reals:
        """Return each segment's mean of the finite ``values``, of shape (line, pixel), or NaN if it has none."""
        counted = np.isfinite(values) & where
        means = np.empty(self.shape)
        for row in range(self.shape[0]):
            lines = self.lines(row)
            pixel_sums = np.where(counted[lines], values[lines], 0).sum(axis=0, dtype=np.float64)
            total = np.add.reduceat(pixel_sums, self._starts[1])
            count = np.add.reduceat(counted[lines].sum(axis=0), self._starts[1])
            means[row] = total / np.where(count, count, np.nan)
        return means

    def centres(self, longitude: Reals, latitude: Reals) -> tuple[Reals, Reals]:
        """Return the longitude and latitude (degrees) of each segment's most central pixel that has a position.

        They are NaN if no pixel has one. A mean position would be wrong at the date line.
        """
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
        has_centre = known[lines, pixels]
        centre_longitude = np.where(has_centre, longitude[lines, pixels], np.nan)
        centre_latitude = np.where(has_centre, latitude[lines, pixels], np.nan)
        return centre_longitude, centre_latitude


def has_position(longitude: Reals, latitude: Reals) -> Booleans:
    """Return where both coordinates (degrees) are in range, and so are neither NaN nor a fill value."""
    return is_within(longitude, LONGITUDES) & is_within(latitude, LATITUDES)


def locate(centres: tuple[Reals, Reals], longitudes: Reals, latitudes: Reals) -> GridPoints:
    """Return a grid's points nearest to the segments, or raise `InputError` if it covers none that has a position.

    ``centres`` is the result of `Segments.centres`. The other two are the grid's axes, in degrees.
    """
    columns, near_x = _nearest(longitudes, centres[0])
    rows, near_y = _nearest(latitudes, centres[1])
    covered = near_x & near_y
    if np.isnan(centres[0]).all():
        return GridPoints(np.zeros_like(rows), np.zeros_like(columns), covered)
    if not covered.any():
        raise InputError(
            f"expected a grid that covers the scene, at {_extent(*centres)}; found {_extent(longitudes, latitudes)}"
        )
    # Segments outside the grid are given a covered point, so that a reader need not fetch distant rows for them.
    rows = np.where(covered, rows, rows[covered][0])
    columns = np.where(covered, columns, columns[covered][0])
    return GridPoints(rows, columns, covered)


def _nearest(axis: Reals, degrees: Reals) -> tuple[NDArray[np.intp], Booleans]:
    """Return the index into ``axis`` nearest to each angle, modulo 360°, and whether it is within one grid spacing."""
    points, indices = np.unique(np.asarray(axis, np.float64) % 360, return_index=True)
    gaps = np.sort(np.diff(points, append=points[0] + 360))[:-1]  # The widest is outside a regional grid.
    candidates = (np.searchsorted(points, degrees % 360) + np.array([-1, 0])[:, None, None]) % len(points)
    distances = abs((points[candidates] - degrees + 180) % 360 - 180)
    nearest = np.where(distances[0] <= distances[1], *candidates)
    spacing = np.median(gaps) if len(gaps) else _DEFAULT_SPACING
    return indices[nearest], distances.min(axis=0) <= spacing


def _extent(longitude: Reals, latitude: Reals) -> str:
    return " and ".join(
        f"{name} {np.nanmin(values):.1f} to {np.nanmax(values):.1f}"
        for name, values in (("longitudes", longitude), ("latitudes", latitude))
    )
