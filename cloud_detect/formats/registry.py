"""The registry of input formats, which are told by their content."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import TYPE_CHECKING

from cloud_detect.core.errors import InputError, naming
from cloud_detect.core.messages import Option
from cloud_detect.formats.contents import Contents
from cloud_detect.formats.input_options import InputOptions
from cloud_detect.formats.streams.source import Source

if TYPE_CHECKING:
    from cloud_detect.formats.labelled.contents import DatasetContents
    from cloud_detect.formats.labelled.variables import Dataset


@contextlib.contextmanager
def open_contents(source: Source, release: str, options: InputOptions) -> Iterator[Contents]:
    """A run imports the code of its own format only."""
    if source.is_netcdf:
        from cloud_detect.formats.netcdf.datasets import open_labelled

        with open_labelled(source) as dataset:
            with naming(source.name):
                contents = dataset_contents(source.name, dataset, release, options)
            yield contents
    else:
        from cloud_detect.formats.text_contents import TextContents

        yield TextContents(source, release, options)


def dataset_contents(name: str, dataset: Dataset, release: str, options: InputOptions) -> DatasetContents:
    from cloud_detect.formats.labelled.contents import DatasetContents
    from cloud_detect.formats.netcdf import gsi, ioda, own_format

    for convention in (own_format.CONVENTION, ioda.CONVENTION, gsi.CONVENTION):
        if convention.recognises(dataset):
            return DatasetContents(name, dataset, convention, release, options)
    if options.observed:
        return DatasetContents(name, dataset, own_format.CONVENTION, release, options)
    raise InputError(
        "expected our variable 'observed', IODA's ObsValue/brightnessTemperature or GSI's Observation; "
        "found none of them (",
        Option("observed", placeholder="VARIABLE"),
        " names another)",
    )
