"""Warnings of data that a scheme accepts but that is probably wrong, each a bit. None of them changes a flag."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Block
from cloud_detect.core.errors import plural
from cloud_detect.runtime import jit

TOO_COLD = 1 << 0
TOO_HOT = 1 << 1
NOT_FINITE = 1 << 2
BEYOND_THE_POLE = 1 << 3
LEVELS_OUT_OF_RANGE = 1 << 4
LEVELS_SWAPPED = 1 << 5
IMAGER_ALL_ZERO = 1 << 6
NO_AEROSOL_TEST = 1 << 7
NO_FIRST_AEROSOL_TEST = 1 << 8
EMPTY_TRACE_GAS_SET = 1 << 9
NOT_A_LAND_FRACTION = 1 << 10
SURFACE_NOT_IN_KELVIN = 1 << 11
HIRS_CHANNEL_MISSING = 1 << 12
#: The bit of band 1; the other bands follow.
EMPTY_BAND = 1 << 16

#: K. The coldest cloud tops are near 160 K.
COLDEST = 100.0
#: K. The hottest scenes, in sun glint and fires, are well below this.
HOTTEST = 500.0

_MEANINGS = {
    TOO_COLD: f"brightness temperatures below {COLDEST:g} K, probably fill values, were taken for data; "
    f"--missing-below {COLDEST:g} treats them as missing",
    TOO_HOT: f"brightness temperatures above {HOTTEST:g} K, probably fill values, were taken for data; "
    "a missing one must be negative",
    NOT_FINITE: "channels with NaN or infinity in a temperature or height were left out and flagged 1",
    BEYOND_THE_POLE: "the latitude is beyond 90 degrees; longitude and latitude may be swapped",
    LEVELS_OUT_OF_RANGE: "the tropopause or boundary-layer top is far outside the range of the channel heights; "
    "all three must be in the same unit",
    LEVELS_SWAPPED: "the tropopause is below the boundary-layer top; the two may be swapped",
    IMAGER_ALL_ZERO: "the imager clusters are all zeros, so the imager checks mean nothing",
    NO_AEROSOL_TEST: "no aerosol test could run, because its channels are absent or missing; the flag is 0",
    NO_FIRST_AEROSOL_TEST: "the first aerosol test could not run, because its channels are absent or missing; "
    "unless --corrected is given, that can report aerosol in a clean scene",
    EMPTY_TRACE_GAS_SET: "a trace-gas check has no usable tracer or no usable control channel, so it means nothing",
    NOT_A_LAND_FRACTION: "the land fraction is not from 0 to 1",
    SURFACE_NOT_IN_KELVIN: f"the surface temperature is below {COLDEST:g} K; it must be in K, or negative if unknown",
    HIRS_CHANNEL_MISSING: "one of channels 2 to 8 is missing, which counts as cloud in each test that needs it",
}


@jit.helper
def check_observation(block: Block, index: int, missing_below: np.floating) -> int:
    """Return the warning bits for what every scheme reads: the temperatures and the position.

    ``missing_below`` is in K. These checks are not in the Fortran; docs/usage.md lists them.
    """
    observed = block.observed[index]
    background = block.background[index]
    coldest = observed.dtype.type(COLDEST)
    hottest = observed.dtype.type(HOTTEST)
    cold = False
    hot = False
    not_finite = False
    for channel in range(len(observed)):  # No branches, so that the loop vectorises.
        observed_bt = observed[channel]
        background_bt = background[channel]
        finite = (abs(observed_bt) < np.inf) & (abs(background_bt) < np.inf)
        cold |= (observed_bt >= missing_below) & (observed_bt < coldest)
        cold |= (background_bt >= missing_below) & (background_bt < coldest)
        hot |= finite & ((observed_bt > hottest) | (background_bt > hottest))
        not_finite |= not finite
    bits = 0
    if cold:
        bits |= TOO_COLD
    if hot:
        bits |= TOO_HOT
    if not_finite:
        bits |= NOT_FINITE
    if abs(block.latitude[index]) > 90:
        bits |= BEYOND_THE_POLE
    return bits


class WarningCounts:
    """How often each warning bit has been set so far."""

    def __init__(self) -> None:
        self.total = 0  #: observations
        self._counts: dict[int, int] = {}
        self._firsts: dict[int, int] = {}

    def add(self, warning_bits: NDArray[np.uint32]) -> None:
        """Count the next block."""
        seen = int(np.bitwise_or.reduce(warning_bits))
        for shift in range(seen.bit_length()):
            bit = 1 << shift
            if seen & bit:
                rows = np.flatnonzero(warning_bits & bit)
                self._counts[bit] = self._counts.get(bit, 0) + len(rows)
                self._firsts.setdefault(bit, self.total + int(rows[0]) + 1)
        self.total += len(warning_bits)

    def warnings(self) -> list[str]:
        """Return one line for each bit that was seen, empty bands aside."""
        return [f"{meaning} ({self.extent(bit)})" for bit, meaning in _MEANINGS.items() if bit in self._counts]

    def extent(self, bit: int) -> str:
        """Say how often a bit was seen, or nothing if never."""
        if bit not in self._counts:
            return ""
        return f"{self._counts[bit]:,} of {plural(self.total, 'observation')}, first in number {self._firsts[bit]}"
