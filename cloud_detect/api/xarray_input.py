"""An xarray dataset as an input, and the keywords that say what an input lacks."""

from __future__ import annotations

import numbers
import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from cloud_detect.api.arguments import check_choice
from cloud_detect.core.errors import InputError, SettingsError, errors_about
from cloud_detect.formats.array_input import ArrayReader
from cloud_detect.formats.input_options import WITH_UNITS, InputOptions
from cloud_detect.formats.labelled.contents import DatasetContents
from cloud_detect.formats.registry import dataset_contents, in_any_release
from cloud_detect.formats.xarray_objects import from_xarray, is_dataset
from cloud_detect.pipelines.options import Options
from cloud_detect.pipelines.reading.inputs import Input, start_reading
from cloud_detect.settings.base import BaseSettings
from cloud_detect.settings.configuration import CRIS_RESOLUTIONS, IRS_GRIDS

NAME = "dataset"
_MAY_BE_NUMBERS = (
    "sensor",
    "tropopause",
    "boundary_layer_top",
    "land_fraction",
    "snow_ice_fraction",
    "surface_temperature",
)


def take_input_options(keywords: dict[str, Any]) -> dict[str, Any]:
    """Take those of `read_observations` out of some keywords, and return them as fields of `Options`."""
    grid = grid_options(keywords.pop("cris_resolution", CRIS_RESOLUTIONS[0]), keywords.pop("irs_grid", None))
    given = {name: keywords.pop(name, None) for name in InputOptions._fields}
    table = given.pop("height_table")
    units = check_units(given.pop("units"))
    if given["background"] and given["departure"]:
        raise SettingsError("expected background or departure, not both")
    for name, value in given.items():
        if not (isinstance(value, str | None) or (name in _MAY_BE_NUMBERS and isinstance(value, numbers.Real))):
            expected = "a name or a number" if name in _MAY_BE_NUMBERS else "a name"
            raise TypeError(f"{name}: expected {expected}, found {type(value).__name__}")
    input_options = InputOptions(height_table=None if table is None else Path(table), units=units, **given)
    return {"input_options": input_options, **grid}


def grid_options(cris_resolution: str, irs_grid: str | None) -> dict[str, Any]:
    check_choice("cris_resolution", cris_resolution, CRIS_RESOLUTIONS)
    if irs_grid is not None:
        check_choice("irs_grid", irs_grid, IRS_GRIDS)
    return {"cris_resolution": cris_resolution, "irs_grid": irs_grid}


def check_units(units: Any) -> dict[str, str] | None:
    if units is None:
        return None
    if not isinstance(units, Mapping) or not all(isinstance(unit, str) for unit in units.values()):
        raise TypeError(f"units: expected a mapping such as {{'tropopause': 'hPa'}}, found {units!r:.60}")
    for name in units:
        check_choice("units", name, WITH_UNITS)
    return dict(units)


def xarray_contents(dataset: Any, options: Options) -> DatasetContents:
    if not is_dataset(dataset):
        raise TypeError(f"expected an xarray Dataset or DataTree, found {type(dataset).__name__}")
    if (
        hasattr(type(dataset), "children")
        and _xarray_version() < (2025, 3)
        and any(node.to_dataset().chunks for node in dataset.subtree)
    ):
        # It gives variables of one name in different groups the same Dask key, so the background would be the observed.
        raise InputError("a tree that is backed by Dask needs xarray 2025.3 or later", file=NAME)
    with errors_about(NAME):
        return dataset_contents(NAME, from_xarray(dataset), options.release, options.input_options)


def _xarray_version() -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", sys.modules["xarray"].__version__)[:2]))


def open_xarray(dataset: Any, options: Options, settings: BaseSettings | None = None) -> Input:
    """The settings name the sensor, if nothing else does."""
    contents = xarray_contents(dataset, options)
    if settings and not contents.knows_sensor:
        input_options = options.input_options._replace(sensor=settings.sensor)
        contents = xarray_contents(dataset, options._replace(input_options=input_options))
    return start_reading(contents, options)


def read_xarray(dataset: Any, keywords: dict[str, Any]) -> tuple[ArrayReader, dict[str, NDArray[Any]]]:
    """Return all that a dataset holds for any release, in its own precision."""
    options = Options(**take_input_options(keywords))
    contents = in_any_release(lambda release: xarray_contents(dataset, options._replace(release=release)))
    reader = start_reading(contents, options, keep_all=True).reader
    assert isinstance(reader, ArrayReader)
    return reader, reader.read_unrounded(0, reader.header.n_observations)
