"""Cloud-top height beside the 11 µm image, and one segment's scatter plot with its arcs."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from cloud_detect.core.imagery import CloudTop, Status, keep_within
from cloud_detect.ctth import arc_search, pixels
from cloud_detect.ctth.arc_model import CLOUD, SURFACE, arc
from cloud_detect.ctth.retrieval import Retrieval
from cloud_detect.diagnostics.figures import CLEAR, CLOUDY

#: Pixels a side. A picture cannot show more, and would take a gigabyte to try.
_MAX_PIXELS = 1200


def draw(figure: Any, retrieval: Retrieval, top: CloudTop, arc_at: tuple[int, int] | None) -> None:
    """Draw the scene on a matplotlib figure. ``arc_at`` is a scan line and a pixel, from 0."""
    lines, width = top.height.shape
    is_strip = width > 2.5 * lines
    layout = [["t11"], ["height"]] if is_strip else [["t11", "height"]]
    figure_height = 5.5
    if arc_at:
        layout.append(["arc"] * len(layout[0]))
        figure_height += 4
    figure.set_size_inches(12, figure_height)
    panels = figure.subplot_mosaic(layout)
    thinned = np.s_[:: math.ceil(lines / _MAX_PIXELS), :: math.ceil(width / _MAX_PIXELS)]
    style = {"extent": (-0.5, width - 0.5, lines - 0.5, -0.5), "interpolation": "nearest"}
    style["aspect"] = "equal" if 0.2 < width / lines < 5 else "auto"

    t11 = keep_within(retrieval.image.t11[thinned], pixels.PLAUSIBLE)
    status = top.status[thinned]
    figure.colorbar(panels["t11"].imshow(t11, cmap="gray_r", **style), label="K")
    is_not_clear = (status & Status.CLOUD_FREE.value) == 0
    panels["height"].imshow(np.where(is_not_clear[..., None], (0.85, 0.1, 0.45), 0.85), **style)
    highest = np.fmax.reduce(top.height[thinned], axis=None, initial=1000) / 1000
    figure.colorbar(panels["height"].imshow(top.height[thinned] / 1000, vmin=0, vmax=highest, **style), label="km")
    titles = {"t11": "11 µm brightness temperature", "height": "Height above the ground (grey: clear, pink: no value)"}
    for name, title in titles.items():
        panels[name].set_title(title, loc="left")
        panels[name].set(xlabel="Pixel", ylabel="Scan line")
    if arc_at:
        size = retrieval.segments.size
        row = arc_at[0] // size
        column = arc_at[1] // size
        y = np.minimum([size * row, size * (row + 1)], lines) - 0.5
        x = np.minimum([size * column, size * (column + 1)], width) - 0.5
        for name in titles:
            panels[name].plot(x[[0, 1, 1, 0, 0]], y[[0, 0, 1, 1, 0]], color="red", scalex=False, scaley=False)
        _draw_arcs(panels["arc"], retrieval, row, column)


def _draw_arcs(axes: Any, retrieval: Retrieval, row: int, column: int) -> None:
    strip = retrieval.strip(row)
    inside = np.s_[:, retrieval.segments.lines(column)]
    t11 = strip.t11[inside]
    roles = strip.roles[inside]
    difference = t11 - strip.t12[inside]
    is_point = roles & arc_search.POINT != 0
    is_clear = roles & arc_search.CLEAR != 0
    for chosen, colour, label in ((is_clear, CLEAR, "Clear"), (is_point & ~is_clear, CLOUDY, "Cloudy")):
        axes.plot(t11[chosen], difference[chosen], ".", ms=4, color=colour, label=label)
    for fit, regime, dashes in zip(retrieval.arcs[row, column], ("sea", "land", "both"), ("-", "--", ":"), strict=True):
        if fit["points"] and np.isfinite(fit["rmse"]):
            x = np.linspace(fit["parameters"][CLOUD], max(t11[is_point].max(), fit["parameters"][CLOUD]))
            x = np.minimum(x, fit["parameters"][SURFACE])
            verdict = f"quality {fit['quality']:.2f}" if fit["quality"] else "rejected"
            label = f"Over {regime}: top at {x[0]:.1f} K, RMS error {fit['rmse']:.2f} K, {verdict}"
            axes.plot(x, arc(x, fit["parameters"]), dashes, color="black", label=label)
    cloud_t11 = retrieval.cloud_t11[row, column]
    outcome = f"cloud top at {cloud_t11:.1f} K" if np.isfinite(cloud_t11) else "no arc that counts"
    axes.axhline(0, color="0.7", lw=1, zorder=0)
    axes.set_title(f"The marked segment: {is_point.sum():,} points, {outcome}", loc="left")
    axes.set(xlabel="11 µm brightness temperature, K", ylabel="11 µm minus 12 µm, K")
    axes.legend(frameon=False)
