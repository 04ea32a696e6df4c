"""Cloud-top height beside the 11 µm image, its uncertainty, our own type and mask, and one segment's arcs."""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from cloud_detect.core.extras import require
from cloud_detect.ctth.arc import search
from cloud_detect.ctth.arc.fit import CLOUD, SURFACE, arc
from cloud_detect.ctth.arc.method import fit_arcs, make_strips
from cloud_detect.ctth.imagery import NO_CLOUD_TYPE, TEMPERATURES, CloudType, Status, Stripe, keep_within
from cloud_detect.ctth.retrieval import Retrieval
from cloud_detect.ctth.rows import PreparedRows
from cloud_detect.diagnostics.figures import CLEAR, CLOUDY

#: Pixels a side. A picture cannot show more, and would take a gigabyte to try.
_MAX_PIXELS = 800
_TITLES = {
    "t11": "11 µm brightness temperature",
    "height": "Height above the ground\n(grey: clear, pink: no value)",
    "uncertainty": "Uncertainty of the height",
    "cloud_type": "Our own cloud type",
    "mask_confidence": "Confidence that it is rightly clear or cloudy",
}
#: The first cloud type of each group, and the group's name and colour.
_TYPE_GROUPS = {
    CloudType.CLOUD_FREE_LAND: ("Clear", "0.85"),
    CloudType.VERY_LOW_CLOUD: ("Low", "#e69f00"),
    CloudType.MID_LEVEL_CLOUD: ("Mid-level", "#f0e442"),
    CloudType.HIGH_OPAQUE_CLOUD: ("High", "#d55e00"),
    CloudType.FRACTIONAL_CLOUD: ("Fractional", "#009e73"),
    CloudType.VERY_THIN_CIRRUS: ("Cirrus", "#56b4e9"),
    CloudType.CIRRUS_ABOVE_LOWER_CLOUD: ("Cirrus over cloud", "#0072b2"),
    CloudType.CIRRUS_ABOVE_SNOW_OR_ICE: ("Cirrus over snow", "#332288"),
}


class Picture:
    """Collects a thinned copy of a scene's stripes. ``arc_at`` is a scan line and a pixel, from 0."""

    def __init__(self, retrieval: Retrieval, arc_at: tuple[int, int] | None = None) -> None:
        self._retrieval = retrieval
        self._arc_at = arc_at
        self._arc_rows: PreparedRows | None = None
        self._parts: defaultdict[str, list[np.ndarray]] = defaultdict(list)

    def add(self, stripe: Stripe) -> None:
        """Take the next stripe. The source must still be open."""
        line_step, pixel_step = (math.ceil(extent / _MAX_PIXELS) for extent in self._retrieval.source.shape)
        thinned = np.s_[-stripe.lines.start % line_step :: line_step, ::pixel_step]
        fields = {"t11": stripe.image.t11} | vars(stripe.top)
        for name in (*_TITLES, "status"):
            if fields[name] is not None:
                self._parts[name].append(fields[name][thinned].copy())
        if self._arc_at and stripe.lines.start <= self._arc_at[0] < stripe.lines.stop:
            row = self._arc_at[0] // self._retrieval.segments.size
            self._arc_rows = self._retrieval.read(range(row, row + 1))

    def draw(self, figure: Any) -> None:
        """Draw the scene on a matplotlib figure, after the last stripe."""
        lines, width = self._retrieval.source.shape
        fields = {name: np.concatenate(parts) for name, parts in self._parts.items()}
        names = [name for name in _TITLES if name in fields]
        panels = self._make_panels(figure, names)
        style: dict[str, Any] = {"extent": (-0.5, width - 0.5, lines - 0.5, -0.5), "interpolation": "nearest"}
        style["aspect"] = "equal" if 0.2 < width / lines < 5 else "auto"

        t11 = keep_within(fields["t11"], TEMPERATURES)
        figure.colorbar(panels["t11"].imshow(t11, cmap="gray_r", **style), label="K")
        is_not_clear = (fields["status"] & Status.CLOUD_FREE.value) == 0
        backdrop = np.where(is_not_clear[..., None], (217, 26, 115), 217).astype(np.uint8)
        for name, colours in (("height", "viridis"), ("uncertainty", "cividis")):
            if name in fields:
                panels[name].imshow(backdrop, **style)
                highest = np.fmax.reduce(fields[name], axis=None, initial=1000) / 1000
                shown = panels[name].imshow(fields[name] / 1000, cmap=colours, vmin=0, vmax=highest, **style)
                figure.colorbar(shown, label="km")
        if "cloud_type" in fields:
            _draw_types(figure, panels["cloud_type"], fields["cloud_type"], style)
        if "mask_confidence" in fields:
            confidence = 100 * fields["mask_confidence"]
            figure.colorbar(panels["mask_confidence"].imshow(confidence, vmin=50, vmax=100, **style), label="%")
        for name in names:
            panels[name].set_title(_TITLES[name], loc="left")
            panels[name].set(xlabel="Pixel", ylabel="Scan line")
        if self._arc_at and self._arc_rows:
            size = self._retrieval.segments.size
            column = self._arc_at[1] // size
            y = np.array([self._arc_rows.lines.start, self._arc_rows.lines.stop]) - 0.5
            x = np.minimum([size * column, size * (column + 1)], width) - 0.5
            for name in names:
                panels[name].plot(x[[0, 1, 1, 0, 0]], y[[0, 0, 1, 1, 0]], color="red", scalex=False, scaley=False)
            _draw_arcs(panels["arc"], self._arc_rows, column, self._retrieval.settings.free_parameters)

    def _make_panels(self, figure: Any, names: list[str]) -> Any:
        """Size the figure, and return its axes by name."""
        lines, width = self._retrieval.source.shape
        if width > 2.5 * lines:
            layout = [[name] for name in names]
            figure_height = 2.75 * len(layout)
        else:
            padded = [*names, "."]  # To matplotlib, a dot is an empty place.
            layout = [padded[first : first + 2] for first in range(0, len(names), 2)]
            figure_height = 0.5 + min(1.2 + 4 * lines / width, 5) * len(layout)
        if self._arc_at:
            layout.append(["arc"] * len(layout[0]))
            figure_height += 4
        figure.set_size_inches(12, figure_height)
        return figure.subplot_mosaic(layout)


