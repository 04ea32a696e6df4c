"""From the unit that labels a cloud-top input to the unit that the retrieval works in, for files and arrays alike."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from cloud_detect.core import units
from cloud_detect.core.block import Reals
from cloud_detect.core.errors import InputError, quote
from cloud_detect.core.fill_values import without_fills
from cloud_detect.core.imagery import Origin, is_within
from cloud_detect.core.messages import Message
from cloud_detect.core.physics import GRAVITY, ZERO_CELSIUS


class Conversion(NamedTuple):
    """Our value is the given one times ``scale``, plus ``offset``."""

    scale: float = 1.0
    offset: float = 0.0

    def apply(self, values: Reals) -> Reals:
        if self == Conversion():
            return values
        # Once converted, a fill value could no longer be told, and might pass for a real one.
        reals = without_fills(np.asarray(values, np.float64))
        return np.asarray(reals * self.scale + self.offset)


class Measure(NamedTuple):
    """A kind of quantity, such as a temperature."""

    unit: str  #: ours
    #: Returns the conversion from a unit, or None if that is no unit of this kind.
    conversion_from: Callable[[str], Conversion | None]


#: Returns whether an input's values are plausible after a conversion.
Plausibility = Callable[[Conversion], bool]


def _from_temperature(unit: str) -> Conversion | None:
    if units.is_celsius(unit):
        return Conversion(offset=ZERO_CELSIUS)
    return Conversion() if units.is_kelvin(unit) else None


def _from_height(unit: str) -> Conversion | None:
    return _scaling(1 / GRAVITY if units.is_geopotential(unit) else units.height_in_metres(unit))


def _scaling(size: float | None, our_size: float = 1.0) -> Conversion | None:
    return None if size is None else Conversion(size / our_size)


TEMPERATURE = Measure("K", _from_temperature)
HEIGHT = Measure("m", _from_height)
PRESSURE = Measure("Pa", lambda unit: _scaling(units.in_pascals(unit)))
ANGLE = Measure("degrees", lambda unit: _scaling(units.in_degrees(unit)))
MASS_FRACTION = Measure("kg/kg", lambda unit: _scaling(units.as_ratio(unit)))
FRACTION = Measure("fraction", lambda unit: _scaling(units.as_ratio(unit)))
PERCENTAGE = Measure("%", lambda unit: _scaling(units.as_ratio(unit), 0.01))


class UnitChooser:
    """Decides the unit of each variable of one input. ``warnings`` gets every decision that is not the label's."""

    def __init__(self) -> None:
        self.warnings: list[Message] = []
        self._stale_labels: set[str] = set()

    def choose(
        self, origin: Origin, label: str, measure: Measure, is_plausible: Plausibility, usual_unit: str = ""
    ) -> Conversion:
        """Return the conversion from the unit that ``label`` states, or else from ``usual_unit``, or else from ours.

        A label is passed over only if the values cannot be in that unit and can be in ours. xarray keeps a label
        through arithmetic, so ``z / 9.80665`` still says ``m**2 s**-2``.
        """
        if measure is TEMPERATURE and units.is_radiance(label):
            raise InputError(origin.says(f"expected temperatures in K or °C, found radiances in {quote(label)}"))
        is_known = measure.conversion_from(label) is not None
        unit = label if is_known else usual_unit or measure.unit
        conversion = measure.conversion_from(unit)
        assert conversion is not None

        # A low ground is plausible in any unit, but its label is stale if the same one on the heights was.
        is_doubtful = conversion != Conversion() and (unit in self._stale_labels or not is_plausible(conversion))
        if is_doubtful and is_plausible(Conversion()):
            self._stale_labels.add(unit)
            self.warn_of_guess(origin, f"the values do not seem to be in {quote(unit)}", measure.unit)
            return Conversion()
        if not is_known and not units.is_dimensionless(label):
            self.warn_of_guess(origin, f"the unit {quote(label)} is not known for this quantity", unit)
        return conversion

    def warn_of_guess(self, origin: Origin, reason: str, unit: str) -> None:
        guess = f"{reason}, so the unit is taken to be {unit}; the attribute units settles it"
        self.warnings.append(origin.says(guess, kind="guessed_unit"))


def mostly_within(bounds: tuple[float, float], read: Callable[[], Iterable[Reals]]) -> Plausibility:
    """Return the test that at least half of the values lie within bounds. ``read`` yields them, in any parts."""

    def is_plausible(conversion: Conversion) -> bool:
        present = 0
        inside = 0
        for part in read():
            values = conversion.apply(without_fills(part))
            present += int(np.count_nonzero(np.isfinite(values)))
            inside += int(np.count_nonzero(is_within(values, bounds)))
        return 2 * inside >= present

    return is_plausible
