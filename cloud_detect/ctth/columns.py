"""Make each segment's NWP fields into one column of air that starts at the ground, and find its inversions."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core import physics
from cloud_detect.core.block import Booleans, Reals
from cloud_detect.core.physics import MOLAR_MASS_RATIO, STANDARD_LAPSE_RATE
from cloud_detect.ctth.imagery import Atmosphere, keep_within
from cloud_detect.ctth.nwp import PLAUSIBLE, NwpQuantity

#: m/K
_SCALE_HEIGHT_PER_KELVIN = physics.DRY_AIR_GAS_CONSTANT / physics.GRAVITY
#: m above the ground: an inversion that starts below this is a low one.
_LOW_INVERSION_HEIGHT = 3000
#: m: the sea under a deep low, of 930 hPa, has the surface pressure of ground this high.
_HIGHEST_FALSE_GROUND = 700.0
#: K. Air that is this much colder than the ground parts it from any inversion above, and cloud forms in that air.
_MIXED_LAYER_COOLING = 2.0
#: K/m. A layer that cools more slowly holds an inversion that the model has blurred. Saturated air cools by 4 or more.
_STABLE_LAPSE_RATE = 3e-3
#: m by which a cloud may reach above the stable layer, since models make the boundary layer too shallow.
_CAP_ERROR = 400.0
#: K/m: how the air cools from the sea to the top of its cloud, between the dry rate below and the moist one within.
MARINE_LAPSE_RATE = 7.1e-3
#: K of skin temperature, at which sea water freezes.
_FREEZING_SEA = 271.4


class Columns(NamedTuple):
    """The air of each segment, of shape (segment row, segment column, level), from the ground upwards.

    Level 0 is the ground, and NWP levels under the ground repeat its values.
    """

    log_pressure: Reals  #: the natural logarithm of the pressure in Pa
    height: Reals  #: m above sea level
    temperature: Reals  #: K
    humidity: Reals  #: kg/kg; zero unless `has_humidity`
    # The rest have no axis of levels.
    ground: Reals  #: m above sea level; NaN if unknown
    is_ground_guessed: Booleans  #: from the surface pressure alone, as if that at sea level were the standard one
    skin_temperature: Reals  #: K
    land_fraction: Reals  #: NaN if unknown
    temperature_850: Reals  #: K, at 850 hPa
    lowest: NDArray[np.int64]  #: the index of the last level that holds the ground's values
    tropopause: NDArray[np.int64]  #: the index of a level
    has_low_inversion: Booleans
    has_humidity: Booleans
    has_gaps: Booleans
    is_usable: Booleans

    @property
    def is_guessed_highland(self) -> Booleans:
        """Whether the ground is guessed, but too high for the weather to explain."""
        return self.is_ground_guessed & self.is_usable & (self.ground > _HIGHEST_FALSE_GROUND)


def select_rows(atmosphere: Atmosphere, rows: slice) -> Atmosphere:
    """Return some rows of segments. A field with no axes of segments holds for them all."""
    return Atmosphere._make(field if field is None or field.ndim < 2 else field[rows] for field in atmosphere)


def make_columns(atmosphere: Atmosphere, elevation: Reals) -> Columns:
    """Return the columns of some rows of segments.

    ``elevation`` is each segment's mean in m, or NaN, of shape (segment row, segment column). The ATBD (section 3)
    takes one NWP profile for each segment; the treatment of gaps and of the ground is this package's own.
    """
    pressure = np.asarray(atmosphere.pressure, np.float64)
    order = np.argsort(-pressure)
    pressure = pressure[order]
    shape = (*elevation.shape, len(pressure))

    def field(name: str, by_level: bool = False) -> Reals:
        values = getattr(atmosphere, name)
        if values is None:
            values = np.nan
        values = np.broadcast_to(values, shape if by_level else elevation.shape)
        plausible = keep_within(values, PLAUSIBLE[NwpQuantity(name)].bounds).astype(np.float64)
        return plausible[..., order] if by_level else plausible

    log_pressure = np.broadcast_to(np.log(pressure), shape)
    temperature = field("temperature", by_level=True)
    has_gaps = np.isnan(temperature).any(axis=-1)
    is_usable = _fill_gaps(temperature, pressure)
    temperature[~is_usable] = 250  # Never used, but it keeps the arithmetic finite.
    humidity = field("specific_humidity", by_level=True)
    if atmosphere.specific_humidity is None:
        humidity = field("relative_humidity", by_level=True) / 100 * _saturation_humidity(temperature, pressure)
    has_humidity = _fill_gaps(humidity, pressure)
    humidity = np.where(has_humidity[..., None], np.maximum(humidity, 0), 0)

    log_surface = np.log(field("surface_pressure"))
    ground = _first_finite(field("surface_height"), elevation)
    given_height = field("height", by_level=True)
    is_ground_guessed = np.isfinite(log_surface) & np.isnan(ground) & np.isnan(given_height).all(axis=-1)
    height = _heights(given_height, log_pressure, temperature, humidity, log_surface, ground)
    # The surface pressure places the ground best. If the ground is unknown, the column stops at its lowest level.
    is_ground_known = np.isfinite(log_surface) | np.isfinite(ground)
    ground_by_pressure = interpolate_at(height, -log_pressure, -log_surface)
    bottom = _first_finite(ground_by_pressure, ground, np.maximum(height[..., 0], 0))

    # Below the lowest NWP level, the humidity is constant and the air warms at the standard lapse rate.
    bottom_within_levels = np.maximum(bottom, height[..., 0])
    depth_below_levels = np.maximum(height[..., 0] - bottom, 0)
    lowest_air = interpolate_at(temperature, height, bottom_within_levels)
    estimated_air = lowest_air + STANDARD_LAPSE_RATE * depth_below_levels
    surface_air = _first_finite(field("surface_air_temperature"), estimated_air)
    surface_humidity = interpolate_at(humidity, height, bottom_within_levels)
    is_above_ground = np.insert(height > bottom[..., None], 0, False, axis=-1)

    def with_ground_level(values: Reals, at_ground: Reals) -> Reals:
        extended = np.insert(values, 0, 0, axis=-1)
        return np.ascontiguousarray(np.where(is_above_ground, extended, at_ground[..., None]))

    column_height = with_ground_level(height, bottom)
    column_temperature = with_ground_level(temperature, surface_air)
    column_log_pressure = with_ground_level(log_pressure, interpolate_at(log_pressure, height, bottom))
    lowest = (~is_above_ground).sum(axis=-1) - 1
    tropopause = _find_tropopause(np.exp(column_log_pressure), column_height, column_temperature)
    log_850 = np.log(np.full(surface_air.shape, min(85_000, pressure[0])))
    warms_upwards = np.diff(column_temperature) > 0
    is_low = column_height[..., :-1] < bottom[..., None] + _LOW_INVERSION_HEIGHT
    return Columns(
        log_pressure=column_log_pressure,
        height=column_height,
        temperature=column_temperature,
        humidity=with_ground_level(humidity, surface_humidity),
        ground=np.where(is_ground_known, bottom, np.nan),
        is_ground_guessed=is_ground_guessed,
        skin_temperature=_first_finite(field("skin_temperature"), surface_air),
        land_fraction=field("land_fraction"),
        temperature_850=interpolate_at(temperature, -log_pressure, -log_850),
        lowest=lowest,
        tropopause=np.maximum(tropopause, lowest),
        has_low_inversion=np.asarray((warms_upwards & is_low).any(axis=-1)),
        has_humidity=has_humidity,
        has_gaps=has_gaps & is_usable,
        is_usable=is_usable,
    )


def _first_finite(*choices: Reals) -> Reals:
    """Return, element by element, the first of the choices that is finite, or else NaN."""
    return np.select([np.isfinite(choice) for choice in choices], choices, np.nan)


def _fill_gaps(values: Reals, pressure: Reals) -> Booleans:
    """Fill the NaNs of the profiles that have at least half of their levels, and return which profiles do.

    ``values`` has the shape (segment row, segment column, level), and is changed in place, linearly in the logarithm
    of ``pressure`` (Pa, descending).
    """
    present = np.isfinite(values)
    enough: Booleans = 2 * present.sum(axis=-1) >= len(pressure)
    for row, column in np.argwhere(enough & ~present.all(axis=-1)):
        known = present[row, column]
        ascending = -np.log(pressure)
        values[row, column] = np.interp(ascending, ascending[known], values[row, column, known])
    return enough


def at_level(values: Reals, level: NDArray[np.intp]) -> Reals:
    """Return each profile's value at its own index into the last axis."""
    return np.take_along_axis(values, level[..., None], axis=-1)[..., 0]


