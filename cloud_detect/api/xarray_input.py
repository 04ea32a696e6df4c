"""An xarray dataset as an input."""

from __future__ import annotations

import re
import sys
from typing import Any

from numpy.typing import NDArray

from cloud_detect.core.errors import InputError, errors_about
from cloud_detect.formats.labelled.contents import DatasetContents
from cloud_detect.formats.reader import ArrayReader
from cloud_detect.formats.registry import dataset_contents, in_any_release
from cloud_detect.formats.xarray_objects import from_xarray, is_dataset
from cloud_detect.pipelines.options import Options, resolve_options
from cloud_detect.pipelines.reading.inputs import start_reading
from cloud_detect.settings.base import BaseSettings

NAME = "dataset"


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


def open_xarray(
    dataset: Any, options: Options, settings: BaseSettings | None = None, stays_lazy: bool = False
) -> ArrayReader:
    """Return a dataset as an input. The settings name the sensor, if nothing else does."""
    contents = xarray_contents(dataset, options)
    if settings and not contents.knows_sensor:
        input_options = options.input_options._replace(sensor=settings.sensor)
        contents = xarray_contents(dataset, options._replace(input_options=input_options))
    reader = start_reading(contents, options, stays_lazy=stays_lazy)
    assert isinstance(reader, ArrayReader)
    return reader


def read_xarray(dataset: Any, keywords: dict[str, Any]) -> tuple[ArrayReader, dict[str, NDArray[Any]]]:
    """Return all that a dataset holds for any release, in its own precision."""
    options = resolve_options(**keywords)
    contents = in_any_release(lambda release: xarray_contents(dataset, options._replace(release=release)))
    reader = start_reading(contents, options, keep_all=True)
    assert isinstance(reader, ArrayReader)
    return reader, reader.read_unrounded(0, reader.header.n_observations)
