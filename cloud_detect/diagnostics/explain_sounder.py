"""The text and the plots that explain a hyperspectral observation, whatever the scheme."""

from __future__ import annotations

import abc
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Block
from cloud_detect.core.errors import plural
from cloud_detect.core.flags import AerosolType, FlagBlock, ImagerFlag, Scenario
from cloud_detect.core.messages import Message, Option, Part
from cloud_detect.diagnostics.figures import CLEAR, CLOUDY, bullets, legend_above, scale_departures, spectral_axis
from cloud_detect.settings.configuration import Configuration
from cloud_detect.settings.grids import exact_wavenumbers
from cloud_detect.settings.model import Settings
from cloud_detect.sounder.cross_band import cross_band_rules
from cloud_detect.sounder.quality import NEVER

if TYPE_CHECKING:
    from cloud_detect.sounder.bayesian.trace import WeighingTrace
    from cloud_detect.sounder.ranked.trace import BandTrace

_IMAGER_CAUSES = {
    ImagerFlag.INHOMOGENEOUS: "the field of view is inhomogeneous (R__Stddev_Threshold)",
    ImagerFlag.INCONSISTENT: "two clusters are further from each other than one is from the background",
    ImagerFlag.FAR_FROM_BACKGROUND: "the clusters are far from the background (R__FG_Departure_Threshold)",
}
_OTHER_FLAGS = {"aerosol_affected": "aerosol", "trace_gas_affected": "trace gas", "land_sensitive": "land"}

#: What a scheme's kernel left of one band's search.
Trace = TypeVar("Trace", bound="BandTrace | WeighingTrace")


def title_of(code: Scenario | AerosolType) -> str:
    return code.name.replace("_", " ").title()


