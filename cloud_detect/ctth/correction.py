"""What the imager would see of a clear sky, and of an opaque cloud at each level (ATBD, section 3)."""

from typing import NamedTuple

import numpy as np

from cloud_detect.core.block import Booleans, Reals
from cloud_detect.core.physics import GRAVITY, MOLAR_MASS_RATIO, STANDARD_PRESSURE, planck_factor, temperature_of_factor
from cloud_detect.ctth.columns import Columns

WAVENUMBER_11 = 1e4 / 10.8  #: 1/cm
WAVENUMBER_12 = 1e4 / 12.0  #: 1/cm
#: Degrees. Beyond this a flat atmosphere overstates the path.
_MAX_ZENITH = 80.0
#: K, of T11 - T12 of a clear sky, where the NWP has no humidity.
_USUAL_DIFFERENCE = 1.0


class Simulation(NamedTuple):
    """What the imager would see, of shape (segment row, segment column, surface). Surface 0 is sea and 1 is land."""

    overcast_t11: Reals  #: K, with the level as a fourth axis
    clear_t11: Reals  #: K
    clear_difference: Reals  #: K, T11 - T12; NaN if unknown
    likely_difference: Reals  #: K: the same, with a usual value where it is unknown
    by_rttov: Booleans


def simulate(columns: Columns, zenith: Reals, rttov_t11: Reals, rttov_t12: Reals) -> Simulation:
    """Spread the correction at the surface over the levels, in proportion to the vapour above each (ATBD, section 3).

    ``zenith`` is in degrees, of shape (segment row, segment column). RTTOV's clear-sky temperatures are in K, with a
    third axis for sea and land. Where they are NaN, `clear_sky` is used instead.
    """
    t11 = clear_sky(columns, zenith, WAVENUMBER_11)[..., None]
    t12 = clear_sky(columns, zenith, WAVENUMBER_12)[..., None]
    by_rttov = np.isfinite(rttov_t11 - rttov_t12)
    clear_t11 = np.where(by_rttov, rttov_t11, t11)
    continuum_difference = np.where(columns.has_humidity[..., None], t11 - t12, np.nan)
    difference = np.where(by_rttov, rttov_t11 - rttov_t12, continuum_difference)
    correction = (columns.skin_temperature[..., None] - clear_t11)[..., None] * vapour_share(columns)[..., None, :]
    likely_difference = np.nan_to_num(difference, nan=_USUAL_DIFFERENCE)
    overcast_t11 = columns.temperature[..., None, :] - correction
    return Simulation(overcast_t11, clear_t11, difference, likely_difference, by_rttov)


def vapour_share(columns: Columns) -> Reals:
    """Return the share of the vapour that is above each level, of shape (segment row, segment column, level)."""
    vapour_above = _sum_above(_water_paths(columns))
    share: Reals = vapour_above / np.maximum(vapour_above[..., :1], 1e-30)
    return share


def clear_sky(columns: Columns, zenith: Reals, wavenumber: float) -> Reals:
    """Return the brightness temperature (K) of a black surface under the vapour continuum of Roberts et al. (1976).

    ``zenith`` (degrees) and the result have the shape (segment row, segment column). ``wavenumber`` is in 1/cm.
    """
    temperature = _layer_means(columns.temperature)
    humidity = _layer_means(columns.humidity)
    air_pressure = _layer_means(np.exp(columns.log_pressure)) / STANDARD_PRESSURE  # atm
    vapour_pressure = air_pressure * humidity / (MOLAR_MASS_RATIO + (1 - MOLAR_MASS_RATIO) * humidity)
    absorption = (4.18 + 5578 * np.exp(-0.00787 * wavenumber)) * np.exp(1800 * (1 / temperature - 1 / 296))
    optical_depth = absorption * (vapour_pressure + 0.002 * (air_pressure - vapour_pressure)) * _water_paths(columns)
    cos_zenith = np.cos(np.radians(np.minimum(abs(zenith), _MAX_ZENITH)))
    transmittance = np.exp(-_sum_above(optical_depth) / cos_zenith[..., None])
    from_surface = planck_factor(wavenumber, columns.skin_temperature) * transmittance[..., 0]
    from_layers = (planck_factor(wavenumber, temperature) * np.diff(transmittance)).sum(axis=-1)
    radiance = from_surface + from_layers
    result: Reals = temperature_of_factor(wavenumber, radiance)
    return result


def _layer_means(values: Reals) -> Reals:
    """Return the mean of each two adjacent levels, which are the last axis."""
    return (values[..., 1:] + values[..., :-1]) / 2


def _water_paths(columns: Columns) -> Reals:
    """Return the vapour in g/cm2, of shape (segment row, segment column, layer), from the ground upwards."""
    return _layer_means(columns.humidity) * -np.diff(np.exp(columns.log_pressure)) / GRAVITY / 10


def _sum_above(layers: Reals) -> Reals:
    """Return for each level the sum over the layers above it. The last axis runs upwards, and grows by one."""
    return np.insert(np.cumsum(layers[..., ::-1], axis=-1), 0, 0, axis=-1)[..., ::-1]
