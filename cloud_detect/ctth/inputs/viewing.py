"""The angle at which a geostationary satellite sees each pixel, for a scene that does not store it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cloud_detect.core import physics
from cloud_detect.core.block import Reals
from cloud_detect.ctth.imagery import Image, ImageSource


class GeostationaryView(NamedTuple):
    """An `ImageSource` that adds the zenith angle to another, which must have positions."""

    source: ImageSource
    satellite_longitude: float  #: degrees east

    @property
    def shape(self) -> tuple[int, int]:
        return self.source.shape

    def read(self, lines: slice) -> Image:
        image = self.source.read(lines)
        assert image.longitude is not None
        assert image.latitude is not None
        zenith = geostationary_zenith(self.satellite_longitude, image.longitude, image.latitude)
        return image._replace(satellite_zenith=zenith)


def geostationary_zenith(satellite_longitude: float, longitude: Reals, latitude: Reals) -> Reals:
    """Return the satellite's zenith angle over a spherical Earth. All angles are in degrees."""
    cos_distance = np.cos(np.radians(latitude)) * np.cos(np.radians(longitude - satellite_longitude))
    sin_distance = np.sqrt(1 - cos_distance**2)
    radius_ratio = physics.EARTH_RADIUS / physics.GEOSTATIONARY_RADIUS
    zenith: Reals = np.degrees(np.arctan2(sin_distance, cos_distance - radius_ratio))
    return zenith
