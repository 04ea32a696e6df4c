"""The steps of the method. Stripes flow through them, and each step waits for the margins that it needs."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Booleans, Reals
from cloud_detect.core.imagery import CloudTop, CloudType, Quality, Status
from cloud_detect.ctth import flag_words, matching, pixels, placing
from cloud_detect.ctth.correction import vapour_share
from cloud_detect.ctth.neighbourhood import background, misfit, posterior
from cloud_detect.ctth.neighbourhood.cells import Cells, with_margins
from cloud_detect.ctth.rows import Rows
from cloud_detect.ctth.segments import Segments
from cloud_detect.ctth.stripes import map_in_batches

#: m: the largest uncertainty of a good top, which is the ATBD's optimal accuracy, and of a questionable one.
GOOD_UNCERTAINTY = 500.0
QUESTIONABLE_UNCERTAINTY = 1500.0

#: K, of T11 - T12 beyond what the vapour above explains: an opaque cloud with more is taken to be thin.
_THIN_EXCESS = 1.0
#: m above the ground: opaque cloud below this may lie under cirrus, and lend its top to fractional cloud.
_HIGHEST_LOW_TOP = 5500.0
#: m: the error that about 1 K in the NWP or in T11 makes in any top.
_PROFILE_ERROR = 150.0
#: m: what is added where an opaque cloud fits several levels, or none.
_AMBIGUITY_ERROR = 700.0
#: The share of the way from cirrus's opaque height to its top that is added, for errors that neighbours share.
_EXTRAPOLATION_ERROR = 0.035
#: m: what is added for fractional cloud far from any low opaque cloud.
_REMOTE_LOW_ERROR = 500.0


class _Survey(NamedTuple):
    """What each pixel of a stripe shows by itself. The arrays have the shape (line, pixel)."""

    rows: Rows
    opaque_altitude: Reals  #: m above sea level, if the cloud were opaque; NaN where there is no cloud or no profile
    match_flags: NDArray[np.uint8]  #: of that height
    layering: NDArray[np.uint8]  #: see `misfit`


class _Pending(NamedTuple):
    survey: _Survey
    low_altitude: Reals  #: m above sea level, by cell
    low_uncertainty: Reals  #: m, by cell


def retrieve(
    read: Callable[[range], Rows], row_ranges: list[range], segments: Segments, threads: int
) -> Iterator[tuple[Rows, CloudTop]]:
    """Yield the cloud tops of each stripe. ``read`` is called once for each range of the scene's segment rows."""
    cells = Cells(segments)
    surveys = map_in_batches(lambda numbers: _survey(read(numbers)), row_ranges, threads)
    surveys = with_margins(surveys, cells.reach(max(background.SCALES)))
    misfits = map_in_batches(lambda stripe: _sum_misfits(*stripe), surveys, threads)
    misfits = with_margins(misfits, cells.reach(max(posterior.SCALES)))
    layers = map_in_batches(lambda stripe: _find_layers(*stripe), misfits, threads)
    return map_in_batches(lambda stripe: _place(*stripe), with_margins(layers, 1), threads)


def _survey(rows: Rows) -> tuple[_Survey, Reals]:
    """Sort the pixels, and return with that the sums by cell of those that show a background."""
    kinds = rows.kinds
    per_pixel = rows.segments.per_pixel
    has_profile = per_pixel(rows.columns.is_usable)
    is_cloudy = (kinds.opaque | kinds.thin) & has_profile
    place = placing.match(rows, np.where(is_cloudy, rows.image.t11, np.nan), np.zeros(is_cloudy.shape, bool))
    altitude = place.altitude.astype(np.float32)
    height = altitude - per_pixel(rows.columns.height[..., 0].astype(np.float32))

    difference = _difference(rows)
    clear_difference = per_pixel(background.simulated_difference(rows).max(axis=-1).astype(np.float32))
    by_vapour = clear_difference * np.clip(1 - height / _HIGHEST_LOW_TOP, 0, 1)
    is_cold = rows.image.t11 < per_pixel(rows.columns.temperature_850)
    may_be_thin = kinds.opaque & is_cold & (difference - by_vapour > _THIN_EXCESS)
    is_cirrus = is_cloudy & (may_be_thin | (kinds.thin & (rows.cloud_type != CloudType.FRACTIONAL_CLOUD)))
    layering = np.zeros(is_cirrus.shape, np.uint8)
    layering[is_cirrus] = misfit.SINGLE_LAYER
    layering[is_cirrus & (rows.cloud_type == CloudType.CIRRUS_ABOVE_LOWER_CLOUD)] = misfit.OVER_CLOUD

    groups = np.full(is_cirrus.shape, background.NO_GROUP, np.uint8)
    np.copyto(groups, kinds.is_land, where=kinds.clear & has_profile)
    groups[kinds.opaque & ~may_be_thin & (height < _HIGHEST_LOW_TOP)] = background.LOW_CLOUD
    return _Survey(rows, altitude, place.flags, layering), background.sum_groups(rows, groups, difference, altitude)


def _difference(rows: Rows) -> Reals:
    return np.ascontiguousarray(pixels.difference(rows.image), np.float32)


