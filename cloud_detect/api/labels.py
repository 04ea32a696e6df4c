"""What the arguments of `Observations` say about themselves, such as xarray's attributes."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.messages import Message
from cloud_detect.formats.array_input import masked_value
from cloud_detect.formats.contents import DERIVATION, Quantity
from cloud_detect.formats.labelled.decoding import FILLS, PACKING, VALID_RANGE, Decoder
from cloud_detect.formats.labelled.quantities import make_quantity
from cloud_detect.formats.labelled.variables import Variable
from cloud_detect.formats.xarray_objects import describe_array

_MEANING = ("units", "positive", "standard_name", DERIVATION)
_ENCODING = (*FILLS, *VALID_RANGE, *PACKING, "_Unsigned")


@dataclasses.dataclass(frozen=True, eq=False)
class Label:
    #: It holds for this very array. One that replaces it, as by ``dataclasses.replace``, may be in another unit.
    array: NDArray[Any] | None
    attributes: Mapping[str, Any]
    nan_is_fill: bool = False

    def may_change_values(self, usual_units: str) -> bool:
        has_other_units = self.attributes.get("units", usual_units) != usual_units
        return has_other_units or any(key in self.attributes for key in ("positive", *_ENCODING))


def label_of(argument: Any, array: NDArray[Any]) -> Label | None:
    """Return what an argument says about itself. ``array`` has its values."""
    attributes, nan_is_fill = describe_array(argument)
    kept = {key: value for key, value in attributes.items() if key in (*_MEANING, *_ENCODING)}
    # Reals have been unpacked already, by arithmetic that kept the attributes or by netCDF4 itself.
    if array.dtype.kind == "f":
        kept = {key: value for key, value in kept.items() if key not in PACKING}
    return Label(array, kept, nan_is_fill) if kept or nan_is_fill else None


def labelled_quantity(name: str, label: Label, warn: Callable[[Message], None]) -> Quantity:
    array = label.array
    assert array is not None
    variable = Variable(name, (), array.shape, array.dtype, label.attributes, array.__getitem__, label.nan_is_fill)
    return make_quantity(name, variable, lambda stored: _Decoded(array, stored), warn)


class _Decoded:
    """An array that is decoded slice by slice, as a file's variable is."""

    def __init__(self, array: NDArray[Any], variable: Variable) -> None:
        self.shape = array.shape
        self._array = array
        self._name = variable.path
        self._decoder = Decoder(variable, masked_value(variable.path))

    def __getitem__(self, rows: slice) -> NDArray[Any]:
        stored = self._array[rows]
        return np.ma.array(self._decoder.decode(np.ma.getdata(stored)), mask=np.ma.getmask(stored))
