"""Place cloud in the profiles of the four segments around each pixel, and blend the results, so that no step shows."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Booleans, Reals
from cloud_detect.ctth import placing
from cloud_detect.ctth.cells import between_centres
from cloud_detect.ctth.columns import MARINE_LAPSE_RATE, find_cap
from cloud_detect.ctth.placing import OPAQUE_RELAXATION, lowest_solution, position_in
from cloud_detect.ctth.rows import PreparedRows
from cloud_detect.runtime import jit

#: K: the error of the NWP and of T11. Every level that is within it of a pixel may hold the cloud.
TEMPERATURE_ERROR = 1.0
#: The share of the way to the farthest such level that counts as the error. It is the root of that level's chance,
#: which is about a third, and a tenth over the sea, where cloud is rare above the inversion.
AMBIGUITY_SHARE = 0.6
MARINE_AMBIGUITY_SHARE = 0.3
#: m: the error where T11 is beyond the profile's range.
CLAMPED_ERROR = 700.0


class ProfileGrid(NamedTuple):
    """The profiles of a stripe's segments and of those around it.

    The arrays start with the segment's row and column. Levels run upwards, and heights are in m above sea level.
    """

    overcast_t11: Reals  #: K, (..., surface, level)
    warmest_above: Reals  #: K, likewise: the greatest `overcast_t11` from each level to the tropopause
    height: Reals  #: (..., level), like the next two
    temperature: Reals
    log_pressure: Reals
    lowest: NDArray[np.int64]
    tropopause: NDArray[np.int64]
    is_usable: Booleans
    ground: Reals  #: 0 if unknown
    skin_temperature: Reals
    cap_base: Reals  #: see `columns.Cap`
    cap_top: Reals


class Between(NamedTuple):
    """For each line the row of segments before it, and its share of the way to the next; likewise for each pixel."""

    rows: NDArray[np.int64]
    down: Reals
    columns: NDArray[np.int64]
    across: Reals


class Opaque(NamedTuple):
    """Where each cloud would be if it were opaque, of shape (line, pixel), in m."""

    altitude: Reals  #: above sea level; NaN where there is no cloud
    error: Reals  #: for other levels that fit too, or for none that does


class AtTop(NamedTuple):
    """The air at each cloud top, of shape (line, pixel), and NaN where there is no cloud."""

    temperature: Reals  #: K
    log_pressure: Reals
    ground: Reals  #: m above sea level, of the model


class Placer:
    """Places the cloud of some rows. With a given cloud type each segment keeps to its own profile, as in PPS."""

    def __init__(self, rows: PreparedRows) -> None:
        columns, simulation, first_row = rows.surroundings or (rows.air.columns, rows.air.simulation, 0)
        is_above = np.arange(columns.height.shape[-1]) > columns.tropopause[..., None, None]
        in_troposphere = np.where(is_above, -np.inf, simulation.overcast_t11)
        parts = (
            simulation.overcast_t11,
            np.maximum.accumulate(in_troposphere[..., ::-1], axis=-1)[..., ::-1],
            columns.height,
            columns.temperature,
            columns.log_pressure,
            columns.lowest,
            columns.tropopause,
            columns.is_usable,
            np.nan_to_num(columns.ground),
            columns.skin_temperature,
            *find_cap(columns),
        )
        self._profiles = ProfileGrid._make(map(np.ascontiguousarray, parts))
        self._is_land = np.ascontiguousarray(rows.air.is_land)
        segment_rows, down = _between_segments(rows, 0)
        self._between = Between(segment_rows + first_row, down, *_between_segments(rows, 1))

    def as_opaque(self, t11: Reals, is_marine: Booleans) -> Opaque:
        """Return where opaque cloud has ``t11`` (K), or NaN. Where it ``is_marine`` it may lie under an inversion."""
        found = Opaque._make(np.full((2, *t11.shape), np.nan, np.float32))
        t11 = np.ascontiguousarray(t11, np.float32)
        place_opaque(self._profiles, self._between, t11, self._is_land, np.ascontiguousarray(is_marine), found)
        return found

    def air_at(self, altitude: Reals, is_marine: Booleans) -> AtTop:
        """Return the air at ``altitude``, in m above sea level, which is NaN for the pixels to leave out."""
        found = AtTop._make(np.full((3, *altitude.shape), np.nan))
        altitude = np.ascontiguousarray(altitude, np.float32)
        find_air(self._profiles, self._between, altitude, np.ascontiguousarray(is_marine), found)
        return found


def _between_segments(rows: PreparedRows, axis: int) -> tuple[NDArray[np.int64], Reals]:
    """Return the segment before each line (axis 0) or pixel (axis 1), and the share of the way to the next."""
    extent = rows.cloud_type.shape[axis]
    if rows.surroundings is None:
        return np.arange(extent) // rows.air.segments.size, np.zeros(extent, np.float32)
    before, share = between_centres(range(extent), rows.air.segments.size, 1)
    return before - 1, share


@jit.helper
def _corner(profiles: ProfileGrid, between: Between, line: int, pixel: int, corner: int) -> tuple[int, int, float]:
    """Return the row, column and weight of one of the four segments around a pixel."""
    is_below = corner // 2
    is_right = corner % 2
    row = min(max(between.rows[line] + is_below, 0), profiles.is_usable.shape[0] - 1)
    column = min(max(between.columns[pixel] + is_right, 0), profiles.is_usable.shape[1] - 1)
    down = float(between.down[line])
    across = float(between.across[pixel])
    weight = (down if is_below else 1 - down) * (across if is_right else 1 - across)
    return row, column, weight if profiles.is_usable[row, column] else 0.0


@jit.kernel
def place_opaque(
    profiles: ProfileGrid, between: Between, t11: Reals, is_land: Booleans, is_marine: Booleans, found: Opaque
) -> None:
    """Fill ``found`` where ``t11`` (K) is not NaN. Such a pixel's own segment must be usable."""
    for line in range(t11.shape[0]):
        for pixel in range(t11.shape[1]):
            seen = float(t11[line, pixel])
            if not np.isnan(seen):
                total = 0.0
                altitudes = 0.0
                errors = 0.0
                for corner in range(4):
                    row, column, weight = _corner(profiles, between, line, pixel, corner)
                    if weight > 0:
                        place = (row, column, int(is_land[line, pixel]))
                        altitude, error = _opaque_top(profiles, place, seen, is_marine[line, pixel])
                        total += weight
                        altitudes += weight * altitude
                        errors += weight * error
                found.altitude[line, pixel] = altitudes / total
                found.error[line, pixel] = errors / total


