"""Make a `Quantity` of a variable, with all that its name and its attributes say about it."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from cloud_detect.core.messages import Message
from cloud_detect.formats.contents import DERIVATION, Measure, Quantity
from cloud_detect.formats.labelled.decoding import PACKING, VALID_RANGE, Decoder, without_valid_range
from cloud_detect.formats.labelled.variables import Variable, plain_name, text_attribute

#: A few distinct values beyond a valid range are the markers that it is there for.
_MOST_MARKERS = 3


def make_quantity(
    name: str, variable: Variable, read: Callable[[Variable], Any], warn: Callable[[Message], None]
) -> Quantity:
    """``read`` returns a variable's decoded values, as something that can be sliced by observation."""
    quantity = Quantity(
        name,
        read(variable),
        variable.path,
        variable.units,
        positive=text_attribute(variable.attributes, "positive").lower(),
        named_as=_measure_in_name(variable),
        derivation=text_attribute(variable.attributes, DERIVATION),
    )
    if not _may_have_packed_range(variable):
        return quantity
    unbounded = dataclasses.replace(quantity, values=read(without_valid_range(variable)))
    return _choose_range(variable, quantity, unbounded, warn)


def _measure_in_name(variable: Variable) -> Measure | None:
    for name in (variable.path, text_attribute(variable.attributes, "standard_name")):
        words = plain_name(name)
        if "brightnesstemperature" in words:
            return Measure.TEMPERATURE
        if "radiance" in words:
            return Measure.RADIANCE
    return None


def _may_have_packed_range(variable: Variable) -> bool:
    """xarray unpacks values and keeps their range as it was packed. Most of its operations then drop the scale."""
    if variable.dtype.kind != "f" or any(key in variable.attributes for key in PACKING):
        return False
    return any(np.ravel(variable.attributes.get(key, ())).dtype.kind in "iu" for key in VALID_RANGE)


def _choose_range(
    variable: Variable, bounded: Quantity, unbounded: Quantity, warn: Callable[[Message], None]
) -> Quantity:
    """Return the quantity with its valid range, unless that leaves out most of the values."""
    values = np.unique(unbounded.sample())
    values = values[~np.isnan(values)]
    n_beyond = int(Decoder(variable).is_beyond_range(values).sum())
    if n_beyond <= _MOST_MARKERS:
        return bounded
    is_ignored = 2 * n_beyond > len(values)
    text = (
        f"{variable.path} is unpacked, but its valid_range is in whole numbers and leaves out "
        f"{'most' if is_ignored else 'some'} of its values, so that range may be for the packed ones; "
        f"it was {'ignored' if is_ignored else 'applied'}. Remove the attribute, or give it in reals"
    )
    warn(Message(text, kind="doubtful_valid_range"))
    return unbounded if is_ignored else bounded
