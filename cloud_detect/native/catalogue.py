"""The kernels that are linked into the library and into the executable, with examples of their arguments."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from cloud_detect.core.block import Header, Reals, make_block
from cloud_detect.formats.text import chunks, flag_writer, records, scanner
from cloud_detect.native import library_kernels, program_kernels, settings_check
from cloud_detect.runtime import jit
from cloud_detect.runtime.arguments import flatten
from cloud_detect.settings.record import RECORD
from cloud_detect.settings.releases import RELEASES
from cloud_detect.sounder.bayesian.forms import OVERCAST, RAMPS
from cloud_detect.sounder.bayesian.screen import _weigh_clouds, plan_weighing
from cloud_detect.sounder.cads.detectors import run_detectors
from cloud_detect.sounder.ranked.screen import search_bands
from cloud_detect.sounder.screener import apply_shared_tests

#: Bytes of text that a thread of the executable scans at a time: few enough to stay in the CPU's cache.
CHUNK_SIZE = 1 << 19
_HEADER = Header(0, (1,), 0)


class Size:
    """An expression in C. It can only be added to and multiplied, so any other use of a size stops the build."""

    def __init__(self, expression: str) -> None:
        self._expression = expression

    def __str__(self) -> str:
        return self._expression

    def __add__(self, other: Size | int) -> Size:
        return Size(f"({self} + {other})")

    def __mul__(self, other: Size | int) -> Size:
        return Size(f"{self} * {other}")

    def __bool__(self) -> bool:
        raise TypeError(f"only C knows {self}")

    __radd__ = __add__
    __rmul__ = __mul__


class CArray:
    """The shape and item size of an array. It takes the arguments of `np.empty`."""

    def __init__(self, shape: Any, dtype: Any = np.float64) -> None:
        self.shape = shape if isinstance(shape, tuple) else (shape,)
        self.itemsize = np.dtype(dtype).itemsize


class Buffers(NamedTuple):
    arrays: Any  #: a named tuple of arrays, `CArray`s and more such tuples
    sizes: tuple[str, ...]  #: the names in their shapes, which C passes in this order


def declare(allocate: Callable[..., Any], sizes: tuple[str, ...], **others: Any) -> Buffers:
    """Return what a function allocates, in terms of those of its parameters that ``sizes`` names."""
    return Buffers(allocate(**{name: Size(name) for name in sizes}, **others, empty=CArray), sizes)


class KernelSet(NamedTuple):
    """The kernels of one generated header, for one precision."""

    calls: list[jit.Call]
    #: The named tuples of arrays that C lays out in its own memory.
    buffers: dict[str, Buffers]
    #: Values and record types that C handles, besides the arguments.
    other_values: tuple[Any, ...] = ()
    record_types: dict[str, np.dtype[np.void]] | None = None


def _call(kernel: jit.kernel[..., Any], *arguments: Any) -> jit.Call:
    return kernel.function, flatten(arguments, [])


def library(real: type) -> KernelSet:
    settings = np.zeros(1, RECORD)
    words = np.zeros(0, np.int64)
    grids = library_kernels.Grids(words, np.zeros(0))
    buffers = library_kernels.allocate_plans(real, 0, 0)
    library_kernels.refill_lookup(buffers.lookup)
    plans = library_kernels.plan_all(settings, grids, buffers)
    work = library_kernels.allocate_work(real, 0, 0, 0)
    block = make_block(_HEADER, 1, {"observed": np.zeros((0, 1), real)})
    forms = library_kernels.Forms(RAMPS, OVERCAST)
    bayesian_buffers = library_kernels.allocate_bayesian_plan(0, 0)
    bayesian_plan = plan_weighing(
        plans.bands, buffers.wavenumbers, bayesian_buffers.errors, forms, bayesian_buffers.weighing
    )
    bayesian_work = library_kernels.allocate_bayesian_work(real, 0, 0, 0, 0)
    workspace, estimates = bayesian_work
    calls = [
        _call(settings_check.check_settings, settings, settings.view(np.float64)),
        _call(settings_check.measure_bands, settings),
        _call(library_kernels.make_plans, settings, grids, buffers, words),
        _call(library_kernels.make_imager_plan, settings, buffers.lookup.channels, work.imager, words),
        _call(apply_shared_tests, plans.shared, block, work.shared),
        _call(search_bands, plans.ranked, block, work.shared, work.scratch, work.search),
        _call(library_kernels.finish_search, plans.bands, work.shared, work.search, work.by_band),
        _call(run_detectors, plans.detectors, block, work.shared.quality, work.shared.warning_bits, work.detectors),
        _call(library_kernels.make_bayesian_plan, plans.bands, buffers.wavenumbers, forms, bayesian_buffers, words),
        _call(_weigh_clouds, bayesian_plan, block, work.shared, workspace, work.search, estimates),
    ]
    sizes = ("n_channels", "max_members")
    declared = {
        "plan_buffers": declare(library_kernels.allocate_plans, sizes, real=real),
        "work": declare(library_kernels.allocate_work, ("n_observations", *sizes), real=real),
        "bayesian_buffers": declare(library_kernels.allocate_bayesian_plan, sizes),
        "bayesian_work": declare(
            library_kernels.allocate_bayesian_work, ("n_observations", *sizes, "n_levels"), real=real
        ),
    }
    return KernelSet(calls, declared, other_values=(plans, work, bayesian_buffers, bayesian_work))


def program(real: type) -> KernelSet:
    chunk = chunks.make_chunk(CHUNK_SIZE, real)
    table: Reals = np.zeros(0, real)
    state = np.zeros(1, records.PROGRESS)
    layout = flag_writer.FlagEncoder(RELEASES["2.3"], _HEADER, corrected=False).layout
    flags = np.zeros((1, 0, 1), np.uint8)
    fit_buffers = program_kernels.allocate_fit(0)
    calls = [
        _call(scanner.scan, chunk, 0, 0, 0),
        _call(records.fill_rows, chunk, records.make_layout([1], [False]), table, table, 0, state),
        _call(flag_writer._encode, layout, 1, (table, table), flags, flags.ravel(), chunk.text),
        _call(
            program_kernels.needs_no_warning, np.zeros(1, RECORD), fit_buffers.lookup.channels, table > 0, fit_buffers
        ),
        _call(program_kernels.choose_warnings, 0, 0, 0),
    ]
    declared = {"chunk": Buffers(chunk, ()), "fit_buffers": declare(program_kernels.allocate_fit, ("n_channels",))}
    return KernelSet(calls, declared, record_types={"Summary": chunk.summary.dtype, "Progress": state.dtype})
