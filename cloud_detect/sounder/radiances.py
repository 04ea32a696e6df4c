"""The units that radiances come in, and the temperatures that they give.

Here a radiance is in mW m-2 sr-1 (cm-1)-1, as in RTTOV, and a wavenumber is in cm-1. The channel is the last axis.
"""

from typing import Any

import numpy as np

from cloud_detect.core import physics, units
from cloud_detect.core.block import MISSING, Reals

#: Those of RTTOV, CRTM and the level 1 of CrIS and AIRS; of BUFR for CrIS; of IODA and IASI's level 1; of LBLRTM.
#: They are a factor of 100 or more apart, and the Earth's long-wave radiances vary by much less.
USUAL_UNITS = ("mW m-2 sr-1 (cm-1)-1", "W m-2 sr-1 (cm-1)-1", "W m-2 sr-1 (m-1)-1", "W cm-2 sr-1 (cm-1)-1")

#: K: where most long-wave brightness temperatures lie.
_PLAUSIBLE = (175.0, 330.0)
_TYPICAL = 255.0
#: The share of a sample that must be plausible. The rest may be fill values that the file does not declare.
_LEAST_PLAUSIBLE_SHARE = 0.25
#: cm-1. Below this, radiances of different units cannot be confused.
_END_OF_LONG_WAVE = 1250.0


def brightness_temperature(wavenumber: Any, radiance: Any) -> Reals:
    """Return the temperature in K of a black body with that radiance.

    Noise can make a short-wave radiance zero or negative. That has no temperature, and gives `MISSING`.
    """
    return np.where(radiance <= 0, MISSING, physics.planck_temperature(wavenumber, radiance))


def unit_size(label: str, wavenumbers: Reals) -> Any:
    """Return a unit in ours, as a number or one for each channel. None unless it is per wavenumber or wavelength."""
    dimensions = units.parse(label)
    if dimensions is None or dimensions.watts != 1:
        return None
    if dimensions.metres == -1:  # W m-2 per m-1 is 1e3 mW m-2 per 0.01 cm-1.
        return dimensions.size * 1e5
    if dimensions.metres == -3:  # A step in wavelength is one in wavenumber, divided by the wavenumber squared.
        return dimensions.size * 1e5 / (100 * wavenumbers) ** 2
    return None


def misfit(temperatures: Reals, wavenumbers: Reals) -> float:
    """Return how far a sample's median is from a typical one, in K, or infinity if it cannot be of the Earth."""
    is_known = temperatures > 0
    is_long_wave = is_known & (wavenumbers < _END_OF_LONG_WAVE)
    chosen = temperatures[is_long_wave if is_long_wave.any() else is_known]
    if not chosen.size:
        return 0.0
    is_plausible = (chosen > _PLAUSIBLE[0]) & (chosen < _PLAUSIBLE[1])
    if is_plausible.mean() < _LEAST_PLAUSIBLE_SHARE:
        return np.inf
    return abs(float(np.median(chosen[is_plausible])) - _TYPICAL)
