"""Our own cloud mask and type, from 11 and 12 µm alone, and so the same by day and night. See docs/ctth.md.

The NWP says what a clear sky should look like, and the warmest smooth pixels nearby correct that. The tests are the
classic ones: of cold pixels, of the split window and of texture (Saunders and Kriebel 1988). All values are in K.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Booleans, Reals
from cloud_detect.core.imagery import NO_CLOUD_TYPE, TEMPERATURES, CloudType, Image
from cloud_detect.ctth.columns import Columns
from cloud_detect.ctth.correction import Simulation
from cloud_detect.ctth.segments import Segments

#: m above the ground: where low, medium, high and very high opaque cloud begin.
_OPAQUE_HEIGHTS = (1000.0, 2500.0, 5000.0, 9000.0)
#: Of `_roughness`. Below this a pixel can show what is clear.
_SMOOTH = 0.35
#: How much colder than the NWP's estimate a clear pixel can be, over sea and over land.
_MAX_COLDER = (4.0, 7.0)
#: How much colder than the warmest smooth one nearby it can be. Land, and so coasts, allow the second.
_MARGINS = (1.5, 6.0)
#: Of `_roughness` again. Above this a pixel is at the edge of a cloud.
_ROUGH = (0.5, 1.0)
#: T11 - T12 beyond that of a clear sky, or of opaque cloud, that shows thin ice cloud.
_THIN_EXCESS = 0.55


class _Expected(NamedTuple):
    """By pixel."""

    clear_t11: Reals
    clear_difference: Reals  #: T11 - T12; NaN without humidity
    opaque_t11: list[Reals]  #: of a cloud at each of `_OPAQUE_HEIGHTS`
    tropopause_t11: Reals


def classify(
    image: Image, segments: Segments, columns: Columns, simulation: Simulation, is_land: Booleans
) -> NDArray[np.uint8]:
    """Return the cloud type of shape (line, pixel). A pixel's depends on those within one segment of its own."""
    expected = _expect(segments, columns, simulation, is_land)
    low, high = TEMPERATURES
    is_valid = (np.minimum(image.t11, image.t12) >= low) & (np.maximum(image.t11, image.t12) <= high)
    is_valid &= np.isfinite(expected.clear_t11)
    t11 = np.where(is_valid, image.t11, np.float32(np.nan))
    deficit = expected.clear_t11 - t11
    difference = t11 - image.t12
    mean_deficit = _local_mean(deficit)
    mean_difference = _local_mean(difference)
    roughness = _roughness(t11)

    # The warmest smooth pixels show the error of the NWP, if they are warm enough to be clear.
    may_be_clear = (roughness < _SMOOTH) & (mean_deficit < _by_surface(_MAX_COLDER, is_land))
    warmest = _least_nearby(np.where(may_be_clear, mean_deficit, np.inf), segments)
    offset = np.where(np.isfinite(warmest), warmest, np.float32(0))
    clear_difference = _clear_difference(expected, np.where(may_be_clear, mean_difference, np.inf), segments)

    is_cold = deficit > np.maximum(offset + _by_surface(_MARGINS, is_land), np.minimum(offset + _MARGINS[1], 1))
    is_cold |= deficit > _by_surface(_MAX_COLDER, is_land) + 1
    is_rough = roughness > _by_surface(_ROUGH, is_land)
    # Over a warmer surface, and under a lower cloud, the vapour makes a larger difference.
    contrast = np.maximum(expected.clear_t11 - expected.opaque_t11[2], 10)
    excess = (difference + mean_difference) / 2 - clear_difference * np.clip(1 - (deficit - offset) / contrast, 0, 1.5)
    is_thin = excess > _THIN_EXCESS
    is_cloudy = is_cold | is_thin | (is_rough & (deficit > np.maximum(offset + 1, 0.5)))

    opaque_type = CloudType.VERY_LOW_CLOUD.value + sum((t11 < limit).view(np.uint8) for limit in expected.opaque_t11)
    # The top of opaque cloud is uneven too, so the colder a cloud is, the rougher it must be.
    is_broken = ((roughness > _ROUGH[0] + 0.08 * deficit) | (deficit < 3)) & (t11 > expected.opaque_t11[2])
    clear_type = np.where(is_land, CloudType.CLOUD_FREE_LAND, CloudType.CLOUD_FREE_SEA)
    cloud_type = np.select(
        [~is_valid, ~is_cloudy, is_thin, is_broken],
        [NO_CLOUD_TYPE, clear_type, _cirrus_type(expected, deficit, excess), CloudType.FRACTIONAL_CLOUD],
        opaque_type,
    )
    return cloud_type.astype(np.uint8)


