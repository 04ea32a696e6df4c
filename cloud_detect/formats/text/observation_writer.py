"""Write observations in the text input format, with no value changed.

Each field of each observation gets the fewest decimals from which all its values read back. The choice depends on no
other observation, so the bytes are the same for any size of block and any number of threads.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import IMAGER_FIELDS, Block, Header, Reals
from cloud_detect.core.limits import MAX_INTEGER
from cloud_detect.core.messages import Message
from cloud_detect.formats.text.layout import LAYOUTS, records_of
from cloud_detect.formats.text.number_writer import (
    MAX_WIDTH,
    NO_DECIMALS,
    fewest_decimals,
    is_plain,
    write_any,
    write_plain,
)
from cloud_detect.runtime import jit
from cloud_detect.runtime.intrinsics import Bytes, unsigned
from cloud_detect.settings.releases import Release

_PER_LINE = 10
#: The Fortran reads these as integers, so they get no decimal point unless they need one.
_LEVELS = ("tropopause", "boundary_layer_top")
_MIN_DECIMALS = 3
_LINE_END = ord("\n")
#: A 64-bit float may need 17 digits, which 64-bit arithmetic cannot find. The kernel leaves this for Python to fill in.
_PLACEHOLDER = np.frombuffer(b" %#.17g", np.uint8)


class _Fields(NamedTuple):
    """For each field of an observation, in the order of the text."""

    sizes: NDArray[np.int64]
    min_decimals: NDArray[np.int64]
    ends_record: NDArray[np.bool_]


def encode_header(header: Header, remark: str = "") -> bytes:
    """Return the text of a header. The remark follows the sensor number, where the Fortran ignores it."""
    records = [(len(header.channels),), header.channels, (header.n_observations,)]
    if header.has_imager:
        records += [(len(header.imager_channels),), header.imager_channels, (header.n_clusters,)]
    text = f" {header.sensor:5} ! {remark}\n" if remark else f" {header.sensor:5}\n"
    for values in records:
        for start in range(0, max(len(values), 1), _PER_LINE):  # An empty record has a line too.
            text += "".join(f" {value:5}" for value in values[start : start + _PER_LINE]) + "\n"
    return text.encode()


def fields_without_a_place(fields: Iterable[str]) -> list[str]:
    """Return those that the text of no release has."""
    placed = {field for layout in LAYOUTS.values() for record in layout.records for field in record.fields}
    return [field for field in fields if field not in placed and field not in IMAGER_FIELDS]


def warning_of_levels(release: Release, block: Block) -> Message | None:
    """Return a warning about the first tropopause or boundary-layer top that the Fortran cannot read, if any."""
    if not any(_LEVELS[0] in record.fields for record in LAYOUTS[release.family].records):
        return None
    levels = np.column_stack([getattr(block, name) for name in _LEVELS]).astype(np.float64)
    is_integer = (levels == np.trunc(levels)) & (abs(levels) <= MAX_INTEGER)
    if is_integer.all():
        return None
    row, column = np.argwhere(~is_integer)[0]
    level = getattr(block, _LEVELS[column])[row]  # In its own precision, which prints no more digits than it has.
    return Message(
        f"{_LEVELS[column]} is {level!s} in observation {block.first_number + row}; we read that, "
        "but the Fortran reads the tropopause and the boundary-layer top as integers, and would stop",
        kind="not_for_the_fortran",
    )


def encode_observations(release: Release, header: Header, block: Block) -> bytes | memoryview:
    records = records_of(release, header)
    names = [name for record in records for name in record.fields]
    last_names = [record.fields[-1] for record in records]
    columns = [getattr(block, name).reshape(block.size, -1) for name in names]
    fields = _Fields(
        sizes=np.array([column.shape[1] for column in columns], np.int64),
        min_decimals=np.array([0 if name in _LEVELS else _MIN_DECIMALS for name in names], np.int64),
        ends_record=np.array([name in last_names for name in names]),
    )
    table = np.hstack(columns)
    text = np.empty(table.size * (MAX_WIDTH + 1) + block.size, np.uint8)
    postponed = np.empty(table.size if table.itemsize == 8 else 0)
    n_postponed = np.zeros(1, np.int64)
    length = _encode(fields, table, text, postponed, n_postponed)
    if n_postponed[0]:
        return text[:length].tobytes() % tuple(postponed[: n_postponed[0]].tolist())
    return text[:length].data


@jit.kernel
def _encode(
    fields: _Fields, table: Reals, text: Bytes, postponed: NDArray[np.float64], n_postponed: NDArray[np.int64]
) -> int:
    """Write each row of ``table``, and return the length of the text. ``postponed`` gets each placeholder's value."""
    end = 0
    n_on_line = 0
    for row in range(len(table)):
        start = 0
        record_start = 0
        for field in range(len(fields.sizes)):
            values = table[row, start : start + fields.sizes[field]]
            start += len(values)
            decimals = fewest_decimals(values, fields.min_decimals[field])
            for index in range(len(values)):
                value = np.float64(values[index])
                if decimals > 0 and is_plain(value):
                    end = write_plain(value, decimals, text, end)
                elif decimals != NO_DECIMALS or table.itemsize == 4:
                    end = write_any(value, decimals, text, end)
                else:
                    end = _write_placeholder(text, end)
                    postponed[n_postponed[0]] = value
                    n_postponed[0] += 1
                n_on_line += 1
                if n_on_line == _PER_LINE:
                    end = _end_line(text, end)
                    n_on_line = 0
            if fields.ends_record[field]:
                if n_on_line or start == record_start:  # An empty record has a line too.
                    end = _end_line(text, end)
                n_on_line = 0
                record_start = start
    return end


@jit.helper
def _write_placeholder(text: Bytes, end: int) -> int:
    for index in range(len(_PLACEHOLDER)):
        text[unsigned(end + index)] = _PLACEHOLDER[index]
    return end + len(_PLACEHOLDER)


@jit.helper
def _end_line(text: Bytes, end: int) -> int:
    text[unsigned(end)] = _LINE_END
    return end + 1
