"""Count the signs of suspicious data over a run, and put each kind into one warning."""

from __future__ import annotations

import numpy as np

from cloud_detect.block import Header
from cloud_detect.errors import plural
from cloud_detect.settings.model import Settings
from cloud_detect.sounder import suspects

_MEANINGS = {
    suspects.TOO_COLD: f"brightness temperatures below {suspects.COLDEST:g} K, probably fill values, were taken for "
    f"data; --missing-below {suspects.COLDEST:g} treats them as missing",
    suspects.TOO_HOT: f"brightness temperatures above {suspects.HOTTEST:g} K, probably fill values, were taken for "
    "data; a missing one must be negative",
    suspects.NOT_FINITE: "channels with NaN or infinity in a temperature or height were left out and flagged 1",
    suspects.LEVELS_OUT_OF_RANGE: "the tropopause or boundary-layer top is far outside the range of the channel "
    "heights; all three must be in the same unit",
    suspects.LEVELS_SWAPPED: "the tropopause is below the boundary-layer top; the two may be swapped",
    suspects.IMAGER_ALL_ZERO: "the imager clusters are all zeros, so the imager checks mean nothing",
    suspects.NO_AEROSOL_TEST: "no aerosol test could run, because its channels are absent or missing; the flag is 0",
    suspects.BEYOND_THE_POLE: "the latitude is beyond 90 degrees; longitude and latitude may be swapped",
}


class Tally:
    """The signs seen so far."""

    def __init__(self, settings: Settings, header: Header) -> None:
        self._settings, self._header = settings, header
        self.total = 0
        self._counts: dict[int, int] = {}
        self._firsts: dict[int, int] = {}

    def add(self, signs: suspects.Signs) -> None:
        """Count the next block."""
        seen = int(np.bitwise_or.reduce(signs))
        for sign in (1 << bit for bit in range(seen.bit_length()) if seen >> bit & 1):
            showing = np.flatnonzero(signs & sign)
            self._counts[sign] = self._counts.get(sign, 0) + len(showing)
            self._firsts.setdefault(sign, self.total + int(showing[0]) + 1)
        self.total += len(signs)

    def warnings(self) -> list[str]:
        """Return one line for each kind of sign that was seen."""
        lines = [f"{meaning} ({self._extent(sign)})" for sign, meaning in _MEANINGS.items() if sign in self._counts]
        return self._empty_bands() + self._absent_imager_channels() + lines if self.total else []

    def _extent(self, sign: int) -> str:
        return f"{self._counts[sign]:,} of {plural(self.total, 'observation')}, first in number {self._firsts[sign]}"

    def _empty_bands(self) -> list[str]:
        present, extents = set(self._header.channels), []
        for number, band in enumerate(self._settings.bands, 1):
            sign = suspects.EMPTY_BAND << (number - 1)
            # Leaving a whole band out of the file is a choice, unless other channels rely on its search.
            matters = number in self._settings.searched_bands or not present.isdisjoint(band.channels)
            if sign in self._counts and band.channels and matters:
                extents.append(f"band {number} ({self._extent(sign)})")
        return [f"no usable channel in {', '.join(extents)}"] if extents else []

    def _absent_imager_channels(self) -> list[str]:
        wanted, given = self._settings.imager_channels, self._header.imager_channels
        if not (self._settings.use_imager and given) or (wanted and set(wanted) <= set(given)):
            return []
        return [
            f"the imager channels are {list(given)}, but N__Imager_Chans is {list(wanted)}; only those in both "
            f"take part (all {plural(self.total, 'observation')})"
        ]
