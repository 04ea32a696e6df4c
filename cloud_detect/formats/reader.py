"""Read an input as blocks: the base class, and the reader of arrays in memory or the variables of a file."""

from __future__ import annotations

import abc
import functools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core import limits
from cloud_detect.core.block import MISSING, Block, Header, Reals, field_shapes, make_block
from cloud_detect.core.errors import InputError, errors_about
from cloud_detect.core.messages import Message
from cloud_detect.runtime.threads import Job

if TYPE_CHECKING:
    from cloud_detect.formats.contents import Contents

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


def channel_numbers(
    values: Any, noun: str = "channel", most: int = limits.MAX_CHANNELS, least: int = 1
) -> tuple[int, ...]:
    """Return a list of channels, checked as that of a text input is."""
    if len(np.shape(values)) != 1 or not least <= len(values) <= most:
        raise InputError(f"expected a list of {least} to {most:,} {noun} numbers, found the shape {np.shape(values)}")
    values = np.ma.asarray(values)
    if values.dtype.kind not in "iuf" or np.ma.is_masked(values) or not (abs(values) <= limits.MAX_INTEGER).all():
        raise InputError(f"expected {noun} numbers, found values that are missing, too large or not numbers")
    if (values % 1).any():
        raise InputError(f"expected whole {noun} numbers, found {values[values % 1 != 0][0]}")
    distinct, counts = np.unique(values.data, return_counts=True)
    if counts.max(initial=0) > 1:
        raise InputError(f"expected distinct {noun} numbers, found {int(distinct[counts.argmax()])} twice")
    return tuple(values.astype(np.int64).tolist())


class Reader(abc.ABC):
    """Yields the ``contents`` of an input as blocks. A format implements `jobs`, which end in `_make_block`."""

    values_per_observation: int  #: as the input holds them

    def __init__(self, contents: Contents, header: Header, steps: Sequence[Step], fields: Sequence[str]) -> None:
        self.contents = contents
        self.header = header  #: of the blocks, so with the channel numbers and wavenumbers settled
        self.steps = steps
        self.fields = fields  #: those of `Block` that it fills
        #: What a netCDF file should say of a field, beyond its usual attributes.
        self.attributes: dict[str, dict[str, str]] = {}
        self.notes: list[Message] = []  #: of where things were found
        self.warnings: list[Message] = []  #: complete after `finish`

    @abc.abstractmethod
    def jobs(self, chunk_size: int) -> Iterator[Job[Block]]:
        """Yield a job for about every ``chunk_size`` bytes of the input."""

    def warm_up(self) -> None:  # noqa: B027
        """Call the kernels that reading needs, on no data."""

    def finish(self) -> None:  # noqa: B027
        """Check, after the last job, that nothing was missing."""

    def empty_block(self) -> Block:
        """Return a block of no observations, whose flags show the shape and the type of each output."""
        shapes = field_shapes(self.header)
        real = self.contents.release.precision
        fields: dict[str, Reals] = {name: np.empty((0, *shapes[name]), real) for name in self.fields}
        return make_block(self.header, 1, fields)

    def _make_block(self, first_number: int, arrays: Arrays) -> Block:
        """Take what was read through the steps, and round the fields to the precision of the release."""
        real = self.contents.release.precision
        fields: dict[str, Reals] = {}
        with np.errstate(all="ignore"):  # Too large a value is infinite, as it would be in text.
            for step in self.steps:
                step(arrays)
            for name in self.fields:
                fields[name] = np.require(arrays[name], real, ["C", "ALIGNED"])
        return make_block(self.header, first_number, fields)


class ArrayReader(Reader):
    """Reads ``sources``, which are anything that can be sliced by observation."""

    def __init__(
        self,
        contents: Contents,
        header: Header,
        sources: Mapping[str, Any],
        steps: Sequence[Step],
        fields: Sequence[str],
    ) -> None:
        if header.n_clusters > limits.MAX_CLUSTERS:
            raise InputError(f"expected at most the limit of {limits.MAX_CLUSTERS} clusters, found {header.n_clusters}")
        super().__init__(contents, header, steps, fields)
        self.sources = sources
        self.values_per_observation = sum(math.prod(values.shape[1:]) for values in sources.values())
        #: Whether reading makes Dask compute.
        self.is_lazy = any(getattr(values, "is_lazy", False) for values in sources.values())

    def jobs(self, chunk_size: int) -> Iterator[Job[Block]]:
        """Yield a job for about ``chunk_size`` bytes of 32-bit values."""
        step = max(chunk_size // (4 * self.values_per_observation), 1)
        for start in range(0, self.header.n_observations, step):
            yield functools.partial(self.read, start, start + step)

    def read(self, start: int, stop: int) -> list[Block]:
        with errors_about(self.contents.name):
            return [self._make_block(start + 1, self._read_rows(start, stop))]

    def read_unrounded(self, start: int, stop: int) -> Arrays:
        """Return the fields in the precision that the input has, and not in that of a release."""
        with errors_about(self.contents.name), np.errstate(all="ignore"):
            arrays = self._read_rows(start, stop)
            for step in self.steps:
                step(arrays)
        return {name: arrays[name] for name in self.fields}

    def _read_rows(self, start: int, stop: int) -> Arrays:
        return {name: read_rows(name, values, start, stop) for name, values in self.sources.items()}
