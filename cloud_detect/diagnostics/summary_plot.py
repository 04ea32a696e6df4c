"""The panels of a summary's picture."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloud_detect.diagnostics.figures import CLEAR, DEPARTURE_LABEL
from cloud_detect.diagnostics.sums import BIN_EDGES, CELL


def draw_clear_share(axes: Any, x: NDArray[Any], shares: NDArray[Any]) -> None:
    axes.plot(x, 100 * shares, "o", ms=3, color=CLEAR)
    axes.set(ylabel="Clear, %", ylim=(-2, 102))
    axes.set_title("Clear share by channel", loc="left")


def draw_moments(axes: Any, x: NDArray[Any], mean: NDArray[Any], stddev: NDArray[Any]) -> None:
    axes.axhline(0, color="0.8", lw=1)
    axes.plot(x, stddev, "+", ms=4, color="0.3", label="Spread")
    axes.plot(x, mean, "o", ms=3, color=CLEAR, label="Mean")
    axes.set_ylabel("K")
    axes.set_title("Clear departures by channel", loc="left")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderaxespad=0)


def draw_histograms(axes: Any, before: Any, after: Any) -> None:
    axes.stairs(before, BIN_EDGES, fill=True, color="0.8", label="All")
    axes.stairs(after, BIN_EDGES, color=CLEAR, lw=1.5, label="Clear")
    axes.set_ylim(0.7, 2 * max(before.max(), 1))
    axes.set(xlabel=DEPARTURE_LABEL, ylabel="Count in 0.1 K", yscale="log")
    axes.set_title("Departures of all channels", loc="left")
    axes.legend(frameon=False)


def draw_map(axes: Any, counts: Any, clear: Any) -> None:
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
