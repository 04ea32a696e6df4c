"""Statistics of a screening."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Block
from cloud_detect.core.errors import plural
from cloud_detect.core.flags import AerosolType, FlagBlock, ImagerFlag, Scenario
from cloud_detect.diagnostics.figures import CLEAR, DEPARTURE_LABEL, Report, spectral_axis
from cloud_detect.formats.reader import ArrayReader
from cloud_detect.pipelines.reading.departures import judge_sample, sample_of
from cloud_detect.pipelines.screening import Screening
from cloud_detect.settings.grids import exact_wavenumbers

#: K: the edges of the histograms' bins.
_BIN_EDGES = np.linspace(-10, 10, 201)
#: Degrees: the side of a cell of the map.
_CELL = 2
#: The flags by channel that only some schemes give, and the keys of their shares.
_DETECTORS = {
    "aerosol_affected": "aerosol_share",
    "trace_gas_affected": "trace_gas_share",
    "land_sensitive": "land_share",
}
_COLUMNS = {"channel": ("Channel", "d"), "mean": ("Mean, K", ".3f"), "stddev": ("Spread, K", ".3f")}
_COLUMNS |= {"skew": ("Skew", ".2f")}
_ROWS_IN_REPR = 10

Sums = dict[str, NDArray[Any]]


class Summary(Report):
    """Statistics of a screening. Get one from `summarise`, and print it or `plot` it.

    The panels of its plot are the clear share by channel, the clear departures by channel, their histogram and a map.

    Attributes
    ----------
    channels : ndarray of int, shape (channel,)
        The channel numbers.
    clear_share : ndarray, shape (channel,)
        The share of the observations in which the channel is clear, from 0 to 1.
    mean, stddev : ndarray, shape (channel,)
        The mean and the standard deviation of the clear departures, in K. They are NaN for a channel that is never
        clear.
    """

    _n_panels = 4

    def __init__(self, screening: Screening, for_plot: bool = True) -> None:
        self._configuration = configuration = screening.configuration
        self._scheme = screening.scheme
        self._size = configuration.header.n_observations
        self._sums = sums = _gather(screening, for_plot)
        # A defect of the Fortran can raise a flag whose test lacked its channels.
        raised = {name for name in ("aerosol", "imager") if sums[name][1:].any()}
        raised |= {name for name in _DETECTORS if name in sums and sums[name].any()}
        self._detectors = screening.screener.detectors_run(screening.warning_counts) | raised
        self._title = f"{configuration.sensor}: {plural(self._size, 'observation')}"

        rows = self.to_dict()["channels"]
        self.channels: NDArray[np.int64] = np.array(configuration.header.channels)
        self.clear_share: NDArray[np.float64] = np.array([row["clear_share"] for row in rows], float)
        self.mean: NDArray[np.float64] = np.array([row["mean"] for row in rows], float)
        self.stddev: NDArray[np.float64] = np.array([row["stddev"] for row in rows], float)

    def to_dict(self) -> dict[str, Any]:
        """Return what ``cloud-detect summary --json`` prints. None is undefined, or of a detector that did not run."""
        configuration = self._configuration
        scenarios = self._scheme.scenarios
        summary: dict[str, Any] = {
            "sensor": configuration.sensor.label,
            "release": self._scheme.attributes(configuration).get("release"),
            "scheme": self._scheme.name,
            "observations": self._size,
            "clear_share": float(self._sums["powers"][0].mean() / self._size) if self._size else None,
            "aerosol_share": self._detector_share("aerosol", slice(1, None)),
            "imager_cloudy_share": self._detector_share("imager", slice(1, None)),
            "bands": [],
        }
        for place, number in enumerate(configuration.settings.searched_bands):
            shares = {scenario.name.lower(): self._share("scenario", (place, scenario)) for scenario in scenarios}
            summary["bands"].append({"band": number, "scenario_shares": shares})
        if "aerosol_type" in self._scheme.outputs:
            shares = {kind.name.lower(): self._detector_share("aerosol", kind) for kind in AerosolType}
            summary["aerosol_type_shares"] = shares
        summary["channels"] = [self._channel_row(column) for column in range(len(configuration.header.channels))]
        return summary

    def _share(self, name: str, index: Any) -> float | None:
        return float(np.sum(self._sums[name][index]) / self._size) if self._size else None

    def _detector_share(self, name: str, index: Any) -> float | None:
        return self._share(name, index) if name in self._detectors else None

    def _channel_row(self, column: int) -> dict[str, float | None]:
        return {
            "channel": self._configuration.header.channels[column],
            "usable_share": self._share("usable", column),
            "clear_share": self._share("powers", (0, column)),
            **_moments(*self._sums["powers"][:, column].tolist()),
            **{key: self._detector_share(name, column) for name, key in _DETECTORS.items() if name in self._sums},
        }

    def __str__(self) -> str:
        summary = self.to_dict()
        return "\n".join(_head(summary) + self._table(summary["channels"]))

    def __repr__(self) -> str:
        summary = self.to_dict()
        rows = summary["channels"]
        step = -(-len(rows) // _ROWS_IN_REPR)
        rest = [f"One channel in {step:,} is shown; print() gives all."] if step > 1 else []
        return "\n".join(_head(summary) + self._table(rows[::step]) + rest)

    def _table(self, rows: list[dict[str, Any]]) -> list[str]:
        not_run = [key for name, key in _DETECTORS.items() if name not in self._detectors]
        columns = {}
        for key in rows[0]:
            if key not in not_run:
                columns[key] = _COLUMNS.get(key, (key.removesuffix("_share").replace("_", " ").capitalize(), ".1%"))
        lines = ["", "Mean, spread and skew are of the clear departures."]
        lines.append("".join(title.rjust(11) for title, _ in columns.values()))
        for row in rows:
            lines.append("".join(_format(row[key], form).rjust(11) for key, (_, form) in columns.items()))
        return lines

    def _arrange(self, figure: Any) -> Sequence[Any]:
        figure.set_size_inches(11, 9.5)
        panels = figure.subplot_mosaic("AA;BB;CD", width_ratios=[2, 3], height_ratios=[3, 3, 4])
        return [panels[name] for name in "ABCD"]

    def _draw(self, axes: Any, panel: int) -> None:
        (self._draw_clear_share, self._draw_moments, self._draw_histograms, self._draw_map)[panel](axes)

    def _spectral_axis(self, axes: Any) -> NDArray[Any]:
        header = self._configuration.header
        return spectral_axis(axes, header.channels, exact_wavenumbers(self._configuration.sensor, header))

    def _draw_clear_share(self, axes: Any) -> None:
        axes.plot(self._spectral_axis(axes), 100 * self.clear_share, "o", ms=3, color=CLEAR)
        axes.set(ylabel="Clear, %", ylim=(-2, 102))
        axes.set_title("Clear share by channel", loc="left")

    def _draw_moments(self, axes: Any) -> None:
        x = self._spectral_axis(axes)
        axes.axhline(0, color="0.8", lw=1)
        axes.plot(x, self.stddev, "+", ms=4, color="0.3", label="Spread")
        axes.plot(x, self.mean, "o", ms=3, color=CLEAR, label="Mean")
        axes.set_ylabel("K")
        axes.set_title("Clear departures by channel", loc="left")
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderaxespad=0)

    def _draw_histograms(self, axes: Any) -> None:
        before, after = self._sums["histograms"]
        axes.stairs(before, _BIN_EDGES, fill=True, color="0.8", label="All")
        axes.stairs(after, _BIN_EDGES, color=CLEAR, lw=1.5, label="Clear")
        axes.set_ylim(0.7, 2 * max(before.max(), 1))
        axes.set(xlabel=DEPARTURE_LABEL, ylabel="Count in 0.1 K", yscale="log")
        axes.set_title("Departures of all channels", loc="left")
        axes.legend(frameon=False)

    def _draw_map(self, axes: Any) -> None:
        counts, clear = self._sums["map"]
        rows, columns = np.nonzero(counts)
        longitude = (columns + 0.5) * _CELL - 180
        latitude = (rows + 0.5) * _CELL - 90
        style = {"s": 50 if len(rows) < 200 else 6, "marker": "s", "linewidths": 0, "vmin": 0, "vmax": 100}
        points = axes.scatter(longitude, latitude, c=100 * clear[rows, columns] / counts[rows, columns], **style)
        axes.set(xticks=range(-180, 181, 60), yticks=range(-90, 91, 30), xlim=(-180, 180), ylim=(-90, 90))
        axes.set(xlabel="Longitude", ylabel="Latitude", aspect="equal", axisbelow=True)
        axes.grid(color="0.9")
        axes.set_title(f"Clear share in cells of {_CELL}°", loc="left")
        axes.figure.colorbar(points, label="Clear, %", shrink=0.7)


def _gather(screening: Screening, for_plot: bool) -> Sums:
    """Return counts and sums, added up block by block. Their size does not depend on the input's length."""
    reader = screening.reader
    totals = _sums(reader.empty_block(), screening.empty_flags(), for_plot)
    sample: list[Block] = []

    def process(block: Block, flags: FlagBlock) -> Sums:
        if not isinstance(reader, ArrayReader):  # Only the departures of text have not been checked yet.
            sample.extend(sample_of(block, reader, reader.header.n_observations))
        return _sums(block, flags, for_plot)

    def add(sums: Sums) -> None:
        for name, value in sums.items():
            totals[name] = totals[name] + value

    screening.run(process, add)
    reader.warnings += judge_sample(reader, sample)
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
    sums |= {name: flags.arrays[name].sum(axis=0, dtype=np.int64) for name in _DETECTORS if name in flags.arrays}
    if for_plot:
        bins: dict[str, Any] = {"bins": len(_BIN_EDGES) - 1, "range": (_BIN_EDGES[0], _BIN_EDGES[-1])}
        sums["histograms"] = np.stack([np.histogram(departures[chosen], **bins)[0] for chosen in (usable, clear)])
        on_map = np.isfinite(block.longitude) & (abs(block.latitude) <= 90)
        latitude = block.latitude[on_map]
        longitude = (block.longitude[on_map] + 180) % 360 - 180
        grid: dict[str, Any] = {"bins": (180 // _CELL, 360 // _CELL), "range": ((-90, 90), (-180, 180))}
        counts = np.histogram2d(latitude, longitude, **grid)[0]
        clear_sums = np.histogram2d(latitude, longitude, weights=clear[on_map].mean(axis=1), **grid)[0]
        sums["map"] = np.stack([counts, clear_sums])
    return sums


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


def _head(summary: dict[str, Any]) -> list[str]:
    def shares(values: dict[str, float | None]) -> str:
        return ", ".join(f"{name.replace('_', ' ')} {_format(value, '.1%')}" for name, value in values.items())

    release = f", release {summary['release']}" if summary["release"] else ""
    release += ", Bayesian scheme" if summary["scheme"] == "bayesian" else ""
    lines = [
        f"{summary['sensor']}{release}: {plural(summary['observations'], 'observation')} of "
        f"{plural(len(summary['channels']), 'channel')}, {_format(summary['clear_share'], '.1%')} clear",
        *(f"Band {band['band']}: {shares(band['scenario_shares'])}" for band in summary["bands"]),
    ]
    if summary["aerosol_share"] is not None:
        types = f" ({shares(summary['aerosol_type_shares'])})" if "aerosol_type_shares" in summary else ""
        lines.append(f"Aerosol: {summary['aerosol_share']:.1%}{types}")
    if summary["imager_cloudy_share"] is not None:
        lines.append(f"Cloud seen by the imager: {summary['imager_cloudy_share']:.1%}")
    return lines


def _format(value: float | None, form: str) -> str:
    return "-" if value is None else format(value, form)
