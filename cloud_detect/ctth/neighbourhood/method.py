"""The steps of the method. Stripes flow through them, and each step waits for the margins that it needs."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Booleans, Reals
from cloud_detect.ctth import flag_words, pixels, placing
from cloud_detect.ctth.cells import Cells
from cloud_detect.ctth.columns import at_level
from cloud_detect.ctth.correction import vapour_share
from cloud_detect.ctth.imagery import CloudTop, CloudType, Quality, Status
from cloud_detect.ctth.neighbourhood import background, misfit
from cloud_detect.ctth.neighbourhood.profiles import Opaque, Placer
from cloud_detect.ctth.rows import PreparedRows
from cloud_detect.ctth.segments import Segments
from cloud_detect.ctth.stripes import map_in_batches, with_margins

#: K, of T11 - T12 beyond what the vapour above explains: an opaque cloud with more is taken to be thin.
_THIN_EXCESS = 1.0
#: m above the ground: opaque cloud below this may lie under cirrus, and lend its top to fractional cloud.
_HIGHEST_LOW_TOP = 5500.0
#: With a greater chance of being thin cirrus, cloud of our own type lends nothing.
_MAX_LOW_DOUBT = 0.02
#: m: what is added for fractional cloud far from any low opaque cloud.
_REMOTE_LOW_ERROR = 500.0

#: m: the largest uncertainty of a good top, which is the ATBD's optimal accuracy, and of a questionable one.
GOOD_UNCERTAINTY = 500.0
QUESTIONABLE_UNCERTAINTY = 1500.0

#: m: the error that the NWP's heights and the correction make in any top.
_PROFILE_ERROR = 150.0
#: m: real ice cloud radiates from about this far below its top, which no fit of a thin layer can show.
_CIRRUS_DEPTH_ERROR = 1000.0
#: The share of the way from cirrus's opaque height to its top that is added, for errors that neighbours share.
_EXTRAPOLATION_ERROR = 0.035
#: The further share for a surface that is seen nowhere near, and so may be several K wrong.
_UNSEEN_SURFACE_ERROR = 0.04
#: The share of the way that thin and broken cloud is lifted which is added with our own type. Two channels cannot
#: tell one layer from two, nor a cloud that fills its pixel from one that nearly does.
_OWN_LIFT_ERROR = 0.12
#: The share of an opaque top's height that is added with our own type, since ice cloud is diffuse at its top.
_OWN_DEPTH_ERROR = 0.06


class _SortedPixels(NamedTuple):
    """What each pixel of a stripe shows by itself. The arrays have the shape (line, pixel)."""

    rows: PreparedRows
    opaque: Opaque  #: where the cloud would be if it were opaque; NaN where there is no cloud or no profile
    layering: NDArray[np.uint8]  #: see `misfit`


class _Pending(NamedTuple):
    """A stripe whose background is known, and whose cirrus waits for the misfits of its neighbours."""

    sorted_pixels: _SortedPixels
    below: background.Background


def retrieve(
    read: Callable[[range], PreparedRows], row_ranges: list[range], segments: Segments, threads: int
) -> Iterator[tuple[PreparedRows, CloudTop]]:
    """Yield the cloud tops of each stripe. ``read`` is called once for each range of the scene's segment rows."""
    cells = Cells(segments)
    stripes = map_in_batches(lambda numbers: _sort_pixels(read(numbers)), row_ranges, threads)
    stripes = with_margins(stripes, cells.reach(max(background.SCALES)))
    misfits = map_in_batches(lambda stripe: _sum_misfits(*stripe), stripes, threads)
    misfits = with_margins(misfits, cells.reach(max(misfit.SCALES)))
    layers = map_in_batches(lambda stripe: _find_layers(*stripe), misfits, threads)
    return map_in_batches(lambda stripe: _place(*stripe), with_margins(layers, 1), threads)


