"""Read observations from our own netCDF or from IODA, with the user's options for what the file lacks."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from cloud_detect.core.block import MISSING, Header, field_shapes
from cloud_detect.core.errors import InputError, SettingsError
from cloud_detect.formats.array_input import ArrayReader
from cloud_detect.formats.height_table import read_heights
from cloud_detect.formats.input_options import InputOptions
from cloud_detect.formats.interfaces import Needs
from cloud_detect.formats.netcdf import ioda
from cloud_detect.formats.netcdf import layout as netcdf_layout
from cloud_detect.formats.netcdf.files import Slices, find, require_numbers
from cloud_detect.settings.releases import CRIS, IASI, Release, identify

_REMEDIES = {
    "sensor": "the sensor (--sensor NAME)",
    "background": "a background (--background GROUP)",
    "height": "channel heights (--height VARIABLE or --height-table FILE)",
    "tropopause": "the tropopause (--tropopause VARIABLE or NUMBER)",
    "boundary_layer_top": "the boundary-layer top (--boundary-layer-top VARIABLE or NUMBER)",
    "land_fraction": "the land fraction, which release 3.2 needs (--land-fraction VARIABLE or NUMBER)",
}


NOT_RECOGNISED = (
    f"expected our variable 'observed' and attribute {netcdf_layout.CONTENT}, "
    "or IODA's ObsValue/brightnessTemperature; found neither"
)


def make_reader(
    dataset: Any,
    form: Any,
    name: str,
    release_name: str,
    input_options: InputOptions,
    needs_of: Callable[[Release], Needs],
) -> ArrayReader:
    """Return a reader, or raise one `InputError` that names all that is lacking. ``form`` is the format's module."""
    observed = form.find_observed(dataset)
    if observed is None or not observed.ndim:
        raise InputError(NOT_RECOGNISED)
    label = ioda.sensor_label(dataset)
    key = ioda.sensor_name(label) if input_options.sensor is None else input_options.sensor
    try:
        release, sensor = identify(release_name, IASI.name if key is None else key)
    except SettingsError as error:
        raise InputError(str(error)) from None

    needs = needs_of(release)
    header, columns = form.read_header(dataset, observed, sensor.number, needs.reads_imager)
    shapes = field_shapes(header)
    fields = {}
    origins = []
    for field in needs.input_fields(header):
        shape = (header.n_observations, *shapes[field])
        found = observed if field == "observed" else _locate(dataset, field, form, input_options, header)
        if found is None and field == "surface_temperature":
            origins.append("no surface temperature, so no test for warm cloud (--surface-temperature supplies one)")
            found = np.array(MISSING)
        if isinstance(found, np.ndarray):
            fields[field] = np.broadcast_to(found, shape)
        elif found is not None:
            fields[field] = _slices(found, name, shape, observed.shape, columns)
            if form is ioda and field in ("observed", "background", "land_fraction", "surface_temperature"):
                origins.append(f"{field.replace('_', ' ')} from {found.group().name}/{found.name}")
    lacking = ["sensor"] * (key is None) + [field for field in needs.input_fields(header) if field not in fields]
    if lacking:
        groups = set(ioda.groups_with_temperatures(dataset)) - set(ioda.OBSERVED_GROUPS)
        choice = f"; groups with temperatures: {', '.join(sorted(groups)) or 'none'}" * ("background" in lacking)
        raise InputError(
            f"the file lacks {', '.join(_REMEDIES.get(field, f'the variable {field}') for field in lacking)}{choice}"
        )

    reader = ArrayReader(name, release, sensor, header, fields)
    reader.notes += [f"{name}: {'; '.join(origins)}"] * bool(origins)
    if sensor == CRIS and "FSR" in label:
        reader.warnings.append(
            f"{name}: the sensor is {label}, but CrIS's default bands number channels at normal resolution"
        )
    return reader


def _locate(dataset: Any, field: str, form: Any, input_options: InputOptions, header: Header) -> Any:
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
    return form.find_field(dataset, field)


def _slices(variable: Any, name: str, shape: tuple[int, ...], spectra: tuple[int, ...], columns: Any) -> Any:
    if len(shape) == 2 and variable.shape == spectra[1:]:  # Heights by channel alone.
        values = np.ma.filled(require_numbers(variable)[:].astype(np.float64), np.nan)
        return np.broadcast_to(values if columns is None else values[columns], shape)
    if variable.shape == ():
        return np.broadcast_to(np.ma.filled(np.ma.asarray(require_numbers(variable)[...], np.float64), np.nan), shape)
    return Slices(variable, name, columns if variable.shape == spectra else None)