def interpolate_at(values: Reals, coordinate: Reals, target: Reals) -> Reals:
    """Return each profile's value where its ascending ``coordinate`` is ``target``, linearly, even beyond the ends.

    The level is the last axis of ``values`` and ``coordinate``. ``target`` and the result have no such axis.
    """
    levels_below = (coordinate <= target[..., None]).sum(axis=-1)
    lower = np.clip(levels_below - 1, 0, values.shape[-1] - 2)
    value_below = at_level(values, lower)
    value_above = at_level(values, lower + 1)
    below = at_level(coordinate, lower)
    above = at_level(coordinate, lower + 1)
    result: Reals = value_below + (value_above - value_below) * (target - below) / (above - below)
    return result


def _saturation_humidity(temperature: Reals, pressure: Reals) -> Reals:
    """Return the specific humidity (kg/kg) of saturated air, from ``temperature`` in K and ``pressure`` in Pa.

    As ERA5 defines it, saturation is over water above 0 °C, over ice below -23 °C, and a blend in between.
    """
    above_triple_point = temperature - physics.TRIPLE_POINT
    water = 611.21 * np.exp(17.502 * above_triple_point / (temperature - 32.19))
    ice = 611.21 * np.exp(22.587 * above_triple_point / (temperature + 0.7))
    vapour = np.minimum(ice + (water - ice) * np.clip(1 + above_triple_point / 23, 0, 1) ** 2, pressure / 2)
    result: Reals = MOLAR_MASS_RATIO * vapour / (pressure - (1 - MOLAR_MASS_RATIO) * vapour)
    return result


