"""Some whole rows of segments, with all that is known of them before a method starts."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core import imagery
from cloud_detect.core.block import Booleans, Reals
from cloud_detect.core.imagery import Atmosphere, Image, ImageSource, keep_within
from cloud_detect.core.nwp import PLAUSIBLE, NwpQuantity
from cloud_detect.ctth import mask, pixels
from cloud_detect.ctth.columns import Columns, make_columns, select_rows
from cloud_detect.ctth.correction import Simulation, simulate
from cloud_detect.ctth.segments import Segments
from cloud_detect.ctth.stripes import whole_image

#: Rows of segments. Our own mask looks at the next row, and at the texture of its pixels, which takes a line beyond it.
_MASK_MARGIN = 2
_GROUND_HEIGHTS = PLAUSIBLE[NwpQuantity.SURFACE_HEIGHT].bounds


class Rows(NamedTuple):
    """The arrays hold these rows only, and count lines and rows from the first of them."""

    numbers: range  #: of the rows in the scene
    image: Image  #: as it was read
    cloud_type: NDArray[np.uint8]  #: (line, pixel): the given one, or else our own
    surface: NDArray[np.uint8]  #: (line, pixel): see `pixels.find_surface`
    kinds: pixels.Kinds
    segments: Segments
    columns: Columns
    simulation: Simulation
    zenith: Reals  #: degrees, by segment; NaN if unknown

    @property
    def lines(self) -> slice:
        """The scan lines in the scene."""
        first = self.numbers.start * self.segments.size
        return slice(first, first + len(self.cloud_type))

    def ground(self) -> Reals:
        """Return the ground's height in m above sea level: each pixel's own, or else its segment's, or else NaN."""
        ground = self.segments.per_pixel(self.columns.ground)
        if self.image.elevation is None:
            return ground
        elevation = keep_within(self.image.elevation, _GROUND_HEIGHTS)
        return np.where(np.isfinite(elevation), elevation, ground)


def read_rows(source: ImageSource, atmosphere: Atmosphere, size: int, numbers: range, has_cloud_type: bool) -> Rows:
    """Read and prepare some rows of segments of ``size`` pixels a side. ``atmosphere`` is that of the whole scene."""
    margin = 0 if has_cloud_type else _MASK_MARGIN
    first = max(numbers.start - margin, 0)
    last = numbers.stop + margin
    image = source.read(slice(first * size, min(last * size, source.shape[0])))
    segments = Segments(image.t11.shape, size)
    elevation = np.full(segments.shape, np.nan)
    if image.elevation is not None:
        elevation = segments.mean(keep_within(image.elevation, _GROUND_HEIGHTS))
    columns = make_columns(select_rows(atmosphere, slice(first, last)), elevation)
    zenith = np.full(segments.shape, np.nan)
    if image.satellite_zenith is not None:
        zenith = segments.mean(abs(keep_within(image.satellite_zenith, imagery.ZENITH_ANGLES)))
    surface = pixels.find_surface(image, segments.per_pixel(columns.ground.astype(np.float32)))
    is_land = surface & imagery.LAND != 0  # Coast counts as land, and an unknown surface as sea.
    rttov_t11 = _clear_sky_by_surface(image.clear_t11, segments, is_land)
    rttov_t12 = _clear_sky_by_surface(image.clear_t12, segments, is_land)
    simulation = simulate(columns, np.nan_to_num(zenith), rttov_t11, rttov_t12)
    if image.cloud_type is None:
        cloud_type = mask.classify(image, segments, columns, simulation, is_land)
    else:
        cloud_type = np.where(image.cloud_type == 0, np.uint8(imagery.NO_CLOUD_TYPE), image.cloud_type)

    inner = slice(numbers.start - first, numbers.stop - first)
    inner_lines = slice(inner.start * size, inner.stop * size)
    if margin:  # Copies, so that the margins are freed while the stripe waits for its neighbours.
        views = whole_image(image, size).read(inner_lines)._asdict()
        image = Image(**{name: values.copy() for name, values in views.items() if values is not None})
        cloud_type = cloud_type[inner_lines].copy()
        surface = surface[inner_lines].copy()
        is_land = is_land[inner_lines].copy()
    return Rows(
        numbers=numbers,
        image=image,
        cloud_type=cloud_type,
        surface=surface,
        kinds=pixels.classify(image, cloud_type, is_land),
        segments=Segments(image.t11.shape, size),
        columns=Columns._make(values[inner].copy() for values in columns),
        simulation=Simulation._make(values[inner].copy() for values in simulation),
        zenith=zenith[inner],
    )


def _clear_sky_by_surface(clear: Reals | None, segments: Segments, is_land: Booleans) -> Reals:
    """Return clear-sky temperatures (K) of shape (segment row, segment column, 2), for sea and then for land.

    ``clear`` is by pixel or by segment. Where one surface has no value it takes the other's, or else NaN.
    """
    if clear is None:
        return np.full((*segments.shape, 2), np.nan)
    clear = keep_within(clear, imagery.TEMPERATURES)
    if clear.shape == segments.shape:
        return np.stack([clear, clear], axis=-1)
    means = np.stack([segments.mean(clear, ~is_land), segments.mean(clear, is_land)], axis=-1)
    return np.where(np.isnan(means), means[..., ::-1], means)
