"""A hyperspectral observation in words, and as the figures of the user guide. Ranks are shown from 1."""

from __future__ import annotations

from typing import Any

import numpy as np

from cloud_detect.core.block import Block
from cloud_detect.core.errors import plural
from cloud_detect.core.flags import FlagBlock, Scenario
from cloud_detect.diagnostics.explain_sounder import describe_other_checks, title_of
from cloud_detect.diagnostics.figures import CLEAR, CLOUDY, bullets
from cloud_detect.settings.configuration import Configuration
from cloud_detect.settings.model import Settings
from cloud_detect.sounder.ranked.search import drops
from cloud_detect.sounder.ranked.trace import BandTrace, trace_bands

_LETTER_STYLE = {
    "ha": "center",
    "color": "darkred",
    "weight": "bold",
    "textcoords": "offset points",
    "arrowprops": {"arrowstyle": "-", "color": "darkred"},
}
_SEARCH_STYLE = {"color": "darkred", "lw": 4, "alpha": 0.6, "marker": "<", "markevery": [0], "ms": 9}


class RankedExplainer:
    def __init__(self, configuration: Configuration[Settings], block: Block, flags: FlagBlock) -> None:
        self._configuration = configuration
        self._settings = configuration.settings
        self._flags = flags
        self._traces = trace_bands(configuration, block)

    def paragraphs(self) -> list[str]:
        searched = {int(channel) for trace in self._traces for channel in trace.channels}
        return [
            *map(self._describe_band, self._traces),
            describe_other_checks(self._configuration, self._flags, searched),
        ]

    def _describe_band(self, trace: BandTrace) -> str:
        n = len(trace.smoothed)
        ranks = trace.ranks
        if not n:
            return f"Band {trace.number} has no usable channel, so it was not searched."

        def at(rank: int) -> str:
            return f"rank {rank + 1} (channel {trace.channels[rank]}, {trace.smoothed[rank]:+.3f} K)"

        facts = [
            f"{plural(n, 'usable channel')}, ranked from the top. The tropopause is at rank {ranks.tropopause + 1} and "
            f"the boundary-layer top at rank {ranks.boundary_layer + 1}. Departures below are smoothed.",
            f"A is {at(max(ranks.a, 0))}, B is {at(ranks.b)} and C is {at(n - 1)}.",
        ]
        threshold = f"{self._settings.bands[trace.number - 1].departure_threshold:g} K (R__BT_Threshold)"
        if trace.scenario is Scenario.QUICK_EXIT:
            facts.append(f"Below the tropopause every departure is within {threshold}, and the window is flat.")
            facts.append("So there was no search, and every channel of the band is clear.")
        else:
            k = trace.first_cloudy
            level = trace.heights[max(trace.first_cloudy - 1, 0)]
            facts += [
                f"No Quick Exit: {self._why_no_quick_exit(trace, threshold)}.",
                self._why_this_start(trace, threshold),
                f"The search went up from {at(max(trace.start, 0))} and stopped at {at(k)}, "
                f"{self._why_it_stopped(trace)}.",
                f"So {k:,} of the band's channels are clear, and the {n - k:,} from there down are cloudy. "
                f"The clear level is {level:g}.",
            ]
        return bullets(f"Band {trace.number}: {title_of(trace.scenario)}", facts)

    def _why_no_quick_exit(self, trace: BandTrace, threshold: str) -> str:
        band = self._settings.bands[trace.number - 1]
        ranks = trace.ranks
        if not self._settings.quick_exit:
            return "L__Do_Quick_Exit is off"
        key_ranks = {"A": max(ranks.a, 0), "B": ranks.b, "C": len(trace.smoothed) - 1}
        if ranks.warmest not in key_ranks.values():
            key_ranks[f"rank {ranks.warmest + 1}"] = ranks.warmest
        limit = trace.smoothed.dtype.type(band.departure_threshold)
        beyond = [name for name, rank in key_ranks.items() if not abs(trace.smoothed[rank]) < limit]
        reasons = []
        if beyond:
            reasons.append(f"the departure is not within {threshold} at {' or '.join(beyond)}")
        if self._flags.arrays["imager"][0]:
            reasons.append("the imager sees cloud")
        window = f"the departure changes by {band.window_gradient_threshold:g} K (R__Window_Grad_Threshold) or more"
        return ", and ".join(reasons) or f"{window} in the check of the window"

    def _why_this_start(self, trace: BandTrace, threshold: str) -> str:
        ranks = trace.ranks
        last = len(trace.smoothed) - 1
        if trace.scenario is Scenario.WARM_START:
            if trace.start == last - 1:
                return f"The cloud is taken to be warm, since C is above {threshold}; the search starts just above C."
            return f"The cloud is taken to be warm, since even the coldest departure, at A, is above {threshold}."
        if trace.start == ranks.a:
            why = "which is also B" if ranks.a == ranks.b else "where the departure or its gradient shows cloud"
            return f"The cloud is taken to be cold. The search starts at A, {why}."
        return "The cloud is taken to be cold. A looks clear, so the search starts at B."

    def _why_it_stopped(self, trace: BandTrace) -> str:
        band = self._settings.bands[trace.number - 1]
        k = trace.first_cloudy
        if k == 0:
            return "the top"
        warm = trace.scenario is Scenario.WARM_START
        why = ""

        def steepest(rank: int) -> float:
            return max(float(-drop if warm else drop) for drop in drops(trace.smoothed, rank, band.gradient_interval))

        verb = "rises" if warm else "falls"
        if k < trace.start:
            why = f"; one rank lower it is {trace.smoothed[k + 1]:+.3f} K and {verb} by {steepest(k + 1):.3f} K"
        return (
            f"the first where the departure is within its threshold and {verb} by no more than "
            f"{band.gradient_threshold:g} K (R__Grad_Threshold){why}"
        )

    def draw(self, figure: Any) -> None:
        traces = [trace for trace in self._traces if len(trace.smoothed)]
        figure.set_size_inches(10, 1.3 + 3.7 * max(len(traces), 1))
        if not traces:
            figure.text(0.5, 0.5, "No band has a usable channel.", ha="center")
            return
        for row, trace in enumerate(traces, 1):
            self._draw_band(figure.add_subplot(len(traces), 1, row), trace)
        handles, labels = figure.axes[0].get_legend_handles_labels()
        figure.legend(handles, labels, loc="outside lower center", ncols=5, frameon=False)

    def _draw_band(self, axes: Any, trace: BandTrace) -> None:
        n = len(trace.smoothed)
        k = trace.first_cloudy
        ranks = trace.ranks
        x = np.arange(1, n + 1)
        threshold = self._settings.bands[trace.number - 1].departure_threshold
        axes.axhspan(-threshold, threshold, color="0.9", label=f"Within ±{threshold:g} K")
        axes.plot(x[:k], trace.departures[:k], "o", ms=3.5, color=CLEAR, label="Clear")
        axes.plot(x[k:], trace.departures[k:], "x", ms=4, color=CLOUDY, label="Cloudy")
        axes.plot(x, trace.smoothed, color="black", lw=1.8, label="Smoothed")
        for rank, name, y in (
            (ranks.tropopause, "Tropopause", 0.95),
            (ranks.boundary_layer, "Boundary-layer top", 0.89),
        ):
            axes.axvline(rank + 1, color="0.4", ls="--", lw=1)
            side = "right" if 4 * rank > n else "left"
            axes.text(rank + 1, y, f" {name} ", transform=axes.get_xaxis_transform(), ha=side, color="0.3")
        letters: dict[int, str] = {}
        for letter, rank in zip("ABC", (max(ranks.a, 0), ranks.b, n - 1), strict=True):
            letters[rank] = f"{letters[rank]}, {letter}" if rank in letters else letter
        for order, (rank, letter) in enumerate(letters.items()):
            axes.annotate(letter, (rank + 1, trace.smoothed[rank]), (0, 28 + 14 * order), **_LETTER_STYLE)
        if k < n:
            span = slice(k, max(trace.start, k) + 1)
            axes.plot(x[span], trace.smoothed[span], label="Search", **_SEARCH_STYLE)
        # Thick cloud would flatten the part that matters, so beyond a few thresholds the scale is logarithmic.
        if abs(trace.departures).max() > 20 * threshold > 0:
            axes.set_yscale("symlog", linthresh=2 * threshold)
            axes.yaxis.set_major_formatter("{x:g}")
        axes.margins(x=0.02, y=0.2)
        axes.set_title(f"Band {trace.number}: {title_of(trace.scenario)}", loc="left")
        axes.set(xlabel="Rank, from the top of the atmosphere to the surface", ylabel="Observed minus background, K")
