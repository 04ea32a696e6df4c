"""Statistics of a screening, gathered block by block."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Block
from cloud_detect.core.errors import plural
from cloud_detect.core.flags import AerosolType, FlagBlock, ImagerFlag, Scenario
from cloud_detect.pipelines.screening import Screening

#: K: the edges of the histograms' bins.
BIN_EDGES = np.linspace(-10, 10, 201)
#: Degrees: the side of a cell of the map.
CELL = 2

Sums = dict[str, NDArray[Any]]
#: The flags by channel that only some schemes give, and the keys of their shares.
_DETECTORS = {
    "aerosol_affected": "aerosol_share",
    "trace_gas_affected": "trace_gas_share",
    "land_sensitive": "land_share",
}


def gather(screening: Screening, for_plot: bool) -> Sums:
    """Screen the input, and return counts and sums whose size does not depend on its length."""
    totals: Sums = {}
    missing_below = screening.configuration.switches.missing_below

    def add(sums: Sums) -> None:
        for name, value in sums.items():
            totals[name] = totals.get(name, 0) + value

    screening.run(lambda block, flags: _sums(block, flags, missing_below, for_plot), add)
    return totals


def _sums(block: Block, flags: FlagBlock, missing_below: float, for_plot: bool) -> Sums:
    with np.errstate(invalid="ignore", over="ignore"):
        departures = np.subtract(block.observed, block.background, dtype=np.float64)
        usable = (np.minimum(block.observed, block.background) >= missing_below) & (abs(departures) < 1e30)
    # The Fortran can call a missing channel clear. It has no departure, and nothing to assimilate.
    clear = usable & (flags.arrays["cloudy"] == 0)
    kept = np.where(clear, departures, 0)
    squares = kept * kept
    sums: Sums = {
        "usable": usable.sum(axis=0),
        "powers": np.stack([clear.sum(axis=0), kept.sum(axis=0), squares.sum(axis=0), (squares * kept).sum(axis=0)]),
        "scenario": (flags.arrays["scenario"][..., None] == np.arange(len(Scenario))).sum(axis=0),
        "aerosol": np.bincount(flags.arrays.get("aerosol_type", flags.arrays["aerosol"]), minlength=len(AerosolType)),
        "imager": np.bincount(flags.arrays["imager"], minlength=2 ** len(ImagerFlag)),
    }
    sums |= {name: flags.arrays[name].sum(axis=0, dtype=np.int64) for name in _DETECTORS if name in flags.arrays}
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


def summarise(screening: Screening, sums: Sums) -> dict[str, Any]:
    """Return what ``--json`` prints. A value that is undefined is None."""
    configuration = screening.configuration
    scheme = screening.scheme
    header = configuration.header
    size = header.n_observations

    def share(name: str, index: Any) -> float | None:
        return float(np.sum(sums[name][index]) / size) if size else None

    def scenario_shares(band_index: int) -> dict[str, float | None]:
        return {scenario.name.lower(): share("scenario", (band_index, scenario)) for scenario in scheme.scenarios}

    summary: dict[str, Any] = {
        "sensor": configuration.sensor.label,
        "release": scheme.attributes(configuration).get("release"),
        "observations": size,
        "clear_share": float(sums["powers"][0].mean() / size) if size else None,
        "aerosol_share": share("aerosol", slice(1, None)),
        "imager_cloudy_share": share("imager", slice(1, None)),
        "bands": [
            {"band": number, "scenario_shares": scenario_shares(band_index)}
            for band_index, number in enumerate(configuration.settings.searched_bands)
        ],
    }
    if "aerosol_type" in scheme.outputs:
        summary["aerosol_type_shares"] = {kind.name.lower(): share("aerosol", kind) for kind in AerosolType}
    summary["channels"] = []
    for column, channel in enumerate(header.channels):
        row: dict[str, float | None] = {
            "channel": channel,
            "usable_share": share("usable", column),
            "clear_share": share("powers", (0, column)),
        }
        power_sums = sums["powers"][:, column].tolist() if size else [0, 0, 0, 0]
        row |= _moments(*power_sums)
        for name, key in _DETECTORS.items():
            if name in scheme.outputs:
                row[key] = share(name, column)
        summary["channels"].append(row)
    return summary


def _moments(count: float, first: float, second: float, third: float) -> dict[str, float | None]:
    """Return the mean (K), the standard deviation (K) and the skewness of the population, from sums of powers."""
    if not count:
        return dict.fromkeys(("mean", "stddev", "skew"))
    mean = first / count
    mean_square = second / count
    variance = mean_square - mean**2
    if variance <= 1e-9 * mean_square:  # Rounding alone.
        return {"mean": mean, "stddev": 0.0, "skew": None}
    skew = (third / count - 3 * mean * variance - mean**3) / variance**1.5
    return {"mean": mean, "stddev": math.sqrt(variance), "skew": skew}


def describe(summary: dict[str, Any]) -> str:
    """Return the summary as text."""

    def shares(values: dict[str, float | None]) -> str:
        return ", ".join(f"{name.replace('_', ' ')} {_format(value, '.1%')}" for name, value in values.items())

    release = f", release {summary['release']}" if summary["release"] else ""
    lines = [
        f"{summary['sensor']}{release}: {plural(summary['observations'], 'observation')} of "
        f"{plural(len(summary['channels']), 'channel')}, {_format(summary['clear_share'], '.1%')} clear",
        *(f"Band {band['band']}: {shares(band['scenario_shares'])}" for band in summary["bands"]),
    ]
    if release:
        types = f" ({shares(summary['aerosol_type_shares'])})" if "aerosol_type_shares" in summary else ""
        lines.append(f"Aerosol: {_format(summary['aerosol_share'], '.1%')}{types}")
        lines.append(f"Cloud seen by the imager: {_format(summary['imager_cloudy_share'], '.1%')}")
    titles = {
        "channel": ("Channel", "d"),
        "mean": ("Mean, K", ".3f"),
        "stddev": ("Spread, K", ".3f"),
        "skew": ("Skew", ".2f"),
    }
    columns = {}
    for key in summary["channels"][0]:
        share_title = key.removesuffix("_share").replace("_", " ").capitalize()
        columns[key] = titles.get(key, (share_title, ".1%"))
    lines += ["", "Mean, spread and skew are of the clear departures."]
    lines.append("".join(title.rjust(11) for title, _ in columns.values()))
    for row in summary["channels"]:
        cells = [_format(row[key], form).rjust(11) for key, (_, form) in columns.items()]
        lines.append("".join(cells))
    return "\n".join(lines) + "\n"


def _format(value: float | None, form: str) -> str:
    return "-" if value is None else format(value, form)
