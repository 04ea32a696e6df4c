"""Read the images of a netCDF file by stripes, in our units, and in little memory however they are chunked."""

import contextlib
import dataclasses
import functools
import math
import mmap
import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from cloud_detect.core.block import Reals
from cloud_detect.core.errors import InputError, OutputError
from cloud_detect.core.unit_choice import Unit
from cloud_detect.ctth.conversions import UnitChooser, mostly_within
from cloud_detect.ctth.imagery import Origin, as_reals
from cloud_detect.formats.labelled.decoding import Decoder
from cloud_detect.formats.labelled.variables import Dataset, Selection, Variable
from cloud_detect.formats.netcdf.datasets import StoredValues, open_labelled
from cloud_detect.formats.streams.signatures import NETCDF
from cloud_detect.formats.streams.source import open_source

#: Returns the values of some scan lines, with NaN for what is missing.
Plane = Callable[[slice], Reals]

_PIXELS_PER_STRIPE = 1 << 18
_AXIS_ALIASES = {"ny": "y", "nx": "x", "nscn": "y", "npix": "x"}


class ScratchImage:
    """An image that is kept in a temporary file.

    It is indexed by two slices. Any thread may read it. The file has no name, and goes when ``stack`` closes.
    """

    def __init__(self, shape: tuple[int, ...], dtype: DTypeLike, stack: contextlib.ExitStack) -> None:
        self.shape = shape
        self.dtype = np.dtype(dtype)
        with _translating_errors():
            file = stack.enter_context(tempfile.TemporaryFile(prefix="cloud-detect-"))  # noqa: SIM115
        self._descriptor = file.fileno()

    def __setitem__(self, selection: tuple[slice, ...], values: NDArray[Any]) -> None:
        # Not through a mapping, where a full disk would be a crash.
        first_pixel = selection[1].start or 0
        with _translating_errors():
            for line, row in enumerate(np.asarray(values, self.dtype), selection[0].start or 0):
                offset = (line * self.shape[1] + first_pixel) * self.dtype.itemsize
                data = row.tobytes()
                while data:
                    written = os.pwrite(self._descriptor, data, offset)
                    data = data[written:]
                    offset += written

    def __getitem__(self, selection: tuple[slice, ...]) -> NDArray[Any]:
        # A mapping that lasted would come to hold the whole image in memory.
        mapping = mmap.mmap(self._descriptor, 0, access=mmap.ACCESS_READ)
        return np.frombuffer(mapping, self.dtype).reshape(self.shape)[selection].copy()


@contextlib.contextmanager
def _translating_errors() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OutputError(f"cannot write a temporary file: {error.strerror}; TMPDIR names the folder") from None


class ImageGrid(NamedTuple):
    """The axes of the 11 µm image."""

    dimensions: tuple[str, ...]
    shape: tuple[int, int]


