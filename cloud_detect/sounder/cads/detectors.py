"""The three detectors that release 3.2 runs beside the cloud detection. None uses another's result."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core import data_warnings
from cloud_detect.core.block import Block, Reals
from cloud_detect.core.flags import Codes
from cloud_detect.runtime import jit
from cloud_detect.runtime.arguments import pack_once
from cloud_detect.settings.configuration import Configuration
from cloud_detect.settings.model import Settings
from cloud_detect.sounder.aerosol import make_aerosol_plan
from cloud_detect.sounder.cads.aerosol_type import AerosolTypePlan, classify, flag_affected
from cloud_detect.sounder.cads.land import flag_land_sensitive
from cloud_detect.sounder.cads.trace_gas import TraceGasPlan, flag_trace_gas
from cloud_detect.sounder.channel_indices import find_columns, join
from cloud_detect.sounder.quality import ChannelQuality


class _Plan(NamedTuple):
    aerosol: AerosolTypePlan
    trace_gas: TraceGasPlan
    land_fraction_threshold: float
    land_height_threshold: float
    corrected: bool


class _Flags(NamedTuple):
    aerosol_type: Codes  #: an `AerosolType`
    aerosol_optical_depth: Reals
    aerosol_affected: Codes  #: (observation, channel), as are the next two
    trace_gas_affected: Codes
    land_sensitive: Codes


class CadsDetectors:
    def __init__(self, configuration: Configuration[Settings]) -> None:
        settings = configuration.settings
        tests = settings.aerosol_tests
        aerosol = AerosolTypePlan(
            make_aerosol_plan(configuration, tests),
            np.array(tests[0].optical_depth_coefficients if tests else ()),
            settings.dust_height_coefficients,
            settings.unclassified_height_threshold,
            settings.aerosol_land_threshold,
        )
        checks = settings.trace_gas_checks
        channels = configuration.header.channels
        thresholds = np.array([(check.observed_threshold, check.departure_threshold) for check in checks])
        trace_gas = TraceGasPlan(
            tracers=join(find_columns([check.tracers for check in checks], channels)),
            controls=join(find_columns([check.controls for check in checks], channels)),
            flagged=join(find_columns([check.flagged for check in checks], channels)),
            thresholds=thresholds.reshape(-1, 2),
        )
        corrected = configuration.switches.corrected
        self._plan = pack_once(
            _Plan(aerosol, trace_gas, settings.land_fraction_threshold, settings.land_height_threshold, corrected)
        )

    def __call__(
        self, block: Block, quality: ChannelQuality, warning_bits: NDArray[np.uint32]
    ) -> dict[str, NDArray[Any]]:
        """Return the flags of these detectors, and add to ``warning_bits``."""
        by_channel = np.zeros((3, *quality.shape), np.uint8)
        flags = _Flags(np.empty(block.size, np.uint8), np.empty(block.size), *by_channel)
        _detect(self._plan, block, quality, warning_bits, flags)
        return flags._asdict() | {"aerosol": (flags.aerosol_type != 0).view(np.uint8)}

    def detectors_run(self, counts: data_warnings.WarningCounts) -> set[str]:
        plan = self._plan
        detectors = {"land_sensitive"}
        if _is_on(plan.aerosol.tests.thresholds) and not counts.is_everywhere(data_warnings.NO_FIRST_AEROSOL_TEST):
            detectors |= {"aerosol", "aerosol_affected"}
        if _is_on(plan.trace_gas.thresholds) and not counts.is_everywhere(data_warnings.EMPTY_TRACE_GAS_SET):
            detectors.add("trace_gas_affected")
        return detectors


@jit.kernel
def _detect(
    plan: _Plan, block: Block, qualities: ChannelQuality, warning_bits: NDArray[np.uint32], flags: _Flags
) -> None:
    """Run the aerosol, trace-gas and land detectors on each observation, and add to ``warning_bits``.

    ``qualities`` has shape (observation, channel). `Block` and `_Flags` give the other units and shapes. See
    docs/cads.md, "The detectors".
    """
    for index in range(len(qualities)):
        observed = block.observed[index]
        height = block.height[index]
        quality = qualities[index]
        land_fraction = block.land_fraction[index]

        kind, depth, first_test_ran = classify(plan.aerosol, observed, quality, land_fraction, plan.corrected)
        flags.aerosol_type[index] = kind
        flags.aerosol_optical_depth[index] = depth
        flag_affected(plan.aerosol, kind, depth, height, quality, flags.aerosol_affected[index])
        has_empty_set = flag_trace_gas(
            plan.trace_gas, observed, block.background[index], quality, plan.corrected, flags.trace_gas_affected[index]
        )
        if land_fraction > plan.land_fraction_threshold:
            flag_land_sensitive(height, quality, plan.land_height_threshold, flags.land_sensitive[index])

        if not first_test_ran and (kind != 0 or _is_on(plan.aerosol.tests.thresholds)):
            warning_bits[index] |= data_warnings.NO_FIRST_AEROSOL_TEST
        if has_empty_set and _is_on(plan.trace_gas.thresholds):
            warning_bits[index] |= data_warnings.EMPTY_TRACE_GAS_SET
        if not 0 <= land_fraction <= 1:
            warning_bits[index] |= data_warnings.NOT_A_LAND_FRACTION


@jit.helper
def _is_on(thresholds: Reals) -> bool:
    """Return whether there is a first test that can pass. The Fortran's defaults switch one off with -999.9 K.

    ``thresholds`` is in K, with shape (test, 2).
    """
    return len(thresholds) > 0 and bool(min(thresholds[0, 0], thresholds[0, 1]) > -999)
