"""Read flags back from our own netCDF output."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from cloud_detect.core import limits
from cloud_detect.core.errors import InputError, naming
from cloud_detect.formats.flag_fields import BY_CHANNEL, ROWS_PER_BLOCK, Fields
from cloud_detect.formats.netcdf import layout, own_format
from cloud_detect.formats.netcdf.files import Slices, find, guarded, open_dataset
from cloud_detect.formats.streams.source import Source

_COMMON_FIELDS = ("longitude", "latitude", "cloudy", "aerosol")
_CADS_FIELDS = ("aerosol_type", "aerosol_affected", "trace_gas_affected", "land_sensitive")


@contextlib.contextmanager
def open_blocks(source: Source) -> Iterator[tuple[tuple[int, ...], Iterator[Fields]]]:
    """Yield the channel numbers and the blocks, which can be read until the ``with`` block ends."""
    with open_dataset(source) as dataset:
        with guarded(source.name), naming(source.name):
            layout.check_format(dataset, layout.FLAGS)
            channels = own_format.read_axis(dataset, "channel", "channel", limits.MAX_CHANNELS)
            n_observations = len(dataset.dimensions.get("observation", ()))
            variables = _find_variables(dataset, source.name, n_observations, len(channels))
        yield channels, _read_blocks(variables, n_observations)


def _find_variables(dataset: Any, file_name: str, n_observations: int, n_channels: int) -> dict[str, Slices]:
    fields = list(_COMMON_FIELDS)
    if "aerosol_type" in dataset.variables:
        fields += _CADS_FIELDS
    variables = {}
    for field in fields:
        name = layout.SPECS[field].name
        variable = find(dataset, name)
        shape = (n_observations, n_channels) if field in BY_CHANNEL else (n_observations,)
        if variable is None or variable.shape != shape:
            raise InputError(f"expected the variable {name}, with the shape {shape}")
        variables[field] = Slices(variable, file_name)
    return variables


def _read_blocks(variables: dict[str, Slices], n_observations: int) -> Iterator[Fields]:
    for start in range(0, n_observations, ROWS_PER_BLOCK):
        rows = slice(start, start + ROWS_PER_BLOCK)
        yield {field: np.ma.getdata(variable[rows]) for field, variable in variables.items()}