def _sort_pixels(rows: PreparedRows) -> tuple[_SortedPixels, Reals]:
    """Sort the pixels, and return with that the sums by cell of those that show a background."""
    kinds = rows.kinds
    per_pixel = rows.air.segments.per_pixel
    has_profile = per_pixel(rows.air.columns.is_usable)
    is_cloudy = (kinds.opaque | kinds.thin) & has_profile
    opaque = Placer(rows).as_opaque(np.where(is_cloudy, rows.air.image.t11, np.nan), _is_marine(rows))
    altitude = opaque.altitude
    height = altitude - per_pixel(rows.air.columns.height[..., 0].astype(np.float32))

    difference = _difference(rows)
    clear_difference = per_pixel(rows.air.simulation.likely_difference.max(axis=-1).astype(np.float32))
    by_vapour = clear_difference * np.clip(1 - height / _HIGHEST_LOW_TOP, 0, 1)
    is_cold = rows.air.image.t11 < per_pixel(rows.air.columns.temperature_850)
    may_be_thin = kinds.opaque & is_cold & (difference - by_vapour > _THIN_EXCESS)
    may_be_thin &= rows.air.image.cloud_type is not None  # Our own type has had a better test.
    is_cirrus = is_cloudy & (may_be_thin | kinds.cirrus)
    layering = np.zeros(is_cirrus.shape, np.uint8)
    layering[is_cirrus] = misfit.SINGLE_LAYER
    layering[is_cirrus & (rows.cloud_type == CloudType.CIRRUS_ABOVE_LOWER_CLOUD)] = misfit.OVER_CLOUD

    groups = np.full(is_cirrus.shape, background.NO_GROUP, np.uint8)
    np.copyto(groups, rows.air.is_land, where=kinds.clear & has_profile)
    is_low = kinds.opaque & ~may_be_thin & (height < _HIGHEST_LOW_TOP)
    if rows.type_doubt is not None:
        is_low &= rows.type_doubt < _MAX_LOW_DOUBT
    groups[is_low] = background.LOW_CLOUD
    return _SortedPixels(rows, opaque, layering), background.sum_groups(rows, groups, difference, altitude)


def _is_marine(rows: PreparedRows) -> Booleans:
    """Return which pixels may be cloud under a marine inversion. A given type that says otherwise is believed."""
    is_sea = ~rows.air.is_land
    if rows.air.image.cloud_type is None:
        return is_sea
    is_low: Booleans = (rows.cloud_type <= CloudType.LOW_CLOUD) | (rows.cloud_type == CloudType.FRACTIONAL_CLOUD)
    return is_sea & is_low


def _difference(rows: PreparedRows) -> Reals:
    return np.ascontiguousarray(pixels.difference(rows.air.image), np.float32)


def _sum_misfits(sorted_pixels: _SortedPixels, background_sums: Reals) -> tuple[_Pending, Reals]:
    """Estimate the background, and return with it the cirrus's misfits by cell."""
    rows = sorted_pixels.rows
    cells = Cells(rows.air.segments)
    below = background.Background._make(map(np.ascontiguousarray, background.estimate(rows, background_sums)))
    cirrus = misfit.Pixels(
        t11=np.require(rows.air.image.t11, np.float32, ["C", "ALIGNED"]),
        difference=_difference(rows),
        layering=sorted_pixels.layering,
        is_land=np.ascontiguousarray(rows.air.is_land),
        line_edges=cells.edges(0),
        pixel_edges=cells.edges(1),
    )
    sums = np.zeros((*cells.shape, misfit.COUNT + 1), np.float32)
    misfit.sum_misfits(cirrus, below, _candidates(rows, cells), sums)
    return _Pending(sorted_pixels, below), sums


def _tropopause(rows: PreparedRows) -> Reals:
    """Return the tropopause's height in m above sea level, by segment."""
    return at_level(rows.air.columns.height, rows.air.columns.tropopause)


def _candidates(rows: PreparedRows, cells: Cells) -> misfit.Candidates:
    columns = rows.air.columns
    tropopause = _tropopause(rows)
    # So little vapour lies above cirrus that the surface type does not matter.
    overcast_t11 = rows.air.simulation.overcast_t11.mean(axis=2)
    overcast_t12 = overcast_t11 - rows.air.simulation.likely_difference.mean(axis=-1)[..., None] * vapour_share(columns)
    heights = np.minimum(misfit.HEIGHTS, tropopause[..., None], order="C")
    t11, t12 = np.empty((2, *heights.shape))
    levels = np.ascontiguousarray(columns.height)
    placing.interpolate(levels, np.ascontiguousarray(overcast_t11), heights, t11)
    placing.interpolate(levels, np.ascontiguousarray(overcast_t12), heights, t12)
    n_distinct = np.minimum(np.searchsorted(misfit.HEIGHTS, tropopause) + 1, misfit.N_HEIGHTS)
    return misfit.Candidates(cells.per_segment, misfit.radiances(t11, t12), n_distinct.astype(np.int64))


