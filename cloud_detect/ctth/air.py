"""Some whole rows of segments, with the NWP's air above them and what the imager would see of it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Booleans, Reals
from cloud_detect.ctth import imagery, pixels
from cloud_detect.ctth.columns import Columns, make_columns, select_rows
from cloud_detect.ctth.correction import Simulation, simulate
from cloud_detect.ctth.imagery import Atmosphere, Image, ImageSource, keep_within
from cloud_detect.ctth.segments import Segments


class Air(NamedTuple):
    """The image of some rows of segments, and the air above them. Lines and rows count from the first of them."""

    image: Image  #: as it was read
    surface: NDArray[np.uint8]  #: (line, pixel): see `pixels.find_surface`
    is_land: Booleans  #: (line, pixel). Coast counts as land, and an unknown surface as sea.
    segments: Segments
    columns: Columns
    simulation: Simulation
    zenith: Reals  #: degrees, by segment; NaN if unknown

    def select(self, rows: slice) -> Air:
        """Return some of the rows. The images are copies, so that the rest is freed while a stripe waits."""
        size = self.segments.size
        lines = slice(rows.start * size, rows.stop * size)
        image = Image._make(None if view is None else view.copy() for view in self.image.select(lines, size))
        return Air(
            image=image,
            surface=self.surface[lines].copy(),
            is_land=self.is_land[lines].copy(),
            segments=Segments(image.t11.shape, size),
            columns=Columns._make(values[rows] for values in self.columns),
            simulation=Simulation._make(values[rows] for values in self.simulation),
            zenith=self.zenith[rows],
        )


def read_air(source: ImageSource, atmosphere: Atmosphere, size: int, numbers: range) -> Air:
    """Read some rows of segments of ``size`` pixels a side. ``atmosphere`` is that of the whole scene."""
    image = source.read(slice(numbers.start * size, min(numbers.stop * size, source.shape[0])))
    segments = Segments(image.t11.shape, size)
    elevation = np.full(segments.shape, np.nan)
    if image.elevation is not None:
        elevation = segments.mean(pixels.ground_elevation(image.elevation))
    columns = make_columns(select_rows(atmosphere, slice(numbers.start, numbers.stop)), elevation)
    zenith = np.full(segments.shape, np.nan)
    if image.satellite_zenith is not None:
        zenith = segments.mean(abs(keep_within(image.satellite_zenith, imagery.ZENITH_ANGLES)))
    land_fraction = np.full((1, 1), np.nan, np.float32)
    if image.cloud_type is None:  # With a given one, the surface is PPS's or that of the ground's height.
        land_fraction = segments.per_pixel(columns.land_fraction.astype(np.float32))
    surface = pixels.find_surface(image, segments.per_pixel(_telling_ground(columns)), land_fraction)
    is_land = surface & imagery.LAND != 0
    rttov_t11 = _clear_sky_by_surface(image.clear_t11, segments, is_land)
    rttov_t12 = _clear_sky_by_surface(image.clear_t12, segments, is_land)
    simulation = simulate(columns, np.nan_to_num(zenith), rttov_t11, rttov_t12)
    return Air(image, surface, is_land, segments, columns, simulation, zenith)


def _telling_ground(columns: Columns) -> Reals:
    """Return the ground's height (m) by segment, with NaN where it is too rough a guess to tell land from sea."""
    is_sea_by_model = columns.land_fraction < imagery.LEAST_LAND
    is_telling = ~columns.is_ground_guessed | (columns.is_guessed_highland & ~is_sea_by_model)
    return np.where(is_telling, columns.ground, np.nan).astype(np.float32)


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
