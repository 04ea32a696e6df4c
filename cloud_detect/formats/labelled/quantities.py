"""Make a `Quantity` of variables, with all that their names and attributes say about it."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core import units
from cloud_detect.core.messages import Message
from cloud_detect.core.unit_choice import Measure
from cloud_detect.formats.contents import DERIVATION, Quantity
from cloud_detect.formats.labelled.decoding import PACKING, VALID_RANGE, Decoder, computed, without_valid_range
from cloud_detect.formats.labelled.variables import Dataset, Variable, plain_name, text_attribute

#: A few distinct values beyond a valid range are the markers that it is there for.
_MOST_MARKERS = 3
#: The path of the variable that `with_snow_and_ice` adds.
SNOW_AND_ICE = "the sum of the fractions of snow and ice"


def make_quantity(
    name: str, variable: Variable, read: Callable[[Variable], Any], warn: Callable[[Message], None]
) -> Quantity:
    """Return a variable as a quantity. ``read`` returns its decoded values, which can be sliced by observation."""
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
    """Return whether reals have a range in integers, as xarray leaves it when it unpacks them and drops the scale."""
    if variable.dtype.kind != "f" or any(key in variable.attributes for key in PACKING):
        return False
    return any(np.ravel(variable.attributes.get(key, ())).dtype.kind in "iu" for key in VALID_RANGE)


def _choose_range(
    variable: Variable, bounded: Quantity, unbounded: Quantity, warn: Callable[[Message], None]
) -> Quantity:
    """Return the quantity with its valid range, unless that leaves out most of the values."""
    values = np.unique(unbounded.sample)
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


def with_snow_and_ice(dataset: Dataset, snow_paths: tuple[str, ...], ice_paths: tuple[str, ...]) -> Dataset:
    """Return the dataset with the sum of snow and ice, if both have the same axes. It is missing where both are."""
    snow = dataset.find(*snow_paths)
    ice = dataset.find(*ice_paths)
    if snow is None or ice is None or (snow.dimensions, snow.shape) != (ice.dimensions, ice.shape):
        return dataset
    wholes = [100 if units.is_percent(part.units) else 1 for part in (snow, ice)]

    def add(*parts: NDArray[Any]) -> NDArray[Any]:
        fractions = np.array([part / whole for part, whole in zip(parts, wholes, strict=True)])
        is_known = (fractions >= 0) & (fractions <= 1)
        total = np.where(is_known, fractions, 0).sum(axis=0)
        return np.where(is_known.any(axis=0), np.minimum(total, 1), np.nan)  # Snow may lie on the ice.

    return dataset.replaced([*dataset.variables.values(), computed(SNOW_AND_ICE, add, snow, ice)])
