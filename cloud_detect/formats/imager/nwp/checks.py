"""Notice values that do not fit their unit, and levels that cannot place every cloud."""

from __future__ import annotations

import itertools

import numpy as np

from cloud_detect.core.block import Booleans, Reals
from cloud_detect.core.errors import InputError, plural
from cloud_detect.formats.imager.nwp.fields import SURFACE, in_hectopascals
from cloud_detect.formats.imager.nwp.merging import Stack
from cloud_detect.formats.imager.nwp.quantities import Quantity

#: What a level's median must lie within, and what it is then said to be.
_RANGES = {
    Quantity.TEMPERATURE: (100, 400, "temperatures in K"),
    Quantity.SPECIFIC_HUMIDITY: (-1e-3, 0.05, "specific humidities in kg/kg"),
    Quantity.RELATIVE_HUMIDITY: (-20, 200, "relative humidities in %"),
    Quantity.HEIGHT: (0, 0, "heights in m"),  # The range depends on the level.
    Quantity.SURFACE_PRESSURE: (25_000, 115_000, "pressures in Pa"),
    Quantity.SURFACE_HEIGHT: (-500, 9000, "heights in m"),
    Quantity.SURFACE_AIR_TEMPERATURE: (150, 400, "temperatures in K"),
    Quantity.SKIN_TEMPERATURE: (150, 400, "temperatures in K"),
}
#: No air below 700 hPa is drier, so such values are in a larger unit than is stated.
_DRIEST = {Quantity.SPECIFIC_HUMIDITY: 2.5e-5, Quantity.RELATIVE_HUMIDITY: 1.2}
#: m, a mean for the air up to 50 km.
_SCALE_HEIGHT = 7400
#: K/m: air that cools faster with height is below the tropopause, by WMO's definition.
_TROPOPAUSE_LAPSE_RATE = 0.002
_ADVICE = "download all pressure levels from 1000 to 70 hPa"


def has_values(stack: Stack) -> Booleans:
    """Return for each level whether any segment has a value."""
    return np.asarray(np.isfinite(stack.values).any(axis=(0, 1)))


def _median(values: Reals) -> float:
    finite = values[np.isfinite(values)]
    return float(np.median(finite)) if finite.size else np.nan


def _rough_height(pressure: Reals) -> Reals:
    return _SCALE_HEIGHT * np.log(101_325 / pressure)


def check_values(quantity: Quantity, stack: Stack) -> list[str]:
    """Raise `InputError` if much of a quantity is implausible, as in a wrong unit. Return a warning if a little is."""
    medians = np.array([_median(stack.values[..., level]) for level in range(len(stack.pressures))])
    low, high, expected = _RANGES[quantity]
    is_wrong = (medians < low) | (medians > high)
    if quantity is Quantity.HEIGHT:
        usual = _rough_height(stack.pressures)
        is_wrong = abs(medians - usual) > 800 + 0.25 * abs(usual)
    is_low = stack.pressures >= 70_000
    if quantity in _DRIEST and is_low.any():
        wettest = np.fmax.reduce(stack.values[..., is_low], axis=None)
        if 0 < wettest < _DRIEST[quantity]:
            raise InputError(
                f"{stack.origins[0]}: expected {expected}, found at most {wettest:.3g} below 700 hPa; check the unit"
            )
    if not is_wrong.any():
        return []
    level = int(is_wrong.argmax())
    place = "" if stack.pressures[level] == SURFACE else f" at {in_hectopascals(stack.pressures[level])}"
    message = f"{stack.origins[level]}: expected {expected}, found about {medians[level]:.4g}{place}"
    if 4 * is_wrong.sum() > np.isfinite(medians).sum():
        raise InputError(f"{message}; check the unit and the fill value")
    return [f"{message}; {plural(int(is_wrong.sum()), 'level')} may be damaged"]


def check_levels(temperature: Stack) -> list[str]:
    """Raise `InputError` if the levels can place no cloud, and return warnings if they cannot place every cloud."""
    origin = temperature.origins[0]
    levels = np.flatnonzero(has_values(temperature))
    levels = levels[np.argsort(-temperature.pressures[levels])]
    pressures = temperature.pressures[levels]
    if not levels.size:
        raise InputError(f"{origin}: expected temperatures in K, found only missing values near the scene")
    if levels.size == 1:
        raise InputError(
            f"{origin}: expected a profile, found only the level {in_hectopascals(pressures[0])}; {_ADVICE}"
        )
    # Levels under the ground may be empty, so the lowest counts even then.
    bottom = temperature.pressures.max()
    if bottom < 50_000:
        raise InputError(f"{origin}: expected levels down to 500 hPa, found {in_hectopascals(bottom)}; {_ADVICE}")

    faults = []
    if bottom < 85_000:
        faults.append(f"the lowest level is {in_hectopascals(bottom)}, so low cloud tops will be wrong")
    cooling = _median(temperature.values[..., levels[-2]] - temperature.values[..., levels[-1]])
    lapse_rate = cooling / (_SCALE_HEIGHT * np.log(pressures[-2] / pressures[-1]))
    if pressures[-1] > 25_000 or (pressures[-1] > 10_000 and lapse_rate > _TROPOPAUSE_LAPSE_RATE):
        faults.append(
            f"the levels end at {in_hectopascals(pressures[-1])}, below the tropopause, so high tops will be too low"
        )
    for lower, upper in itertools.pairwise(pressures):
        # The standard levels 1000, 850, 700, 500, 300, 200 and 100 hPa just pass.
        if lower - upper > 20_001 or (lower > 10_000 and lower > 2.01 * upper):
            gap = f"{lower / 100:g} and {in_hectopascals(upper)}"
            faults.append(f"there is no level between {gap}, so tops there will be rough")
            break
    return [f"{origin}: {fault}; {_ADVICE}" for fault in faults]


def check_coverage(quantity: Quantity, stack: Stack, temperature: Stack) -> list[str]:
    """Return a warning if a quantity is missing where there is a temperature profile."""
    needed = np.isfinite(temperature.values).any(axis=-1)
    lacking = int((needed & ~np.isfinite(stack.values).any(axis=-1)).sum())
    if not lacking:
        return []
    return [f"{stack.origins[0]}: no {quantity.words} for {lacking:,} of {plural(int(needed.sum()), 'segment')}"]


def check_ground(pressure: Stack, height: Stack) -> list[str]:
    """Return a warning if the surface's pressure and height are not of the same ground."""
    with np.errstate(all="ignore"):
        difference = _median(abs(_rough_height(pressure.values) - height.values))
    # A deep low, and the warm air over Tibet, each make some 600 m.
    if not difference > 900:
        return []
    return [
        f"{height.origins[0]}: this ground is about {difference:.0f} m from that of the surface pressure "
        f"({pressure.origins[0]}); check the units, and that the pressure is not that at sea level"
    ]
