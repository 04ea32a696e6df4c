"""What every scheme for a hyperspectral sounder does, around its own search for cloud."""

import abc
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core import data_warnings
from cloud_detect.core.block import Block
from cloud_detect.core.data_warnings import WarningCounts
from cloud_detect.core.flags import Codes, FlagBlock
from cloud_detect.core.messages import Message
from cloud_detect.runtime import jit
from cloud_detect.runtime.arguments import pack_once
from cloud_detect.runtime.intrinsics import prefetch
from cloud_detect.settings.configuration import Configuration
from cloud_detect.settings.grids import rough_wavenumbers
from cloud_detect.settings.model import Settings
from cloud_detect.sounder import data_checks
from cloud_detect.sounder.aerosol import AerosolPlan, aerosol_flag, make_aerosol_plan
from cloud_detect.sounder.channel_checks import check_channel_list
from cloud_detect.sounder.channel_indices import Bands, Indices, bands_of
from cloud_detect.sounder.heights import allocate_probes, find_probes
from cloud_detect.sounder.imager import ImagerPlan, allocate_imager, imager_flag, plan_imager
from cloud_detect.sounder.quality import USABLE, ChannelQuality, set_quality


class SharedFlags(NamedTuple):
    """What is known of each observation before the search for cloud."""

    quality: ChannelQuality  #: (observation, channel)
    imager: Codes  #: a sum of `ImagerFlag`
    aerosol: Codes
    warning_bits: NDArray[np.uint32]


class SharedPlan(NamedTuple):
    imager: ImagerPlan
    aerosol: AerosolPlan
    checks: data_checks.CheckPlan
    missing_below: np.floating
    corrected: bool


class SounderScreener(abc.ABC):
    """Screens blocks, on any number of threads at once."""

    def __init__(self, configuration: Configuration[Settings]) -> None:
        self.configuration = configuration
        header = configuration.header
        real = configuration.release.precision
        self.bands = bands_of(configuration)
        aerosol = make_aerosol_plan(configuration, self.bands)
        self._cads_detectors = None
        if configuration.release.has_cads_detectors:
            from cloud_detect.sounder.cads.detectors import CadsDetectors

            self._cads_detectors = CadsDetectors(self.bands, aerosol)
        imager = plan_imager(self.bands.settings[0], header.has_imager, header.imager_channels, allocate_imager(real))
        probes = find_probes(rough_wavenumbers(configuration.sensor, header).tolist(), allocate_probes())
        plan = plan_shared_tests(self.bands, imager, aerosol, probes, configuration.release.has_cads_detectors)
        self._shared_plan = pack_once(plan)

    @abc.abstractmethod
    def search(self, block: Block, shared: SharedFlags) -> dict[str, NDArray[Any]]:
        """Return the fields of `SearchFlags`, and any further outputs of the scheme."""

    def __call__(self, block: Block) -> FlagBlock:
        shared = self.run_shared_tests(block)
        arrays: dict[str, NDArray[Any]] = {"longitude": block.longitude, "latitude": block.latitude}
        arrays |= {"imager": shared.imager, "aerosol": shared.aerosol}
        arrays |= self.search(block, shared)
        data_checks.note_missing_channels_cleared(shared.quality, arrays["cloudy"], shared.warning_bits)
        if self._cads_detectors:
            arrays |= self._cads_detectors(block, shared.quality, shared.warning_bits)
        return FlagBlock(block.first_number, arrays, shared.warning_bits, lambda: shared.quality >= USABLE)

    def run_shared_tests(self, block: Block) -> SharedFlags:
        shared = SharedFlags(
            quality=np.empty(block.observed.shape, np.uint8),
            imager=np.empty(block.size, np.uint8),
            aerosol=np.empty(block.size, np.uint8),
            warning_bits=np.empty(block.size, np.uint32),
        )
        apply_shared_tests(self._shared_plan, block, shared)
        return shared

    def warnings(self, counts: WarningCounts) -> list[Message]:
        of_bands = check_channel_list(self.configuration) + data_checks.describe_empty_bands(counts)
        return of_bands + data_checks.describe_imager_channels(counts, self.configuration) + counts.warnings()

    def detectors_run(self, counts: WarningCounts) -> set[str]:
        detectors = self._cads_detectors.detectors_run(counts) if self._cads_detectors else set()
        if self._shared_plan.imager.enabled and len(self._shared_plan.imager.columns):
            detectors.add("imager")
        if self._shared_plan.checks.tests_aerosol and not counts.is_everywhere(data_warnings.NO_AEROSOL_TEST):
            detectors.add("aerosol")
        return detectors


@jit.helper
def plan_shared_tests(
    bands: Bands, imager: ImagerPlan, aerosol: AerosolPlan, probes: tuple[Indices, Indices], has_cads_detectors: bool
) -> SharedPlan:
    settings = bands.settings[0]
    n_tests = 0 if has_cads_detectors else len(aerosol.thresholds)  # Those detectors give the aerosol a type instead.
    missing_below = aerosol.thresholds.dtype.type(settings["missing_below"])
    checks = data_checks.plan_checks(bands, probes, missing_below, imager, n_tests > 0)
    tests = AerosolPlan(aerosol.neighbours, aerosol.thresholds[:n_tests])
    return SharedPlan(imager, tests, checks, missing_below, bool(settings["corrected"]))


@jit.kernel
def apply_shared_tests(plan: SharedPlan, block: Block, flags: SharedFlags) -> None:
    """Fill ``flags`` for each observation: channel quality, imager checks, aerosol test and warning bits.

    Either of the last two is left out if its array is empty. `Block` and `SharedFlags` give the units and shapes. User
    guide 2.3, sections 2.1.6 and 2.2.
    """
    for index in range(len(block.observed)):
        if index + 1 < len(block.observed):
            _prefetch_spectra(block, index + 1)
        observed = block.observed[index]
        quality = flags.quality[index]
        set_quality(observed, block.background[index], block.height[index], plan.missing_below, quality)
        flags.imager[index] = imager_flag(
            plan.imager,
            block.cluster_fraction[index],
            block.cluster_mean[index],
            block.imager_stddev[index],
            block.imager_background[index],
        )
        tests_run = len(plan.aerosol.thresholds)  # A test that is not asked for needs no warning.
        if len(flags.aerosol):
            flags.aerosol[index], tests_run = aerosol_flag(plan.aerosol, observed, quality, plan.corrected)
        if len(flags.warning_bits):
            flags.warning_bits[index] = data_checks.check(plan.checks, block, index, quality, tests_run)


@jit.helper
def _prefetch_spectra(block: Block, index: int) -> None:
    """Ask the CPU to load the spectra of observation ``index``, one 64-byte cache line at a time."""
    n_channels = block.observed.shape[1]
    for offset in range(index * n_channels, (index + 1) * n_channels, 64 // block.observed.itemsize):
        prefetch(block.observed, offset)
        prefetch(block.background, offset)
        prefetch(block.height, offset)
