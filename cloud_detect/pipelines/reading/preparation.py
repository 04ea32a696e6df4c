"""The plan by which what an input holds becomes what a scheme needs, block by block."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import field_shapes
from cloud_detect.formats.array_input import Step
from cloud_detect.formats.contents import Contents, Quantity
from cloud_detect.formats.input_options import ESTIMATE, InputOptions, option_name


class Preparation:
    """`input_channels`, `input_spectra` and `input_heights` each add their part."""

    def __init__(self, contents: Contents, options: InputOptions) -> None:
        self.contents = contents
        self.options = options
        self.header = contents.header
        self.sources: dict[str, Any] = {}  #: what is read, by name
        self.steps: list[Step] = []  #: what is then done to it, in order
        self.origins: dict[str, str] = {}  #: for each field that there will be, where it comes from, in words
        self.attributes: dict[str, dict[str, str]] = {}  #: what a converted file should say of each field
        self.warnings: list[str] = []

    def find(self, name: str) -> Quantity | None:
        """Return a quantity as the options give it, or else as the input holds it."""
        given = getattr(self.options, name, None)
        if given == ESTIMATE:
            return None
        if given is None or not self.contents.takes_variables:
            return self.contents.find(name)
        if isinstance(given, str):
            return self.contents.find(name, given)
        return self.constant(name, float(given), option_name(name))

    def constant(self, name: str, values: Any, origin: str) -> Quantity:
        """Return a quantity that is the same for every observation."""
        shape = (self.header.n_observations, *field_shapes(self.header)[name])
        return Quantity(name, np.broadcast_to(values, shape), origin)

    def read(self, quantity: Quantity, as_field: str | None = None) -> None:
        field = as_field or quantity.name
        self.sources[field] = quantity.values
        self.origins[field] = quantity.origin

    def convert(self, field: str, function: Callable[[NDArray[np.float64]], NDArray[Any]]) -> None:
        """Have each block's values of a field replaced. The arithmetic has 64 bits, whatever the release."""

        def step(arrays: dict[str, NDArray[Any]]) -> None:
            arrays[field] = function(arrays[field].astype(np.float64))

        self.steps.append(step)
