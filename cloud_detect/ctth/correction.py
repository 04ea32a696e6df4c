"""What the imager would see of a clear sky, and of an opaque cloud at each level (ATBD, section 3)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cloud_detect.core.block import Booleans, Reals
from cloud_detect.core.imagery import GRAVITY
from cloud_detect.ctth.columns import MASS_RATIO, Columns

#: 1/cm, of 10.8 and 12.0 µm.
_WAVENUMBERS = (1e4 / 10.8, 1e4 / 12.0)
#: cm K: the second radiation constant.
_C2 = 1.438777
#: Degrees. Beyond this a flat atmosphere overstates the path.
_STEEPEST = 80.0


class Simulation(NamedTuple):
    """Arrays by row and column of segments, and then for sea and for land."""

    overcast_t11: Reals  #: K, by level too
    clear_t11: Reals  #: K
    clear_difference: Reals  #: K, 11 less 12 µm; NaN if it cannot be told
    by_rttov: Booleans


def simulate(columns: Columns, zenith: Reals, rttov_t11: Reals, rttov_t12: Reals) -> Simulation:
    """Spread the correction at the surface over the levels, in proportion to the water vapour above each.

    ``zenith`` is in degrees. Where RTTOV's clear-sky temperatures are NaN, the continuum formula stands in.
    """
    t11, t12 = (clear_sky(columns, zenith, wavenumber)[..., None] for wavenumber in _WAVENUMBERS)
    by_rttov = np.isfinite(rttov_t11 - rttov_t12)
    clear_t11 = np.where(by_rttov, rttov_t11, t11)
    difference = np.where(by_rttov, rttov_t11 - rttov_t12, np.where(columns.has_humidity[..., None], t11 - t12, np.nan))
    above = _from_the_top(_water_paths(columns))
    share = above / np.maximum(above[..., :1], 1e-30)
    correction = (columns.skin_temperature[..., None] - clear_t11)[..., None] * share[..., None, :]
    return Simulation(columns.temperature[..., None, :] - correction, clear_t11, difference, by_rttov)


def clear_sky(columns: Columns, zenith: Reals, wavenumber: float) -> Reals:
    """Return the brightness temperature (K) of a black surface under the vapour continuum of Roberts et al. (1976)."""
    temperature = _layers(columns.temperature)
    humidity = _layers(columns.humidity)
    air = _layers(np.exp(columns.log_pressure)) / 101_325
    vapour = air * humidity / (MASS_RATIO + (1 - MASS_RATIO) * humidity)
    strength = (4.18 + 5578 * np.exp(-0.00787 * wavenumber)) * np.exp(1800 * (1 / temperature - 1 / 296))
    depth = strength * (vapour + 0.002 * (air - vapour)) * _water_paths(columns)
    transmittance = np.exp(-_from_the_top(depth) / np.cos(np.radians(np.minimum(abs(zenith), _STEEPEST)))[..., None])
    surface, layers = (1 / np.expm1(_C2 * wavenumber / it) for it in (columns.skin_temperature, temperature))
    radiance = surface * transmittance[..., 0] + (layers * np.diff(transmittance)).sum(axis=-1)
    result: Reals = _C2 * wavenumber / np.log1p(1 / radiance)
    return result


def _layers(values: Reals) -> Reals:
    return (values[..., 1:] + values[..., :-1]) / 2


def _water_paths(columns: Columns) -> Reals:
    """Return the vapour in each layer, in g/cm2."""
    return _layers(columns.humidity) * -np.diff(np.exp(columns.log_pressure)) / GRAVITY / 10


def _from_the_top(layers: Reals) -> Reals:
    """Return for each level the sum over the layers above it."""
    return np.insert(np.cumsum(layers[..., ::-1], axis=-1), 0, 0, axis=-1)[..., ::-1]
