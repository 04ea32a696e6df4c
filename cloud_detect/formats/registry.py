"""The registry of input formats, which are told by their content."""

from __future__ import annotations

import contextlib
import importlib
from collections.abc import Callable, Iterator

from cloud_detect.core.errors import InputError, naming
from cloud_detect.formats.input_options import InputOptions
from cloud_detect.formats.interfaces import Needs, Reader
from cloud_detect.formats.streams.source import Source
from cloud_detect.settings.releases import Release

#: Modules of `formats.netcdf`, in the order in which they are asked. Each has ``recognises``, ``read_header``,
#: ``find_observed`` and ``find_field``.
_NETCDF_FORMATS = ("own_format", "ioda")


@contextlib.contextmanager
def open_reader(
    source: Source, release: str, options: InputOptions, needs_of: Callable[[Release], Needs]
) -> Iterator[Reader]:
    if not source.is_netcdf:
        from cloud_detect.formats.text.reader import TextReader

        yield TextReader(source, release, options)
        return
    from cloud_detect.formats.netcdf import files, reader

    with files.open_dataset(source) as dataset:
        with files.guarded(source.name), naming(source.name):
            formats = (importlib.import_module(f"cloud_detect.formats.netcdf.{name}") for name in _NETCDF_FORMATS)
            found = next((module for module in formats if module.recognises(dataset)), None)
            if found is None:
                raise InputError(reader.NOT_RECOGNISED)
            opened = reader.make_reader(dataset, found, source.name, release, options, needs_of)
        yield opened