def _find_layers(pending: _Pending, misfit_sums: Reals) -> tuple[_SortedPixels, Reals]:
    """Return by cell: 1 and the fields of `Layers`, or zeros without a profile."""
    sorted_pixels, below = pending
    rows = sorted_pixels.rows
    cells = Cells(rows.air.segments)
    cost = np.zeros((*cells.shape, misfit.N_HEIGHTS))
    for width, worth in misfit.SCALES.items():
        misfit.add_cost(cells.sum_nearby(misfit_sums, width), worth, cost)
    mean = np.empty(cells.shape)
    deviation = np.empty(cells.shape)
    ground = cells.from_segments(rows.air.columns.height[..., 0])
    tropopause = cells.from_segments(_tropopause(rows))
    misfit.moments(cost, ground, tropopause, mean, deviation)
    low_uncertainty = np.hypot(below.low_uncertainty, _REMOTE_LOW_ERROR * below.remoteness[..., background.LOW_CLOUD])
    surface_remoteness = below.remoteness[..., : background.LOW_CLOUD].min(axis=-1)
    fields = Layers(mean, deviation, below.low_altitude, low_uncertainty, surface_remoteness, tropopause)
    layers = np.stack([np.ones(cells.shape), *fields], axis=-1)
    layers[~cells.from_segments(rows.air.columns.is_usable)] = 0
    return sorted_pixels, layers.astype(np.float32)


def _place(sorted_pixels: _SortedPixels, layers: Reals) -> tuple[PreparedRows, CloudTop]:
    rows = sorted_pixels.rows
    cells = Cells(rows.air.segments)
    weight, *weighted = (cells.to_pixels(field) for field in np.moveaxis(layers, -1, 0))
    np.maximum(weight, 1e-6, out=weight)
    by_pixel = Layers._make(field / weight for field in weighted)
    return rows, _make_top(sorted_pixels, by_pixel)


class Layers(NamedTuple):
    """What the neighbourhood shows, by cell or by pixel. Altitudes are in m above sea level, and errors in m."""

    cirrus_altitude: Reals
    cirrus_error: Reals
    low_altitude: Reals
    low_error: Reals
    surface_remoteness: Reals  #: from 0 to 1, as no clear sky is seen nearby
    tropopause: Reals


def _make_top(sorted_pixels: _SortedPixels, layers: Layers) -> CloudTop:
    """Return the tops of some rows, from what each pixel shows and what its neighbourhood does."""
    rows, opaque, layering = sorted_pixels
    is_cirrus = layering != misfit.NOT_CIRRUS
    has_value = np.isfinite(opaque.altitude)
    as_opaque = has_value & rows.kinds.opaque & ~is_cirrus
    layer_altitude = np.minimum(np.where(is_cirrus, layers.cirrus_altitude, layers.low_altitude), layers.tropopause)
    # Whatever shines through a cloud makes it look lower, so the opaque height is a lower limit.
    altitude = np.where(as_opaque, opaque.altitude, np.maximum(layer_altitude, opaque.altitude))
    air = Placer(rows).air_at(altitude, _is_marine(rows) & ~is_cirrus)
    ground = rows.ground(air.ground)

    lift = altitude - opaque.altitude
    shared_error = np.hypot(np.float32(_EXTRAPOLATION_ERROR), _UNSEEN_SURFACE_ERROR * layers.surface_remoteness) * lift
    cirrus_variance = layers.cirrus_error**2 + shared_error**2 + _CIRRUS_DEPTH_ERROR**2
    thin_variance = np.where(is_cirrus, cirrus_variance, layers.low_error**2)
    # A top that breaks a limit shows that the estimate is off by at least so much.
    thin_variance += (altitude - layer_altitude) ** 2
    depth_below_ground = np.fmax(ground - altitude, 0)
    variance = _PROFILE_ERROR**2 + np.where(as_opaque, opaque.error**2, thin_variance) + depth_below_ground**2
    if rows.type_doubt is not None:
        other_altitude = np.where(is_cirrus, opaque.altitude, np.maximum(layers.cirrus_altitude, altitude))
        variance += rows.type_doubt * (other_altitude - altitude) ** 2
        variance += (_OWN_LIFT_ERROR * lift) ** 2
        variance += (_OWN_DEPTH_ERROR * (opaque.altitude - air.ground)) ** 2
    uncertainty = np.where(has_value, np.sqrt(variance), np.nan).astype(np.float32)

    grades: dict[Quality, Booleans] = {
        Quality.NO_VALUE: ~has_value,
        Quality.BAD: uncertainty > QUESTIONABLE_UNCERTAINTY,
        Quality.QUESTIONABLE: uncertainty > GOOD_UNCERTAINTY,
    }
    method_bits = flag_words.combine({Status.OPAQUE: as_opaque, Status.NEIGHBOURHOOD_METHOD: has_value & ~as_opaque})
    place = placing.Place(air.temperature, air.log_pressure, altitude, np.zeros(altitude.shape, np.uint8))
    return placing.make_top(rows, place, ground, flag_words.quality(grades), method_bits, uncertainty)
