"""Our netCDF file of learnt errors."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core import limits
from cloud_detect.core.errors import InputError, errors_about
from cloud_detect.core.learnt_errors import MAX_LEARNT_MODES, ErrorModel
from cloud_detect.formats.labelled import channel_axis
from cloud_detect.formats.labelled.decoding import Decoder
from cloud_detect.formats.labelled.variables import Dataset, text_attribute
from cloud_detect.formats.netcdf import own_format
from cloud_detect.formats.netcdf.datasets import open_labelled
from cloud_detect.formats.netcdf.files import create_dataset, guarded
from cloud_detect.formats.netcdf.own_format import global_attributes, quantity
from cloud_detect.formats.streams.source import open_source
from cloud_detect.settings.instruments import SENSORS

_COUNT = "clear_observations"
_SURFACE = "surface"
_OPEN_SEA = "open sea"
#: K. No error of a background is near this, and the square of a far larger one would overflow.
_LARGEST_ERROR = 100.0
#: By field of `ErrorModel`.
_SPECS = {
    "channels": quantity("channel", "channel", channel_axis.LONG_NAME),
    "wavenumbers": own_format.Spec("wavenumber", ("channel",), own_format.WAVENUMBER),
    "mean": quantity("mean_departure", "channel", "mean clear departure", "K"),
    "own_error": quantity("own_error", "channel", "standard deviation that no other channel shares", "K"),
    "modes": quantity("error_mode", "mode channel", "one standard deviation of a shared error", "K"),
}


def write_errors(path: str | os.PathLike[str], model: ErrorModel, inputs: Iterable[os.stat_result] = ()) -> None:
    """Write the errors to a file, which appears whole or not at all. It must not be one of ``inputs``."""
    with create_dataset(path, inputs) as dataset, guarded(os.fspath(path), writing=True):
        dataset.setncatts(global_attributes(SENSORS[model.sensor], own_format.ERRORS))
        dataset.setncatts({_COUNT: float(model.n_observations), _SURFACE: _OPEN_SEA if model.is_of_open_sea else "any"})
        dataset.createDimension("channel", len(model.channels))
        dataset.createDimension("mode", len(model.modes))
        for field, spec in _SPECS.items():
            values = getattr(model, field)
            if values is not None:
                kind = np.int32 if field == "channels" else np.float64
                variable = dataset.createVariable(spec.name, kind, spec.dimensions, fletcher32=True)
                variable.setncatts(spec.attributes)
                variable[:] = values


def read_errors(path: str | os.PathLike[str]) -> ErrorModel:
    """Return the errors in a file. Raise `InputError` unless it is a sound file of errors."""
    with open_source(path, expected=()) as source, errors_about(source.name):
        if not source.is_netcdf:
            raise source.refusal(("the netCDF file of errors that learn writes",))
        with open_labelled(source) as dataset:
            own_format.check_format(dataset.attributes, own_format.ERRORS)
            return _read_model(dataset, Path(path))


def _read_model(dataset: Dataset, path: Path) -> ErrorModel:
    sensor = text_attribute(dataset.attributes, "sensor")
    if sensor not in SENSORS:
        raise InputError(f"expected a known sensor, found {sensor!r}")
    channels = _read(dataset, "channels", 1, limits.MAX_INTEGER)
    if not len(channels) or len(np.unique(channels.astype(np.int64))) < len(channels):
        raise InputError("expected one or more channels, each once")
    has_wavenumbers = _SPECS["wavenumbers"].name in dataset.variables
    count = text_attribute(dataset.attributes, _COUNT).removesuffix(".0")
    if not count.isdecimal():
        raise InputError(f"expected a whole number in the attribute {_COUNT}")
    return ErrorModel(
        sensor=sensor,
        channels=channels.astype(np.int64),
        wavenumbers=_read(dataset, "wavenumbers", 0, limits.MAX_INTEGER) if has_wavenumbers else None,
        mean=_read(dataset, "mean", -_LARGEST_ERROR, _LARGEST_ERROR),
        own_error=_read(dataset, "own_error", 0, _LARGEST_ERROR),
        modes=_read(dataset, "modes", -_LARGEST_ERROR, _LARGEST_ERROR),
        n_observations=int(count),
        is_of_open_sea=text_attribute(dataset.attributes, _SURFACE) == _OPEN_SEA,
        file=path,
    )


def _read(dataset: Dataset, field: str, least: float, most: float) -> NDArray[Any]:
    name, dimensions, _ = _SPECS[field]
    variable = dataset.variables.get(name)
    if variable is None or variable.dimensions != dimensions or variable.dtype.kind not in "iuf":
        raise InputError(f"expected the variable {name}, with numbers by {' and '.join(dimensions)}")
    for dimension, largest in (("channel", limits.MAX_CHANNELS), ("mode", MAX_LEARNT_MODES)):
        if variable.sizes.get(dimension, 0) > largest:
            raise InputError(f"expected at most {largest:,} {dimension}s, found {variable.sizes[dimension]:,}")
    values = np.array(Decoder(variable)(), np.float64)
    if not ((values >= least) & (values <= most)).all():
        raise InputError(f"expected every {name} to be from {least:g} to {most:g}; the file may be damaged")
    return values
