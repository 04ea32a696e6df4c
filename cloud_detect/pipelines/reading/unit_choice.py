"""Decide the unit of each quantity in one way: by the option, else by the label, else by a guess and a warning."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

from cloud_detect.core import units
from cloud_detect.core.errors import InputError, quote
from cloud_detect.core.messages import Message, Option
from cloud_detect.formats.contents import Measure, Quantity
from cloud_detect.pipelines.reading.preparation import Preparation


class Unit(NamedTuple):
    name: str
    measure: Measure
    size: Any = 1.0  #: in the base unit of its measure; for a radiance, perhaps one for each channel
    zero: float = 0.0  #: likewise
    grows_upward: bool = False  #: of a height

    def in_words(self) -> str:
        return f"{self.name}, growing upward" if self.grows_upward else self.name


@dataclasses.dataclass(frozen=True)
class UnitRule:
    """What there is to know about the units of one quantity."""

    #: Returns the unit that a text names, or None unless it names one that this quantity can have, in full.
    read: Callable[[str], Unit | None]
    #: What the formats define for values with no label. None where they leave a doubt.
    default: Unit | None = None
    #: Whether the values could be in a unit at all. It never chooses between two that are possible.
    is_possible: Callable[[Unit], bool] = lambda unit: True
    guess: Callable[[], Unit | None] = lambda: None
    #: The option for a group of quantities, if it holds for this one. The option ``units`` holds for any.
    group_option: str = ""


def decide_unit(preparation: Preparation, quantity: Quantity, rule: UnitRule) -> Unit:
    """Return the unit of a quantity, or raise `InputError` if none is possible."""
    if stated := _stated_unit(preparation, quantity, rule):
        return stated
    has_label = not units.is_dimensionless(quantity.units)
    labelled = rule.read(quantity.units) if has_label else rule.default
    if labelled and rule.is_possible(labelled):
        return labelled

    if not has_label:
        doubt = f"{quantity.origin} states no unit"
    elif labelled:
        doubt = f"{quantity.origin} is labelled {quote(quantity.units)}, which does not fit its values"
    else:
        doubt = f"{quantity.origin} is labelled {quote(quantity.units)}, which does not settle its unit"
    remedy = Message(_settling_option(quantity, rule), " states the unit")
    guess = rule.guess()
    if guess is None:
        raise InputError(f"{doubt}, and no usual unit fits its values; ", remedy)
    preparation.warn("guessed_unit", f"{doubt}, so it was taken to be in {guess.in_words()}; ", remedy)
    return guess


def _stated_unit(preparation: Preparation, quantity: Quantity, rule: UnitRule) -> Unit | None:
    options = preparation.options
    if text := (options.units or {}).get(quantity.name):
        option = Option("units", {quantity.name: text})
    elif text := rule.group_option and getattr(options, rule.group_option):
        option = Option(rule.group_option, text)
    else:
        return None
    unit = rule.read(text)
    if unit is None:
        raise InputError(option, f" names no unit that {quantity.origin} can have")
    if not rule.is_possible(unit):
        guess = rule.guess()
        advice = f"; they would fit {guess.name!r}" if guess else ""
        raise InputError(f"the values of {quantity.origin} cannot be in the unit of ", option, advice)
    preparation.options_used.add(option.keyword)
    return unit


def _settling_option(quantity: Quantity, rule: UnitRule) -> Option:
    if rule.group_option:
        return Option(rule.group_option, placeholder="UNIT")
    return Option("units", {quantity.name: "UNIT"})
