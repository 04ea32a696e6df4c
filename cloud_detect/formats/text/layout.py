"""The text layouts of each family of releases: the records of an observation, and the look of its flags."""

import math
from typing import NamedTuple

from cloud_detect.core.block import IMAGER_FIELDS, Header, field_shapes
from cloud_detect.settings.releases import Family, Release


class TextRecord(NamedTuple):
    """What one READ of the Fortran takes. It starts on a new line."""

    meaning: str
    fields: tuple[str, ...]
    is_vector: bool = True  #: whether numbers after it get a warning; otherwise they are a remark


class FlagLayout(NamedTuple):
    """An observation's output is a head, with blanks for its position, then its sequence number, then a body."""

    head: bytes
    coordinate_places: tuple[int, int]
    decimals: int
    number_width: int
    #: For each array of flags by channel: the text before it. In these and in `ending`, @ is the aerosol's digit.
    captions: dict[str, bytes]
    ending: bytes
    flag_width: int
    flags_per_line: int
    aerosol: str  #: the array that gives that digit


class TextLayout(NamedTuple):
    records: tuple[TextRecord, ...]
    may_have_imager: bool
    flags: FlagLayout


_POSITION = ("longitude", "latitude")
_LEVELS = ("tropopause", "boundary_layer_top")
_POSITION_RECORD = TextRecord("longitude and latitude", _POSITION, is_vector=False)
_TEMPERATURES = (
    TextRecord("observed brightness temperatures", ("observed",)),
    TextRecord("background brightness temperatures", ("background",)),
)
_HEIGHTS = TextRecord("channel heights", ("height",))

_FLAGS_2_3 = FlagLayout(
    head=b" " * 18,
    coordinate_places=(0, 9),
    decimals=3,
    number_width=5,
    captions={"cloudy": b" ! Longitude, Latitude, ObNumber\n"},
    ending=b"  @\n",
    flag_width=3,
    flags_per_line=10,
    aerosol="aerosol",
)
_HEAD_3_2 = b"-----\nLongitude Latitude ObNumber\n" + b" " * 21
_FLAGS_3_2 = FlagLayout(
    head=_HEAD_3_2,
    coordinate_places=(len(_HEAD_3_2) - 20, len(_HEAD_3_2) - 10),
    decimals=4,
    number_width=8,
    captions={
        "cloudy": b"\nCloud flags\n",
        "aerosol_affected": b"Aerosol type index: @\nAerosol flags\n",
        "trace_gas_affected": b"Trace gas flags\n",
        "land_sensitive": b"Land sensitivity flags\n",
    },
    ending=b"",
    flag_width=2,
    flags_per_line=20,
    aerosol="aerosol_type",
)

LAYOUTS = {
    Family.CLOUD_DETECT: TextLayout(
        (
            _POSITION_RECORD,
            TextRecord("tropopause and boundary-layer top", _LEVELS, is_vector=False),
            *_TEMPERATURES,
            _HEIGHTS,
        ),
        may_have_imager=True,
        flags=_FLAGS_2_3,
    ),
    Family.CADS: TextLayout(
        (
            TextRecord("position, land fraction and levels", (*_POSITION, "land_fraction", *_LEVELS), is_vector=False),
            *_TEMPERATURES,
            _HEIGHTS,
        ),
        may_have_imager=True,
        flags=_FLAGS_3_2,
    ),
    Family.HIRS: TextLayout(
        (
            _POSITION_RECORD,
            TextRecord("surface temperature", ("surface_temperature",), is_vector=False),
            *_TEMPERATURES,
        ),
        may_have_imager=False,
        flags=_FLAGS_2_3,
    ),
}


def records_of(release: Release, header: Header) -> tuple[TextRecord, ...]:
    records = LAYOUTS[release.family].records
    if header.has_imager:
        return (*records, TextRecord("imager data", IMAGER_FIELDS))
    return records


def record_lengths(release: Release, header: Header) -> list[int]:
    shapes = field_shapes(header)
    return [sum(math.prod(shapes[field]) for field in record.fields) for record in records_of(release, header)]
