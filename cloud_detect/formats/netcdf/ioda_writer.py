"""Write a copy of an IODA input, with the flags in a group that JEDI's filters can read."""

import contextlib
import functools
import math
import os
import shutil
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.errors import OutputError
from cloud_detect.core.extras import require
from cloud_detect.core.flags import FlagBlock
from cloud_detect.formats.contents import Contents
from cloud_detect.formats.labelled.contents import DatasetContents
from cloud_detect.formats.netcdf import integrity, ioda, own_format
from cloud_detect.formats.netcdf.files import create_dataset, guarded
from cloud_detect.formats.netcdf.own_format import flag_attributes
from cloud_detect.formats.streams.sink import scratch_file
from cloud_detect.formats.writers import FlagContents, Writer

_FLAT_PREFIX = "cloud_detect_"
#: JEDI's missing values, by the kind of number.
_FILLS = {"i4": -2147483643, "f4": -3.3687953e38}
_VALUES_PER_COPY = 1 << 22


@contextlib.contextmanager
def open_ioda_writer(
    path: str | os.PathLike[str], source: Contents, contents: FlagContents, inputs: Iterable[os.stat_result]
) -> Iterator[Writer[FlagBlock]]:
    name = os.fspath(path)
    if not (isinstance(source, DatasetContents) and source.convention is ioda.CONVENTION):
        raise OutputError(f"the format ioda needs an IODA input, found {source.format}", file=source.name)
    if len(source.observed.dimensions) != 2 or source.channel_axis.dimension is None:
        raise OutputError("the format ioda needs spectra by location and channel alone", file=source.name)
    with create_dataset(path, inputs, functools.partial(_open_copy, source.dataset.file, source.name)) as dataset:
        with guarded(name, writing=True):
            flags = _FlagVariables(dataset, source, contents)

        def write(block: FlagBlock) -> None:
            with guarded(name, writing=True):
                flags.write(block)

        yield Writer(lambda block: block, write)


def _open_copy(original: str, input_name: str, path: str) -> Any:
    library = require("netCDF4", "netcdf")
    if not os.stat(original).st_nlink:  # It has been removed during the run, and HDF5 opens no file without a name.
        with scratch_file() as named:
            return _open_copy(shutil.copyfile(original, named), input_name, path)
    with library.Dataset(original) as source:
        has_flags = any(map(_is_earlier_output, (*source.groups, *source.variables)))
        # The library can remove nothing, nor add to an HDF5 file that does not track the order of its objects.
        if not has_flags:
            shutil.copyfile(original, path)
            with contextlib.suppress(OSError):
                return library.Dataset(path, "a")
        copy = library.Dataset(path, "w", format=source.data_model if has_flags else "NETCDF4")
        source.set_auto_maskandscale(False)
        source.set_auto_chartostring(False)
        _copy_group(source, input_name, copy)
    return copy


def _is_earlier_output(name: str) -> bool:
    """Return whether a group, a variable or an attribute is one that a run of ours has added."""
    return name == ioda.FLAG_GROUP or name.endswith(f"@{ioda.FLAG_GROUP}") or name.startswith(_FLAT_PREFIX)


def _copy_group(source: Any, input_name: str, target: Any) -> None:
    with guarded(input_name):
        attributes = source.__dict__
    target.setncatts({name: value for name, value in attributes.items() if not _is_earlier_output(name)})
    for name, dimension in source.dimensions.items():
        target.createDimension(name, None if dimension.isunlimited() else len(dimension))
    for name, variable in source.variables.items():
        if not _is_earlier_output(name):
            _copy_variable(variable, input_name, target)
    for name, group in source.groups.items():
        if not _is_earlier_output(name):
            _copy_group(group, input_name, target.createGroup(name))


