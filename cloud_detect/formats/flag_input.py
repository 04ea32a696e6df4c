"""Read an output back: the text of any release, our netCDF, or our IODA."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator

from cloud_detect.core.errors import InputError
from cloud_detect.formats.flag_fields import FlagFile
from cloud_detect.formats.streams.source import Source, open_source
from cloud_detect.formats.text import flag_reader as text_reader


@contextlib.contextmanager
def open_flag_file(path: str | os.PathLike[str]) -> Iterator[FlagFile]:
    with open_source(path) as source, read_flag_file(source) as file:
        yield file


@contextlib.contextmanager
def read_flag_file(source: Source) -> Iterator[FlagFile]:
    if source.is_netcdf:
        from cloud_detect.formats.netcdf import flag_reader as netcdf_reader

        with netcdf_reader.open_flags(source) as file:
            yield file
    elif source.is_odb:
        raise InputError("expected an output, found ODB-2", file=source.name)
    else:
        yield FlagFile(source.name, text_reader.read_blocks(source))
