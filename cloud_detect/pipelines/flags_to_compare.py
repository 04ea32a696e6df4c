"""Open flags for a comparison: an output, or an input that holds the cloud flag of the centre that made it."""

import contextlib
import os
from collections.abc import Iterator

import numpy as np

from cloud_detect.core.errors import InputError, errors_about
from cloud_detect.formats.flag_fields import ROWS_PER_BLOCK, Fields, FlagFile
from cloud_detect.formats.input_options import InputOptions
from cloud_detect.formats.labelled.codes import PRODUCER_FLAG
from cloud_detect.formats.labelled.contents import DatasetContents
from cloud_detect.formats.labelled.variables import Dataset
from cloud_detect.formats.netcdf import flag_reader
from cloud_detect.formats.netcdf.datasets import open_labelled
from cloud_detect.formats.registry import dataset_contents, in_any_release, open_odb_contents
from cloud_detect.formats.streams.source import open_source
from cloud_detect.formats.text.flag_reader import read_blocks


@contextlib.contextmanager
def open_flags_to_compare(path: str | os.PathLike[str], options: InputOptions) -> Iterator[FlagFile]:
    with open_source(path) as source, contextlib.ExitStack() as stack:
        if source.is_odb:
            contents = stack.enter_context(open_odb_contents(source, None, options, with_producer_flag=True))
            yield _producer_flags(contents)
        elif source.is_netcdf:
            yield flags_in_dataset(source.name, stack.enter_context(open_labelled(source)), options)
        else:
            yield FlagFile(source.name, read_blocks(source))


def flags_in_dataset(name: str, dataset: Dataset, options: InputOptions) -> FlagFile:
    """Return the flags that a dataset holds. Ours come first, in a copy of an input that has both."""
    with errors_about(name):
        if flag_reader.has_our_flags(dataset):
            return flag_reader.our_flags(name, dataset)
        return _producer_flags(in_any_release(lambda release: dataset_contents(name, dataset, release, options)))


def _producer_flags(contents: DatasetContents) -> FlagFile:
    flags = contents.find(PRODUCER_FLAG)
    if flags is None:
        raise InputError(
            f"expected flags, found observations in {contents.format} with no cloud flag of their producer's; "
            "that is QC_Flag for GSI, and contam_cld_flag for ODB-2",
            file=contents.name,
        )
    spectra = list(filter(None, map(contents.find, ("observed", "background"))))
    position = list(filter(None, map(contents.find, ("longitude", "latitude"))))

    def read(rows: slice) -> Fields:
        with errors_about(contents.name):
            codes = flags.values[rows]
            is_judged = ~np.isnan(codes)
            for quantity in spectra:
                values = quantity.values[rows]
                is_judged &= np.isfinite(values) if quantity.name == "departure" else values > 0
            fields = dict.fromkeys(("longitude", "latitude"), np.full(len(codes), np.nan))
            fields |= {quantity.name: quantity.values[rows] for quantity in position}
        return fields | {"cloudy": (codes > 0).astype(np.uint8), "judged": is_judged}

    header = contents.header
    blocks = (read(slice(start, start + ROWS_PER_BLOCK)) for start in range(0, header.n_observations, ROWS_PER_BLOCK))
    channels = header.channels if contents.has_channel_numbers else None
    sensor = contents.sensor if contents.knows_sensor else None
    return FlagFile(contents.name, blocks, channels, sensor, producer_flag=flags.origin, seqno=header.seqno)
