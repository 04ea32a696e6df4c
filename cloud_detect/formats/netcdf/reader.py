"""Read observations from our own netCDF or from IODA, with the user's input_options for what the file lacks."""

from __future__ import annotations

from typing import Any

import numpy as np

from cloud_detect.core import limits
from cloud_detect.core.block import MISSING, Header, field_shapes
from cloud_detect.core.errors import InputError, SettingsError
from cloud_detect.formats.array_input import ArrayReader, channel_numbers
from cloud_detect.formats.height_table import read_heights
from cloud_detect.formats.input_options import InputOptions
from cloud_detect.formats.netcdf import ioda
from cloud_detect.formats.netcdf import layout as netcdf_layout
from cloud_detect.formats.netcdf.files import Slices, find, require_numbers
from cloud_detect.formats.text.layout import fields_of
from cloud_detect.settings.releases import CRIS, HIRS, IASI, identify

_REMEDIES = {
    "sensor": "the sensor (--sensor NAME)",
    "background": "a background (--background GROUP)",
    "height": "channel heights (--height VARIABLE or --height-table FILE)",
    "tropopause": "the tropopause (--tropopause VARIABLE or NUMBER)",
    "boundary_layer_top": "the boundary-layer top (--boundary-layer-top VARIABLE or NUMBER)",
    "land_fraction": "the land fraction, which release 3.2 needs (--land-fraction VARIABLE or NUMBER)",
}


def read_dataset(dataset: Any, name: str, release_name: str, input_options: InputOptions) -> ArrayReader:
    """Return a reader, or raise one `InputError` that names all that is lacking."""
    is_ours = netcdf_layout.CONTENT in dataset.ncattrs()
    if is_ours:
        netcdf_layout.check_format(dataset, netcdf_layout.OBSERVATIONS)
    observed = find(dataset, "observed") if is_ours else ioda.find_temperatures(dataset, ioda.OBSERVED_GROUPS)
    if observed is None or not observed.ndim:
        raise InputError(
            f"expected our variable 'observed' and attribute {netcdf_layout.CONTENT}, "
            "or IODA's ObsValue/brightnessTemperature; found neither"
        )
    label = ioda.sensor_label(dataset)
    key = ioda.sensor_name(label) if input_options.sensor is None else input_options.sensor
    try:
        release, sensor = identify(release_name, IASI.name if key is None else key)
    except SettingsError as error:
        raise InputError(str(error)) from None

    if is_ours:
        header = _own_header(dataset, sensor.number, len(observed), with_imager=sensor != HIRS)
        columns = None
    else:
        channels, columns = ioda.read_channels(dataset, observed)
        header = Header(sensor.number, channels, len(observed))
    shapes = field_shapes(header)
    fields = {}
    origins = []
    for field in fields_of(release.family, header):
        shape = (header.n_observations, *shapes[field])
        found = observed if field == "observed" else _locate(dataset, field, is_ours, input_options, header)
        if found is None and field == "surface_temperature":
            origins.append("no surface temperature, so no test for warm cloud (--surface-temperature supplies one)")
            found = np.array(MISSING)
        if isinstance(found, np.ndarray):
            fields[field] = np.broadcast_to(found, shape)
        elif found is not None:
            fields[field] = _slices(found, name, shape, observed.shape, columns)
            if not is_ours and field in ("observed", "background", "land_fraction", "surface_temperature"):
                origins.append(f"{field.replace('_', ' ')} from {found.group().name}/{found.name}")
    lacking = ["sensor"] * (key is None) + [it for it in fields_of(release.family, header) if it not in fields]
    if lacking:
        groups = set(ioda.groups_with_temperatures(dataset)) - set(ioda.OBSERVED_GROUPS)
        choice = f"; groups with temperatures: {', '.join(sorted(groups)) or 'none'}" * ("background" in lacking)
        raise InputError(
            f"the file lacks {', '.join(_REMEDIES.get(it, f'the variable {it}') for it in lacking)}{choice}"
        )

    reader = ArrayReader(name, release, header, fields)
    reader.notes += [f"{name}: {'; '.join(origins)}"] * bool(origins)
    if sensor == CRIS and "FSR" in label:
        reader.warnings.append(
            f"{name}: the sensor is {label}, but CrIS's default bands number channels at normal resolution"
        )
    return reader


def read_axis(dataset: Any, axis: str, noun: str, most: int) -> tuple[int, ...]:
    """Return the channel numbers along an axis of one of our files."""
    variable = find(dataset, f"{axis}_number", axis)
    if variable is None:
        raise InputError(f"the file lacks the variable {axis}")
    return channel_numbers(require_numbers(variable), noun, most)


def _own_header(dataset: Any, sensor: int, size: int, with_imager: bool) -> Header:
    header = Header(sensor, read_axis(dataset, "channel", "channel", limits.MAX_CHANNELS), size)
    if not with_imager or "imager_channel" not in dataset.dimensions:
        return header
    imager_channels = read_axis(dataset, "imager_channel", "imager channel", limits.MAX_IMAGER_CHANNELS)
    return header._replace(imager_channels=imager_channels, n_clusters=len(dataset.dimensions.get("cluster", ())))


def _locate(dataset: Any, field: str, is_ours: bool, input_options: InputOptions, header: Header) -> Any:
    """Return a variable, an array that serves for every observation, or None."""
    hint = getattr(input_options, field, None)
    if field == "height" and input_options.height_table:
        return read_heights(input_options.height_table, header.channels)
    if isinstance(hint, str):
        found = find(dataset, hint)
        if found is None and field == "background":
            found = ioda.find_temperatures(dataset, (hint,))
        if found is None:
            raise InputError(f"--{field.replace('_', '-')} names {hint!r}, which the file does not have")
        return found
    if hint is not None:
        return np.array(float(hint))
    if is_ours:
        return find(dataset, netcdf_layout.SPECS[field].name)
    if field == "background":
        return ioda.find_temperatures(dataset, ioda.BACKGROUND_GROUPS)
    return find(dataset, *ioda.USUAL_PATHS.get(field, ()))


def _slices(variable: Any, name: str, shape: tuple[int, ...], spectra: tuple[int, ...], columns: Any) -> Any:
    if len(shape) == 2 and variable.shape == spectra[1:]:  # Heights by channel alone.
        values = np.ma.filled(require_numbers(variable)[:].astype(np.float64), np.nan)
        return np.broadcast_to(values if columns is None else values[columns], shape)
    if variable.shape == ():
        return np.broadcast_to(np.ma.filled(np.ma.asarray(require_numbers(variable)[...], np.float64), np.nan), shape)
    return Slices(variable, name, columns if variable.shape == spectra else None)
