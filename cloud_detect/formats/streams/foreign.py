"""Name the formats that we do not read, and say the way out."""

from __future__ import annotations

import re
import struct
from typing import NamedTuple


class Foreign(NamedTuple):
    name: str
    way_out: str = ""

    def __str__(self) -> str:
        return f"{self.name}; {self.way_out}" if self.way_out else self.name


_UNPACK = "unpack it, and give the files in it to run or batch"
_GSI_BINARY = Foreign("GSI's binary diagnostics", "have GSI write netCDF, with netcdf_diag=.true. in &SETUP")
#: A message may follow the heading of a bulletin, or a control word. Its length and its edition come next.
_BUFR = rb"(?s).{0,256}?BUFR...[\x00-\x04]"
_BY_PATTERN = {
    rb"PK\x03\x04": Foreign("a zip archive or a spreadsheet"),
    rb"GRIB\0": Foreign("GRIB"),
    rb"(?s).{257}ustar(\x00|  \x00)": Foreign("a tar archive", _UNPACK),
    _BUFR: Foreign(
        "BUFR", "it has no background, so give what your assimilation system writes: ODB-2, IODA or its diagnostics"
    ),
}
#: Its first record starts with the names of the sensor with its satellite, of the satellite and of the sensor.
_GSI_NAMES = rb"[a-z][\w-]*_[\w-]+ *[\w-]+ *[a-z][\w-]* *"


def name_of(start: bytes) -> Foreign | None:
    """Return what a file is, if its first bytes show a format that we do not read."""
    for pattern, foreign in _BY_PATTERN.items():
        if re.match(pattern, start):
            return foreign
    if not _is_fortran_record(start):
        return None
    if re.fullmatch(_GSI_NAMES, start[4:44]):
        return _GSI_BINARY
    return Foreign("unformatted Fortran records", "write it as text, with a formatted WRITE")


def _is_fortran_record(start: bytes) -> bool:
    """Return whether a file starts with an unformatted record, which has its length before and after it."""
    lengths = [struct.unpack(f"{order}i", start[:4].ljust(4))[0] for order in "<>"]
    return any(length > 0 and start[4 + length : 8 + length] == start[:4] for length in lengths)
