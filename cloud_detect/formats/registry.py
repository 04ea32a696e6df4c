"""The registry of input formats, which are told by their content."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from cloud_detect.core.errors import InputError, SensorNotInRelease, errors_about
from cloud_detect.core.messages import Option
from cloud_detect.formats.contents import Contents
from cloud_detect.formats.input_options import InputOptions
from cloud_detect.formats.streams.source import Source, open_source
from cloud_detect.settings.releases import DEFAULT_RELEASE

if TYPE_CHECKING:
    from cloud_detect.formats.labelled.contents import DatasetContents
    from cloud_detect.formats.labelled.variables import Dataset


@contextlib.contextmanager
def open_contents(path: str | os.PathLike[str], release: str, options: InputOptions) -> Iterator[Contents]:
    """Open a file of observations as the `Contents` of its format. Only the code of that format is imported."""
    with open_source(path) as source, contextlib.ExitStack() as stack:
        contents: Contents
        if source.is_netcdf:
            from cloud_detect.formats.netcdf.datasets import open_labelled

            dataset = stack.enter_context(open_labelled(source))
            with errors_about(source.name):
                contents = dataset_contents(source.name, dataset, release, options)
        elif source.is_odb:
            contents = stack.enter_context(open_odb_contents(source, release, options))
        else:
            from cloud_detect.formats.text.reader import TextContents

            contents = TextContents(source, release, options)
        contents.files.append(source.status)
        yield contents


@contextlib.contextmanager
def open_odb_contents(
    source: Source, release: str | None, options: InputOptions, with_producer_flag: bool = False
) -> Iterator[DatasetContents]:
    """Open an ODB-2 file. With no ``release``, any that has the sensor will do."""
    from cloud_detect.formats.labelled.contents import DatasetContents
    from cloud_detect.formats.odb.dataset import CONVENTION, open_odb

    with open_odb(source, options, with_producer_flag) as (dataset, warnings):

        def in_release(release: str) -> DatasetContents:
            return DatasetContents(source.name, dataset, CONVENTION, release, options)

        with errors_about(source.name):
            contents = in_release(release) if release else in_any_release(in_release)
        contents.warnings += warnings
        yield contents


def in_any_release(open_in: Callable[[str], DatasetContents]) -> DatasetContents:
    """Return contents in the default release, or else in the first that has their sensor."""
    try:
        return open_in(DEFAULT_RELEASE)
    except SensorNotInRelease as error:
        return open_in(error.first_release)


def dataset_contents(name: str, dataset: Dataset, release: str, options: InputOptions) -> DatasetContents:
    """Return the contents of a dataset, by the first convention that recognises it."""
    from cloud_detect.formats.labelled.contents import DatasetContents
    from cloud_detect.formats.netcdf import gsi, ioda, own_format, wrfda

    for convention in (own_format.CONVENTION, ioda.CONVENTION, gsi.CONVENTION, wrfda.CONVENTION):
        if convention.recognises(dataset):
            return DatasetContents(name, dataset, convention, release, options)
    if options.observed:
        return DatasetContents(name, dataset, own_format.CONVENTION, release, options)
    raise InputError(
        "expected our variable 'observed', IODA's ObsValue/brightnessTemperature, GSI's Observation or WRFDA's "
        "tb_obs; found none of them (",
        Option("observed", placeholder="VARIABLE"),
        " names another)",
    )
