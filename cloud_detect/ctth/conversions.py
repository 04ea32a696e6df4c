"""From the unit that labels a cloud-top input to the unit that the retrieval works in, for files and arrays alike."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from cloud_detect.core import units
from cloud_detect.core.block import Reals
from cloud_detect.core.errors import InputError, quote
from cloud_detect.core.fill_values import without_fills
from cloud_detect.core.messages import Message
from cloud_detect.core.physics import GRAVITY, ZERO_CELSIUS
from cloud_detect.core.unit_choice import UnitEvidence, UnitRule, decide_unit
from cloud_detect.ctth.imagery import Origin, is_within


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


class UnitFamily(NamedTuple):
    """The units of one kind of quantity, such as a temperature."""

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


TEMPERATURE = UnitFamily("K", _from_temperature)
HEIGHT = UnitFamily("m", _from_height)
PRESSURE = UnitFamily("Pa", lambda unit: _scaling(units.in_pascals(unit)))
ANGLE = UnitFamily("degrees", lambda unit: _scaling(units.in_degrees(unit)))
MASS_FRACTION = UnitFamily("kg/kg", lambda unit: _scaling(units.as_ratio(unit)))
FRACTION = UnitFamily("fraction", lambda unit: _scaling(units.as_ratio(unit)))
PERCENTAGE = UnitFamily("%", lambda unit: _scaling(units.as_ratio(unit), 0.01))


class UnitChooser:
    """Applies `decide_unit` to the variables of one input. ``warnings`` gets every decision that is not the label's."""

    def __init__(self) -> None:
        self.warnings: list[Message] = []
        self._stale_labels: set[str] = set()

    def choose(
        self,
        origin: Origin,
        label: str,
        family: UnitFamily,
        is_plausible: Plausibility,
        usual_unit: str = "",
        needs_label: bool = False,
    ) -> Conversion:
        """Return the conversion from the unit that ``label`` states, or else from ``usual_unit``, or else from ours.

        A label is passed over only if the values cannot be in that unit and can be in ours. xarray keeps a label
        through arithmetic, so ``z / 9.80665`` still says ``m**2 s**-2``.
        """
        if family is TEMPERATURE and units.is_radiance(label):
            raise InputError(origin.says(f"expected temperatures in K or °C, found radiances in {quote(label)}"))

        def read(unit: str) -> str | None:
            return None if family.conversion_from(unit) is None else unit

        def conversion_from(unit: str) -> Conversion:
            return family.conversion_from(unit) or Conversion()

        @functools.cache
        def is_possible(unit: str) -> bool:
            conversion = conversion_from(unit)
            # A low ground is plausible in any unit, but its label is stale if the same one on the heights was.
            is_doubtful = conversion != Conversion() and (unit in self._stale_labels or not is_plausible(conversion))
            return not (is_doubtful and is_plausible(Conversion()))

        def warn(warning: Message) -> None:
            self.warnings.append(warning.about(origin.file))

        expected = read(label) or usual_unit or family.unit
        guess = expected if is_possible(expected) else family.unit
        rule = UnitRule(read, None if needs_label else expected, is_possible, lambda: guess)
        unit = decide_unit(UnitEvidence(origin.variable or "it", label, "the attribute units"), rule, warn)
        if unit != expected:
            self._stale_labels.add(expected)
        return conversion_from(unit)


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