def _sum_misfits(survey: _Survey, background_sums: Reals) -> tuple[_Pending, Reals]:
    """Estimate the background, and return the low cloud's top and the cirrus's misfits by cell."""
    rows = survey.rows
    cells = Cells(rows.segments)
    below = background.estimate(rows, background_sums)
    cirrus = misfit.Pixels(
        t11=np.require(rows.image.t11, np.float32, ["C", "ALIGNED"]),
        difference=_difference(rows),
        layering=survey.layering,
        is_land=np.ascontiguousarray(rows.kinds.is_land),
        line_edges=cells.edges(0),
        pixel_edges=cells.edges(1),
    )
    by_group = misfit.Below._make(map(np.ascontiguousarray, (below.t11, below.difference, below.remoteness)))
    sums = np.zeros((*cells.shape, misfit.COUNT + 1), np.float32)
    misfit.sum_misfits(cirrus, by_group, _candidates(rows, cells), sums)
    low_uncertainty = np.hypot(below.low_uncertainty, _REMOTE_LOW_ERROR * below.remoteness[..., background.LOW_CLOUD])
    return _Pending(survey, below.low_altitude, low_uncertainty), sums


def _tropopause(rows: Rows) -> Reals:
    """Return the tropopause's height in m above sea level, by segment."""
    return np.take_along_axis(rows.columns.height, rows.columns.tropopause[..., None], axis=-1)[..., 0]


def _candidates(rows: Rows, cells: Cells) -> misfit.Candidates:
    columns = rows.columns
    tropopause = _tropopause(rows)
    # So little vapour lies above cirrus that the surface type does not matter.
    overcast_t11 = rows.simulation.overcast_t11.mean(axis=2)
    overcast_t12 = overcast_t11 - background.simulated_difference(rows).mean(axis=-1)[..., None] * vapour_share(columns)
    heights = np.minimum(misfit.HEIGHTS, tropopause[..., None])
    n_rows, n_columns = rows.segments.shape
    values = np.empty((2, n_rows, n_columns * misfit.N_HEIGHTS))
    fields = np.stack([overcast_t11, overcast_t12], axis=2)
    levels = np.ascontiguousarray(columns.height)
    matching.interpolate(levels, fields, 1, misfit.N_HEIGHTS, heights.reshape(n_rows, -1), values)
    t11, t12 = values.reshape(2, *heights.shape)
    n_distinct = np.minimum(np.searchsorted(misfit.HEIGHTS, tropopause) + 1, misfit.N_HEIGHTS)
    return misfit.Candidates(cells.per_segment, misfit.radiances(t11, t12), n_distinct.astype(np.int64))


def _find_layers(pending: _Pending, misfit_sums: Reals) -> tuple[_Survey, Reals]:
    """Return by cell: 1, the cirrus's top and uncertainty, and the low cloud's (m); or zeros without a profile."""
    rows = pending.survey.rows
    cells = Cells(rows.segments)
    cost = np.zeros((*cells.shape, misfit.N_HEIGHTS))
    for width, worth in posterior.SCALES.items():
        posterior.add_cost(cells.sum_nearby(misfit_sums, width), worth, cost)
    mean = np.empty(cells.shape)
    deviation = np.empty(cells.shape)
    ground = cells.from_segments(rows.columns.height[..., 0])
    posterior.moments(cost, ground, cells.from_segments(_tropopause(rows)), mean, deviation)
    layers = np.stack([np.ones(cells.shape), mean, deviation, pending.low_altitude, pending.low_uncertainty], axis=-1)
    layers[~cells.from_segments(rows.columns.is_usable)] = 0
    return pending.survey, layers.astype(np.float32)


def _place(survey: _Survey, layers: Reals) -> tuple[Rows, CloudTop]:
    """Give each pixel the top of its kind of cloud."""
    rows = survey.rows
    cells = Cells(rows.segments)
    weight, *weighted = (cells.to_pixels(field) for field in np.moveaxis(layers, -1, 0))
    np.maximum(weight, 1e-6, out=weight)
    cirrus_altitude, cirrus_error, low_altitude, low_error = (field / weight for field in weighted)

    has_value = np.isfinite(survey.opaque_altitude)
    is_cirrus = survey.layering != misfit.NOT_CIRRUS
    as_opaque = has_value & rows.kinds.opaque & ~is_cirrus
    # Whatever shines through a cloud makes it look lower, so the opaque height is a lower limit.
    layer_altitude = np.where(is_cirrus, cirrus_altitude, low_altitude)
    layer_altitude = np.minimum(layer_altitude, rows.segments.per_pixel(_tropopause(rows).astype(np.float32)))
    altitude = np.where(as_opaque, survey.opaque_altitude, np.maximum(layer_altitude, survey.opaque_altitude))

    opaque_error = np.float32(_AMBIGUITY_ERROR) * (survey.match_flags != 0)
    cirrus_error = np.hypot(cirrus_error, _EXTRAPOLATION_ERROR * (altitude - survey.opaque_altitude))
    error = np.where(as_opaque, opaque_error, np.where(is_cirrus, cirrus_error, low_error))
    # A top that breaks a limit shows that the estimate is off by at least so much.
    contradiction = np.where(as_opaque, 0, altitude - layer_altitude)
    depth_below_ground = np.fmax(rows.ground() - altitude, 0)
    variance = _PROFILE_ERROR**2 + error**2 + contradiction**2 + depth_below_ground**2
    uncertainty = np.where(has_value, np.sqrt(variance), np.nan).astype(np.float32)

    grades: dict[Quality, Booleans] = {
        Quality.NO_VALUE: ~has_value,
        Quality.BAD: uncertainty > QUESTIONABLE_UNCERTAINTY,
        Quality.QUESTIONABLE: uncertainty > GOOD_UNCERTAINTY,
    }
    method_bits = flag_words.combine({Status.OPAQUE: as_opaque, Status.NEIGHBOURHOOD_METHOD: has_value & ~as_opaque})
    place = placing.at_altitude(rows, altitude)
    return rows, placing.make_top(rows, place, flag_words.quality(grades), method_bits, uncertainty)