def stripes(shape: tuple[int, ...], multiple: int = 1) -> Iterator[slice]:
    """Cut an image into stripes of a handy size, each of which starts at a multiple of some number of lines."""
    height = multiple * max(_PIXELS_PER_STRIPE // (shape[1] * multiple), 1)
    for first in range(0, shape[0], height):
        yield slice(first, min(first + height, shape[0]))


def base_name(variable: Variable) -> str:
    return variable.path.rpartition("/")[2]


def beside(dataset: Dataset, variable: Variable) -> list[Variable]:
    """Return the variables of a variable's group, and then those of the root."""
    group = variable.path.rpartition("/")[0]
    found = []
    for wanted in dict.fromkeys([group, ""]):
        found += [other for path, other in dataset.variables.items() if path.rpartition("/")[0] == wanted]
    return found


def grid_of(variable: Variable) -> ImageGrid:
    shape = variable.shape
    if len(shape) < 2 or 0 in shape or any(extent != 1 for extent in shape[:-2]):
        raise InputError(f"{variable.path}: expected one image, found the shape {shape}")
    return ImageGrid(variable.dimensions[-2:], (shape[-2], shape[-1]))


def is_transposed(variable: Variable, grid: ImageGrid) -> bool:
    """Return whether a variable has the grid's axes in the other order.

    Go by the names of the axes, since the shape of a square image says nothing.
    """
    own = [_AXIS_ALIASES.get(name, name) for name in variable.dimensions[-2:]]
    wanted = [_AXIS_ALIASES.get(name, name) for name in grid.dimensions]
    return own != wanted and own[::-1] == wanted


def shape_on(variable: Variable, grid: ImageGrid) -> tuple[int, ...]:
    """Return the shape of a variable's last two axes, in the grid's order."""
    shape = variable.shape[-2:]
    return shape[::-1] if is_transposed(variable, grid) else shape


def real_plane(variable: Variable, grid: ImageGrid) -> Plane:
    """Return a reader of the values in the file's own unit, or raise `InputError` if they are not on the grid."""
    grid_of(variable)
    decoder = Decoder(variable)
    shape = shape_on(variable, grid)
    if shape != grid.shape:
        raise InputError(
            f"{variable.path}: expected the grid of the 11 µm image, {grid.shape[0]} by {grid.shape[1]}; "
            f"found {shape[0]} by {shape[1]}"
        )
    leading = [slice(None)] * (len(variable.shape) - 2)
    transposed = is_transposed(variable, grid)

    def read(lines: slice) -> Reals:
        lines = slice(*lines.indices(grid.shape[0])[:2])
        selection = (slice(None), lines) if transposed else (lines, slice(None))
        values = variable.read((*leading, *selection))
        values = values.reshape(values.shape[-2:])
        reals = as_reals(decoder.decode(np.ascontiguousarray(values.T if transposed else values)))
        # This copies too, so that no caller holds a view of what the file's reader keeps.
        return np.where(np.isfinite(reals), reals, np.float32(np.nan))

    return read


class Converter:
    """Reads the variables of one file in our units. ``bounds`` are those of their plausible values."""

    def __init__(self, file: str) -> None:
        self._file = file
        self._chooser = UnitChooser()
        self.warnings = self._chooser.warnings

    def origin(self, variable: Variable) -> Origin:
        return Origin(self._file, variable.path)

    def plane(self, variable: Variable, grid: ImageGrid, ours: Unit, bounds: tuple[float, float]) -> Plane:
        read = real_plane(variable, grid)
        is_plausible = mostly_within(bounds, lambda: map(read, stripes(grid.shape)))
        unit = self._chooser.choose(self.origin(variable), variable.units, ours, is_plausible)
        return lambda lines: as_reals(unit.apply(read(lines)))

    def axis(self, variable: Variable, ours: Unit, bounds: tuple[float, float]) -> Reals:
        values = Decoder(variable)()
        is_plausible = mostly_within(bounds, lambda: [values])
        return self._chooser.choose(self.origin(variable), variable.units, ours, is_plausible).apply(values)


#: Bytes. The library caches two rows of chunks for each variable, and a scene may have a dozen variables.
_LARGEST_ROW_OF_CHUNKS = 2 << 20


def open_images(path: Path, stack: contextlib.ExitStack) -> Dataset:
    """Return the file's variables, which can be read until ``stack`` closes."""
    source = stack.enter_context(open_source(path, (NETCDF,)))
    dataset = stack.enter_context(open_labelled(source))
    variables = []
    for variable in dataset.variables.values():
        stored = variable.read
        assert isinstance(stored, StoredValues)
        if _row_of_chunks(stored, variable) > _LARGEST_ROW_OF_CHUNKS:
            variable = dataclasses.replace(variable, read=_Unpacked(stored, variable, stack))
        variables.append(variable)
    return dataset.replaced(variables)


def _row_of_chunks(stored: StoredValues, variable: Variable) -> int:
    """Return the bytes in the chunks that one line of an image crosses, or 0 if it has none."""
    chunks = stored.chunk_shape() if len(variable.shape) >= 2 else None
    if chunks is None:
        return 0
    return int(math.prod(chunks[:-1]) * variable.shape[-1] * variable.dtype.itemsize)


class _Unpacked:
    """Reads an image with large chunks from a plain copy, which is made when it is first read.

    The survey of a scene makes that first call, before there is a second thread.
    """

    def __init__(self, stored: StoredValues, variable: Variable, stack: contextlib.ExitStack) -> None:
        self._stored = stored
        self._variable = variable
        self._stack = stack

    def __call__(self, selection: Selection) -> NDArray[Any]:
        values = self._copy[selection[-2:]]
        return values.reshape(*self._variable.shape[:-2], *values.shape)

    @functools.cached_property
    def _copy(self) -> ScratchImage:
        shape = self._variable.shape[-2:]
        leading = [slice(None)] * (len(self._variable.shape) - 2)
        copy = ScratchImage(shape, self._variable.dtype, self._stack)
        for lines in stripes(shape):
            values = self._stored((*leading, lines, slice(None)))
            copy[lines, :] = values.reshape(-1, shape[1])
        self._stored.drop_cache()
        return copy
