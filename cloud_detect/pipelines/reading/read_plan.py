"""The plan by which what an input holds becomes what a scheme needs, block by block."""

import collections
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import field_shapes
from cloud_detect.core.messages import Option
from cloud_detect.core.unit_choice import Unit, UnitEvidence, UnitRule, decide_unit
from cloud_detect.formats.contents import DERIVATION, Contents, Quantity
from cloud_detect.formats.input_options import InputOptions
from cloud_detect.formats.reader import Arrays, Step


class ReadPlan:
    """Which variables to read from an input, and the steps that turn them into the fields of a `Block`.

    The modules beside this one each add their part.
    """

    def __init__(self, contents: Contents, options: InputOptions, missing_below: float) -> None:
        self.contents = contents
        self.options = options
        self.missing_below = missing_below  #: K: the scheme will take a lower temperature for missing
        self.header = contents.header
        self.sources: dict[str, Any] = {}  #: what is read, by name
        self.steps: list[Step] = []  #: what is then done to it, in order
        self.origins: dict[str, str] = {}  #: for each field that there will be, where it comes from, in words
        #: What a converted file should say of each field.
        self.attributes: dict[str, dict[str, str]] = collections.defaultdict(dict)
        self.options_used: set[str] = set()  #: those that have stated a unit
        self.is_all_sky = False  #: whether the background was found to have cloud, which explains odd departures
        self.warn = contents.warn

    def find(self, name: str) -> Quantity | None:
        """Return a quantity as the options give it, or else as the input holds it."""
        if self.options.asks_for_estimate(name):
            return None
        given = getattr(self.options, name, None)
        if given is None or not self.contents.takes_variables:
            return self.contents.find(name)
        if isinstance(given, str):
            return self.contents.find(name, given)
        return self.constant(name, float(given), f"the {name.replace('_', ' ')} that was given")

    def unit_of(
        self, quantity: Quantity, rule: UnitRule, group_option: str = "", replacement: Unit | None = None
    ) -> Unit:
        """Decide a unit. ``group_option`` is the option for several quantities, if it holds for this one."""
        remedy = Option(group_option, placeholder="UNIT") if group_option else Option("units", {quantity.name: "UNIT"})
        evidence = UnitEvidence(quantity.origin, quantity.units, remedy, replacement=replacement)
        if text := (self.options.units or {}).get(quantity.name):
            evidence = evidence._replace(option=Option("units", {quantity.name: text}), option_unit=text)
        elif text := group_option and getattr(self.options, group_option):
            evidence = evidence._replace(option=Option(group_option, text), option_unit=text)
            self.options_used.add(group_option)
        return decide_unit(evidence, rule, self.contents.add_warning)

    def constant(self, name: str, values: Any, origin: str) -> Quantity:
        """Return a quantity that is the same for every observation."""
        shape = (self.header.n_observations, *field_shapes(self.header)[name])
        return Quantity(name, np.broadcast_to(values, shape), origin)

    def read(self, quantity: Quantity) -> None:
        self.sources[quantity.name] = quantity.values
        self.origins[quantity.name] = quantity.origin

    def convert(self, field: str, function: Callable[[NDArray[np.float64]], NDArray[Any]], remark: str) -> None:
        """Have each block's values of a field replaced. The arithmetic has 64 bits, whatever the release."""

        def step(arrays: Arrays) -> None:
            arrays[field] = function(arrays[field].astype(np.float64))

        self.steps.append(step)
        self.origins[field] += f" ({remark})"

    def note_derivation(self, field: str, derivation: str) -> None:
        """Have every output say that a field was derived, and how."""
        self.origins[field] = derivation
        self.attributes[field][DERIVATION] = derivation
        self.header = self.header._replace(derivations=(*self.header.derivations, (field, derivation)))
