"""A hyperspectral observation in words, and as the figures of the user guide. Ranks are shown from 1."""

from typing import Any

import numpy as np

from cloud_detect.core.errors import plural
from cloud_detect.core.flags import Scenario
from cloud_detect.diagnostics.explain_sounder import SounderExplainer, title_of
from cloud_detect.diagnostics.figures import CLEAR, CLOUDY, bullets, scale_departures
from cloud_detect.settings.model import Band
from cloud_detect.sounder.ranked import reasons
from cloud_detect.sounder.ranked.trace import BandTrace, trace_bands

_LETTER_STYLE = {
    "ha": "center",
    "color": "darkred",
    "weight": "bold",
    "textcoords": "offset points",
    "arrowprops": {"arrowstyle": "-", "color": "darkred"},
}
_SEARCH_STYLE = {"color": "darkred", "lw": 4, "alpha": 0.6, "marker": "<", "markevery": [0], "ms": 9}


class RankedExplainer(SounderExplainer[BandTrace]):
    trace_bands = staticmethod(trace_bands)

    def _settings_of(self, trace: BandTrace) -> Band:
        return self.configuration.settings.bands[trace.number - 1]

    def describe_member(self, trace: BandTrace, rank: int) -> tuple[bool, str]:
        if trace.scenario is Scenario.QUICK_EXIT:
            return False, "That band had a Quick Exit, which clears all its channels."
        cloudy = rank >= trace.first_cloudy
        return cloudy, (
            f"Its smoothed departure is {trace.smoothed[rank]:+.3f} K. The search stopped at rank "
            f"{trace.first_cloudy + 1}, and {'all from there down are cloudy' if cloudy else 'all above are clear'}."
        )

    def describe_band(self, trace: BandTrace) -> str:
        n = len(trace.smoothed)
        ranks = trace.ranks

        def at(rank: int) -> str:
            return f"rank {rank + 1} (channel {trace.channels[rank]}, {trace.smoothed[rank]:+.3f} K)"

        facts = [
            f"{plural(n, 'usable channel')}, ranked from the top. The tropopause is at rank {ranks.tropopause + 1} and "
            f"the boundary-layer top at rank {ranks.boundary_layer + 1}. Departures below are smoothed.",
            f"A is {at(max(ranks.a, 0))}, B is {at(ranks.b)} and C is {at(n - 1)}.",
        ]
        threshold = f"{self._settings_of(trace).departure_threshold:g} K (R__BT_Threshold)"
        if trace.scenario is Scenario.QUICK_EXIT:
            facts.append(f"Below the tropopause every departure is within {threshold}, and the window is flat.")
            facts.append("So there was no search, and every channel of the band is clear.")
        else:
            k = trace.first_cloudy
            facts += [
                f"No Quick Exit: {self._why_no_quick_exit(trace, threshold)}.",
                self._why_this_start(trace, threshold),
                f"The search went up from {at(max(trace.start, 0))} and stopped at {at(k)}, "
                f"{self._why_it_stopped(trace)}.",
                f"So {k:,} of the band's channels are clear, and the {n - k:,} from there down are cloudy. "
                f"The clear level is {trace.clear_level:g}.",
            ]
        return bullets(f"Band {trace.number}: {title_of(trace.scenario)}", facts)

    def _why_no_quick_exit(self, trace: BandTrace, threshold: str) -> str:
        if trace.reasons & reasons.QUICK_EXIT_OFF:
            return "L__Do_Quick_Exit is off"
        if trace.reasons & reasons.WINDOW_NOT_FLAT:
            change = self._settings_of(trace).window_gradient_threshold
            return (
                f"the departure changes by {change:g} K (R__Window_Grad_Threshold) or more in the check of the window"
            )
        ranks = trace.ranks
        names = {reasons.LARGE_AT_A: "A", reasons.LARGE_AT_B: "B", reasons.LARGE_AT_C: "C"}
        if ranks.warmest not in (ranks.a, ranks.b, len(trace.smoothed) - 1):
            names[reasons.LARGE_AT_WARMEST] = f"rank {ranks.warmest + 1}"
        causes = []
        if beyond := [name for bit, name in names.items() if trace.reasons & bit]:
            causes.append(f"the departure is not within {threshold} at {' or '.join(beyond)}")
        if trace.reasons & reasons.IMAGER_SEES_CLOUD:
            causes.append("the imager sees cloud")
        return ", and ".join(causes)

    def _why_this_start(self, trace: BandTrace, threshold: str) -> str:
        if trace.reasons & reasons.WARM_AT_C:
            return f"The cloud is taken to be warm, since C is above {threshold}; the search starts just above C."
        letter = "B" if trace.reasons & reasons.A_LOOKS_CLEAR else "A"
        if trace.reasons & reasons.WARM_AT_START:
            return (
                f"The cloud is taken to be warm, since even the coldest departure, at {letter}, is above {threshold}."
            )
        if letter == "B":
            return "The cloud is taken to be cold. A looks clear, so the search starts at B."
        why = "which is also B" if trace.ranks.a == trace.ranks.b else "where the departure or its gradient shows cloud"
        return f"The cloud is taken to be cold. The search starts at A, {why}."

    def _why_it_stopped(self, trace: BandTrace) -> str:
        if trace.first_cloudy == 0:
            return "the top"
        change = self._settings_of(trace).gradient_threshold
        verb = "rises" if trace.reasons & reasons.WARM else "falls"
        faults = {reasons.PASSED_LARGE: "is too large", reasons.PASSED_STEEP: f"{verb} too steeply"}
        below = " and ".join(fault for bit, fault in faults.items() if trace.reasons & bit)
        return (
            f"the first where the departure is within its threshold and {verb} by no more than {change:g} K "
            f"(R__Grad_Threshold){f'; one rank lower it {below}' if below else ''}"
        )

    def draw_band(self, axes: Any, trace: BandTrace, panel: int) -> None:
        n = len(trace.smoothed)
        k = trace.first_cloudy
        ranks = trace.ranks
        x = np.arange(1, n + 1)
        threshold = self._settings_of(trace).departure_threshold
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
        scale_departures(axes, trace.departures, threshold)
        axes.margins(x=0.02, y=0.2)
        axes.set_title(f"Band {trace.number}: {title_of(trace.scenario)}", loc="left")
