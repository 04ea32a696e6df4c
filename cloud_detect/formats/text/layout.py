"""The records of one observation in a text input."""

from __future__ import annotations

from typing import NamedTuple

from cloud_detect.core.block import IMAGER_FIELDS, Header
from cloud_detect.settings.releases import Family


class Record(NamedTuple):
    meaning: str
    fields: tuple[str, ...]
    is_vector: bool = True  #: whether numbers after it are suspicious, as against a remark


_POSITION = ("longitude", "latitude")
_LEVELS = ("tropopause", "boundary_layer_top")
_TEMPERATURES = (
    Record("observed brightness temperatures", ("observed",)),
    Record("background brightness temperatures", ("background",)),
)
_HEIGHTS = Record("channel heights", ("height",))
_RECORDS = {
    Family.CLOUD_DETECT: (
        Record("longitude and latitude", _POSITION, is_vector=False),
        Record("tropopause and boundary-layer top", _LEVELS, is_vector=False),
        *_TEMPERATURES,
        _HEIGHTS,
    ),
    Family.CADS: (
        Record("position, land fraction and levels", (*_POSITION, "land_fraction", *_LEVELS), is_vector=False),
        *_TEMPERATURES,
        _HEIGHTS,
    ),
    Family.HIRS: (
        Record("longitude and latitude", _POSITION, is_vector=False),
        Record("surface temperature", ("surface_temperature",), is_vector=False),
        *_TEMPERATURES,
    ),
}


def records_of(family: Family, header: Header) -> tuple[Record, ...]:
    return _RECORDS[family] + (Record("imager data", IMAGER_FIELDS),) * bool(header.imager_channels)


def fields_of(family: Family, header: Header) -> list[str]:
    """Return the fields of `Block` that a family reads, in any format."""
    return [field for record in records_of(family, header) for field in record.fields]
