"""The three detectors that release 3.2 runs beside the cloud detection. None uses another's result."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core import data_warnings
from cloud_detect.core.block import Block, Reals
from cloud_detect.core.flags import Codes
from cloud_detect.runtime import jit
from cloud_detect.runtime.arguments import pack_once
from cloud_detect.settings.record import RECORD
from cloud_detect.sounder.aerosol import AerosolPlan
from cloud_detect.sounder.cads.aerosol_type import AerosolTypePlan, classify, flag_affected
from cloud_detect.sounder.cads.land import flag_land_sensitive
from cloud_detect.sounder.cads.trace_gas import TraceGasPlan, flag_trace_gas
from cloud_detect.sounder.channel_indices import Bands, ColumnLists, allocate_lists, look_up_lists
from cloud_detect.sounder.quality import ChannelQuality


class DetectorPlan(NamedTuple):
    aerosol: AerosolTypePlan
    trace_gas: TraceGasPlan
    land_fraction_threshold: float
    land_height_threshold: float
    corrected: bool


class DetectorFlags(NamedTuple):
    aerosol_type: Codes  #: an `AerosolType`
    aerosol_optical_depth: Reals
    aerosol_affected: Codes  #: (observation, channel), as are the next two
    trace_gas_affected: Codes
    land_sensitive: Codes


class DetectorBuffers(NamedTuple):
    tracers: ColumnLists
    controls: ColumnLists
    flagged: ColumnLists
    thresholds: Reals


def allocate_detectors() -> DetectorBuffers:
    max_checks, max_channels = RECORD["trace_gas_tracers"].shape
    tracers, controls, flagged = (allocate_lists(max_checks, max_checks * max_channels) for _ in range(3))
    return DetectorBuffers(tracers, controls, flagged, np.empty((max_checks, 2)))


@jit.helper
def plan_detectors(bands: Bands, tests: AerosolPlan, buffers: DetectorBuffers) -> DetectorPlan:
    settings = bands.settings[0]
    n_terms = settings["n_aerosol_optical_depth_coefficients"][0] if len(tests.thresholds) else 0
    dust = settings["dust_height_coefficients"]
    aerosol = AerosolTypePlan(
        tests,
        settings["aerosol_optical_depth_coefficients"][0, :n_terms],
        (dust[0], dust[1], dust[2]),
        settings["unclassified_height_threshold"],
        settings["aerosol_land_threshold"],
    )
    n_checks = settings["n_trace_gas_checks"]
    for check in range(n_checks):
        buffers.thresholds[check, 0] = settings["trace_gas_observed_threshold"][check]
        buffers.thresholds[check, 1] = settings["trace_gas_departure_threshold"][check]
    lookup = bands.lookup
    trace_gas = TraceGasPlan(
        look_up_lists(
            lookup, settings["trace_gas_tracers"], settings["n_trace_gas_tracers"][:n_checks], buffers.tracers
        ),
        look_up_lists(
            lookup, settings["trace_gas_controls"], settings["n_trace_gas_controls"][:n_checks], buffers.controls
        ),
        look_up_lists(
            lookup, settings["trace_gas_flagged"], settings["n_trace_gas_flagged"][:n_checks], buffers.flagged
        ),
        buffers.thresholds[:n_checks],
    )
    corrected = bool(settings["corrected"])
    return DetectorPlan(
        aerosol, trace_gas, settings["land_fraction_threshold"], settings["land_height_threshold"], corrected
    )


class CadsDetectors:
    def __init__(self, bands: Bands, tests: AerosolPlan) -> None:
        self._plan = pack_once(plan_detectors(bands, tests, allocate_detectors()))

    def __call__(
        self, block: Block, quality: ChannelQuality, warning_bits: NDArray[np.uint32]
    ) -> dict[str, NDArray[Any]]:
        """Return the flags of these detectors, and add to ``warning_bits``."""
        by_channel = np.zeros((3, *quality.shape), np.uint8)
        flags = DetectorFlags(np.empty(block.size, np.uint8), np.empty(block.size), *by_channel)
        run_detectors(self._plan, block, quality, warning_bits, flags)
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
def run_detectors(
    plan: DetectorPlan, block: Block, qualities: ChannelQuality, warning_bits: NDArray[np.uint32], flags: DetectorFlags
) -> None:
    """Run the aerosol, trace-gas and land detectors on each observation, and add to ``warning_bits``.

    ``qualities`` has shape (observation, channel). `Block` and `DetectorFlags` give the other units and shapes. A
    detector's flags by channel must start as zeros, and it is left out if they are empty. See docs/cads.md, "The
    detectors".
    """
    for index in range(len(qualities)):
        observed = block.observed[index]
        height = block.height[index]
        quality = qualities[index]
        land_fraction = block.land_fraction[index]

        if len(flags.aerosol_affected):
            kind, depth, first_test_ran = classify(plan.aerosol, observed, quality, land_fraction, plan.corrected)
            flags.aerosol_type[index] = kind
            flags.aerosol_optical_depth[index] = depth
            flag_affected(plan.aerosol, kind, depth, height, quality, flags.aerosol_affected[index])
            if not first_test_ran and (kind != 0 or _is_on(plan.aerosol.tests.thresholds)):
                warning_bits[index] |= data_warnings.NO_FIRST_AEROSOL_TEST
        if len(flags.trace_gas_affected):
            background = block.background[index]
            affected = flags.trace_gas_affected[index]
            has_empty_set = flag_trace_gas(plan.trace_gas, observed, background, quality, plan.corrected, affected)
            if has_empty_set and _is_on(plan.trace_gas.thresholds):
                warning_bits[index] |= data_warnings.EMPTY_TRACE_GAS_SET
        if len(flags.land_sensitive) and land_fraction > plan.land_fraction_threshold:
            flag_land_sensitive(height, quality, plan.land_height_threshold, flags.land_sensitive[index])
        if not 0 <= land_fraction <= 1:
            warning_bits[index] |= data_warnings.NOT_A_LAND_FRACTION


@jit.helper
def _is_on(thresholds: Reals) -> bool:
    """Return whether there is a first test that can pass. The Fortran's defaults switch one off with -999.9 K.

    ``thresholds`` is in K, with shape (test, 2).
    """
    return len(thresholds) > 0 and bool(min(thresholds[0, 0], thresholds[0, 1]) > -999)
