"""Physical constants, and Planck's law.

A wavenumber is in cm-1, a temperature in K, and a radiance in mW m-2 sr-1 (cm-1)-1, as in RTTOV.
"""

from typing import Any

import numpy as np

from cloud_detect.core.block import Reals
from cloud_detect.runtime import jit

FIRST_RADIATION_CONSTANT = 1.191042972e-5  #: mW m-2 sr-1 cm4: 2hc^2 (CODATA 2018)
SECOND_RADIATION_CONSTANT = 1.438776877  #: cm K: hc/k (CODATA 2018)
ZERO_CELSIUS = 273.15  #: K
GRAVITY = 9.80665  #: m/s2, the standard one
STANDARD_PRESSURE = 101_325.0  #: Pa, at sea level
STANDARD_LAPSE_RATE = 0.0065  #: K/m, of the standard atmosphere
TROPOPAUSE_LAPSE_RATE = 0.002  #: K/m: air that cools faster with height is below the tropopause (WMO 1957)
DRY_AIR_GAS_CONSTANT = 287.05  #: J/(kg K)
MOLAR_MASS_RATIO = 0.622  #: of water over dry air
TRIPLE_POINT = 273.16  #: K, of water
EARTH_RADIUS = 6371e3  #: m, the mean one
GEOSTATIONARY_RADIUS = 42_164e3  #: m, of that orbit


@jit.helper
def planck_factor(wavenumber: Any, temperature: Any) -> Any:
    """Return the part of Planck's law that depends on the temperature: 1 / (exp(c2 v / T) - 1).

    It serves for the radiance wherever only radiances of one wavenumber are compared or mixed.
    """
    return 1 / np.expm1(SECOND_RADIATION_CONSTANT * wavenumber / temperature)


@jit.helper
def temperature_of_factor(wavenumber: Any, factor: Any) -> Any:
    """Return the temperature whose `planck_factor` is ``factor``."""
    return SECOND_RADIATION_CONSTANT * wavenumber / np.log1p(1 / factor)


def planck_radiance(wavenumber: Any, temperature: Any) -> Reals:
    """Return a black body's radiance: B = c1 v^3 / (exp(c2 v / T) - 1)."""
    with np.errstate(all="ignore"):
        radiance: Reals = FIRST_RADIATION_CONSTANT * wavenumber**3 * planck_factor(wavenumber, temperature)
    return radiance


def planck_temperature(wavenumber: Any, radiance: Any) -> Reals:
    """Return the temperature of a black body with a radiance, which must be above zero."""
    with np.errstate(all="ignore"):
        temperature: Reals = temperature_of_factor(wavenumber, radiance / (FIRST_RADIATION_CONSTANT * wavenumber**3))
    return temperature
