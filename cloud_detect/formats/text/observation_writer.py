"""Write observations in the text input format, with no value changed."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from cloud_detect.core.block import IMAGER_FIELDS, Block, Header, Reals
from cloud_detect.formats.text.layout import LAYOUTS, records_of
from cloud_detect.settings.releases import Release

_PER_LINE = 10
#: The Fortran reads these as integers, so they get no decimal point unless they need one.
_LEVELS = ("tropopause", "boundary_layer_top")


def encode_header(header: Header, remark: str = "") -> bytes:
    """The remark follows the sensor number, where the Fortran ignores it."""
    records = [(len(header.channels),), header.channels, (header.n_observations,)]
    if header.imager_channels:
        records += [(len(header.imager_channels),), header.imager_channels, (header.n_clusters,)]
    text = f" {header.sensor:5} ! {remark}\n" if remark else f" {header.sensor:5}\n"
    for values in records:
        template = _join_in_lines([" %5d"] * len(values))
        text += template % values
    return text.encode()


def fields_without_a_place(fields: Iterable[str]) -> list[str]:
    """Return those that the text of no release has."""
    placed = {field for layout in LAYOUTS.values() for record in layout.records for field in record.fields}
    return [field for field in fields if field not in placed and field not in IMAGER_FIELDS]


def encode_observations(release: Release, header: Header, block: Block) -> bytes:
    template = ""
    columns = []
    for record in records_of(release, header):
        formats = []
        for field in record.fields:
            values = getattr(block, field).reshape(block.size, -1)
            columns.append(values)
            min_decimals = 0 if field in _LEVELS else 3
            formats += [_exact_format(values, min_decimals)] * values.shape[1]
        template += _join_in_lines(formats)
    rows = np.hstack(columns).tolist()
    return "".join([template % tuple(row) for row in rows]).encode()


def _join_in_lines(formats: list[str]) -> str:
    text = ""
    for start in range(0, len(formats), _PER_LINE):
        text += "".join(formats[start : start + _PER_LINE]) + "\n"
    return text


def _exact_format(values: Reals, min_decimals: int) -> str:
    """Return the ``%`` format with the fewest decimals from which every value reads back as it is."""
    finite = values[np.isfinite(values)]
    largest = float(abs(finite).max(initial=0))
    # Within these limits the division rounds once to 64 bits, and never onto a tie between two 32-bit floats.
    for decimals in range(min_decimals, 10):
        power = 10.0**decimals
        if largest * power >= 1e15:
            break
        rounded = np.rint(finite * np.float64(power)) / power
        if (rounded.astype(values.dtype) == finite).all():
            return f" %{decimals + 5}.{decimals}f"
    return " %#.9g" if values.dtype == np.float32 else " %#.17g"
