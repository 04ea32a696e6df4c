"""Counts and sums over a screening, gathered block by block. Their size does not depend on the input's length."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Block
from cloud_detect.core.flags import AerosolType, FlagBlock, ImagerFlag, Scenario
from cloud_detect.pipelines.screening import Screening

#: K: the edges of the histograms' bins.
BIN_EDGES = np.linspace(-10, 10, 201)
#: Degrees: the side of a cell of the map.
CELL = 2
#: The flags by channel that only some schemes give, and the keys of their shares.
DETECTORS = {
    "aerosol_affected": "aerosol_share",
    "trace_gas_affected": "trace_gas_share",
    "land_sensitive": "land_share",
}

Sums = dict[str, NDArray[Any]]


def gather(screening: Screening, for_plot: bool) -> Sums:
    totals = _sums(screening.reader.empty_block(), screening.empty_flags(), for_plot)

    def add(sums: Sums) -> None:
        for name, value in sums.items():
            totals[name] = totals[name] + value

    screening.run(lambda block, flags: _sums(block, flags, for_plot), add)
    return totals


def _sums(block: Block, flags: FlagBlock, for_plot: bool) -> Sums:
    usable = flags.find_usable()
    clear = flags.find_clear()
    with np.errstate(invalid="ignore", over="ignore"):
        # Beyond this limit the powers would overflow, and the warnings already say that the values are not data.
        departures = np.subtract(block.observed, block.background, dtype=np.float64).clip(-1e30, 1e30)
    kept = np.where(clear, departures, 0)
    squares = kept * kept
    sums: Sums = {
        "usable": usable.sum(axis=0),
        "powers": np.stack([clear.sum(axis=0), kept.sum(axis=0), squares.sum(axis=0), (squares * kept).sum(axis=0)]),
        "scenario": (flags.arrays["scenario"][..., None] == np.arange(len(Scenario))).sum(axis=0),
        "aerosol": np.bincount(flags.arrays.get("aerosol_type", flags.arrays["aerosol"]), minlength=len(AerosolType)),
        "imager": np.bincount(flags.arrays["imager"], minlength=2 ** len(ImagerFlag)),
    }
    sums |= {name: flags.arrays[name].sum(axis=0, dtype=np.int64) for name in DETECTORS if name in flags.arrays}
    if for_plot:
        bins: dict[str, Any] = {"bins": len(BIN_EDGES) - 1, "range": (BIN_EDGES[0], BIN_EDGES[-1])}
        sums["histograms"] = np.stack([np.histogram(departures[chosen], **bins)[0] for chosen in (usable, clear)])
        on_map = np.isfinite(block.longitude) & (abs(block.latitude) <= 90)
        latitude = block.latitude[on_map]
        longitude = (block.longitude[on_map] + 180) % 360 - 180
        grid: dict[str, Any] = {"bins": (180 // CELL, 360 // CELL), "range": ((-90, 90), (-180, 180))}
        counts = np.histogram2d(latitude, longitude, **grid)[0]
        clear_sums = np.histogram2d(latitude, longitude, weights=clear[on_map].mean(axis=1), **grid)[0]
        sums["map"] = np.stack([counts, clear_sums])
    return sums
