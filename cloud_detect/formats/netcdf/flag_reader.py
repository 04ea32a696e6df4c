"""Read flags back from our own netCDF output, also after it has been through xarray."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

import numpy as np

from cloud_detect.core.errors import InputError, naming
from cloud_detect.formats.flag_fields import BY_CHANNEL, ROWS_PER_BLOCK, Fields
from cloud_detect.formats.labelled import channel_axis
from cloud_detect.formats.labelled.axes import AlignedVariable, Axis, find_observation_axes
from cloud_detect.formats.labelled.variables import Dataset
from cloud_detect.formats.netcdf import layout
from cloud_detect.formats.netcdf.datasets import open_labelled
from cloud_detect.formats.streams.source import Source

_POSITION = ("longitude", "latitude")
_CADS_FIELDS = ("aerosol_type", "aerosol_affected", "trace_gas_affected", "land_sensitive")


@contextlib.contextmanager
def open_blocks(source: Source) -> Iterator[tuple[tuple[int, ...], Iterator[Fields]]]:
    """Yield the channel numbers and the blocks, which can be read until the ``with`` block ends."""
    with open_labelled(source) as dataset:
        with naming(source.name):
            layout.check_format(dataset.attributes, layout.FLAGS)
            found = dataset_blocks(source.name, dataset)
        yield found


def dataset_blocks(name: str, dataset: Dataset) -> tuple[tuple[int, ...], Iterator[Fields]]:
    fields = ["cloudy", "aerosol", *_POSITION]
    if "aerosol_type" in dataset.variables:
        fields += _CADS_FIELDS
    variables = {}
    for field in fields:
        if (variable := dataset.find(layout.SPECS[field].name)) is None:
            raise InputError(f"expected the variable {layout.SPECS[field].name}")
        variables[field] = variable
    coordinates = dataset.find_all("channel_number", "channel")[:1]
    if not coordinates:
        raise InputError("the file lacks the variable channel")
    dimension = channel_axis.find_channel_dimension(variables["cloudy"], coordinates)
    leading = find_observation_axes(variables["cloudy"], dimension, variables["latitude"])
    axis = Axis(dimension, variables["cloudy"].sizes.get(dimension or "", 1), is_required=True)
    axis = channel_axis.read_numbering(dataset, coordinates, leading, axis).axis
    aligned = {
        field: AlignedVariable(dataset, variable, variable.path, np.nan, leading, [axis] if field in BY_CHANNEL else [])
        for field, variable in variables.items()
    }
    return axis.labels, _read_blocks(name, aligned)


def _read_blocks(name: str, variables: dict[str, AlignedVariable]) -> Iterator[Fields]:
    for start in range(0, variables["cloudy"].shape[0], ROWS_PER_BLOCK):
        block = {field: variable[start : start + ROWS_PER_BLOCK] for field, variable in variables.items()}
        for field in block.keys() - _POSITION:
            codes = layout.SPECS[field].attributes["flag_values"]
            is_flag = np.isin(block[field], codes).reshape(len(block[field]), -1).all(axis=1)
            if not is_flag.all():
                raise InputError(
                    f"{name}: observation {start + is_flag.argmin() + 1}: expected {layout.SPECS[field].name} from 0 "
                    f"to {codes[-1]}, found a masked or missing value; select with isel or drop=True, not with where"
                )
            block[field] = block[field].astype(np.uint8)
        yield block
