"""Decide the unit of any quantity in one way: by the option, else by the label, else by a guess and a warning."""

from __future__ import annotations

import dataclasses
import enum
from collections.abc import Callable
from typing import Any, Generic, NamedTuple, TypeVar

from cloud_detect.core import units
from cloud_detect.core.errors import InputError, quote
from cloud_detect.core.messages import Message, Option, Part

#: A unit, as the caller works with it. ``str`` gives its name.
U = TypeVar("U")


class Measure(enum.Enum):
    """What a unit measures. The base units are K, mW m-2 sr-1 (cm-1)-1, Pa and m."""

    TEMPERATURE = enum.auto()
    RADIANCE = enum.auto()
    PRESSURE = enum.auto()
    LENGTH = enum.auto()
    LEVEL = enum.auto()
    OTHER = enum.auto()


class Unit(NamedTuple):
    name: str
    measure: Measure
    size: Any = 1.0  #: in the base unit of its measure; for a radiance, perhaps one for each channel
    zero: float = 0.0  #: likewise
    grows_upward: bool = False  #: of a height

    def __str__(self) -> str:
        return f"{self.name}, growing upward" if self.grows_upward else self.name


@dataclasses.dataclass(frozen=True)
class UnitRule(Generic[U]):
    """What there is to know about the units of one quantity."""

    #: Returns the unit that a text names, or None unless it names one that this quantity can have, in full.
    read: Callable[[str], U | None]
    #: What the formats define for values with no label. None where they leave a doubt.
    default: U | None = None
    #: Whether the values could be in a unit at all. It never chooses between two that are possible.
    is_possible: Callable[[U], bool] = lambda unit: True
    guess: Callable[[], U | None] = lambda: None


class UnitEvidence(NamedTuple):
    """What has been said about the unit of some values."""

    subject: str  #: what a message calls the values
    label: str
    remedy: Part  #: the way to state the unit
    option: Option | None = None  #: that has stated it
    option_unit: str = ""


def decide_unit(said: UnitEvidence, rule: UnitRule[U], warn: Callable[[Message], None]) -> U:
    """Return the unit of some values, or raise `InputError` if none is possible."""
    if said.option:
        return _stated_unit(said, said.option, rule)
    has_label = not units.is_dimensionless(said.label)
    labelled = rule.read(said.label) if has_label else rule.default
    if labelled is not None and rule.is_possible(labelled):
        return labelled

    if not has_label:
        doubt = f"{said.subject} states no unit"
    elif labelled is not None:
        doubt = f"{said.subject} is labelled {quote(said.label)}, which does not fit its values"
    else:
        doubt = f"{said.subject} is labelled {quote(said.label)}, which does not settle its unit"
    remedy = Message(said.remedy, " states the unit")
    guess = rule.guess()
    if guess is None:
        raise InputError(f"{doubt}, and no usual unit fits its values; ", remedy)
    warn(Message(f"{doubt}, so it was taken to be in {guess}; ", remedy, kind="guessed_unit"))
    return guess


def _stated_unit(said: UnitEvidence, option: Option, rule: UnitRule[U]) -> U:
    unit = rule.read(said.option_unit)
    if unit is None:
        raise InputError(option, f" names no unit that {said.subject} can have")
    if not rule.is_possible(unit):
        guess = rule.guess()
        advice = "" if guess is None else f"; they would fit {quote(str(guess))}"
        raise InputError(f"the values of {said.subject} cannot be in the unit of ", option, advice)
    return unit
