"""From stored values to the numbers that they stand for, by CF's sections 2.5.1 (missing data) and 8.1 (packing)."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.errors import InputError, quote
from cloud_detect.core.fill_values import LEAST_FILL
from cloud_detect.formats.labelled.variables import Selection, Variable, text_attribute

#: netCDF's own, which hold unless another is declared. Those of wider types are above `LEAST_FILL` unless packed.
_DEFAULT_FILLS = {"i2": -32767, "u2": 65535, "i4": -2147483647, "u4": 4294967295}
FILLS = ("_FillValue", "missing_value")
PACKING = ("scale_factor", "add_offset")
VALID_RANGE = ("valid_range", "valid_min", "valid_max")


class Decoder:
    """Reads a variable, with ``fill`` for what is missing. A stored NaN stays NaN."""

    def __init__(self, variable: Variable, fill: float = np.nan, least_fill: float = LEAST_FILL) -> None:
        if variable.dtype.kind not in "iufb":
            raise InputError(f"{variable.path}: expected numbers, found text or a compound type")
        self._variable = variable
        self._fill = fill
        self._least_fill = least_fill
        self._scale = self._numbers("scale_factor", 1)
        self._offset = self._numbers("add_offset", 1)
        self._is_unsigned = variable.dtype.kind == "i" and text_attribute(variable.attributes, "_Unsigned") == "true"

        declared = [*self._numbers("_FillValue", 1), *self._numbers("missing_value")]
        if not self._numbers("_FillValue", 1).size and variable.dtype.str[1:] in _DEFAULT_FILLS:
            declared.append(_DEFAULT_FILLS[variable.dtype.str[1:]])
        self._fills = [self._as_stored(value) for value in declared if not np.isnan(value)]

        valid_range = self._numbers("valid_range", 2)
        self._valid_min = valid_range[:1] if valid_range.size else self._numbers("valid_min", 1)
        self._valid_max = valid_range[1:] if valid_range.size else self._numbers("valid_max", 1)
        is_packed = self._scale.size or self._offset.size
        limits = np.concatenate([self._valid_min, self._valid_max])
        # CF has the range in the packed type. One in another type can only be meant for the unpacked values.
        in_reals = any(limit.size and limit.dtype.kind == "f" for limit in (self._valid_min, self._valid_max))
        self._range_is_unpacked = bool(is_packed and in_reals and variable.dtype.kind != "f")

        declares_ours = np.array_equal(declared, [fill], equal_nan=True)
        self._is_ready = declares_ours and not (is_packed or limits.size or variable.nan_is_fill)

    def __call__(self, selection: Selection | None = None) -> NDArray[Any]:
        return self.decode(self._variable.read(selection or (slice(None),) * len(self._variable.shape)))

    def decode(self, stored: NDArray[Any]) -> NDArray[Any]:
        if self._is_ready and _has_no_large_value(stored):
            return stored
        with np.errstate(all="ignore"):
            return self._decode(np.asarray(stored))

    def _decode(self, stored: NDArray[Any]) -> NDArray[Any]:
        missing = np.isnan(stored) if self._variable.nan_is_fill else np.zeros(stored.shape, bool)
        for fill in self._fills:
            missing |= stored == fill
        if self._is_unsigned:
            stored = stored.view(stored.dtype.str.replace("i", "u"))
        values = stored
        if self._scale.size:
            values = values * _as_real(self._scale[0])
        if self._offset.size:
            values = values + _as_real(self._offset[0])
        if self._valid_min.size or self._valid_max.size:
            missing |= self.is_beyond_range(values if self._range_is_unpacked else stored)
        if values.dtype.kind != "f":
            values = values.astype(np.float64)
        size = abs(values)
        missing |= (size >= self._least_fill) & (size < np.inf)
        return np.where(missing, values.dtype.type(self._fill), values) if missing.any() else values

    def is_beyond_range(self, values: NDArray[Any]) -> NDArray[np.bool_]:
        is_beyond = np.zeros(values.shape, bool)
        for bounds, compare in ((self._valid_min, np.less), (self._valid_max, np.greater)):
            for bound in bounds:
                is_beyond |= compare(values, bound if self._range_is_unpacked else self._as_stored(bound, values.dtype))
        return is_beyond

    def _as_stored(self, value: Any, dtype: np.dtype[Any] | None = None) -> Any:
        """Return an attribute's value rounded as the variable's are, so that a 64-bit -999.9 equals a 32-bit one."""
        dtype = dtype or self._variable.dtype
        if dtype.kind == "f" or (dtype.kind == "u" and self._is_unsigned):
            with np.errstate(all="ignore"):
                return np.asarray(value).astype(dtype)
        return value

    def _numbers(self, name: str, count: int | None = None) -> NDArray[Any]:
        """Return an attribute's numbers, or none if it is absent."""
        given = self._variable.attributes.get(name)
        values = np.ravel(() if given is None else given)
        try:
            if values.dtype.kind not in "iuf":
                values = np.array(" ".join(map(str, values)).replace(",", " ").split(), np.float64)
            if count is None or values.size in (0, count):
                return values
        except ValueError:
            pass
        expected = "two numbers" if count == 2 else "a number"
        raise InputError(f"{self._variable.path}: expected {expected} for {name}, found {quote(str(given))}")


def without_valid_range(variable: Variable) -> Variable:
    attributes = {key: value for key, value in variable.attributes.items() if key not in VALID_RANGE}
    return dataclasses.replace(variable, attributes=attributes)


def with_markers(variable: Variable, *markers: float) -> Variable:
    """Return a variable with further values declared as missing, which its format uses and its file does not name."""
    declared = np.ravel(variable.attributes.get("missing_value", ()))
    is_packed = any(key in variable.attributes for key in PACKING)
    if is_packed or declared.dtype.kind not in "iuf":
        return variable
    return dataclasses.replace(variable, attributes={**variable.attributes, "missing_value": [*declared, *markers]})


def computed(path: str, function: Callable[..., NDArray[Any]], *inputs: Variable) -> Variable:
    """Return a function of the decoded values of some variables, which all have the same axes."""

    def read(selection: Selection) -> NDArray[Any]:
        return function(*(Decoder(variable)(selection) for variable in inputs))

    parts = [variable.by_observation for variable in inputs if variable.by_observation]
    by_observation = computed(path, function, *parts) if len(parts) == len(inputs) else None
    return Variable(path, inputs[0].dimensions, inputs[0].shape, np.dtype(np.float64), {}, read, True, by_observation)


def _has_no_large_value(values: NDArray[Any]) -> bool:
    """A NaN makes the answer no, which only costs time."""
    return bool(values.min(initial=0) > -LEAST_FILL and values.max(initial=0) < LEAST_FILL)


def _as_real(number: Any) -> Any:
    return number if number.dtype.kind == "f" else np.float64(number)
