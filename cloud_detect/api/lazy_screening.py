"""Screen Dask arrays chunk by chunk. All that is decided about the input is decided once, before any chunk."""

from __future__ import annotations

import dataclasses
import math
import sys
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.data_warnings import WarningCounts
from cloud_detect.core.errors import CloudDetectWarning, InputError
from cloud_detect.core.extras import require
from cloud_detect.core.messages import Message
from cloud_detect.formats.contents import Contents
from cloud_detect.formats.labelled.axes import AlignedVariable
from cloud_detect.formats.netcdf.own_format import FileLayout
from cloud_detect.formats.reader import ArrayReader, Arrays, Step
from cloud_detect.pipelines.reading.departures import check_departures
from cloud_detect.pipelines.schemes import choose_scheme
from cloud_detect.pipelines.screening import CHUNK_SIZE, Screening
from cloud_detect.settings.configuration import Configuration


class _ChunkContents(Contents):
    """A chunk of a dataset, on a worker. All that is read of it has been found already."""

    name = "dataset"

    def __init__(self, configuration: Configuration[Any]) -> None:
        super().__init__()
        self.release = configuration.release
        self.sensor = configuration.sensor

    def find(self, name: str, path: str | None = None) -> None:
        return None


@dataclasses.dataclass(frozen=True)
class _ChunkScreener:
    """The function that screens one chunk. It is sent to the workers, so it holds nothing of the dataset."""

    configuration: Configuration[Any]
    n_leading: int  #: axes of the observations
    decoders: Mapping[str, Callable[[NDArray[Any]], NDArray[Any]]]  #: for each argument of a call, in order
    constants: Arrays  #: the other sources, for one observation
    shapes: Mapping[str, tuple[int, ...]]  #: of every source, for one observation
    steps: Sequence[Step]
    fields: Sequence[str]
    outputs: Arrays  #: for no observations
    ignored_warnings: int

    def __call__(self, *chunks: NDArray[Any]) -> tuple[NDArray[Any], ...]:
        leading = np.broadcast_shapes(*(chunk.shape[: self.n_leading] for chunk in chunks))
        size = math.prod(leading)
        given = {name: decode(chunk) for (name, decode), chunk in zip(self.decoders.items(), chunks, strict=True)}
        sources = {
            name: np.broadcast_to(values, leading + self.shapes[name]).reshape(size, *self.shapes[name])
            for name, values in (given | self.constants).items()
        }
        run = self.configuration
        header = run.header._replace(n_observations=size)
        reader = ArrayReader(_ChunkContents(run), header, sources, self.steps, self.fields)
        screener = choose_scheme(run.release, run.switches).make_screener(run)
        counts = WarningCounts(self.ignored_warnings, place="in at least one chunk")
        known = screener.warnings(counts)

        results = {name: np.empty((size, *empty.shape[1:]), empty.dtype) for name, empty in self.outputs.items()}
        for job in reader.jobs(CHUNK_SIZE):
            for block in job():
                flags = screener(block)
                counts.add(flags.warning_bits)
                arrays = flags.select(results)
                for name, values in results.items():
                    values[block.first_number - 1 :][: block.size] = arrays[name]
        # On a worker, Dask's own function also tells the client.
        warn = getattr(sys.modules.get("distributed"), "warn", warnings.warn)
        # Without their numbers, those of all chunks are one warning.
        of_departures = [
            Message(found.in_general(), counts.whole_extent(), kind=found.kind) for found in check_departures(reader)
        ]
        for warning in screener.warnings(counts) + of_departures:
            if warning not in known:
                warn(CloudDetectWarning(warning.about("dataset")))
        return tuple(values.reshape(leading + values.shape[1:]) for values in results.values())


def screen_lazily(screening: Screening, leading: tuple[int, ...], file: FileLayout) -> dict[str, Any]:
    """Return a Dask array for each of the file's variables. ``leading`` is the shape of the observations."""
    dask = require("dask.array", "cluster")
    reader = screening.reader
    assert isinstance(reader, ArrayReader)
    arrays = {}
    decoders = {}
    constants = {}
    for name, values in reader.sources.items():
        if not isinstance(values, AlignedVariable):
            constants[name] = np.array(values[0]) if len(values) else np.empty(values.shape[1:])
        elif values.is_whole:
            arrays[name], decoders[name] = values.deferred()
        else:
            raise InputError(f"dataset: {values.path} cannot be read lazily; call load() on the dataset first")

    outputs = screening.empty_flags().select(file.variables)
    shapes = {name: values.shape[1:] for name, values in reader.sources.items()}
    screener = _ChunkScreener(
        screening.configuration,
        len(leading),
        decoders,
        constants,
        shapes,
        reader.steps,
        reader.fields,
        outputs,
        screening.ignored_warnings,
    )

    chunked = _with_common_chunks(arrays, len(leading))
    core_in = [[f"{name}_{axis}" for axis in range(len(shapes[name]))] for name in chunked]
    core_out = [spec.dimensions for spec in file.variables.values()]
    signature = "->".join(",".join(f"({','.join(core)})" for core in cores) for cores in (core_in, core_out))
    results = dask.apply_gufunc(
        screener,
        signature,
        *chunked.values(),
        output_sizes={axis: len(numbers) for axis, numbers in file.axes.items()},
        meta=tuple(outputs.values()),
    )
    return dict(zip(outputs, results, strict=True))


def _with_common_chunks(arrays: Mapping[str, Any], n_leading: int) -> dict[str, Any]:
    """Return the arrays with the chunks of the observed spectra, and each observation whole."""
    observed = arrays["observed"]
    whole = dict.fromkeys(range(n_leading, observed.ndim), -1)
    chunks = observed.rechunk(whole).chunks
    if max(observed.numblocks[n_leading:]) > 1:  # Joining the channels may make chunks too large.
        limit = observed.rechunk(whole | dict.fromkeys(range(n_leading), "auto")).chunks
        chunks = max(chunks, limit, key=lambda sizes: math.prod(map(len, sizes)))
    rechunked = {}
    for name, array in arrays.items():
        leading = [chunks[axis] if array.shape[axis] != 1 else -1 for axis in range(n_leading)]
        rechunked[name] = array.rechunk((*leading, *[-1] * (array.ndim - n_leading)))
    return rechunked
