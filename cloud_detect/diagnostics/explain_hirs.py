"""A HIRS observation in words and as a picture."""

from typing import Any

import numpy as np

from cloud_detect.core.block import Block
from cloud_detect.core.flags import FlagBlock, Scenario
from cloud_detect.diagnostics.figures import CLEAR, CLOUDY, DEPARTURE_LABEL, bullets, legend_above
from cloud_detect.hirs import checks
from cloud_detect.hirs.checks import FIRST_CHECKED, LAST_SCREENED, WINDOW
from cloud_detect.hirs.screen import HirsScreener
from cloud_detect.settings.configuration import Configuration
from cloud_detect.settings.hirs import HirsSettings


def _listed(channels: list[int]) -> str:
    return ", ".join(map(str, sorted(channels))) or "none"


class HirsExplainer:
    n_panels = 1

    def __init__(self, configuration: Configuration[HirsSettings], block: Block, flags: FlagBlock) -> None:
        screener = HirsScreener(configuration)
        self._plan = screener.plan
        self._channels = configuration.header.channels
        self._name = configuration.switches.hirs_scheme
        self._surface = block.surface_temperature[0]
        _, self._trace = screener.trace(block)
        self._cloudy = dict(zip(configuration.header.channels, flags.arrays["cloudy"][0].tolist(), strict=True))
        self._scenario = Scenario(flags.arrays["scenario"][0, 0])
        self._first = int(flags.arrays["clear_level"][0, 0]) + 1
        self._tested = self._trace.departures if self._plan.is_old else self._trace.smoothed

    def paragraphs(self) -> list[str]:
        facts = [] if self._plan.is_old else [self._describe_sign()]
        facts += map(self._describe_test, range(FIRST_CHECKED, min(self._first, WINDOW) + 1))
        if self._scenario is Scenario.NO_SIGNATURE:
            facts.append("So the gradient check finds no cloud.")
        else:
            facts.append(f"The search stopped there, so the long-wave channels from {self._first} are cloudy.")
        screened = [channel for channel in self._cloudy if 1 <= channel <= LAST_SCREENED]
        reasons = {
            "Cloudy with their long-wave partner": [
                channel for channel in screened if channel > WINDOW and self._plan.partners[channel] >= self._first
            ],
            "Missing": [channel for channel in screened if np.isnan(self._trace.departures[channel])],
            "Not screened, and flagged 1": [channel for channel in self._cloudy if channel not in screened],
        }
        if self._plan.is_old:
            outside = [channel for channel in screened if self._trace.findings[channel] & checks.OUTSIDE_WINDOW_LIMITS]
            window = self._trace.departures[WINDOW]
            reasons[f"Channel 8's departure of {window:+.3f} K is outside the limits of"] = outside
        others = [f"{reason}: {_listed(channels)}." for reason, channels in reasons.items() if channels]
        clear = f"Clear: {_listed([channel for channel, cloudy in self._cloudy.items() if not cloudy])}."
        return [bullets(f"The {self._name} gradient check", facts), bullets("Channels", [*others, clear])]

    def _describe_sign(self) -> str:
        surface = (
            f"The surface is at {self._surface:.1f} K" if self._surface >= 0 else "The surface temperature is unknown"
        )
        warm = self._trace.findings[WINDOW] & checks.WARM_CLOUD
        rise = self._tested[WINDOW] - self._tested[4]
        return (
            f"{surface}, and channel 8's departure less channel 4's is {rise:+.3f} K. "
            f"So cloud is taken to be {'warm, and to raise' if warm else 'cold, and to lower'} the smoothed departures."
        )

    def describe_channel(self, column: int) -> list[str]:
        channel = self._channels[column]
        if not 1 <= channel <= LAST_SCREENED:
            return [f"Only channels 1 to {LAST_SCREENED} are screened, so it stays flagged."]
        partner = self._plan.partners[channel]
        steps = [f"It goes with long-wave channel {partner}."] if channel > WINDOW else []
        if self._first > WINDOW:
            steps.append("The gradient check found no cloud.")
        else:
            side = "at or below" if partner >= self._first else "above"
            steps.append(f"The gradient check found cloud from channel {self._first} on, and it is {side} that.")
        if self._trace.findings[channel] & checks.OUTSIDE_WINDOW_LIMITS:
            steps.append(f"Channel 8's departure of {self._trace.departures[WINDOW]:+.3f} K is outside its limits.")
        return steps

    def _describe_test(self, channel: int) -> str:
        plan = self._plan
        found = self._trace.findings[channel]
        tested = self._tested
        if np.isnan(tested[channel - 1 : channel + 1]).any():
            return f"Channel {channel}: the tests need a value that is missing, which counts as a signature."
        scales = plan.sigmas if plan.is_old else np.ones(WINDOW + 1)
        unit = "sigmas" if plan.is_old else "K"
        gradient = tested[channel] / scales[channel] - tested[channel - 1] / scales[channel - 1]
        causes = []
        if found & checks.STEEP:
            causes.append("gradient")
        if found & checks.LARGE:
            causes.append("departure")
        verdict = f"a signature in the {' and the '.join(causes)}" if causes else "no signature"
        if causes and not plan.is_old and channel < WINDOW:
            verdict += ", confirmed" if found & checks.CONFIRMED else ", which the next gradient does not confirm"
        limit = plan.sigma_factor * plan.sigmas[channel]
        return (
            f"Channel {channel}: departure {tested[channel]:+.3f} K (limit {limit:.3g}), "
            f"gradient {gradient:+.3f} {unit} (limit {plan.gradient_thresholds[channel]:g}): {verdict}."
        )

    def draw(self, axes: Any, panel: int, column: int | None) -> None:
        checked = np.arange(FIRST_CHECKED, WINDOW + 1)
        limits = self._plan.sigma_factor * self._plan.sigmas[checked]
        axes.bar(checked, 2 * limits, 1, -limits, color="0.9", label=f"Within {self._plan.sigma_factor:g} sigma")
        for cloudy, marker, colour, label in ((0, "o", CLEAR, "Clear"), (1, "x", CLOUDY, "Cloudy")):
            channels = [
                channel for channel, flag in self._cloudy.items() if flag == cloudy and 1 <= channel <= LAST_SCREENED
            ]
            axes.plot(channels, self._trace.departures[channels], marker, color=colour, label=label)
        long_wave = np.arange(FIRST_CHECKED - 1, WINDOW + 1)
        axes.plot(
            long_wave, self._tested[long_wave], color="black", label="Tested" if self._plan.is_old else "Smoothed"
        )
        if self._first <= WINDOW:
            axes.axvline(self._first, color="darkred", ls="--", lw=1, label="Signature")
        if column is not None:
            axes.axvline(self._channels[column], color="purple", lw=1, label=f"Channel {self._channels[column]}")
        axes.use_sticky_edges = False
        axes.set_title(f"The {self._name} scheme", loc="left")
        axes.set(xlabel="Channel", ylabel=DEPARTURE_LABEL, xticks=range(1, LAST_SCREENED + 1))
        legend_above(axes)
