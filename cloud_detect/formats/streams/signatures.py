"""The table by which a file's first bytes tell its format, whether we read that or refuse it."""

import re
import struct
from typing import NamedTuple

#: How many bytes the patterns can use: enough for HDF5 after a user block of 1 MiB.
REACH = (1 << 20) + 8
_HDF5_MAGIC = rb"\x89HDF\r\n\x1a\n"
ODB_MAGIC = b"\xff\xffODA"

# The names of the formats that we read.
TEXT = "text"
NETCDF = "netCDF"
ODB = "ODB-2"
GRIB = "GRIB"
ZIP = "a zip archive or a spreadsheet"


class Signature(NamedTuple):
    """A format, and how its files start."""

    name: str
    pattern: bytes = b""
    way_out: str = ""  #: for a user who gave it as observations
    is_record: bool = False  #: whether the file must also start with an unformatted Fortran record
    may_be_text: bool = False  #: whether one of our text files can start so


CLASSIC_NETCDF = Signature(NETCDF, rb"CDF[\x01\x02\x05]")
UNKNOWN = Signature("another format", may_be_text=True)
_NO_BACKGROUND = "it has no background, so give what your assimilation system writes: ODB-2, IODA or its diagnostics"
_REWRITE = "write its spectra and their background as netCDF, with the variables observed, background and channel"
#: The first that fits counts, so archives come before what is looked for further on.
_SIGNATURES = (
    CLASSIC_NETCDF,
    Signature(NETCDF, _HDF5_MAGIC),
    Signature(ODB, ODB_MAGIC),
    Signature(ZIP, rb"PK(\x03\x04|\x05\x06|\x07\x08)"),
    Signature("a tar archive", rb".{257}ustar(\x00|  \x00)", "unpack it, and give the files in it to run or batch"),
    Signature(NETCDF, rb"(?:.{512})+?" + _HDF5_MAGIC),  # After a user block.
    Signature("HDF4", rb"\x0e\x03\x13\x01", _REWRITE),
    Signature("Parquet", rb"PAR[1E].{0,256}?[\x00-\x08\x15]", _REWRITE),
    # A record of class 1 and 3,307 bytes, whose text follows a header of 20.
    Signature("EUMETSAT's native format, EPS", rb"\x01...\x00\x00\x0c\xeb.{12}PRODUCT_NAME", _NO_BACKGROUND),
    # A message may follow the heading of a bulletin, or a control word. Its edition is its eighth byte.
    Signature(GRIB, rb"GRIB\x00|.{0,256}?GRIB...[\x01\x02]"),
    Signature("BUFR", rb".{0,256}?BUFR...[\x00-\x04]", _NO_BACKGROUND),
    Signature(
        "GSI's binary diagnostics",
        # The names of the sensor with its satellite, of the satellite and of the sensor fill 40 bytes or more.
        rb".{4}(?=[\w -]{40})[a-z][\w-]{0,19}_[\w-]{1,19} *[\w-]{1,11} *[a-z]",
        "have GSI write netCDF, with netcdf_diag=.true. in &SETUP",
        is_record=True,
    ),
    Signature("unformatted Fortran records", way_out="write it as text, with a formatted WRITE", is_record=True),
    Signature(
        "WRFDA's inv_ or oma_ text",
        rb"[^\n]{0,80} number-of-pixels :[ \d*]+channel-number-of-each-pixel :",
        "give the diags_*.nc that its da_rad_diags makes of it",
    ),
    Signature("text, perhaps a server's error page", rb"\s*[<{]", may_be_text=True),
    Signature("an empty file", rb"\Z", may_be_text=True),
)


def identify(start: bytes) -> Signature:
    """Return the format of a file that starts with these bytes, once it is decompressed."""
    is_record = _is_fortran_record(start)
    for signature in _SIGNATURES:
        if re.match(signature.pattern, start, re.DOTALL) and (is_record or not signature.is_record):
            return signature
    return UNKNOWN


def _is_fortran_record(start: bytes) -> bool:
    """Return whether a file starts with an unformatted record, which has its length before and after it."""
    lengths = [struct.unpack(f"{order}i", start[:4].ljust(4))[0] for order in "<>"]
    return any(0 < length < len(start) and start[4 + length : 8 + length] == start[:4] for length in lengths)