class SounderExplainer(abc.ABC, Generic[Trace]):
    """A scheme says and draws how it searched a band. The panels are those of the bands, and then the spectrum."""

    panels_per_band = 1
    trace_bands: Callable[[Configuration[Settings], Block], Sequence[Trace]]

    def __init__(self, configuration: Configuration[Settings], block: Block, flags: FlagBlock) -> None:
        self.configuration = configuration
        self._block = block
        self._bands = self.trace_bands(configuration, block)
        self._found = {name: values[0] for name, values in flags.select([*flags.arrays, "clear"]).items()}
        self._usable = flags.find_usable()[0]
        self._drawn = [band for band in self._bands if len(band.channels)]
        self.n_panels = self.panels_per_band * len(self._drawn) + 1

    @abc.abstractmethod
    def describe_band(self, trace: Trace) -> str:
        """Return what the search found in a band that has a usable channel."""

    @abc.abstractmethod
    def describe_member(self, trace: Trace, rank: int) -> tuple[bool, str]:
        """Return whether a band's search called one of its members cloudy, and why."""

    @abc.abstractmethod
    def draw_band(self, axes: Any, trace: Trace, panel: int) -> None:
        """Draw against the rank, from 1."""

    def paragraphs(self) -> list[str]:
        bands = [
            self.describe_band(band)
            if len(band.channels)
            else f"Band {band.number} has no usable channel, so it was not searched."
            for band in self._bands
        ]
        return [*bands, bullets("Other checks", [*self._describe_unsearched(), *self._describe_detectors()])]

    def describe_channel(self, column: int) -> list[Part]:
        channel = self.configuration.header.channels[column]
        height = self._block.height[0, column]
        steps: list[Part] = []
        cloudy = True
        for band, rules in zip(self._bands, cross_band_rules(self.configuration), strict=True):
            ranks = np.flatnonzero(band.channels == channel)
            if len(ranks):
                cloudy, why = self.describe_member(band, int(ranks[-1]))
                steps.append(f"Its height of {height:g} gives it rank {ranks[-1] + 1} in band {band.number}. {why}")
            level = "below every channel" if band.clear_level >= 1e19 else f"at {band.clear_level:g}"
            if cloudy and not band.cloudy[column]:
                steps.append(
                    f"Band {band.number}'s clear level is {level}, and its height of {height:g} is above that, "
                    "so it was cleared."
                )
            elif cloudy and not len(ranks) and rules[column] != NEVER and self._usable[column]:
                why = f"its height of {height:g} is not above that band's clear level, {level}"
                steps.append(f"Band {band.number} decides it, but {why if len(band.channels) else 'was not searched'}.")
            cloudy = bool(band.cloudy[column])
        if not steps and self._usable[column]:
            steps.append("It is in no searched band, and no band decides it, so it stays flagged.")
        if not cloudy and not self._usable[column]:
            steps.append(
                Message(
                    "That is a defect of the Fortran; ", Option("corrected", True), " keeps such a channel flagged."
                )
            )
        others = [kind for name, kind in _OTHER_FLAGS.items() if name in self._found and self._found[name][column]]
        return steps + [f"It is also flagged for {kind}." for kind in others]

    def _describe_unsearched(self) -> list[str]:
        searched = [channel for band in self._bands for channel in band.channels]
        others = ~np.isin(self.configuration.header.channels, searched) & self._usable
        facts = []
        if others.any():
            facts.append(
                f"Of the {plural(others.sum(), 'usable channel')} in no search, {self._found['clear'][others].sum():,} "
                "are clear for being above the clear level of a band that decides them. The rest stay cloudy."
            )
        if not self._usable.all():
            facts.append(f"Not usable, whatever their flags: {plural(int((~self._usable).sum()), 'channel')}.")
        return facts

    def _describe_detectors(self) -> list[str]:
        found = self._found
        facts = []
        if self.configuration.settings.use_imager and self.configuration.header.has_imager:
            causes = [text for cause, text in _IMAGER_CAUSES.items() if found["imager"] & cause]
            facts.append(f"The imager sees cloud: {'; '.join(causes)}." if causes else "The imager sees no cloud.")
        else:
            facts.append("The imager takes no part.")
        if "aerosol_type" not in found:
            return [*facts, f"The aerosol flag is {found['aerosol']}."]
        kind = AerosolType(found["aerosol_type"])
        depth = found["aerosol_optical_depth"]
        counts = [f"for {label}: {plural(int(found[name].sum()), 'channel')}" for name, label in _OTHER_FLAGS.items()]
        return [
            *facts,
            f"The aerosol type is {kind.value} ({title_of(kind).lower()}), with an optical depth of {depth:.2f}.",
            f"Flagged {'; '.join(counts)}.",
        ]

    def draw(self, axes: Any, panel: int, column: int | None) -> None:
        channel = None if column is None else self.configuration.header.channels[column]
        if panel == self.n_panels - 1:
            places = self._draw_spectrum(axes)
            marked = places[np.array(self.configuration.header.channels) == channel]
        else:
            band = self._drawn[panel // self.panels_per_band]
            self.draw_band(axes, band, panel % self.panels_per_band)
            axes.set_xlabel("Rank, from the top of the atmosphere to the surface")
            marked = 1 + np.flatnonzero(band.channels == channel)
        for x in marked[:1]:
            axes.axvline(x, color="purple", lw=1, label=f"Channel {channel}")
        legend_above(axes)

    def _draw_spectrum(self, axes: Any) -> NDArray[Any]:
        header = self.configuration.header
        x = spectral_axis(axes, header.channels, exact_wavenumbers(self.configuration.sensor, header))
        with np.errstate(all="ignore"):
            departures = self._block.observed[0] - self._block.background[0]
        clear = self._found["clear"] == 1
        cloudy = self._usable & ~clear
        axes.axhline(0, color="0.8", lw=1)
        axes.plot(x[clear], departures[clear], "o", ms=3, color=CLEAR, label="Clear")
        axes.plot(x[cloudy], departures[cloudy], "x", ms=3.5, color=CLOUDY, label="Cloudy")
        scale_departures(axes, departures[self._usable], 0.5)
        axes.set_title("All channels", loc="left")
        return x
