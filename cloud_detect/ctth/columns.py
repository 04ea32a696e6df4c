"""Make each segment's NWP fields into one column of air that stands on the ground."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Booleans, Reals
from cloud_detect.core.errors import InputError
from cloud_detect.core.imagery import GRAVITY, Atmosphere, keep_within

#: The molar mass of water over that of dry air.
MASS_RATIO = 0.622
#: m/K: the gas constant of dry air over gravity.
_THICKNESS = 287.05 / GRAVITY
#: Pa and K/m, as in the standard atmosphere.
_SEA_LEVEL_PRESSURE = 101_325.0
_LAPSE_RATE = 0.0065
#: m above the ground: an inversion that starts below this is a low one.
_LOW = 3000
#: Values beyond these are gaps.
PLAUSIBLE = {
    "temperature": (100, 400),
    "specific_humidity": (-1e-3, 0.1),
    "relative_humidity": (-20, 200),
    "height": (-2000, 200_000),
    "surface_pressure": (25_000, 115_000),
    "surface_height": (-500, 9000),
    "surface_air_temperature": (150, 400),
    "skin_temperature": (150, 400),
}


class Columns(NamedTuple):
    """Arrays by row and column of segments, and then by level from the ground. Levels under it repeat the first."""

    log_pressure: Reals  #: of Pa
    height: Reals  #: m above sea level
    temperature: Reals  #: K
    humidity: Reals  #: kg/kg; zero unless `has_humidity`
    # The rest have no axis of levels.
    ground: Reals  #: m above sea level; NaN if unknown
    skin_temperature: Reals  #: K
    temperature_850: Reals  #: K, at 850 hPa
    lowest: NDArray[np.int64]  #: the last of the levels that are the ground
    tropopause: NDArray[np.int64]  #: a level
    has_low_inversion: Booleans
    has_humidity: Booleans
    has_gaps: Booleans
    is_usable: Booleans


def make_columns(atmosphere: Atmosphere, elevation: Reals) -> Columns:
    """``elevation`` (m) is each segment's mean, or NaN. Raise `InputError` if no segment has a profile."""
    pressure = _checked_levels(atmosphere.pressure)
    order = np.argsort(-pressure)
    pressure, shape = pressure[order], (*elevation.shape, len(pressure))

    def field(name: str, by_level: bool = False) -> Reals:
        values = getattr(atmosphere, name)
        values = np.broadcast_to(np.nan if values is None else values, shape if by_level else elevation.shape)
        plausible = keep_within(values, PLAUSIBLE[name]).astype(np.float64)
        return plausible[..., order] if by_level else plausible

    levels = np.broadcast_to(np.log(pressure), shape)
    temperature = field("temperature", by_level=True)
    has_gaps = np.isnan(temperature).any(axis=-1)
    is_usable = _fill_gaps(temperature, pressure)
    if not is_usable.any():
        raise InputError("expected temperatures in K at half of the levels or more, found none near the scene")
    temperature[~is_usable] = 250  # Never used, but it keeps the arithmetic finite.
    humidity = field("specific_humidity", by_level=True)
    if atmosphere.specific_humidity is None:
        humidity = field("relative_humidity", by_level=True) / 100 * _saturation_humidity(temperature, pressure)
    has_humidity = _fill_gaps(humidity, pressure)
    humidity = np.where(has_humidity[..., None], np.maximum(humidity, 0), 0)

    log_surface = np.log(field("surface_pressure"))
    ground = _first_known(field("surface_height"), elevation)
    height = _heights(field("height", by_level=True), levels, temperature, humidity, log_surface, ground)
    # The surface pressure places the ground best. With no knowledge of it, the column stops at its lowest level.
    known = np.isfinite(log_surface) | np.isfinite(ground)
    bottom = _first_known(_along(height, -levels, -log_surface), ground, np.maximum(height[..., 0], 0))
    air = _along(temperature, height, np.maximum(bottom, height[..., 0]))
    air = _first_known(field("surface_air_temperature"), air + _LAPSE_RATE * np.maximum(height[..., 0] - bottom, 0))
    above = np.insert(height > bottom[..., None], 0, False, axis=-1)

    def standing(values: Reals, at_ground: Reals) -> Reals:
        return np.ascontiguousarray(np.where(above, np.insert(values, 0, 0, axis=-1), at_ground[..., None]))

    z = standing(height, bottom)
    t = standing(temperature, air)
    log_p = standing(levels, _along(levels, height, bottom))
    lowest = (~above).sum(axis=-1) - 1
    return Columns(
        log_p,
        z,
        t,
        standing(humidity, _along(humidity, height, np.maximum(bottom, height[..., 0]))),
        ground=np.where(known, bottom, np.nan),
        skin_temperature=_first_known(field("skin_temperature"), air),
        temperature_850=_along(temperature, -levels, -np.log(np.full(air.shape, min(85_000, pressure[0])))),
        lowest=lowest,
        tropopause=np.maximum(_find_tropopause(np.exp(log_p), z, t), lowest),
        has_low_inversion=np.asarray(((np.diff(t) > 0) & (z[..., :-1] < bottom[..., None] + _LOW)).any(axis=-1)),
        has_humidity=has_humidity,
        has_gaps=has_gaps & is_usable,
        is_usable=is_usable,
    )


