"""A summary as a picture: clear share by channel, departures before and after screening, and a map."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from cloud_detect.core.errors import plural
from cloud_detect.diagnostics.figures import CLEAR
from cloud_detect.diagnostics.summary import BIN_EDGES, CELL, Sums


def draw(figure: Any, summary: dict[str, Any], sums: Sums) -> None:
    figure.set_size_inches(11, 7.5)
    figure.suptitle(f"{summary['sensor']}: {plural(summary['observations'], 'observation')}")
    if sums:
        panels = figure.subplot_mosaic([["channels", "channels"], ["histograms", "map"]], width_ratios=[2, 3])
        _draw_channels(panels["channels"], summary["channels"])
        _draw_histograms(panels["histograms"], *sums["histograms"])
        _draw_map(panels["map"], *sums["map"])


def _draw_channels(axes: Any, channels: list[dict[str, Any]]) -> None:
    """Channels are spaced evenly, since most of those in use lie in a small part of the spectrum."""
    channels = sorted(channels, key=lambda channel: channel["channel"])
    numbers = [channel["channel"] for channel in channels]
    shares = [100 * channel["clear_share"] for channel in channels]
    axes.stairs(shares, np.arange(len(numbers) + 1) - 0.5, fill=True, color=CLEAR)
    ticks = range(0, len(numbers), math.ceil(len(numbers) / 20))
    axes.set_xticks(ticks, [numbers[tick] for tick in ticks])
    axes.set(xlabel="Channel", ylabel="Clear, %", ylim=(0, 102), xlim=(-0.5, len(numbers) - 0.5))
    axes.set_title("Clear share by channel", loc="left")


def _draw_histograms(axes: Any, before: Any, after: Any) -> None:
    axes.stairs(before, BIN_EDGES, fill=True, color="0.8", label="All")
    axes.stairs(after, BIN_EDGES, color=CLEAR, lw=1.5, label="Clear")
    axes.set_ylim(0.7, 2 * max(before.max(), 1))
    axes.set(xlabel="Observed minus background, K", ylabel="Count in 0.1 K", yscale="log")
    axes.set_title("Departures of all channels", loc="left")
    axes.legend(frameon=False)


def _draw_map(axes: Any, counts: Any, clear: Any) -> None:
    rows, columns = np.nonzero(counts)
    longitude = (columns + 0.5) * CELL - 180
    latitude = (rows + 0.5) * CELL - 90
    style = {"s": 50 if len(rows) < 200 else 6, "marker": "s", "linewidths": 0, "vmin": 0, "vmax": 100}
    points = axes.scatter(longitude, latitude, c=100 * clear[rows, columns] / counts[rows, columns], **style)
    axes.set(xticks=range(-180, 181, 60), yticks=range(-90, 91, 30), xlim=(-180, 180), ylim=(-90, 90), aspect="equal")
    axes.set(xlabel="Longitude", ylabel="Latitude", axisbelow=True)
    axes.grid(color="0.9")
    axes.set_title(f"Clear share in cells of {CELL}°", loc="left")
    axes.figure.colorbar(points, label="Clear, %", shrink=0.7)
