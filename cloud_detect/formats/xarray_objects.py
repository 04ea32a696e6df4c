"""From xarray's datasets to ours, and from our files' layout to xarray's. xarray is imported only to make one."""

import sys
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.extras import require
from cloud_detect.formats.labelled.decoding import FILLS, PACKING
from cloud_detect.formats.labelled.variables import Dataset, Variable
from cloud_detect.formats.netcdf.own_format import POSITION, FileLayout
from cloud_detect.formats.reader import FILL_VALUES

_OUTWARDS = {"valid_min": [-1], "valid_max": [1], "valid_range": [-1, 1]}


def is_dataset(value: object) -> bool:
    """Return whether a value is an xarray ``Dataset`` or ``DataTree``. If xarray is not loaded, it is neither."""
    xarray = sys.modules.get("xarray")
    return isinstance(value, (getattr(xarray, "Dataset", ()), getattr(xarray, "DataTree", ())))


def from_xarray(dataset: Any) -> Dataset:
    """Return an xarray dataset as ours. A tree's variables have the paths that they would have in a file."""
    return Dataset(dataset.attrs, _variables(dataset, ""))


def _variables(node: Any, prefix: str) -> Iterator[Variable]:
    children = getattr(type(node), "children", None) and node.children
    own = node.to_dataset(inherit=False) if prefix else node
    for name, variable in own.variables.items():
        yield _variable(f"{prefix}{name}", variable)
    for name, child in (children or {}).items():
        yield from _variables(child, f"{prefix}{name}/")


def _variable(path: str, variable: Any) -> Variable:
    attributes, nan_is_fill = describe_array(variable)
    return Variable(
        path,
        tuple(map(str, variable.dims)),
        variable.shape,
        variable.dtype if isinstance(variable.dtype, np.dtype) else np.dtype(object),
        attributes,
        lambda selection: np.asarray(variable[selection].values),
        nan_is_fill=nan_is_fill,
        array=lambda: variable.data if variable.chunks else variable.chunk("auto").data,
        is_lazy=bool(variable.chunks),
    )


def describe_array(array: Any) -> tuple[dict[str, Any], bool]:
    """Return the attributes of an array of xarray, pandas, pint or netCDF4, and whether its NaN is a fill value."""
    if not isinstance(getattr(array, "attrs", None), Mapping):
        return ({"units": str(array.units)} if hasattr(array, "units") else {}), False
    encoding = array.encoding if hasattr(type(array), "encoding") else {}
    fills = [np.ravel(encoding.get(name, ())) for name in FILLS]
    # xarray turns a file's fill values into NaN. Any other NaN stays one, as it does in a file.
    had_fill = any(fill.dtype.kind in "iuf" and not np.isnan(fill).all() for fill in fills)
    return _with_unpacked_range(array.attrs, encoding), had_fill and array.dtype.kind == "f"


def _with_unpacked_range(attributes: Mapping[str, Any], encoding: Mapping[str, Any]) -> dict[str, Any]:
    """Return the attributes with the valid range unpacked, which xarray does to the values alone."""
    attributes = dict(attributes)
    if any(key in encoding for key in PACKING):
        for name, outwards in _OUTWARDS.items():
            bounds = np.ravel(attributes.get(name, ()))
            if bounds.dtype.kind in "iu" and len(bounds) == len(outwards):
                widened = bounds + 0.5 * np.array(outwards)  # So that rounding cannot lose a value on the bound.
                attributes[name] = widened * encoding.get("scale_factor", 1) + encoding.get("add_offset", 0)
    return attributes


def to_xarray(file: FileLayout, fields: Mapping[str, NDArray[Any]]) -> Any:
    """Return what xarray would open if ``fields`` were written as our netCDF, but always indexed by channel."""
    xarray = require("xarray", "netcdf")
    coordinates = {name: tuple(coordinate) for name, coordinate in file.coordinates(may_be_unsorted="channel").items()}
    variables = {}
    for field, spec in file.variables.items():
        values, encoding = _as_opened(field, fields[field], "flag_meanings" in spec.attributes)
        variable = xarray.Variable(("observation", *spec.dimensions), values, dict(spec.attributes), encoding)
        if field in POSITION:
            coordinates[spec.name] = variable
        else:
            variables[spec.name] = variable
    return xarray.Dataset(variables, coordinates, file.attributes)


def _as_opened(field: str, values: NDArray[Any], is_flag: bool) -> tuple[NDArray[Any], dict[str, Any]]:
    """Return values with NaN for what is missing, and the encoding that says so."""
    if is_flag:
        return np.asarray(values).astype(np.int8), {}
    data = np.ma.getdata(values)
    missing = np.ma.getmaskarray(values)
    encoding = {}
    if field in FILL_VALUES:
        missing = missing | (data < 0)
        # A NaN of the user's own is flagged 1, and must not come back as a fill value, which the Fortran may clear.
        if not np.isnan(data).any():
            encoding["_FillValue"] = FILL_VALUES[field]
    if missing.any() or data.dtype.kind != "f":
        data = np.where(missing, np.float32(np.nan), data)
    return data, encoding