def _draw_types(figure: Any, axes: Any, cloud_type: np.ndarray, style: dict[str, Any]) -> None:
    names, colours = zip(*_TYPE_GROUPS.values(), strict=True)
    groups = np.ma.masked_where(cloud_type == NO_CLOUD_TYPE, np.digitize(cloud_type, list(_TYPE_GROUPS)) - 1)
    colour_map = require("matplotlib.colors", "plot").ListedColormap(colours)
    shown = axes.imshow(groups, cmap=colour_map, vmin=-0.5, vmax=len(names) - 0.5, **style)
    figure.colorbar(shown).set_ticks(range(len(names)), labels=names)


def _draw_arcs(axes: Any, rows: PreparedRows, column: int, free_parameters: int) -> None:
    (strip,) = make_strips(rows)
    arcs = fit_arcs(rows, free_parameters)
    inside = np.s_[:, rows.air.segments.lines(column)]
    t11 = strip.t11[inside]
    roles = strip.roles[inside]
    difference = t11 - strip.t12[inside]
    is_point = roles & search.POINT != 0
    is_clear = roles & search.CLEAR != 0
    for chosen, colour, label in ((is_clear, CLEAR, "Clear"), (is_point & ~is_clear, CLOUDY, "Cloudy")):
        axes.plot(t11[chosen], difference[chosen], ".", ms=4, color=colour, label=label)
    for fit, regime, dashes in zip(arcs.fits[0, column], ("sea", "land", "both"), ("-", "--", ":"), strict=True):
        if fit["points"] and np.isfinite(fit["rmse"]):
            x = np.linspace(fit["parameters"][CLOUD], max(t11[is_point].max(), fit["parameters"][CLOUD]))
            x = np.minimum(x, fit["parameters"][SURFACE])
            verdict = f"quality {fit['quality']:.2f}" if fit["quality"] else "rejected"
            label = f"Over {regime}: top at {x[0]:.1f} K, RMS error {fit['rmse']:.2f} K, {verdict}"
            axes.plot(x, arc(x, fit["parameters"]), dashes, color="black", label=label)
    cloud_t11 = arcs.cloud_t11[0, column]
    outcome = f"cloud top at {cloud_t11:.1f} K" if np.isfinite(cloud_t11) else "no arc that counts"
    axes.axhline(0, color="0.7", lw=1, zorder=0)
    axes.set_title(f"The marked segment: {is_point.sum():,} points, {outcome}", loc="left")
    axes.set(xlabel="11 µm brightness temperature, K", ylabel="11 µm minus 12 µm, K")
    axes.legend(frameon=False)
