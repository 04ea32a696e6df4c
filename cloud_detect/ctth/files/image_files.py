"""Open a netCDF file of images, so that reading it by stripes takes little memory however it is chunked."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from cloud_detect.ctth.files.planes import stripes
from cloud_detect.ctth.files.scratch import ScratchImage
from cloud_detect.formats.labelled.variables import Dataset, Selection, Variable
from cloud_detect.formats.netcdf.datasets import StoredValues, open_labelled
from cloud_detect.formats.streams.source import open_source

#: Bytes. The library caches two rows of chunks for each variable, and a scene may have a dozen variables.
_LARGEST_ROW_OF_CHUNKS = 2 << 20


def open_images(path: Path, stack: contextlib.ExitStack) -> Dataset:
    """Return the file's variables, which can be read until ``stack`` closes."""
    source = stack.enter_context(open_source(path, needs_netcdf=True))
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
    if len(variable.shape) < 2:
        return 0
    chunks = stored.chunk_shape()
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
        self._copy: ScratchImage | None = None

    def __call__(self, selection: Selection) -> NDArray[Any]:
        if self._copy is None:
            self._copy = self._unpack()
        values = self._copy[selection[-2:]]
        return values.reshape(*self._variable.shape[:-2], *values.shape)

    def _unpack(self) -> ScratchImage:
        shape = self._variable.shape[-2:]
        leading = [slice(None)] * (len(self._variable.shape) - 2)
        copy = ScratchImage(shape, self._variable.dtype, self._stack)
        for lines in stripes(shape):
            values = self._variable.read((*leading, lines, slice(None)))
            copy[lines, :] = values.reshape(-1, shape[1])
        self._stored.drop_cache()
        return copy
