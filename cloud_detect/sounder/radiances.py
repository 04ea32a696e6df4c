"""Planck's law, and the units that radiances come in.

Here a radiance is in mW m-2 sr-1 (cm-1)-1, as in RTTOV, and a wavenumber is in cm-1. The channel is the last axis.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core import units
from cloud_detect.core.block import MISSING, Reals

#: The radiation constants (CODATA 2018): 2hc^2 in mW m-2 sr-1 cm4, and hc/k in cm K.
C1 = 1.191042972e-5
C2 = 1.438776877

#: K: where the median of a sample of long-wave brightness temperatures lies, on any planet like ours.
_PLAUSIBLE_MEDIAN = (175.0, 330.0)
_TYPICAL_MEDIAN = 255.0
#: cm-1. Below this, radiances of different units cannot be confused.
_END_OF_LONG_WAVE = 1250.0
#: Those of RTTOV, CRTM and the level 1 of CrIS and AIRS; of BUFR for CrIS; of IODA and IASI's level 1; of LBLRTM.
_USUAL_UNITS = ("mW m-2 sr-1 (cm-1)-1", "W m-2 sr-1 (cm-1)-1", "W m-2 sr-1 (m-1)-1", "W cm-2 sr-1 (cm-1)-1")


class RadianceUnit(NamedTuple):
    name: str
    size: Any  #: in our unit: a number, or one for each channel


def planck_radiance(wavenumber: Any, temperature: Any) -> Reals:
    """Return a black body's radiance at a temperature in K: B = c1 v^3 / (exp(c2 v / T) - 1)."""
    with np.errstate(all="ignore"):
        radiance: Reals = C1 * wavenumber**3 / np.expm1(C2 * wavenumber / temperature)
    return radiance


def brightness_temperature(wavenumber: Any, radiance: Any) -> Reals:
    """Return the temperature in K of a black body with that radiance.

    Noise can make a short-wave radiance zero or negative. That has no temperature, and gives `MISSING`.
    """
    with np.errstate(all="ignore"):
        temperature = C2 * wavenumber / np.log1p(C1 * wavenumber**3 / radiance)
    return np.where(radiance <= 0, MISSING, temperature)


def stated_unit(label: str, wavenumbers: Reals) -> RadianceUnit | None:
    """Return the unit that a label names, or None unless it is a radiance per wavenumber or per wavelength."""
    dimensions = units.parse(label)
    if dimensions is None or dimensions.watts != 1:
        return None
    if dimensions.metres == -1:  # W m-2 per m-1 is 1e3 mW m-2 per 0.01 cm-1.
        return RadianceUnit(label, dimensions.size * 1e5)
    if dimensions.metres == -3:  # A step in wavelength is one in wavenumber, divided by the wavenumber squared.
        return RadianceUnit(label, dimensions.size * 1e5 / (100 * wavenumbers) ** 2)
    return None


def find_unit(label: str, sample: Reals, wavenumbers: Reals) -> RadianceUnit | None:
    """Return the stated unit if it gives plausible temperatures, or else the usual one that does, or else None.

    IODA's converters label every radiance ``W m-2 sr-1``. The usual units are a factor of 100 or more apart, and the
    Earth's long-wave radiances vary by much less.
    """
    stated = stated_unit(label, wavenumbers)
    if not (sample > 0).any():
        return stated

    def distance(unit: RadianceUnit) -> float:
        temperatures = brightness_temperature(wavenumbers, sample * unit.size)
        counts = temperatures > 0
        long_wave = counts & (wavenumbers < _END_OF_LONG_WAVE)
        median = float(np.median(temperatures[long_wave if long_wave.any() else counts])) if counts.any() else np.nan
        return abs(median - _TYPICAL_MEDIAN) if _PLAUSIBLE_MEDIAN[0] < median < _PLAUSIBLE_MEDIAN[1] else np.inf

    if stated and distance(stated) < np.inf:
        return stated
    best = min(filter(None, (stated_unit(name, wavenumbers) for name in _USUAL_UNITS)), key=distance)
    return best if distance(best) < np.inf else None


def are_temperatures(sample: NDArray[Any]) -> bool:
    """Return whether a sample could be brightness temperatures in K. In no usual unit are radiances that large."""
    positive = sample[sample > 0]
    return not positive.size or bool(_PLAUSIBLE_MEDIAN[0] < np.median(positive) < _PLAUSIBLE_MEDIAN[1])
