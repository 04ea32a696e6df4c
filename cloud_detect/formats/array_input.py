"""Read blocks from anything that can be sliced: arrays in memory, or the variables of a netCDF file."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core import limits
from cloud_detect.core.block import MISSING, Block, Header, Reals, make_block
from cloud_detect.core.errors import InputError, errors_about
from cloud_detect.core.messages import Message
from cloud_detect.formats.interfaces import Reader
from cloud_detect.runtime.threads import Job
from cloud_detect.settings.releases import Release, Sensor

Arrays = dict[str, NDArray[Any]]
#: Changes or adds to the arrays of a block, which are by name.
Step = Callable[[Arrays], None]

#: Our files' fill values, if not NaN.
FILL_VALUES = dict.fromkeys(("observed", "background", "surface_temperature", "overcast"), MISSING)


def masked_value(name: str) -> float:
    """Return what a masked value becomes. An empty cluster has no mean, and NaN would spoil the sum over clusters."""
    return MISSING if name in FILL_VALUES or name in ("cluster_mean", "clear_sky") else np.nan


def read_rows(name: str, values: Any, start: int, stop: int) -> NDArray[Any]:
    rows = values[start:stop]
    if isinstance(rows, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(rows), np.float32(masked_value(name)), rows.data)
    return np.asarray(rows)


def channel_numbers(values: Any, noun: str = "channel", most: int = limits.MAX_CHANNELS) -> tuple[int, ...]:
    """Return a list of channels, checked as that of a text input is."""
    if len(np.shape(values)) != 1 or not 1 <= len(values) <= most:
        raise InputError(f"expected a list of 1 to {most:,} {noun} numbers, found the shape {np.shape(values)}")
    values = np.ma.asarray(values)
    if values.dtype.kind not in "iuf" or np.ma.is_masked(values) or not (abs(values) <= limits.MAX_INTEGER).all():
        raise InputError(f"expected {noun} numbers, found values that are missing, too large or not numbers")
    if (values % 1).any():
        raise InputError(f"expected whole {noun} numbers, found {values[values % 1 != 0][0]}")
    distinct, counts = np.unique(values.data, return_counts=True)
    if counts.max() > 1:
        raise InputError(f"expected distinct {noun} numbers, found {int(distinct[counts.argmax()])} twice")
    return tuple(values.astype(np.int64).tolist())


class ArrayReader:
    """Takes slices of ``sources`` through ``steps``, which leave an array for each of ``fields``."""

    def __init__(
        self,
        name: str,
        release: Release,
        sensor: Sensor,
        header: Header,
        sources: Mapping[str, Any],
        steps: Sequence[Step],
        fields: Sequence[str],
    ) -> None:
        if header.n_clusters > limits.MAX_CLUSTERS:
            raise InputError(f"expected at most the limit of {limits.MAX_CLUSTERS} clusters, found {header.n_clusters}")
        self.name = name
        self.channels_line: int | None = None
        self.release = release
        self.sensor = sensor
        self.header = header
        self.fields = fields
        self.attributes: dict[str, dict[str, str]] = {}
        self.notes: list[Message] = []
        self.warnings: list[Message] = []
        self.values_per_observation = sum(math.prod(values.shape[1:]) for values in sources.values())
        self.sources = sources
        self.steps = steps

    def jobs(self, chunk_size: int) -> Iterator[Job[Block]]:
        """Yield a job for about ``chunk_size`` bytes of 32-bit values."""
        step = max(chunk_size // (4 * self.values_per_observation), 1)
        for start in range(0, self.header.n_observations, step):
            yield functools.partial(self.read, start, start + step)

    def warm_up(self) -> None:
        pass

    def finish(self) -> None:
        pass

    def read(self, start: int, stop: int) -> list[Block]:
        with errors_about(self.name):
            return [complete_block(self, start + 1, self._read_rows(start, stop), self.steps)]

    def read_unrounded(self, start: int, stop: int) -> dict[str, NDArray[Any]]:
        """Return the fields in the precision that the input has, and not in that of a release."""
        with errors_about(self.name), np.errstate(all="ignore"):
            arrays = self._read_rows(start, stop)
            for step in self.steps:
                step(arrays)
        return {name: arrays[name] for name in self.fields}

    def _read_rows(self, start: int, stop: int) -> dict[str, NDArray[Any]]:
        return {name: read_rows(name, values, start, stop) for name, values in self.sources.items()}


def complete_block(reader: Reader, first_number: int, arrays: dict[str, NDArray[Any]], steps: Sequence[Step]) -> Block:
    """Take arrays through the steps, and round the reader's fields to the precision of its release."""
    real = reader.release.precision
    with np.errstate(all="ignore"):  # Too large a value is infinite, as it would be in text.
        for step in steps:
            step(arrays)
        fields: dict[str, Reals] = {name: np.require(arrays[name], real, ["C", "ALIGNED"]) for name in reader.fields}
    return make_block(reader.header, first_number, fields)
