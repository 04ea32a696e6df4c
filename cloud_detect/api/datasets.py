"""From an xarray dataset of observations to one of flags, on the same coordinates."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from cloud_detect.api.arguments import warn_of
from cloud_detect.api.keywords import given_keywords, with_shared_keywords
from cloud_detect.api.screening import AnySettings, collect, make_options, start_screening
from cloud_detect.api.xarray_input import NAME, open_xarray
from cloud_detect.core.errors import InputError
from cloud_detect.core.extras import require
from cloud_detect.formats.labelled.contents import DatasetContents
from cloud_detect.formats.netcdf.own_format import POSITION, FileLayout, flags_layout
from cloud_detect.pipelines.screening import flag_contents
from cloud_detect.settings.configuration import CRIS_RESOLUTIONS, HIRS_SCHEMES, SCHEMES

if TYPE_CHECKING:
    import xarray

    from cloud_detect.diagnostics.learnt_errors import LearntErrors


@with_shared_keywords
def screen_dataset(
    dataset: xarray.Dataset,
    settings: AnySettings | None = None,
    *,
    corrected: bool = False,
    missing_below: float = 0.0,
    hirs_scheme: str = HIRS_SCHEMES[0],
    scheme: str = SCHEMES[0],
    probability_limit: float | None = None,
    errors: LearntErrors | str | os.PathLike[str] | None = None,
    threads: int | None = None,
    sensor: str | int | None = None,
    observed: str | None = None,
    background: str | None = None,
    departure: str | None = None,
    channels: str | None = None,
    radiance_units: str | None = None,
    cris_resolution: str = CRIS_RESOLUTIONS[0],
    irs_grid: str | None = None,
    height: str | None = None,
    height_table: str | os.PathLike[str] | None = None,
    height_units: str | None = None,
    tropopause: str | float | None = None,
    boundary_layer_top: str | float | None = None,
    land_fraction: str | float | None = None,
    snow_ice_fraction: str | float | None = None,
    surface_temperature: str | float | None = None,
    units: Mapping[str, str] | None = None,
) -> xarray.Dataset:
    """Screen an xarray dataset, and return the flags on its own coordinates.

    If a variable that is read is backed by Dask, the result is lazy, and each chunk is screened when it is computed.
    Warnings of its values then come at that time. Only a few observations are read at once, and only if a unit or the
    background is in doubt.

    Parameters
    ----------
    dataset : xarray.Dataset or xarray.DataTree
        The observations, in any layout that is read from netCDF. IODA needs a tree. Our own layout has the variables
        ``observed`` and ``background``, channel numbers, and the attribute ``sensor``, for which ``settings`` can stand
        in. Every dimension but the channel's runs over observations, and they may come in any order.
    {settings}
    {screening keywords}
    {reading keywords}

    Returns
    -------
    xarray.Dataset
        The variables of our netCDF output. A name of ours that is a dimension of the input, such as ``band``, gets the
        prefix ``cloud_detect_``. GSI's table gets its flags by row, like its own ``QC_Flag``, and is never lazy.

    Examples
    --------
    >>> dataset = cloud_detect.read_observations("sample_data/iasi_imager.dat").to_xarray()
    >>> cloud_detect.screen_dataset(dataset).clear_flag.dims
    ('observation', 'channel')
    """
    run_options = make_options(settings, given_keywords(screen_dataset, locals()))
    reader = open_xarray(dataset, run_options, settings, stays_lazy=True)
    screening = start_screening(reader, settings, run_options)
    contents = screening.contents
    assert isinstance(contents, DatasetContents)
    rows = contents.observed.rows
    if (contents.observed.array is None and not rows) or "@" in "".join(map(str, dataset.variables)):
        raise InputError("this layout has no coordinates to put flags on; use Observations.from_xarray", file=NAME)

    file = flags_layout(flag_contents(screening.configuration))
    leading = {axis.dimension: axis.size for axis in contents.observation_axes}
    if not rows and reader.is_lazy:
        from cloud_detect.api.lazy_screening import screen_lazily

        arrays = screen_lazily(screening, tuple(leading.values()), file)
    else:
        flat = collect(screening, lambda flags: flags.select(file.variables))
        arrays = {name: values.reshape(*leading.values(), *values.shape[1:]) for name, values in flat.items()}
    warn_of(screening.warnings())
    flags: xarray.Dataset = (_on_rows_of if rows else _on_coordinates_of)(dataset, contents, file, arrays)
    return flags


def _on_rows_of(dataset: Any, contents: DatasetContents, file: FileLayout, arrays: Mapping[str, Any]) -> Any:
    """Give each row of a table the flags of its channel and its location. A masked row is flagged as unusable."""
    xarray = require("xarray", "netcdf")
    rows = contents.observed.rows
    assert rows is not None
    locations, columns = rows.locate()
    is_there = locations >= 0
    if contents.channel_axis.picks is not None:
        columns = np.searchsorted(contents.channel_axis.picks, columns)
    variables = {}
    for field, spec in file.variables.items():
        found = arrays[field][(locations[is_there], columns[is_there])[: 1 + ("channel" in spec.dimensions)]]
        is_flag = "flag_meanings" in spec.attributes
        fill = np.int8(field == "cloudy") if is_flag else found.dtype.type(np.nan)
        values = np.full((len(locations), *found.shape[1:]), fill)
        values[is_there] = found
        trailing = [name for name in spec.dimensions if name != "channel"]
        variables[spec.name] = xarray.Variable((rows.dimension, *trailing), values, dict(spec.attributes))
    coordinates = {name: values for name, values in dataset.coords.items() if values.dims == (rows.dimension,)}
    coordinates |= {name: variables.pop(name) for name in POSITION}
    coordinates["Channel_Index"] = (rows.dimension, np.where(is_there, columns + 1, np.nan))
    coordinates["sensor_chan"] = (contents.channel_axis.dimension, np.array(file.header.channels, np.int32))
    coordinates["band"] = tuple(file.coordinates()["band"])
    return xarray.Dataset(variables, coordinates, file.attributes)


def _on_coordinates_of(dataset: Any, contents: DatasetContents, file: FileLayout, arrays: Mapping[str, Any]) -> Any:
    """Return the flags as a dataset like the input. ``arrays`` have the observations' axes first, as ``contents``."""
    xarray = require("xarray", "netcdf")
    observed = dataset[contents.observed.path]
    axis = contents.channel_axis
    if axis.picks is not None:  # The others are padding, with no channel number.
        observed = observed.isel({axis.dimension: axis.picks})

    def unused_name(name: str) -> str:
        """The input's own dimensions keep their names, such as "band"."""
        return f"cloud_detect_{name}" if name in observed.dims else name

    ours = {"band", *(spec.name for field, spec in file.variables.items() if field not in POSITION)}
    coordinates = {
        name: values for name, values in observed.coords.items() if name in observed.dims or name not in ours
    }
    for name, coordinate in file.coordinates(may_be_unsorted="channel").items():
        if name == "band":
            coordinates[unused_name(name)] = (unused_name(name), *coordinate[1:])
        elif axis.dimension and name == "channel":
            if not np.array_equal(coordinates.get(axis.dimension, ()), coordinate.values):
                coordinates.setdefault("channel_number", (axis.dimension, *coordinate[1:]))
        elif name == "seqno":
            if len(contents.observation_axes) == 1 and contents.observation_axes[0].dimension:
                coordinates.setdefault(name, (contents.observation_axes[0].dimension, *coordinate[1:]))
        elif axis.dimension:
            coordinates.setdefault(name, (axis.dimension, *coordinate[1:]))

    leading = [axis.dimension for axis in contents.observation_axes]
    of_observations = {name: size for name, size in observed.sizes.items() if name != axis.dimension}
    variables = {}
    for field, spec in file.variables.items():
        trailing = [axis.dimension if name == "channel" else unused_name(name) for name in spec.dimensions]
        values = arrays[field].astype(np.int8) if "flag_meanings" in spec.attributes else arrays[field]
        # An axis that a selection has dropped has no name, and one of length 1 was not counted among the leading.
        values = values[tuple(slice(None) if name else 0 for name in leading + trailing)]
        variable = xarray.Variable(list(filter(None, leading + trailing)), values, dict(spec.attributes))
        variable = variable.set_dims(of_observations | dict(variable.sizes))
        variable = variable.transpose(*observed.dims, ..., missing_dims="ignore")
        if field not in POSITION:
            variables[unused_name(spec.name)] = variable
        elif contents.find(field) and spec.name not in coordinates:
            coordinates[spec.name] = variable
    return xarray.Dataset(variables, coordinates, file.attributes)
