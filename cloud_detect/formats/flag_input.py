"""Read an output back: the text of any release, or our netCDF."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator
from typing import NamedTuple

from cloud_detect.formats.flag_fields import Fields
from cloud_detect.formats.streams.source import open_source
from cloud_detect.formats.text import flag_reader as text_reader

__all__ = ["Fields", "FlagFile", "open_flag_file"]


class FlagFile(NamedTuple):
    name: str
    channels: tuple[int, ...] | None  #: text does not have them
    blocks: Iterator[Fields]  #: all but the last have the same size, whatever the format


@contextlib.contextmanager
def open_flag_file(path: str | os.PathLike[str]) -> Iterator[FlagFile]:
    with open_source(path) as source:
        if source.is_netcdf:
            from cloud_detect.formats.netcdf import flag_reader as netcdf_reader

            with netcdf_reader.open_blocks(source) as (channels, blocks):
                yield FlagFile(source.name, channels, blocks)
        else:
            yield FlagFile(source.name, None, text_reader.read_blocks(source))
