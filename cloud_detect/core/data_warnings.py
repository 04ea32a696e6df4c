"""Warnings of data that a scheme accepts but that is probably wrong, each a bit. None of them changes a flag."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.errors import plural
from cloud_detect.core.messages import Extent, Message, Option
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
RADIANCES = 1 << 13
DEPARTURES = 1 << 14
NO_POSITION = 1 << 15
HEIGHTS_UPWARD = 1 << 16
HEIGHT_FILL = 1 << 17
TROPOPAUSE_FILL = 1 << 18
BOUNDARY_LAYER_FILL = 1 << 19
IMAGER_FILL = 1 << 20
IMAGER_PERCENT = 1 << 21
MISSING_CLEARED = 1 << 22
OVERCAST_NOT_USED = 1 << 23
#: The bit of band 1; the other bands follow.
EMPTY_BAND = 1 << 24

#: K. The coldest cloud tops are near 160 K.
COLDEST = 100.0
#: K. The hottest scenes, in sun glint and fires, are well below this.
HOTTEST = 500.0


class DataWarning(NamedTuple):
    """What a bit means."""

    kind: str
    finding: str
    advice: Message | None = None  #: the likely cause, or what to do

    def message(self, *extent: Extent) -> Message:
        advice = ("; ", self.advice) if self.advice else ()
        return Message(self.finding, *advice, *extent, kind=self.kind)


MEANINGS = {
    RADIANCES: DataWarning(
        "radiances_as_temperatures",
        "the observed or background values look like radiances, not brightness temperatures in K, so the flags mean"
        " nothing",
        Message(Option("radiance_units", placeholder="UNIT"), " converts them"),
    ),
    DEPARTURES: DataWarning(
        "departures_as_temperatures",
        "the observed or background values look like departures (observed minus background) or degrees Celsius, not"
        " brightness temperatures in K, so the flags mean nothing",
    ),
    HEIGHTS_UPWARD: DataWarning(
        "heights_grow_upward",
        "the channel heights grow upward, since the window channels rank above the opaque ones, so the flags are wrong",
        Message("give pressures or model levels counted from the top, or ", Option("height", "estimate")),
    ),
    HEIGHT_FILL: DataWarning(
        "fill_in_heights",
        "channel heights that look like fill values, such as -999, were taken for data and ranked",
        Message("make the temperatures of those channels missing too, or their heights NaN"),
    ),
    TROPOPAUSE_FILL: DataWarning(
        "fill_in_tropopause",
        "the tropopause is missing or a fill value, which misplaces the start of the search",
        Message(Option("tropopause", "estimate"), " replaces it"),
    ),
    BOUNDARY_LAYER_FILL: DataWarning(
        "fill_in_boundary_layer_top",
        "the boundary-layer top is missing or a fill value, which misplaces the start of the search",
        Message(Option("boundary_layer_top", "estimate"), " replaces it"),
    ),
    IMAGER_FILL: DataWarning(
        "fill_in_imager",
        "the imager record has NaN or fill values, which were taken for data, so the imager checks mean nothing",
        Message("L__Do_Imager_Cloud_Detection = F leaves them out"),
    ),
    IMAGER_PERCENT: DataWarning(
        "imager_in_per_cent",
        "the imager's cluster fractions add up to far more than 1, as if in per cent, which overstates the distance"
        " from the background",
        Message("if they are, give ", Option("units", {"cluster_fraction": "%"})),
    ),
    MISSING_CLEARED: DataWarning(
        "missing_channels_cleared",
        "channels with a missing temperature are flagged 0, as in the Fortran, and so read as clear",
        Message(Option("corrected", True), " flags them 1"),
    ),
    OVERCAST_NOT_USED: DataWarning(
        "overcast_not_used",
        "the overcast spectra have gaps, or lack the bias correction that the background has, so the ramps form was"
        " used and there is no cloud top",
    ),
    NO_POSITION: DataWarning(
        "no_position", "the longitude or latitude is missing or a fill value, and goes into the output as it is"
    ),
    TOO_COLD: DataWarning(
        "too_cold",
        f"brightness temperatures below {COLDEST:g} K, probably fill values, were taken for data",
        Message(Option("missing_below", int(COLDEST)), " treats them as missing"),
    ),
    TOO_HOT: DataWarning(
        "too_hot",
        f"brightness temperatures above {HOTTEST:g} K, probably fill values, were taken for data",
        Message("a missing one must be negative"),
    ),
    NOT_FINITE: DataWarning(
        "not_finite", "channels with NaN or infinity in a temperature or height were left out and flagged 1"
    ),
    BEYOND_THE_POLE: DataWarning(
        "beyond_the_pole", "the latitude is beyond 90 degrees", Message("longitude and latitude may be swapped")
    ),
    LEVELS_OUT_OF_RANGE: DataWarning(
        "levels_out_of_range",
        "the tropopause or boundary-layer top is far outside the range of the channel heights",
        Message(
            "all three must be in the same unit, unless each one's is labelled or stated by ",
            Option("units", placeholder="NAME=UNIT"),
        ),
    ),
    LEVELS_SWAPPED: DataWarning(
        "levels_swapped",
        "the tropopause is below the boundary-layer top",
        Message("they may grow upward, or the two may be swapped"),
    ),
    IMAGER_ALL_ZERO: DataWarning(
        "imager_all_zero", "the imager clusters are all zeros, so the imager checks mean nothing"
    ),
    NO_AEROSOL_TEST: DataWarning(
        "no_aerosol_test",
        "no aerosol test could run, because its channels are absent or missing",
        Message("the flag is 0"),
    ),
    NO_FIRST_AEROSOL_TEST: DataWarning(
        "no_first_aerosol_test",
        "the first aerosol test could not run, because its channels are absent or missing",
        Message("unless ", Option("corrected", True), " is given, that can report aerosol in a clean scene"),
    ),
    EMPTY_TRACE_GAS_SET: DataWarning(
        "no_trace_gas_check", "a trace-gas check has no usable tracer or no usable control channel, so it means nothing"
    ),
    NOT_A_LAND_FRACTION: DataWarning("not_a_land_fraction", "the land fraction is not from 0 to 1"),
    SURFACE_NOT_IN_KELVIN: DataWarning(
        "surface_not_in_kelvin",
        f"the surface temperature is below {COLDEST:g} K",
        Message("it must be in K, or negative if unknown"),
    ),
    HIRS_CHANNEL_MISSING: DataWarning(
        "hirs_channel_missing", "one of channels 2 to 8 is missing, which counts as cloud in each test that needs it"
    ),
}


@jit.helper
def worth_reporting(seen: int, n_radiances: int, n_departures: int) -> int:
    """Return the bits that were seen, less those that another explains. The counts are of those two bits."""
    if n_radiances and n_departures:  # Departures can all have one sign, and noise makes radiances negative.
        seen &= ~(RADIANCES if n_radiances <= n_departures else DEPARTURES)
    if n_radiances or n_departures:
        seen &= ~(MISSING_CLEARED | EMPTY_TRACE_GAS_SET)  # Negative values count as missing.
    return seen


def extent_of(count: int, total: int, first: int) -> Extent:
    return Extent(count, f"{count:,} of {plural(total, 'observation')}, first in number {first}")


class WarningCounts:
    """How often each warning bit has been set so far. ``place`` stands in for counts that would mean nothing."""

    def __init__(self, ignored: int = 0, place: str = "") -> None:
        self._place = place
        self._ignored = ignored
        self.total = 0  #: observations
        self._counts: dict[int, int] = {}
        self._firsts: dict[int, int] = {}

    def add(self, warning_bits: NDArray[np.uint32]) -> None:
        """Count the next block."""
        seen = int(np.bitwise_or.reduce(warning_bits)) & ~self._ignored
        for shift in range(seen.bit_length()):
            bit = 1 << shift
            if seen & bit:
                rows = np.flatnonzero(warning_bits & bit)
                self._counts[bit] = self._counts.get(bit, 0) + len(rows)
                self._firsts.setdefault(bit, self.total + int(rows[0]) + 1)
        self.total += len(warning_bits)

    def warnings(self) -> list[Message]:
        """Return one line for each bit that was seen, empty bands aside."""
        seen = worth_reporting(sum(self._counts), self._counts.get(RADIANCES, 0), self._counts.get(DEPARTURES, 0))
        return [warning.message(self.extent(bit)) for bit, warning in MEANINGS.items() if bit & seen]

    def has_seen(self, bit: int) -> bool:
        return bit in self._counts

    def extent(self, bit: int) -> Extent:
        """Say how often a bit has been seen, which must be once at least."""
        if self._place:
            return Extent(None, self._place)
        return extent_of(self._counts[bit], self.total, self._firsts[bit])

    def whole_extent(self) -> Extent:
        if self._place:
            return Extent(None, self._place)
        return Extent(self.total, f"all {plural(self.total, 'observation')}")

    def is_everywhere(self, bit: int) -> bool:
        return self._counts.get(bit, 0) == self.total