def _checked_levels(pressure: Reals) -> Reals:
    if len(np.unique(pressure)) < max(len(pressure), 2) or not ((pressure > 0) & (pressure <= 120_000)).all():
        raise InputError("expected two or more distinct pressure levels, above 0 and up to 1200 hPa")
    if pressure.max() < 50_000:
        raise InputError(f"expected pressure levels in Pa, down to 500 hPa at least; found {pressure.max():g} Pa")
    return np.asarray(pressure, np.float64)


def _first_known(*choices: Reals) -> Reals:
    return np.select([np.isfinite(choice) for choice in choices], choices, np.nan)


def _fill_gaps(values: Reals, pressure: Reals) -> Booleans:
    """Interpolate over the gaps of the profiles that have at least half of their levels, and return which do."""
    present = np.isfinite(values)
    enough: Booleans = 2 * present.sum(axis=-1) >= len(pressure)
    for row, column in np.argwhere(enough & ~present.all(axis=-1)):
        known = present[row, column]
        up = -np.log(pressure)
        values[row, column] = np.interp(up, up[known], values[row, column, known])
    return enough


def _along(values: Reals, coordinate: Reals, target: Reals) -> Reals:
    """Return each profile's value where its ascending ``coordinate`` is ``target``, even beyond the ends."""
    lower = np.clip((coordinate <= target[..., None]).sum(axis=-1, keepdims=True) - 1, 0, values.shape[-1] - 2)
    v0, v1, c0, c1 = (np.take_along_axis(it, lower + up, -1)[..., 0] for it in (values, coordinate) for up in (0, 1))
    result: Reals = v0 + (v1 - v0) * (target - c0) / (c1 - c0)
    return result


def _saturation_humidity(temperature: Reals, pressure: Reals) -> Reals:
    """Return kg/kg as ERA5 defines it: over water above 0 °C, over ice below -23 °C, and a blend between."""
    warmth = temperature - 273.16
    water = 611.21 * np.exp(17.502 * warmth / (temperature - 32.19))
    ice = 611.21 * np.exp(22.587 * warmth / (temperature + 0.7))
    vapour = np.minimum(ice + (water - ice) * np.clip(1 + warmth / 23, 0, 1) ** 2, pressure / 2)
    result: Reals = MASS_RATIO * vapour / (pressure - (1 - MASS_RATIO) * vapour)
    return result


def _heights(
    given: Reals, levels: Reals, temperature: Reals, humidity: Reals, log_surface: Reals, ground: Reals
) -> Reals:
    """Return the given heights of the profiles where they are whole, and else those of the hypsometric equation."""
    virtual = temperature * (1 + (1 / MASS_RATIO - 1) * humidity)
    layers = -_THICKNESS * (virtual[..., 1:] + virtual[..., :-1]) / 2 * np.diff(levels)
    derived = np.insert(np.cumsum(layers, axis=-1), 0, 0, axis=-1)
    anchor = _first_known(log_surface, np.full(ground.shape, np.log(_SEA_LEVEL_PRESSURE)))
    offset = np.where(np.isfinite(log_surface + ground), ground, 0) - _along(derived, -levels, -anchor)
    lowest_given = np.take_along_axis(given - derived, np.isfinite(given).argmax(axis=-1, keepdims=True), -1)[..., 0]
    derived += _first_known(lowest_given, offset)[..., None]
    return np.where((np.diff(given) > 0).all(axis=-1, keepdims=True), given, derived)


def _find_tropopause(pressure: Reals, height: Reals, temperature: Reals) -> NDArray[np.int64]:
    """Return WMO's (1957) tropopause: the lowest level from which air cools by at most 2 K/km for the next 2 km.

    It is sought from 500 to 70 hPa. Where there is none, as in the polar night, the coldest level there serves.
    """
    sought = (pressure <= 50_001) & (pressure >= 6999)
    stable = sought.copy()
    stable[..., -1] = False
    for step in range(1, height.shape[-1]):
        rise = height[..., step:] - height[..., :-step]
        cooling = temperature[..., :-step] - temperature[..., step:]
        counts = (rise <= 2000) | (step == 1)
        if not counts.any():
            break
        stable[..., :-step] &= ~counts | (cooling <= 0.002 * rise)
    coldest = np.where(sought.any(axis=-1), np.where(sought, temperature, np.inf).argmin(axis=-1), height.shape[-1] - 1)
    return np.asarray(np.where(stable.any(axis=-1), stable.argmax(axis=-1), coldest), np.int64)
