"""Draw the panels of a summary."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.messages import printable
from cloud_detect.diagnostics.figures import CLEAR, CLOUDY, DEPARTURE_LABEL, legend_above, spectral_axis
from cloud_detect.diagnostics.sums import BIN_EDGES, CELL
from cloud_detect.settings.grids import exact_wavenumbers

if TYPE_CHECKING:
    from cloud_detect.diagnostics.summary import Summary

_EARLIER = "0.72"
_MOST_LABELS = 15
#: K: the end of the colour scale of an input's means, and the standard error beyond which one would only be noise.
_DRIFT, _NOISY = 0.5, 0.1


def _places(summary: Summary, axes: Any) -> NDArray[Any]:
    configuration = summary._configuration
    return spectral_axis(axes, summary.channels, exact_wavenumbers(configuration.sensor, configuration.header))


def _earlier(summary: Summary, field: str) -> NDArray[np.float64]:
    known = summary._earlier.channels if summary._earlier else {}
    return np.array([getattr(known.get(number), field, np.nan) for number in summary.channels])


def draw_clear_share(summary: Summary, axes: Any) -> None:
    x = _places(summary, axes)
    axes.plot(x, 100 * summary.clear_share, "o", ms=3, color=CLEAR, label="Now", zorder=3)
    if summary._earlier:
        axes.plot(x, 100 * _earlier(summary, "clear_share"), "o", ms=3, color=_EARLIER, label="Earlier")
        legend_above(axes)
    axes.set(ylabel="Clear, %", ylim=(-2, 102))
    axes.set_title("Clear share by channel", loc="left")


def draw_moments(summary: Summary, axes: Any) -> None:
    x = _places(summary, axes)
    axes.axhline(0, color="0.8", lw=1)
    # A noisy short-wave channel would flatten all the others, so it is only marked at the edge.
    searched = np.isin(summary.channels, summary._members)
    usual_spread = np.nanpercentile(np.r_[0.8, summary.stddev], 90)
    limit = 1.3 * np.nanmax(abs(np.r_[0.8, usual_spread, summary.mean[searched], summary.mode[searched]]))
    styles = {"stddev": ("Spread", "+", "0.2"), "mode": ("Mode", "x", CLOUDY), "mean": ("Mean", ".", CLEAR)}
    for field, (label, marker, colour) in styles.items():
        values = getattr(summary, field)
        axes.plot(x, values, marker, ms=4, color=colour, label=label, zorder=3)
        for sign, arrow in ((1, "^"), (-1, "v")):
            axes.plot(x, np.where(sign * values > limit, 0.97 * sign * limit, np.nan), arrow, ms=4, color=colour)
    if summary._earlier:
        axes.plot(x, _earlier(summary, "stddev"), "+", ms=4, color=_EARLIER)
        axes.plot(x, _earlier(summary, "mean"), ".", ms=4, color=_EARLIER, label="Earlier")
        changed = np.flatnonzero(np.isin(summary.channels, summary.changed_channels))
        for column in changed if len(changed) <= _MOST_LABELS else ():
            axes.axvline(x[column], color="tab:red", lw=0.6)
            axes.text(x[column], -0.95 * limit, f" {summary.channels[column]}", color="tab:red", fontsize="small")
    axes.set(ylabel="K", ylim=(-limit, limit))
    axes.set_title("Clear departures by channel, and the mode of all", loc="left")
    legend_above(axes)


def draw_histograms(summary: Summary, axes: Any) -> None:
    usable = summary._sums["histograms"].sum(axis=0)
    axes.stairs(usable, BIN_EDGES, fill=True, color="0.8", label="All")
    axes.stairs(summary._sums["clear_histogram"], BIN_EDGES, color=CLEAR, lw=1.5, label="Clear")
    axes.set_ylim(0.7, 2 * max(usable.max(), 1))
    axes.set(xlabel=DEPARTURE_LABEL, ylabel="Count in 0.1 K", yscale="log")
    axes.set_title("Departures of all channels", loc="left")
    axes.legend(frameon=False)


def draw_map(summary: Summary, axes: Any) -> None:
    counts, clear = np.moveaxis(summary._sums["map"], 2, 0)
    longitudes = np.arange(-180, 181, CELL)
    latitudes = np.arange(-90, 91, CELL)
    cells = axes.pcolormesh(longitudes, latitudes, 100 * clear / np.ma.masked_equal(counts, 0), vmin=0, vmax=100)
    cells.set_rasterized(True)
    rows, columns = np.nonzero(counts)
    if len(rows):
        axes.set_xlim(max(longitudes[columns.min()] - 5, -180), min(longitudes[columns.max() + 1] + 5, 180))
        axes.set_ylim(max(latitudes[rows.min()] - 5, -90), min(latitudes[rows.max() + 1] + 5, 90))
    axes.set(xlabel="Longitude", ylabel="Latitude", axisbelow=True)
    axes.grid(color="0.9")
    axes.set_title(f"Clear share in cells of {CELL}°", loc="left")
    axes.figure.colorbar(cells, label="Clear, %")


def draw_shares_by_input(summary: Summary, axes: Any) -> None:
    sizes = np.ma.masked_equal([[row["observations"]] for row in summary._inputs], 0)
    shares = 100 * np.array(summary._powers_by_input)[..., 0] / sizes
    _draw_by_input(summary, axes, shares, "Clear share by channel and input", "Clear, %", vmin=0, vmax=100)


def draw_means_by_input(summary: Summary, axes: Any) -> None:
    count, total = np.moveaxis(np.array(summary._powers_by_input), 2, 0)
    is_sure = np.sqrt(count) * _NOISY > np.maximum(summary.stddev, _NOISY)
    title = "Mean clear departure by channel and input; grey where too few are clear to tell"
    means = total / np.ma.masked_where(~is_sure, count)
    _draw_by_input(summary, axes, means, title, "K", cmap="RdBu_r", vmin=-_DRIFT, vmax=_DRIFT)


def _draw_by_input(summary: Summary, axes: Any, values: NDArray[Any], title: str, unit: str, **colours: Any) -> None:
    """Draw a row for each input, from the top, and a column of equal width for each channel."""
    order = np.argsort(summary.channels)
    image = axes.imshow(values[:, order], aspect="auto", interpolation="nearest", **colours)
    columns = np.unique(np.linspace(0, len(order) - 1, _MOST_LABELS).round().astype(int))
    axes.set_xticks(columns, summary.channels[order][columns])
    names = [printable(os.path.basename(row["input"])).encode(errors="replace").decode() for row in summary._inputs]
    rows = range(0, len(names), -(-len(names) // _MOST_LABELS))
    labels = [f"{'…' * (len(names[row]) > 24)}{names[row][-24:]}  {row + 1}" for row in rows]
    axes.set_yticks(rows, labels, fontsize="small", parse_math=False)
    axes.set(xlabel="Channel", facecolor="0.8")
    axes.set_title(title, loc="left")
    axes.figure.colorbar(image, label=unit, pad=0.01)


PANELS = (draw_clear_share, draw_moments, draw_histograms, draw_map, draw_shares_by_input, draw_means_by_input)