def _cirrus_type(expected: _Expected, deficit: Reals, excess: Reals) -> NDArray[Any]:
    """Cirrus alone makes an excess that arches with its opacity. Far below that arch, lower cloud adds to the cold."""
    opacity = np.clip(deficit / np.maximum(expected.clear_t11 - expected.tropopause_t11, 20), 0, 1)
    is_over_cloud = (excess < 0.1 * deficit * (1 - opacity)) & (opacity < 0.5)
    by_opacity = CloudType.VERY_THIN_CIRRUS + (opacity > 0.2) + (opacity > 0.45)
    return np.where(is_over_cloud, CloudType.CIRRUS_ABOVE_LOWER_CLOUD, by_opacity)


def _clear_difference(expected: _Expected, candidates: Reals, segments: Segments) -> Reals:
    """Return T11 - T12 of a clear sky. The continuum alone understates it, so the least nearby counts, if close."""
    least = _least_nearby(candidates, segments) + 0.15  # The least of noisy values is too low.
    simulated = expected.clear_difference
    corrected = np.where(np.isfinite(least), np.clip(least, simulated - 0.3, simulated + 1.5), 1.15 * simulated)
    return np.where(np.isnan(simulated), np.where(np.isfinite(least), np.minimum(least, 3), 1), corrected)


def _expect(segments: Segments, columns: Columns, simulation: Simulation, is_land: Booleans) -> _Expected:
    def by_pixel(values: Reals) -> Reals:
        """``values`` has shape (segment row, segment column, surface)."""
        usable = np.where(columns.is_usable[..., None], values, np.nan)
        return np.where(is_land, _per_pixel(usable[..., 1], segments), _per_pixel(usable[..., 0], segments))

    def overcast_at(level: NDArray[Any]) -> Reals:
        return by_pixel(np.take_along_axis(simulation.overcast_t11, level[..., None, None], axis=-1)[..., 0])

    above_ground = columns.height - columns.height[..., :1]
    levels = [np.minimum(abs(above_ground - height).argmin(axis=-1), columns.tropopause) for height in _OPAQUE_HEIGHTS]
    return _Expected(
        by_pixel(simulation.clear_t11),
        by_pixel(simulation.clear_difference),
        list(map(overcast_at, levels)),
        overcast_at(columns.tropopause),
    )


def _per_pixel(values: Reals, segments: Segments) -> Reals:
    lines, width = segments.image_shape
    return values.astype(np.float32).repeat(segments.size, axis=1)[:, :width].repeat(segments.size, axis=0)[:lines]


def _by_surface(values: tuple[float, float], is_land: Booleans) -> Reals:
    return np.where(is_land, np.float32(values[1]), np.float32(values[0]))


def _neighbours(values: Reals, fill: float) -> Iterator[Reals]:
    """Yield the nine shifts of an array by up to one place each way."""
    padded = np.pad(values, 1, constant_values=fill)
    for line in range(3):
        for pixel in range(3):
            yield padded[line : line + values.shape[0], pixel : pixel + values.shape[1]]


def _least_nearby(values: Reals, segments: Segments) -> Reals:
    """Return for each pixel the least value in its own segment and the eight around it."""
    for axis, extent in enumerate(values.shape):
        values = np.minimum.reduceat(values, np.arange(0, extent, segments.size), axis=axis)
    return _per_pixel(np.min(list(_neighbours(values, np.inf)), axis=0), segments)


def _local_mean(values: Reals) -> Reals:
    """Return the mean of the finite values among 3 by 3 pixels."""
    count = sum(_neighbours(np.isfinite(values).astype(np.float32), 0))
    mean: Reals = sum(_neighbours(np.nan_to_num(values), 0)) / np.maximum(count, np.float32(1))
    return mean


def _roughness(t11: Reals) -> Reals:
    """Return the root mean square of the steps from each pixel to the 3 by 3 around it. A missing one makes none."""
    roughness: Reals = np.sqrt(sum(np.fmax((other - t11) ** 2, 0) for other in _neighbours(t11, np.nan)) / 9)
    return roughness