def _copy_variable(variable: Any, input_name: str, target: Any) -> None:
    attributes = variable.__dict__
    options = {"fill_value": attributes.pop("_FillValue", None)}
    if isinstance(variable.datatype, np.dtype) and variable.dimensions:
        filters = variable.filters() or {}
        options |= {key: filters[key] for key in ("zlib", "complevel", "shuffle") if filters.get("zlib")}
        chunks = variable.chunking()
        options |= {"fletcher32": True, "chunksizes": chunks if isinstance(chunks, list) else None}
    copy = target.createVariable(variable.name, variable.dtype, variable.dimensions, **options)
    copy.setncatts(attributes)
    copy.set_auto_maskandscale(False)
    copy.set_auto_chartostring(False)
    if not variable.dimensions:
        copy[...] = _read(variable, ..., input_name)
        return
    step = max(_VALUES_PER_COPY // max(math.prod(variable.shape[1:]), 1), 1)
    for start in range(0, len(variable), step):
        rows = slice(start, min(start + step, len(variable)))
        copy[rows] = _read(variable, rows, input_name)


def _read(variable: Any, selection: Any, input_name: str) -> Any:
    """Return values of the input.

    The screening has not read every variable, so damage to the input can first show here.
    """
    with guarded(input_name, unpacked_size=integrity.declared_size(variable, variable.shape)):
        return variable[selection]


class _FlagVariables:
    def __init__(self, dataset: Any, source: DatasetContents, contents: FlagContents) -> None:
        self._dataset = dataset
        self._axis = source.channel_axis
        self._location = source.observation_axes[0].dimension
        self._dimensions = source.observed.dimensions
        self._is_flat = not dataset.groups
        self._group = dataset if self._is_flat else dataset.createGroup(ioda.FLAG_GROUP)
        prefix = _FLAT_PREFIX if self._is_flat else ""
        self._group.setncatts({prefix + key: value for key, value in flag_attributes(contents).items()})
        # JEDI's filters take a variable with the name of the one that they filter.
        has_old_names = "_" in source.observed.path
        names = {"cloudy": "brightness_temperature" if has_old_names else "brightnessTemperature"}
        for field in contents.outputs:
            spec = own_format.SPECS[field]
            if field not in ("cloudy", "longitude", "latitude") and spec.dimensions in ((), ("channel",)):
                first, *others = spec.name.split("_")
                names[field] = spec.name if has_old_names else first + "".join(map(str.title, others))
        self._variables = {field: self._define(field, name) for field, name in names.items()}

    def _define(self, field: str, name: str) -> list[Any]:
        spec = own_format.SPECS[field]
        if not spec.dimensions:
            return [self._variable(name, (self._location,), spec.attributes)]
        if self._axis.dimension == ioda.STACKED_AXIS:
            channels = self._axis.labels
            return [self._variable(f"{name}_{channel}", (self._location,), spec.attributes) for channel in channels]
        return [self._variable(name, self._dimensions, spec.attributes)]

    def _variable(self, name: str, dimensions: tuple[Any, ...], attributes: Mapping[str, Any]) -> Any:
        group = self._group
        name = f"{name}@{ioda.FLAG_GROUP}" if self._is_flat else name
        for dimension, size in ((self._location, None), (self._axis.dimension, self._axis.size)):
            if dimension in dimensions and dimension not in {*self._dataset.dimensions, *group.dimensions}:
                group.createDimension(dimension, size)  # An HDF5 file has its own in each group.
        kind = "i4" if "flag_meanings" in attributes else "f4"
        variable = group.createVariable(name, kind, dimensions, fill_value=_FILLS[kind], zlib=True, fletcher32=True)
        for key, value in attributes.items():
            variable.setncattr(key, value.astype(kind) if isinstance(value, np.ndarray) else value)
        return variable

    def write(self, block: FlagBlock) -> None:
        arrays = block.select(self._variables)
        for field, variables in self._variables.items():
            values = arrays[field]
            if values.dtype.kind == "f":
                values = np.where(np.isnan(values), _FILLS["f4"], values)
            rows = slice(block.first_number - 1, block.first_number - 1 + len(values))
            if values.ndim == 1:
                variables[0][rows] = values
            elif self._axis.dimension == ioda.STACKED_AXIS:
                for variable, column in zip(variables, values.T, strict=True):
                    variable[rows] = column
            elif self._dimensions[0] == self._location:
                variables[0][rows] = self._with_padding(values)
            else:
                variables[0][:, rows] = self._with_padding(values).T

    def _with_padding(self, values: NDArray[Any]) -> NDArray[Any]:
        if self._axis.picks is None:
            return values
        padded = np.full((len(values), self._axis.size), _FILLS["f4" if values.dtype.kind == "f" else "i4"])
        padded[:, self._axis.picks] = values
        return padded