def _heights(
    given: Reals, log_pressure: Reals, temperature: Reals, humidity: Reals, log_surface: Reals, ground: Reals
) -> Reals:
    """Return heights in m above sea level: the given ones where all rise, else those of the hypsometric equation.

    The first four arrays (m, log Pa, K, kg/kg) have the level as last axis, from the ground upwards. ``log_surface``
    (log Pa) and ``ground`` (m) have no such axis. Any but the pressure, temperature and humidity may hold NaN.
    """
    virtual = temperature * (1 + (1 / MOLAR_MASS_RATIO - 1) * humidity)
    thickness = -_SCALE_HEIGHT_PER_KELVIN * (virtual[..., 1:] + virtual[..., :-1]) / 2 * np.diff(log_pressure)
    derived = np.insert(np.cumsum(thickness, axis=-1), 0, 0, axis=-1)

    # Shift them to agree with the lowest given height, or else with the surface, or else with standard sea level.
    offset_by_given = at_level(given - derived, np.isfinite(given).argmax(axis=-1))
    has_surface = np.isfinite(log_surface + ground)
    log_reference = np.where(has_surface, log_surface, np.log(physics.STANDARD_PRESSURE))
    reference_height = np.where(has_surface, ground, 0)
    offset_by_surface = reference_height - interpolate_at(derived, -log_pressure, -log_reference)
    derived += _first_finite(offset_by_given, offset_by_surface)[..., None]
    is_complete = (np.diff(given) > 0).all(axis=-1, keepdims=True)
    return np.where(is_complete, given, derived)


def _find_tropopause(pressure: Reals, height: Reals, temperature: Reals) -> NDArray[np.int64]:
    """Return the index of WMO's (1957) tropopause: the lowest level from which air cools by at most 2 K/km for 2 km.

    The arrays are in Pa, m and K, with the level as last axis, from the ground upwards. The search is from 500 to
    70 hPa. Where no level qualifies, as in the polar night, the coldest level in that range is used.
    """
    in_range = (pressure <= 50_001) & (pressure >= 6999)
    stable = in_range.copy()
    stable[..., -1] = False
    for step in range(1, height.shape[-1]):
        rise = height[..., step:] - height[..., :-step]
        cooling = temperature[..., :-step] - temperature[..., step:]
        is_near = (rise <= 2000) | (step == 1)
        if not is_near.any():
            break
        stable[..., :-step] &= ~is_near | (cooling <= physics.TROPOPAUSE_LAPSE_RATE * rise)
    coldest = np.where(in_range, temperature, np.inf).argmin(axis=-1)
    fallback = np.where(in_range.any(axis=-1), coldest, height.shape[-1] - 1)
    return np.asarray(np.where(stable.any(axis=-1), stable.argmax(axis=-1), fallback), np.int64)


class Cap(NamedTuple):
    """The lowest stable layer over open sea, by segment, in m above sea level. Both are NaN where there is none."""

    base: Reals
    top: Reals  #: the highest that a cloud under it can be


def surface_inversion(columns: Columns, overcast_t11: Reals, clear_t11: Reals) -> tuple[Reals, Reals]:
    """Return by how many K the air that rests on the ground warms upwards, and the T11 of a cloud in its warmest part.

    ``overcast_t11`` (K) is by segment and level, and ``clear_t11`` (K) and the results are by segment. The warming
    counts from the colder of the skin and the lowest air, since a model's skin is often too warm under an inversion.
    """
    bottom = np.minimum(clear_t11, overcast_t11[..., 0])
    warming = overcast_t11 - bottom[..., None]
    rests_on_ground = np.minimum.accumulate(warming, axis=-1) > -_MIXED_LAYER_COOLING
    is_low = columns.height < columns.height[..., :1] + _LOW_INVERSION_HEIGHT
    strength = np.where(rests_on_ground & is_low, warming, 0).max(axis=-1)
    return strength, bottom + strength


def find_cap(columns: Columns) -> Cap:
    """Return the layer that would cap the cloud if the segment were sea."""
    thickness = np.diff(columns.height)
    is_low = columns.height[..., :-1] < columns.height[..., :1] + _LOW_INVERSION_HEIGHT
    is_stable = is_low & (thickness > 0) & (-np.diff(columns.temperature) < _STABLE_LAPSE_RATE * thickness)
    first = is_stable.argmax(axis=-1)
    last = is_stable.shape[-1] - is_stable[..., ::-1].argmax(axis=-1)
    has_cap = is_stable.any(axis=-1) & (columns.skin_temperature > _FREEZING_SEA)
    top = np.minimum(at_level(columns.height, last) + _CAP_ERROR, columns.height[..., 0] + _LOW_INVERSION_HEIGHT)
    return Cap(np.where(has_cap, at_level(columns.height, first), np.nan), np.where(has_cap, top, np.nan))
