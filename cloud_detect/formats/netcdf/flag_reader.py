"""Read flags back from our own netCDF or IODA output, also after it has been through xarray."""

import contextlib
import dataclasses
import functools
from collections.abc import Iterator

import numpy as np

from cloud_detect.core.errors import InputError, errors_about
from cloud_detect.formats.flag_fields import ROWS_PER_BLOCK, Fields, FlagFile
from cloud_detect.formats.labelled import channel_axis
from cloud_detect.formats.labelled.alignment import Axis
from cloud_detect.formats.labelled.axes import (
    CHANNEL_NAMES,
    OBSERVATION_NAMES,
    AlignedVariable,
    find_observation_axes,
    with_labels_of,
)
from cloud_detect.formats.labelled.contents import read_seqno
from cloud_detect.formats.labelled.decoding import computed
from cloud_detect.formats.labelled.variables import Dataset, plain_name, text_attribute
from cloud_detect.formats.netcdf import ioda, own_format
from cloud_detect.formats.netcdf.datasets import open_labelled
from cloud_detect.formats.netcdf.gsi import GsiTable
from cloud_detect.formats.streams.source import Source
from cloud_detect.settings.instruments import sensor_in_label

_POSITION = ("longitude", "latitude")
_CADS_FIELDS = ("aerosol_type", "aerosol_affected", "trace_gas_affected", "land_sensitive")


@contextlib.contextmanager
def open_flags(source: Source) -> Iterator[FlagFile]:
    """Open a netCDF file of flags. The blocks can be read until the ``with`` block ends."""
    with open_labelled(source) as dataset:
        with errors_about(source.name):
            if not _is_ioda_output(dataset):
                own_format.check_format(dataset.attributes, own_format.FLAGS)
            file = our_flags(source.name, dataset)
        yield file


def has_our_flags(dataset: Dataset) -> bool:
    is_declared = text_attribute(dataset.attributes, own_format.CONTENT) == own_format.FLAGS
    return is_declared or own_format.SPECS["cloudy"].name in dataset.variables or _is_ioda_output(dataset)


def _is_ioda_output(dataset: Dataset) -> bool:
    return any(variable.path.startswith(f"{ioda.FLAG_GROUP}/") for variable in ioda.with_groups(dataset))


def _in_our_names(dataset: Dataset) -> Dataset:
    """Return the flags of an IODA output, with their positions and channels, as our netCDF would name them."""
    cloudy = f"{ioda.FLAG_GROUP}/brightnessTemperature"
    dataset = ioda.with_channels_stacked(dataset.replaced(ioda.with_groups(dataset)), (cloudy,))
    paths: dict[str, tuple[str, ...]] = {
        spec.name: (f"{ioda.FLAG_GROUP}/{spec.name}",) for spec in own_format.SPECS.values()
    }
    paths |= {name: ioda.CONVENTION.paths[name] for name in _POSITION} | {"cloud_flag": (cloudy,)}
    found = {name: variable for name, places in paths.items() if (variable := dataset.find(*places))}
    if "cloud_flag" in found:
        lists = dataset.find_all(ioda.STACKED_AXIS, *ioda.CHANNEL_PATHS, *found["cloud_flag"].dimensions)
        lists = [variable for variable in lists if plain_name(variable.path) not in OBSERVATION_NAMES]
        found |= dict(zip(("channel_number", "channel"), lists, strict=False))
    return dataset.replaced(dataclasses.replace(variable, path=name) for name, variable in found.items())


def _folded(dataset: Dataset) -> Dataset:
    """Return the flags that `screen_dataset` gave GSI's table, by location and channel. A lacking row is unusable."""
    table = GsiTable(dataset)
    by_channel = {spec.name for field, spec in own_format.SPECS.items() if _by_channel(field)}
    variables = [dataclasses.replace(table.numbers, path="channel_number")]
    for variable in dataset.variables.values():
        if variable.dimensions == table.row_axis:
            folded = table.folded(variable)
            fill = functools.partial(np.nan_to_num, nan=variable.path == "cloud_flag")
            variables.append(
                computed(folded.path, fill, folded) if folded.path in by_channel else table.first_rows(variable)
            )
    return dataset.replaced(variables)


def our_flags(name: str, dataset: Dataset) -> FlagFile:
    if _is_ioda_output(dataset):
        dataset = _in_our_names(dataset)
    elif own_format.CONTENT in dataset.attributes:
        own_format.check_format(dataset.attributes, own_format.FLAGS)
    if {"Channel_Index", "sensor_chan", *_POSITION} <= dataset.variables.keys():
        dataset = _folded(dataset)
    fields = ["cloudy", "aerosol"]
    fields += [name for name in _POSITION if name in dataset.variables]  # `screen_dataset` needs none.
    if "aerosol_type" in dataset.variables:
        fields += _CADS_FIELDS
    if own_format.SPECS["clear"].name in dataset.variables:
        fields.append("clear")
    variables = {}
    for field in fields:
        if (variable := dataset.find(own_format.SPECS[field].name)) is None:
            raise InputError(f"expected the variable {own_format.SPECS[field].name}")
        variables[field] = variable
    cloudy = variables["cloudy"]
    coordinates = dataset.find_all("channel_number", "channel", *cloudy.dimensions[::-1])
    coordinates = [variable for variable in coordinates if plain_name(variable.path) in CHANNEL_NAMES][:2]
    if not coordinates:
        raise InputError("the file lacks the variable channel")
    dimension = channel_axis.find_channel_dimension(cloudy, coordinates)
    leading = find_observation_axes(dataset, cloudy, dimension, variables.get("latitude"))
    axis = with_labels_of(dataset, cloudy, Axis(dimension, cloudy.sizes.get(dimension or "", 1), is_required=True))
    axis = channel_axis.read_numbering(dataset, coordinates, leading, axis).axis
    aligned = {
        field: AlignedVariable(dataset, variable, variable.path, np.nan, leading, [axis] if _by_channel(field) else [])
        for field, variable in variables.items()
    }
    wavenumbers = dataset.find("wavenumber")
    values = channel_axis.read_by_channel(dataset, wavenumbers, leading, axis).tolist() if wavenumbers else ()
    sensor = sensor_in_label(text_attribute(dataset.attributes, "sensor"))
    seqno = read_seqno(dataset, dataset.find("seqno"), leading)
    return FlagFile(name, _read_blocks(name, aligned), axis.labels, sensor, tuple(values), seqno=seqno)


def _by_channel(field: str) -> bool:
    return "channel" in own_format.SPECS[field].dimensions


def _read_blocks(name: str, variables: dict[str, AlignedVariable]) -> Iterator[Fields]:
    for start in range(0, variables["cloudy"].shape[0], ROWS_PER_BLOCK):
        block = {field: variable[start : start + ROWS_PER_BLOCK] for field, variable in variables.items()}
        for field in block.keys() - _POSITION:
            codes = own_format.SPECS[field].attributes["flag_values"]
            is_flag = np.isin(block[field], codes).reshape(len(block[field]), -1).all(axis=1)
            if not is_flag.all():
                raise InputError(
                    f"observation {start + is_flag.argmin() + 1}: expected {own_format.SPECS[field].name} from 0 "
                    f"to {codes[-1]}, found a masked or missing value; select with isel or drop=True, not with where",
                    file=name,
                )
            block[field] = block[field].astype(np.uint8)
        yield dict.fromkeys(_POSITION, np.full(len(block["cloudy"]), np.nan)) | block
