"""What the Bayesian scheme weighed for one observation, in words and as pictures. Ranks are shown from 1."""

from typing import Any

import numpy as np

from cloud_detect.core.errors import plural
from cloud_detect.core.messages import Part
from cloud_detect.diagnostics.explain_sounder import SounderExplainer
from cloud_detect.diagnostics.figures import CLEAR, CLOUDY, bullets, scale_departures
from cloud_detect.sounder.bayesian.forms import CLOUD_EFFECT, GROSS_DEPARTURE
from cloud_detect.sounder.bayesian.trace import Cloud, WeighingTrace, trace_bands


class BayesianExplainer(SounderExplainer[WeighingTrace]):
    panels_per_band = 2
    trace_bands = staticmethod(trace_bands)

    def describe_band(self, trace: WeighingTrace) -> str:
        n = len(trace.channels)
        facts = [
            f"{plural(n, 'usable channel')}, ranked from the top; {trace.n_stratospheric:,} count as stratospheric.",
            f"A clear sky has {trace.clear_sky:.1%} of the weight. The likeliest clouds are: "
            + "; ".join(f"{_name(cloud)} ({cloud.weight:.1%})" for cloud in trace.likeliest)
            + ".",
        ]
        if trace.n_learnt:
            facts.insert(1, f"Of those channels, {trace.n_learnt:,} have learnt errors.")
        if trace is self._bands[0] and trace.uses_overcast:
            found = self._found
            facts.append(
                f"Any cloud has its top at {found['cloud_top_pressure']:.0f} +/- "
                f"{found['cloud_top_pressure_spread']:.0f} hPa. The fraction is {found['cloud_fraction']:.2f} +/- "
                f"{found['cloud_fraction_spread']:.2f}."
            )
        seen = f"that cloud changes a channel by over {CLOUD_EFFECT:g} K"
        if trace.flags.any():
            first = int(trace.flags.argmax())
            facts.append(
                f"The probability {seen} first passes the limit of {trace.probability_threshold:g} "
                f"at rank {first + 1} (channel "
                f"{trace.channels[first]}). So {n - trace.flags.sum():,} of the band's channels are clear."
            )
        else:
            facts.append(f"The probability {seen} is at most {trace.probabilities.max():.2f}, so the band is clear.")
        return bullets(_title(trace), facts)

    def describe_member(self, trace: WeighingTrace, rank: int) -> tuple[bool, str]:
        probability = trace.probabilities[rank]
        why = f"Its probability of cloud is {probability:.3f}, against a limit of {trace.probability_threshold:g}."
        if probability > trace.probability_threshold and not trace.flags[rank]:
            why += " But no channel is far enough above the limit, so the whole band is clear."
        return bool(trace.flags[rank]), why

    def describe_channel(self, column: int) -> list[Part]:
        if self._usable[column] and abs(self._block.observed - self._block.background)[0, column] > GROSS_DEPARTURE:
            return [f"A channel that departs by more than {GROSS_DEPARTURE:g} K is never clear."]
        return super().describe_channel(column)

    def draw_band(self, axes: Any, trace: WeighingTrace, panel: int) -> None:
        x = np.arange(1, len(trace.channels) + 1)
        y = trace.probabilities if panel else trace.departures
        cloudy = trace.flags == 1
        axes.plot(x[~cloudy], y[~cloudy], "o", ms=3.5, color=CLEAR, label="Clear")
        axes.plot(x[cloudy], y[cloudy], "x", ms=4, color=CLOUDY, label="Cloudy")
        if panel:
            axes.axhline(
                trace.probability_threshold, color="0.4", ls="--", lw=1, label=f"Limit, {trace.probability_threshold:g}"
            )
            axes.set(ylabel="Probability of cloud", ylim=(-0.03, 1.03))
            return
        for cloud, colour in zip(trace.likeliest, ("black", "0.45", "0.7"), strict=False):
            axes.plot(x, cloud.effect, color=colour, lw=1, label=f"{cloud.weight:.0%}", zorder=1)
        scale_departures(axes, trace.departures, 0.5)
        axes.set_title(f"{_title(trace)}; the likeliest clouds", loc="left")


def _title(trace: WeighingTrace) -> str:
    return f"Band {trace.number}: {'overcast' if trace.uses_overcast else 'ramps'} form"


def _name(cloud: Cloud) -> str:
    if not np.isnan(cloud.pressure):
        return f"a fraction of {cloud.amplitude:.2f} at {cloud.pressure:.0f} hPa"
    seen = np.flatnonzero(abs(cloud.effect) > CLOUD_EFFECT)
    return f"{cloud.amplitude:+.1f} K at the surface, seen " + (f"from rank {seen[0] + 1}" if len(seen) else "nowhere")
