"""The registry of input formats, which are told by their content."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator
from typing import TYPE_CHECKING

from cloud_detect.core.errors import InputError, naming
from cloud_detect.core.messages import Option
from cloud_detect.formats.contents import Contents
from cloud_detect.formats.input_options import InputOptions
from cloud_detect.formats.streams.source import open_source

if TYPE_CHECKING:
    from cloud_detect.formats.labelled.contents import DatasetContents
    from cloud_detect.formats.labelled.variables import Dataset


@contextlib.contextmanager
def open_contents(path: str | os.PathLike[str], release: str, options: InputOptions) -> Iterator[Contents]:
    """A run imports the code of its own format only."""
    with open_source(path) as source, contextlib.ExitStack() as stack:
        contents: Contents
        if source.is_netcdf:
            from cloud_detect.formats.netcdf.datasets import open_labelled

            dataset = stack.enter_context(open_labelled(source))
            with naming(source.name):
                contents = dataset_contents(source.name, dataset, release, options)
        else:
            from cloud_detect.formats.text_contents import TextContents

            contents = TextContents(source, release, options)
        contents.files.append(source.status)
        yield contents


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
