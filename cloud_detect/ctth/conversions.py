"""From the unit that labels a cloud-top input to the unit that the retrieval works in, for files and arrays alike."""

import functools
from collections.abc import Callable, Iterable

import numpy as np

from cloud_detect.core import unit_choice, units
from cloud_detect.core.block import Reals
from cloud_detect.core.errors import InputError, quote
from cloud_detect.core.fill_values import without_fills
from cloud_detect.core.messages import Message
from cloud_detect.core.unit_choice import Measure, Unit, UnitEvidence, UnitRule, decide_unit, read_unit
from cloud_detect.ctth.imagery import Origin, is_within

#: Returns whether an input's values are plausible in a unit.
Plausibility = Callable[[Unit], bool]

# The units that the retrieval works in.
TEMPERATURE = unit_choice.KELVIN
HEIGHT = Unit("m", Measure.LENGTH)
PRESSURE = unit_choice.PASCALS
ANGLE = unit_choice.DEGREES
MASS_FRACTION = Unit("kg/kg", Measure.RATIO)
FRACTION = unit_choice.FRACTION


class UnitChooser:
    """Applies `decide_unit` to the variables of one input. ``warnings`` gets every decision that is not the label's."""

    def __init__(self) -> None:
        self.warnings: list[Message] = []
        self._overruled: set[Unit] = set()

    def choose(
        self,
        origin: Origin,
        label: str,
        ours: Unit,
        is_plausible: Plausibility,
        usual_unit: str = "",
        needs_label: bool = False,
    ) -> Unit:
        """Return the unit of ``label``, or else ``usual_unit``, or else ours. It is sized to convert to ``ours``.

        A label is passed over only if the values cannot be in that unit and can be in ours. xarray keeps a label
        through arithmetic, so ``z / 9.80665`` still says ``m**2 s**-2``.
        """
        if ours is TEMPERATURE and units.is_radiance(label):
            raise InputError(origin.says(f"expected temperatures in K or °C, found radiances in {quote(label)}"))

        def read(text: str) -> Unit | None:
            unit = read_unit(ours.measure, text)
            return unit and unit._replace(size=unit.size / ours.size)

        unchanged = ours._replace(size=1.0)
        fits = functools.cache(is_plausible)

        def is_possible(unit: Unit) -> bool:
            return unit.is_base or fits(unit) or not fits(unchanged)

        expected = read(label) or read(usual_unit) or unchanged
        guess = expected if is_possible(expected) else unchanged
        evidence = UnitEvidence(origin.variable or "it", label, "the attribute units")
        # A low ground is plausible in any unit, but its label is stale if the same one on the heights was.
        if expected in self._overruled and fits(unchanged):
            evidence = evidence._replace(replacement=unchanged)
        rule = UnitRule(read, None if needs_label else expected, is_possible, lambda: guess)
        unit = decide_unit(evidence, rule, lambda warning: self.warnings.append(warning.about(origin.file)))
        if unit != expected:
            self._overruled.add(expected)
        return unit


def mostly_within(bounds: tuple[float, float], read: Callable[[], Iterable[Reals]]) -> Plausibility:
    """Return the test that at least half of the values lie within bounds. ``read`` yields them, in any parts."""

    def is_plausible(unit: Unit) -> bool:
        present = 0
        inside = 0
        for part in read():
            values = unit.apply(without_fills(part))
            present += int(np.count_nonzero(np.isfinite(values)))
            inside += int(np.count_nonzero(is_within(values, bounds)))
        return 2 * inside >= present

    return is_plausible
