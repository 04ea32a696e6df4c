"""Read an output back: the text of any release, our netCDF, or our IODA."""

import contextlib
import os
from collections.abc import Iterator

from cloud_detect.formats.flag_fields import FlagFile
from cloud_detect.formats.streams.signatures import NETCDF, TEXT
from cloud_detect.formats.streams.source import open_source
from cloud_detect.formats.text.flag_reader import read_blocks


@contextlib.contextmanager
def open_flag_file(path: str | os.PathLike[str]) -> Iterator[FlagFile]:
    """Open a file of flags. The blocks can be read until the ``with`` block ends."""
    with open_source(path, (TEXT, NETCDF)) as source:
        if source.is_netcdf:
            from cloud_detect.formats.netcdf.flag_reader import open_flags

            with open_flags(source) as file:
                yield file
        else:
            yield FlagFile(source.name, read_blocks(source))
