"""The quantities of a weather model that the cloud tops use: their units, and the values that they can have."""

import enum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core import physics
from cloud_detect.core.block import Booleans, Reals
from cloud_detect.core.fill_values import without_fills
from cloud_detect.core.unit_choice import PERCENT, Unit
from cloud_detect.ctth import conversions
from cloud_detect.ctth.conversions import UnitChooser
from cloud_detect.ctth.imagery import Origin, is_within

#: The pressure under which a surface field is filed.
SURFACE = 0.0
#: Pa. No level lies lower.
MAX_PRESSURE = 120_000
#: m, a mean for the air up to 50 km.
SCALE_HEIGHT = 7400


class NwpQuantity(enum.StrEnum):
    """The fields of `Atmosphere`."""

    TEMPERATURE = enum.auto()
    SPECIFIC_HUMIDITY = enum.auto()
    RELATIVE_HUMIDITY = enum.auto()
    HEIGHT = enum.auto()
    SURFACE_PRESSURE = enum.auto()
    SURFACE_HEIGHT = enum.auto()
    SURFACE_AIR_TEMPERATURE = enum.auto()
    SKIN_TEMPERATURE = enum.auto()
    LAND_FRACTION = enum.auto()

    @property
    def words(self) -> str:
        return self.replace("_", " ")


class Plausible(NamedTuple):
    """The unit that the retrieval wants a quantity in, and the values that it can have."""

    unit: Unit
    bounds: tuple[float, float]  #: a value outside them is treated as missing
    words: str
    driest: float = 0  #: no air below 700 hPa is drier throughout a scene


PLAUSIBLE = {
    NwpQuantity.TEMPERATURE: Plausible(conversions.TEMPERATURE, (100, 400), "temperatures in K"),
    NwpQuantity.SPECIFIC_HUMIDITY: Plausible(
        conversions.MASS_FRACTION, (-1e-3, 0.1), "specific humidities in kg/kg", driest=2.5e-5
    ),
    NwpQuantity.RELATIVE_HUMIDITY: Plausible(PERCENT, (-20, 200), "relative humidities in %", driest=1.2),
    NwpQuantity.HEIGHT: Plausible(conversions.HEIGHT, (-2000, 200_000), "heights in m"),
    NwpQuantity.SURFACE_PRESSURE: Plausible(conversions.PRESSURE, (25_000, 115_000), "pressures in Pa"),
    NwpQuantity.SURFACE_HEIGHT: Plausible(conversions.HEIGHT, (-500, 9000), "heights in m"),
    NwpQuantity.SURFACE_AIR_TEMPERATURE: Plausible(conversions.TEMPERATURE, (150, 400), "temperatures in K"),
    NwpQuantity.SKIN_TEMPERATURE: Plausible(conversions.TEMPERATURE, (150, 400), "temperatures in K"),
    # Packing and regridding overshoot a little.
    NwpQuantity.LAND_FRACTION: Plausible(conversions.FRACTION, (-0.1, 1.1), "fractions from 0 to 1"),
}
#: Pa
_LOW_AIR = 70_000
#: A level's height may differ from `rough_height` by this many m, and by this share of it.
_HEIGHT_TOLERANCE = 800
_HEIGHT_TOLERANCE_SHARE = 0.25
#: If a larger share of the levels is implausible, that is no damage, but a wrong unit or quantity.
_MAX_DAMAGED_SHARE = 0.25


class GridPoints(NamedTuple):
    """For each segment, the nearest point of an NWP grid, and whether that is near enough."""

    rows: NDArray[np.intp]
    columns: NDArray[np.intp]
    covered: Booleans


class Stack(NamedTuple):
    """All levels of one quantity."""

    quantity: NwpQuantity
    pressures: Reals  #: Pa, or `SURFACE` alone, in any order
    values: Reals  #: by segment and level, or by level alone if they hold for the whole scene
    origins: list[Origin]  #: of each level

    def has_values(self) -> Booleans:
        """Return for each level whether any segment has a value."""
        return np.asarray(np.isfinite(self.values).reshape(-1, len(self.pressures)).any(axis=0))

    def medians(self) -> Reals:
        return np.array([median(self.values[..., level]) for level in range(len(self.pressures))])

    def implausible_levels(self) -> Booleans:
        medians = self.medians()
        return np.isfinite(medians) & ~self.is_plausible(medians)

    def is_plausible(self, values: Reals) -> Booleans:
        """Return where values could be of this quantity. ``values`` has the level as its last axis."""
        if self.quantity is not NwpQuantity.HEIGHT:
            return is_within(values, PLAUSIBLE[self.quantity].bounds)
        usual = rough_height(self.pressures)
        return abs(values - usual) <= _HEIGHT_TOLERANCE + _HEIGHT_TOLERANCE_SHARE * abs(usual)

    def is_largely_implausible(self) -> bool:
        return bool(self.implausible_levels().sum() > _MAX_DAMAGED_SHARE * self.has_values().sum())

    def wettest_low_air(self) -> float:
        """Return the largest value below 700 hPa, or 0 if there is none."""
        return float(np.fmax.reduce(self.values[..., self.pressures >= _LOW_AIR], axis=None, initial=0))

    def is_too_dry(self) -> bool:
        """Return whether the low air is too dry for the unit.

        Zero throughout is no fault, but a way to ask for no correction.
        """
        return 0 < self.wettest_low_air() < PLAUSIBLE[self.quantity].driest


def in_our_unit(given: Stack, label: str, chooser: UnitChooser, usual_unit: str = "") -> Stack:
    """Return a stack in the unit of `Atmosphere`, with NaN for undeclared fill values. See `UnitChooser.choose`."""
    stored = without_fills(given.values)

    def converted(unit: Unit) -> Stack:
        values = unit.apply(stored)
        is_fill = (stored == 0) & ~given.is_plausible(values)
        return given._replace(values=np.where(is_fill, np.nan, values))

    def is_plausible(unit: Unit) -> bool:
        stack = converted(unit)
        return not stack.is_largely_implausible() and not stack.is_too_dry()

    ours = PLAUSIBLE[given.quantity].unit
    # Any other quantity would be implausible in a wrong unit. That of a plain array is documented.
    needs_label = given.quantity is NwpQuantity.SURFACE_HEIGHT and bool(usual_unit)
    return converted(chooser.choose(given.origins[0], label, ours, is_plausible, usual_unit, needs_label))


def median(values: Reals) -> float:
    """Return that of the finite values, or NaN if there is none."""
    finite = values[np.isfinite(values)]
    return float(np.median(finite)) if finite.size else np.nan


def rough_height(pressure: Reals) -> Reals:
    """Return the usual height in m of a pressure in Pa."""
    return np.asarray(SCALE_HEIGHT * np.log(physics.STANDARD_PRESSURE / pressure))


def level_key(pressure: float) -> float:
    """Return a pressure so rounded that 0.1 hPa in 32 bits equals 10 Pa."""
    return float(f"{pressure:.5g}")


def in_hectopascals(pressure: float) -> str:
    return f"{pressure / 100:g} hPa"


def at_level(pressure: float) -> str:
    """Return words such as `` at 500 hPa``, or none for the surface."""
    return "" if pressure == SURFACE else f" at {in_hectopascals(pressure)}"
