"""Decide the unit of any quantity in one way: by the option, else by the label, else by a guess and a warning."""

import enum
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from cloud_detect.core import physics, units
from cloud_detect.core.block import Reals
from cloud_detect.core.errors import InputError, quote
from cloud_detect.core.fill_values import without_fills
from cloud_detect.core.messages import Message, Option, Part


class Measure(enum.Enum):
    """What a unit measures. The base units are K, mW m-2 sr-1 (cm-1)-1, Pa, m, degrees and 1."""

    TEMPERATURE = enum.auto()
    RADIANCE = enum.auto()
    PRESSURE = enum.auto()
    LENGTH = enum.auto()
    ANGLE = enum.auto()
    RATIO = enum.auto()
    LEVEL = enum.auto()
    OTHER = enum.auto()


class Unit(NamedTuple):
    """A unit of a sounder's or an imager's input. A value times ``size``, plus ``zero``, is in the base unit."""

    name: str
    measure: Measure
    size: Any = 1.0  #: for a radiance, perhaps one for each channel
    zero: float = 0.0
    grows_upward: bool = False  #: of a height

    def __str__(self) -> str:
        return f"{self.name}, growing upward" if self.grows_upward else self.name

    @property
    def is_base(self) -> bool:
        return bool(self.size == 1 and self.zero == 0)

    def apply(self, values: Reals) -> Reals:
        """Return values in the base unit. A fill value becomes NaN, since once converted it might pass for data."""
        if self.is_base:
            return values
        return np.asarray(without_fills(np.asarray(values, np.float64)) * self.size + self.zero)


KELVIN = Unit("K", Measure.TEMPERATURE)
PASCALS = Unit("Pa", Measure.PRESSURE)
DEGREES = Unit("degrees", Measure.ANGLE)
FRACTION = Unit("fraction", Measure.RATIO)
PERCENT = Unit("%", Measure.RATIO, 0.01)

_SIZES: dict[Measure, Callable[[str], float | None]] = {
    Measure.PRESSURE: units.in_pascals,
    Measure.LENGTH: lambda text: 1 / physics.GRAVITY if units.is_geopotential(text) else units.height_in_metres(text),
    Measure.ANGLE: units.in_degrees,
    Measure.RATIO: units.as_ratio,
}


def read_unit(measure: Measure, text: str) -> Unit | None:
    """Return the unit that a text names, or None if it names none of this measure."""
    if measure is not Measure.TEMPERATURE:
        size = _SIZES[measure](text)
        return Unit(text, measure, size) if size else None
    if units.is_celsius(text):
        return Unit(text, measure, zero=physics.ZERO_CELSIUS)
    return KELVIN if units.is_kelvin(text) else None


class UnitRule(NamedTuple):
    """The units that one quantity can have, and how its values tell them apart."""

    #: Returns the unit that a text names, or None unless it names one that this quantity can have, in full.
    read: Callable[[str], Unit | None]
    #: What the formats define for values with no label. None where they leave a doubt.
    default: Unit | None
    #: Whether the values could be in a unit at all. It never chooses between two that are possible.
    is_possible: Callable[[Unit], bool]
    guess: Callable[[], Unit | None]


class UnitEvidence(NamedTuple):
    """What the input and the options state about the unit of some values."""

    subject: str  #: what a message calls the values
    label: str
    remedy: Part  #: the way to state the unit
    option: Option | None = None  #: that has stated it
    option_unit: str = ""
    replacement: Unit | None = None  #: the unit of other values of the input, for which this label was overruled


def decide_unit(evidence: UnitEvidence, rule: UnitRule, warn: Callable[[Message], None]) -> Unit:
    """Return the unit of some values, or raise `InputError` if none is possible."""
    if evidence.option:
        return _stated_unit(evidence, evidence.option, rule)
    has_label = not units.is_dimensionless(evidence.label)
    labelled = rule.read(evidence.label) if has_label else rule.default
    replacement = evidence.replacement if evidence.replacement and rule.is_possible(evidence.replacement) else None
    if labelled is not None and replacement is None and rule.is_possible(labelled):
        return labelled

    if not has_label:
        doubt = f"{evidence.subject} states no unit"
    elif replacement:
        doubt = f"{evidence.subject} is labelled {quote(evidence.label)}, which was overruled for other values"
    elif labelled is not None:
        doubt = f"{evidence.subject} is labelled {quote(evidence.label)}, which does not fit its values"
    else:
        doubt = f"{evidence.subject} is labelled {quote(evidence.label)}, which does not settle its unit"
    remedy = Message(evidence.remedy, " states the unit")
    guess = replacement or rule.guess()
    if guess is None:
        raise InputError(f"{doubt}, and no usual unit fits its values; ", remedy)
    warn(Message(f"{doubt}, so it was taken to be in {guess}; ", remedy, kind="guessed_unit"))
    return guess


def _stated_unit(evidence: UnitEvidence, option: Option, rule: UnitRule) -> Unit:
    unit = rule.read(evidence.option_unit)
    if unit is None:
        raise InputError(option, f" names no unit that {evidence.subject} can have")
    if not rule.is_possible(unit):
        guess = rule.guess()
        advice = "" if guess is None else f"; they would fit {quote(str(guess))}"
        raise InputError(f"the values of {evidence.subject} cannot be in the unit of ", option, advice)
    return unit
