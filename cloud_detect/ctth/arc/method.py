"""Fit the arcs of some rows of segments, and place every pixel's cloud (ATBD, 4.1.2)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Reals
from cloud_detect.core.extras import require
from cloud_detect.ctth import flag_words, pixels, placing
from cloud_detect.ctth.arc import search
from cloud_detect.ctth.arc.fit import make_problem
from cloud_detect.ctth.imagery import CloudTop, CloudType, Quality, Status
from cloud_detect.ctth.placing import SEVERAL_SOLUTIONS
from cloud_detect.ctth.rows import PreparedRows

#: K, of T11 - T12: above this an opaque cloud may be thin.
_THIN_DIFFERENCE = 1.0
#: Pa. PPS calls cloud above this high.
_HIGH_CLOUD = 50_000


class Arcs(NamedTuple):
    fits: NDArray[np.void]  #: of the type `search.ARC`, by segment row, segment column and regime
    cloud_t11: Reals  #: K, by segment; NaN where no arc is accepted


def make_strips(rows: PreparedRows, free_parameters: int = 4) -> list[search.Strip]:
    """Return what the arc search needs of each row of segments."""
    roles = _assign_roles(rows)
    is_mostly_land = rows.air.segments.mean(rows.air.is_land) > 0.5
    by_surface = rows.air.simulation.clear_t11
    clear_t11 = np.where(is_mostly_land, by_surface[..., search.LAND], by_surface[..., search.SEA])
    strips = []
    for row in range(rows.air.segments.shape[0]):
        lines = rows.air.segments.lines(row)
        strip = search.Strip(
            segment_size=rows.air.segments.size,
            t11=np.require(rows.air.image.t11[lines], np.float32, ["C", "ALIGNED"]),
            t12=np.require(rows.air.image.t12[lines], np.float32, ["C", "ALIGNED"]),
            roles=np.ascontiguousarray(roles[lines]),
            skin_temperature=np.ascontiguousarray(rows.air.columns.skin_temperature[row]),
            clear_t11=np.ascontiguousarray(clear_t11[row]),
            clear_difference=rows.air.simulation.clear_difference[row].min(axis=-1),
            fixes_clear_difference=free_parameters == 3,
        )
        strips.append(strip)
    return strips


def fit_arcs(rows: PreparedRows, free_parameters: int) -> Arcs:
    """Return each segment's arcs, and the cloud top that they give."""
    shape = rows.air.segments.shape
    arcs = Arcs(np.zeros((*shape, 3), search.ARC), np.full(shape, np.nan))
    problem = make_problem(rows.air.segments.size**2)
    for row, strip in enumerate(make_strips(rows, free_parameters)):
        search.search(strip, problem, arcs.fits[row], arcs.cloud_t11[row])
    return arcs


def retrieve(rows: PreparedRows, own_t11: Reals, filled_t11: Reals) -> CloudTop:
    """Return the cloud tops, from each segment's cloud T11 (K) by its own arcs, and after any interpolation."""
    per_pixel = rows.air.segments.per_pixel
    arc_t11 = per_pixel(filled_t11)
    is_target = _assign_roles(rows) & search.TARGET != 0
    by_arc = is_target & np.isfinite(arc_t11)
    as_opaque = rows.kinds.opaque & ~by_arc & per_pixel(rows.air.columns.is_usable)
    t11 = np.where(by_arc, arc_t11, np.where(as_opaque, rows.air.image.t11, np.nan))
    place = placing.match(rows, t11, by_arc)
    ground = rows.ground()

    # Fractional cloud is mostly low, but it takes the top of any cirrus that shares its segment.
    is_fractional = by_arc & (rows.cloud_type == CloudType.FRACTIONAL_CLOUD)
    is_far_too_high = is_fractional & (place.log_pressure < np.log(_HIGH_CLOUD))
    is_ambiguous = per_pixel(rows.air.columns.has_low_inversion) & (place.flags & SEVERAL_SOLUTIONS != 0)
    is_doubtful = (place.flags != 0) | (is_target & as_opaque) | (place.altitude < np.nan_to_num(ground))
    segment_has_cirrus = per_pixel(rows.air.segments.mean(rows.kinds.cirrus) > 0)
    grades = {
        Quality.NO_VALUE: np.isnan(t11),
        Quality.INTERPOLATED: by_arc & per_pixel(np.isnan(own_t11)),
        Quality.BAD: is_ambiguous | is_far_too_high,
        Quality.QUESTIONABLE: is_doubtful | (is_fractional & segment_has_cirrus),
    }
    method_bits = flag_words.combine({Status.OPAQUE: as_opaque, Status.ARC_METHOD: by_arc})
    return placing.make_top(rows, place, ground, flag_words.quality(grades), method_bits)


def _assign_roles(rows: PreparedRows) -> NDArray[np.uint8]:
    """Return each pixel's role, of shape (line, pixel) (ATBD, 4.1.2.2 and 4.1.2.2.3). Without a profile it has none."""
    kinds = rows.kinds
    per_pixel = rows.air.segments.per_pixel
    # Temperatures are stored in hundredths, and in 32 bits a difference of 1.00 K can come out a little more.
    may_be_thin = kinds.opaque & (pixels.difference(rows.air.image) > _THIN_DIFFERENCE + 1e-4)
    masks = {
        search.OVER_LAND: rows.air.is_land,
        search.POINT: kinds.clear | kinds.thin | may_be_thin,
        search.CLEAR: kinds.clear,
        search.TARGET: kinds.thin | (may_be_thin & (rows.air.image.t11 < per_pixel(rows.air.columns.temperature_850))),
    }
    roles = np.zeros(may_be_thin.shape, np.uint8)
    for bit, mask in masks.items():
        roles |= np.uint8(bit) * mask  # Faster than assigning through the mask.
    roles *= per_pixel(rows.air.columns.is_usable)
    return roles


def interpolate(cloud_t11: Reals) -> Reals:
    """Return a copy in which each NaN that touches a value, and lies between values, is filled linearly.

    ``cloud_t11`` is in K, of shape (segment row, segment column). A segment has eight neighbours (ATBD, 4.1.2.2.6).
    """
    scipy_interpolate = require("scipy.interpolate", "ctth")
    known = np.isfinite(cloud_t11)
    filled = cloud_t11.copy()
    neighbourhoods = np.lib.stride_tricks.sliding_window_view(np.pad(known, 1), (3, 3))
    wanted = ~known & neighbourhoods.any(axis=(2, 3))
    points = np.argwhere(known)
    targets = np.argwhere(wanted)
    if len(points) < 2 or not len(targets):
        return filled
    if np.linalg.matrix_rank(points - points[0]) == 2:
        filled[wanted] = scipy_interpolate.griddata(points, cloud_t11[known], targets, method="linear")
    else:  # Values on one line, as in a scene of a few scan lines, make no triangles.
        direction = points[-1] - points[0]
        normal = (direction[1], -direction[0])
        is_on_line = (targets - points[0]) @ normal == 0
        along = np.interp(targets @ direction, points @ direction, cloud_t11[known], np.nan, np.nan)
        filled[wanted] = np.where(is_on_line, along, np.nan)
    return filled
