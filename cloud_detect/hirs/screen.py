"""Either scheme, for a block of observations."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core import data_warnings
from cloud_detect.core.block import Block, Booleans, Reals
from cloud_detect.core.errors import InputError
from cloud_detect.core.flags import Codes, FlagBlock, Scenario, SearchFlags, empty_search_flags
from cloud_detect.core.messages import Message
from cloud_detect.core.observation_checks import check_observation
from cloud_detect.hirs import checks
from cloud_detect.hirs.checks import ALL_CLEAR, FIRST_CHECKED, LAST_SCREENED, WINDOW, HirsPlan, make_plan
from cloud_detect.runtime import jit
from cloud_detect.runtime.arguments import pack_once
from cloud_detect.settings.configuration import Configuration
from cloud_detect.settings.grids import check_numbers
from cloud_detect.settings.hirs import HirsSettings

_NO_SIGNATURE = Scenario.NO_SIGNATURE.value
_WARM_CLOUD_SIGNATURE = Scenario.WARM_CLOUD_SIGNATURE.value
_CLOUD_SIGNATURE = Scenario.CLOUD_SIGNATURE.value


class Trace(NamedTuple):
    """The working arrays, by channel number. They are left as the last observation of a block filled them."""

    departures: Reals
    smoothed: Reals  #: by the revised scheme only
    findings: Codes


class HirsScreener:
    """Screens blocks, on any number of threads at once."""

    def __init__(self, configuration: Configuration[HirsSettings]) -> None:
        header = configuration.header
        absent = [str(channel) for channel in range(FIRST_CHECKED - 1, WINDOW + 1) if channel not in header.channels]
        if absent:
            raise InputError(f"expected HIRS channels 2 to 8, found no channel {' or '.join(absent)}")
        self._channel_warnings = check_numbers(configuration.sensor, header)
        self.plan = pack_once(make_plan(configuration.settings, header, configuration.switches))

    def __call__(self, block: Block) -> FlagBlock:
        return self.trace(block)[0]

    def trace(self, block: Block) -> tuple[FlagBlock, Trace]:
        size = LAST_SCREENED + 1
        trace = Trace(np.full(size, np.nan), np.full(size, np.nan), np.zeros(size, np.uint8))
        flags = empty_search_flags(block, 1)
        warning_bits = np.empty(block.size, np.uint32)
        _screen(self.plan, block, trace, flags, warning_bits)
        arrays = flags._asdict() | {"longitude": block.longitude, "latitude": block.latitude}
        # HIRS has neither test, but its outputs have the sounders' layout.
        arrays |= {"aerosol": np.zeros(block.size, np.uint8), "imager": np.zeros(block.size, np.uint8)}
        return FlagBlock(block.first_number, arrays, warning_bits, lambda: self._find_usable(block)), trace

    def _find_usable(self, block: Block) -> Booleans:
        usable: Booleans = np.minimum(block.observed, block.background) >= self.plan.missing_below
        return usable & (np.maximum(block.observed, block.background) < np.inf)

    def detectors_run(self, counts: data_warnings.WarningCounts) -> set[str]:
        return set()

    def warnings(self, counts: data_warnings.WarningCounts) -> list[Message]:
        return self._channel_warnings + counts.warnings()


@jit.kernel
def _screen(plan: HirsPlan, block: Block, trace: Trace, flags: SearchFlags, warning_bits: NDArray[np.uint32]) -> None:
    """Fill ``flags`` and ``warning_bits`` for each observation, by the old or the revised scheme.

    `Block` and `SearchFlags` give the units and shapes. Krzeminski et al. (2009), sections 1 (old) and 2 (revised);
    table 3 for channels 9 to 15.
    """
    departures = trace.departures
    findings = trace.findings
    for index in range(len(block.observed)):
        surface_temperature = block.surface_temperature[index]
        cloudy = flags.cloudy[index]
        any_missing = _set_departures(plan, block.observed[index], block.background[index], departures)
        findings[:] = 0
        warm = False
        if plan.is_old:
            first = checks.first_cloudy_channel_old(plan, departures, findings)
        else:
            checks.smooth(departures, trace.smoothed)
            warm = checks.has_warm_cloud(plan, trace.smoothed, surface_temperature)
            first = checks.first_cloudy_channel_revised(plan, trace.smoothed, warm, findings)
            findings[WINDOW] |= checks.WARM_CLOUD * warm

        cloudy[:] = 1
        for channel in range(1, LAST_SCREENED + 1):
            if plan.columns[channel] >= 0:
                outside = plan.is_old and checks.is_outside_window_limits(
                    plan, channel, departures[WINDOW], block.latitude[index]
                )
                if outside:
                    findings[channel] |= checks.OUTSIDE_WINDOW_LIMITS
                in_cloud = plan.partners[channel] >= first
                missing = np.isnan(departures[channel])
                cloudy[plan.columns[channel]] = in_cloud | outside | missing

        signature = _WARM_CLOUD_SIGNATURE if warm else _CLOUD_SIGNATURE
        flags.scenario[index, 0] = _NO_SIGNATURE if first == ALL_CLEAR else signature
        flags.clear_level[index, 0] = first - 1
        warning_bits[index] = check_observation(block, index, plan.missing_below)
        if 0 <= surface_temperature < data_warnings.COLDEST and not plan.is_old:
            warning_bits[index] |= data_warnings.SURFACE_NOT_IN_KELVIN
        if any_missing:
            warning_bits[index] |= data_warnings.HIRS_CHANNEL_MISSING


@jit.helper
def _set_departures(plan: HirsPlan, observed: Reals, background: Reals, departures: Reals) -> bool:
    """Set the departures of the file's channels. Return whether one that the gradient check needs is missing.

    ``observed`` and ``background`` are in the file's order, and ``departures`` is indexed by channel number. All are in
    K. A missing departure is NaN.
    """
    any_missing = False
    for channel in range(1, LAST_SCREENED + 1):
        column = plan.columns[channel]
        if column >= 0:
            observed_bt = observed[column]
            background_bt = background[column]
            present = plan.missing_below <= observed_bt < np.inf and plan.missing_below <= background_bt < np.inf
            departures[channel] = observed_bt - background_bt if present else np.nan
            any_missing |= not present and FIRST_CHECKED - 1 <= channel <= WINDOW
    return any_missing
