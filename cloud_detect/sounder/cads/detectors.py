"""The three detectors that release 3.2 runs beside the cloud detection. None uses another's result."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core import data_warnings
from cloud_detect.core.block import Block, Header, Reals
from cloud_detect.core.flags import CadsFlags, Codes, FlagBlock
from cloud_detect.runtime import jit
from cloud_detect.runtime.arguments import pack_once
from cloud_detect.settings.model import Settings
from cloud_detect.settings.switches import Switches
from cloud_detect.sounder.cads.aerosol_type import AerosolTypePlan, classify, flag_affected
from cloud_detect.sounder.cads.land import flag_land_sensitive
from cloud_detect.sounder.cads.trace_gas import TraceGasPlan, flag_trace_gas
from cloud_detect.sounder.quality import Quality, grade
from cloud_detect.sounder.ranked.plan import aerosol_plan, join


class _Plan(NamedTuple):
    aerosol: AerosolTypePlan
    trace_gas: TraceGasPlan
    land_fraction_threshold: float
    land_height_threshold: float
    missing_below: np.floating
    corrected: bool


class CadsDetectors:
    def __init__(self, settings: Settings, header: Header, switches: Switches) -> None:
        tests = settings.aerosol_tests
        checks = settings.trace_gas_checks
        aerosol = AerosolTypePlan(
            aerosol_plan(settings, tests, header),
            np.array(tests[0].optical_depth_coefficients if tests else ()),
            settings.dust_height_coefficients,
            settings.unclassified_height_threshold,
            settings.aerosol_land_threshold,
        )
        column_of = {channel: column for column, channel in enumerate(header.channels)}
        tracers, controls, flagged = (
            join([[column_of[channel] for channel in getattr(check, role) if channel in column_of] for check in checks])
            for role in ("tracers", "controls", "flagged")
        )
        thresholds = np.array([(check.observed_threshold, check.departure_threshold) for check in checks])
        trace_gas = TraceGasPlan(tracers, controls, flagged, thresholds.reshape(-1, 2))
        land = settings.land_fraction_threshold, settings.land_height_threshold
        self._plan = pack_once(_Plan(aerosol, trace_gas, *land, np.float64(switches.missing_below), switches.corrected))

    def __call__(self, block: Block, flags: FlagBlock) -> FlagBlock:
        """Return the flags with those of these detectors added."""
        aerosol, trace_gas, land = np.zeros((3, *flags.cloudy.shape), np.uint8)
        cads = CadsFlags(aerosol, trace_gas, land, np.empty(block.size))
        _detect(self._plan, block, np.empty(block.observed.shape[1], np.uint8), flags.aerosol, flags.warning_bits, cads)
        return flags._replace(cads=cads)


@jit.kernel
def _detect(
    plan: _Plan, block: Block, quality: Quality, kinds: Codes, found: NDArray[np.uint32], flags: CadsFlags
) -> None:
    for index in range(len(kinds)):
        observed = block.observed[index]
        background = block.background[index]
        height = block.height[index]
        land_fraction = block.land_fraction[index]
        grade(observed, background, height, plan.missing_below, quality)

        kind, depth, first_test_ran = classify(plan.aerosol, observed, quality, land_fraction, plan.corrected)
        kinds[index] = kind
        flags.aerosol_optical_depth[index] = depth
        flag_affected(plan.aerosol, kind, depth, height, quality, flags.aerosol_affected[index])
        has_empty_set = flag_trace_gas(
            plan.trace_gas, observed, background, quality, plan.corrected, flags.trace_gas_affected[index]
        )
        if land_fraction > plan.land_fraction_threshold:
            flag_land_sensitive(height, quality, plan.land_height_threshold, flags.land_sensitive[index])

        found[index] |= (
            data_warnings.NO_FIRST_AEROSOL_TEST
            * (not first_test_ran and (kind != 0 or _is_on(plan.aerosol.tests.thresholds)))
            | data_warnings.EMPTY_TRACE_GAS_SET * (has_empty_set and _is_on(plan.trace_gas.thresholds))
            | data_warnings.NOT_A_LAND_FRACTION * (not 0 <= land_fraction <= 1)
        )


@jit.helper
def _is_on(thresholds: Reals) -> bool:
    """Return whether there is a first test that can pass. The Fortran's defaults switch one off with -999.9 K."""
    return len(thresholds) > 0 and bool(min(thresholds[0, 0], thresholds[0, 1]) > -999)
