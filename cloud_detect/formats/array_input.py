"""Read blocks from anything that can be sliced: arrays in memory, or the variables of a netCDF file."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from cloud_detect.core import limits
from cloud_detect.core.block import MISSING, Block, Header, Reals, field_shapes, make_block
from cloud_detect.core.errors import InputError
from cloud_detect.runtime.threads import Job
from cloud_detect.settings.releases import Release, Sensor

#: What a masked value becomes, if not NaN.
FILL_VALUES = dict.fromkeys(("observed", "background", "surface_temperature"), MISSING)


def channel_numbers(values: Any, noun: str = "channel", most: int = limits.MAX_CHANNELS) -> tuple[int, ...]:
    """Return a list of channels, checked as that of a text input is. It is not read if it is too long."""
    if len(np.shape(values)) != 1 or not 1 <= len(values) <= most:
        raise InputError(f"expected a list of 1 to {most:,} {noun} numbers, found the shape {np.shape(values)}")
    values = np.ma.asarray(values[:])
    if values.dtype.kind not in "iuf" or np.ma.is_masked(values) or not (abs(values) <= limits.MAX_INTEGER).all():
        raise InputError(f"expected {noun} numbers, found values that are missing, too large or not numbers")
    if (values % 1).any():
        raise InputError(f"expected whole {noun} numbers, found {values[values % 1 != 0][0]}")
    distinct, counts = np.unique(values.data, return_counts=True)
    if counts.max() > 1:
        raise InputError(f"expected distinct {noun} numbers, found {int(distinct[counts.argmax()])} twice")
    return tuple(values.astype(np.int64).tolist())


class ArrayReader:
    """``fields`` has an item for each field of `Block` that is read."""

    def __init__(self, name: str, release: Release, sensor: Sensor, header: Header, fields: Mapping[str, Any]) -> None:
        self.name = name
        self.release = release
        self.sensor = sensor
        self.header = header
        self.fields: Sequence[str] = list(fields)
        self.channels_place = name
        self.notes: list[str] = []
        self.warnings: list[str] = []
        if header.n_clusters > limits.MAX_CLUSTERS:
            raise InputError(f"expected at most the limit of {limits.MAX_CLUSTERS} clusters, found {header.n_clusters}")
        shapes = field_shapes(header)
        self._fields = fields
        for field, values in self._fields.items():
            if values.shape != (expected := (header.n_observations, *shapes[field])):
                raise InputError(f"{field}: expected the shape {expected}, found {values.shape}")
        self.values_per_observation = sum(math.prod(shapes[field]) for field in self._fields)

    def jobs(self, chunk_size: int) -> Iterator[Job[Block]]:
        """Yield a job for about as many observations as ``chunk_size`` bytes of text would hold."""
        step = max(chunk_size // (8 * self.values_per_observation), 1)
        for start in range(0, self.header.n_observations, step):
            yield functools.partial(self._read, start, start + step)

    def finish(self) -> None:
        pass

    def _read(self, start: int, stop: int) -> list[Block]:
        fields = {name: self._convert(name, values[start:stop]) for name, values in self._fields.items()}
        return [make_block(self.header, start + 1, fields)]

    def _convert(self, name: str, values: Any) -> Reals:
        with np.errstate(over="ignore", invalid="ignore"):  # Too large a value is infinite, as it would be in text.
            plain = np.require(np.ma.getdata(values), self.release.precision, ["C", "ALIGNED", "ENSUREARRAY"])
        if np.ma.is_masked(values):
            plain = np.where(np.ma.getmask(values), plain.dtype.type(FILL_VALUES.get(name, np.nan)), plain)
        return np.ascontiguousarray(plain)
