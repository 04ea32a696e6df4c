"""From the T11 of each pixel's cloud top to its place in the profile, and from there to the output."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Booleans, Reals
from cloud_detect.ctth import flag_words, matching
from cloud_detect.ctth.imagery import CloudTop, Words
from cloud_detect.ctth.rows import Rows


class Place(NamedTuple):
    """Cloud tops, of shape (line, pixel). The real values are NaN where there is none."""

    temperature: Reals  #: K
    log_pressure: Reals  #: the natural logarithm of the pressure in Pa
    altitude: Reals  #: m above sea level
    flags: NDArray[np.uint8]  #: see `matching`


def match(rows: Rows, t11: Reals, by_arc: Booleans) -> Place:
    """Return where an opaque cloud has ``t11`` (K), which is NaN for the pixels to leave out."""
    columns = rows.columns
    profiles = matching.SegmentProfiles(
        segment_size=rows.segments.size,
        overcast_t11=np.ascontiguousarray(rows.simulation.overcast_t11),
        lowest=np.ascontiguousarray(columns.lowest),
        tropopause=np.ascontiguousarray(columns.tropopause),
        fields=np.stack([columns.temperature, columns.log_pressure, columns.height], axis=2),
    )
    values = np.full((3, *t11.shape), np.nan)
    flags = np.zeros(t11.shape, np.uint8)
    t11 = np.ascontiguousarray(t11, np.float64)
    is_land = np.ascontiguousarray(rows.kinds.is_land)
    matching.match(profiles, t11, is_land, np.ascontiguousarray(by_arc), values, flags)
    return Place(values[0], values[1], values[2], flags)


def make_top(
    rows: Rows, place: Place, ground: Reals, quality: Words, method_bits: Words, uncertainty: Reals | None = None
) -> CloudTop:
    """Return the output. ``ground`` is that of `Rows.ground`, and ``method_bits`` say how each pixel was retrieved."""
    height = place.altitude - np.nan_to_num(ground)
    return CloudTop(
        temperature=place.temperature.astype(np.float32),
        pressure=np.exp(place.log_pressure).astype(np.float32),
        height=np.maximum(height, 0).astype(np.float32),
        status=flag_words.status(rows, np.isfinite(height)) | method_bits,
        quality=flag_words.lower_by_mask(quality, rows.mask_confidence),
        conditions=flag_words.conditions(rows, np.isfinite(ground)),
        uncertainty=uncertainty,
        cloud_type=rows.cloud_type if rows.image.cloud_type is None else None,
        mask_confidence=rows.mask_confidence,
    )