@jit.helper
def _opaque_top(profiles: ProfileGrid, place: tuple[int, int, int], t11: float, is_marine: bool) -> tuple[float, float]:
    """Return the altitude and its error (m) in the profile of one segment's row, column and surface."""
    row, column, surface = place
    overcast = profiles.overcast_t11[row, column, surface]
    warmest_above = profiles.warmest_above[row, column, surface]
    height = profiles.height[row, column]
    lowest = profiles.lowest[row, column]
    tropopause = profiles.tropopause[row, column]
    coldest_fit = min(t11, warmest_above[lowest]) - TEMPERATURE_ERROR
    last = lowest
    while last < tropopause and warmest_above[last] >= coldest_fit:
        last += 1
    level, fraction, flags = lowest_solution(overcast, lowest, last, t11, OPAQUE_RELAXATION)
    upper = min(level + 1, last)
    altitude = height[level] + fraction * (height[upper] - height[level])

    highest = height[last]
    if overcast[last] < coldest_fit and last > lowest:
        share_too_cold = (coldest_fit - overcast[last]) / (overcast[last - 1] - overcast[last])
        highest -= share_too_cold * (height[last] - height[last - 1])

    share = AMBIGUITY_SHARE
    base = profiles.cap_base[row, column]
    if is_marine and not np.isnan(base):
        share = MARINE_AMBIGUITY_SHARE
        by_lapse_rate = _under_cap(profiles, place, t11)
        if altitude > base and by_lapse_rate <= profiles.cap_top[row, column]:
            altitude = min(max(by_lapse_rate, base), altitude)
    error = share * (highest - altitude)
    return altitude, max(error, CLAMPED_ERROR) if flags & placing.CLAMPED else error


@jit.helper
def _under_cap(profiles: ProfileGrid, place: tuple[int, int, int], t11: float) -> float:
    """Return the altitude (m) at which air that rises from the sea has cooled to a cloud's temperature."""
    row, column, surface = place
    height = profiles.height[row, column]
    cooling = profiles.skin_temperature[row, column] - t11
    level, _ = position_in(height, height[0] + cooling / MARINE_LAPSE_RATE)
    by_vapour = profiles.temperature[row, column, level + 1] - profiles.overcast_t11[row, column, surface, level + 1]
    return float(height[0] + (cooling - by_vapour) / MARINE_LAPSE_RATE)


@jit.kernel
def find_air(profiles: ProfileGrid, between: Between, altitude: Reals, is_marine: Booleans, found: AtTop) -> None:
    """Fill ``found`` where ``altitude`` (m) is not NaN. Such a pixel's own segment must be usable."""
    for line in range(altitude.shape[0]):
        for pixel in range(altitude.shape[1]):
            top = float(altitude[line, pixel])
            if not np.isnan(top):
                total = 0.0
                temperatures = 0.0
                log_pressures = 0.0
                grounds = 0.0
                for corner in range(4):
                    row, column, weight = _corner(profiles, between, line, pixel, corner)
                    if weight > 0:
                        temperature, log_pressure = _air_at(profiles, row, column, top, is_marine[line, pixel])
                        total += weight
                        temperatures += weight * temperature
                        log_pressures += weight * log_pressure
                        grounds += weight * profiles.ground[row, column]
                found.temperature[line, pixel] = temperatures / total
                found.log_pressure[line, pixel] = log_pressures / total
                found.ground[line, pixel] = grounds / total


@jit.helper
def _air_at(profiles: ProfileGrid, row: int, column: int, altitude: float, is_marine: bool) -> tuple[float, float]:
    """Return the temperature (K) and the logarithm of the pressure."""
    level, fraction = position_in(profiles.height[row, column], altitude)
    temperatures = profiles.temperature[row, column]
    log_pressures = profiles.log_pressure[row, column]
    temperature = temperatures[level] + fraction * (temperatures[level + 1] - temperatures[level])
    if is_marine and profiles.cap_base[row, column] < altitude <= profiles.cap_top[row, column]:
        # The model has mixed the warm air above the inversion into that of the cloud.
        cooling = MARINE_LAPSE_RATE * (altitude - profiles.height[row, column, 0])
        temperature = min(temperature, profiles.skin_temperature[row, column] - cooling)
    return temperature, log_pressures[level] + fraction * (log_pressures[level + 1] - log_pressures[level])
