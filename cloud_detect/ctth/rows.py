"""Some whole rows of segments, with all that is known of them before a method starts."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Reals
from cloud_detect.ctth import imagery, pixels
from cloud_detect.ctth.air import Air, read_air
from cloud_detect.ctth.columns import Columns
from cloud_detect.ctth.correction import Simulation
from cloud_detect.ctth.imagery import Atmosphere, ImageSource
from cloud_detect.ctth.mask import detection
from cloud_detect.ctth.mask.detection import Verdict
from cloud_detect.ctth.mask.survey import Survey


class Surroundings(NamedTuple):
    """The air of some rows of segments with that of at least one row before and after, where the scene has them."""

    columns: Columns
    simulation: Simulation
    first_row: int  #: the index of the first row that is no margin


class PreparedRows(NamedTuple):
    """Some rows of segments with their cloud types, ready for either method. Indices count from the first row."""

    numbers: range  #: of the rows in the scene
    air: Air
    cloud_type: NDArray[np.uint8]  #: (line, pixel): the given one, or else our own
    kinds: pixels.Kinds
    mask_confidence: Reals | None = None  #: (line, pixel), like the next: see `Verdict`; None with a given type
    type_doubt: Reals | None = None
    surroundings: Surroundings | None = None  #: None with a given type

    @property
    def lines(self) -> slice:
        """The scan lines in the scene."""
        first = self.numbers.start * self.air.segments.size
        return slice(first, first + len(self.cloud_type))

    def ground(self, blended: Reals | None = None) -> Reals:
        """Return the ground's height in m above sea level: each pixel's own, or else its segment's, or else NaN.

        Where ``blended``, of shape (line, pixel), is finite, it stands for that of a segment which has one.
        """
        ground = self.air.segments.per_pixel(self.air.columns.ground)
        if blended is not None:
            ground = np.where(np.isfinite(ground + blended), blended, ground)
        if self.air.image.elevation is None:
            return ground
        elevation = pixels.ground_elevation(self.air.image.elevation)
        return np.where(np.isfinite(elevation), elevation, ground)


def read_rows(
    source: ImageSource, atmosphere: Atmosphere, size: int, numbers: range, survey: Survey | None
) -> PreparedRows:
    """Read and prepare some rows of segments of ``size`` pixels a side.

    ``atmosphere`` is that of the whole scene, and so is ``survey``, which is None if the scene has a cloud type.
    """
    if survey is None:
        air = read_air(source, atmosphere, size, numbers)
        given = air.image.cloud_type
        assert given is not None
        cloud_type = np.where(given == 0, np.uint8(imagery.NO_CLOUD_TYPE), given)
        return PreparedRows(numbers, air, cloud_type, pixels.classify(air.image, cloud_type))

    margin = math.ceil(detection.MARGIN / size)
    around = range(max(numbers.start - margin, 0), numbers.stop + margin)
    extended = read_air(source, atmosphere, size, around)
    first_row = numbers.start - around.start
    air = extended.select(slice(first_row, first_row + len(numbers)))

    own = range(first_row * size, first_row * size + len(air.is_land))
    judged = slice(max(own.start - detection.MARGIN, 0), min(own.stop + detection.MARGIN, len(extended.is_land)))
    in_scene = range(around.start * size + judged.start, around.start * size + judged.stop)
    verdict = detection.classify(extended.image.select(judged, size), in_scene, survey)
    verdict = Verdict._make(values[own.start - judged.start : own.stop - judged.start] for values in verdict)
    has_profile = air.segments.per_pixel(air.columns.is_usable)
    cloud_type = np.where(has_profile, verdict.cloud_type, np.uint8(imagery.NO_CLOUD_TYPE))
    kinds = pixels.classify(air.image, cloud_type)
    confidence = np.where(has_profile, verdict.confidence, np.float32(np.nan))
    surroundings = Surroundings(extended.columns, extended.simulation, first_row)
    return PreparedRows(numbers, air, cloud_type, kinds, confidence, verdict.type_doubt, surroundings)
