"""Open an NWP file, whatever its name: netCDF, GRIB, or a zip archive of these."""

import datetime
import lzma
import shutil
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path

from cloud_detect.core import limits
from cloud_detect.core.errors import InputError, errors_about, quote
from cloud_detect.ctth.files.nwp.fields import Inventory
from cloud_detect.ctth.files.nwp.grib import open_grib
from cloud_detect.ctth.files.nwp.netcdf import open_netcdf
from cloud_detect.formats.streams.signatures import GRIB, NETCDF, ZIP
from cloud_detect.formats.streams.sink import scratch_file
from cloud_detect.formats.streams.source import Source, open_source

#: Takes a file's name for messages, and its inventory, whose fields can be read until it returns.
Visitor = Callable[[str, Inventory], None]

_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError, ValueError, OSError)


def visit(path: Path, time: datetime.datetime, visitor: Visitor) -> None:
    """Call the visitor for a file, or for each netCDF or GRIB file in it if it is an archive."""
    with open_source(path, expected=()) as source, errors_about(source.name):
        if source.signature.name == ZIP:
            _visit_archive(source, time, visitor)
        elif not _visit_source(source, time, visitor):
            raise source.refusal((NETCDF, GRIB))


def _visit_source(source: Source, time: datetime.datetime, visitor: Visitor) -> bool:
    """Return whether the source is netCDF or GRIB."""
    if source.signature.name not in (NETCDF, GRIB):
        return False
    opener = open_netcdf if source.is_netcdf else open_grib
    with errors_about(source.name), opener(source, time) as inventory:
        visitor(source.name, inventory)
    return True


def _visit_archive(source: Source, time: datetime.datetime, visitor: Visitor) -> None:
    has_data = False
    with source.as_file() as path:
        try:
            archive = zipfile.ZipFile(path)
        except _ZIP_ERRORS:
            raise InputError("cannot read the zip archive; it may be cut off or damaged") from None
        with archive:
            for member in archive.infolist():
                name = f"{source.name}: {quote(member.filename, 80)}"
                with errors_about(name), scratch_file() as copy, open(copy, "rb") as file:
                    _unpack(archive, member, copy)
                    has_data |= _visit_source(Source(name, file, expected=()), time, visitor)
    if not has_data:
        raise InputError("expected netCDF or GRIB in the zip archive, found neither")


def _unpack(archive: zipfile.ZipFile, member: zipfile.ZipInfo, path: str) -> None:
    if member.file_size > max(limits.MAX_EXPANSION * member.compress_size, limits.MAX_UNSTORED_BYTES):
        raise InputError(f"cannot unpack: {member.compress_size:,} bytes claim to hold {member.file_size:,}")
    try:
        with archive.open(member) as packed, open(path, "wb") as copy:
            shutil.copyfileobj(packed, copy)
    except _ZIP_ERRORS as error:
        if isinstance(error, OSError) and error.strerror:
            raise InputError(f"cannot make a temporary copy: {error.strerror}; TMPDIR names the folder") from None
        raise InputError("cannot unpack: the archive is damaged, encrypted or packed in an unusual way") from None
