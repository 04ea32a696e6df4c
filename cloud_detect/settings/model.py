"""The settings of the sounder scheme, checked when they are made."""

from __future__ import annotations

from dataclasses import dataclass

from cloud_detect.core.errors import SettingsError
from cloud_detect.settings.base import BaseSettings, require_at_least


@dataclass(frozen=True)
class Band:
    """A set of channels that is searched for cloud as one."""

    channels: tuple[int, ...]
    smoothing_width: int  #: ranks; half of it, rounded down, is taken on each side
    gradient_interval: int  #: ranks over which the longer of the two gradients is taken
    window_channels: tuple[int, int]  #: the ends of the long-wave window
    departure_threshold: float  #: K
    gradient_threshold: float  #: K
    window_gradient_threshold: float  #: K
    source_band: int  #: from 1: the band whose clear level decides these channels, if `cross_band` is on


@dataclass(frozen=True)
class AerosolTest:
    """Aerosol is seen when BT1 - BT2 and BT3 - BT4 are each at most their threshold (K)."""

    channels: tuple[int, ...]
    thresholds: tuple[float, float]
    #: Release 3.2: the optical depth as a polynomial in BT3 - BT4, constant first. Only the first test's counts.
    optical_depth_coefficients: tuple[float, ...] = ()


@dataclass(frozen=True)
class TraceGasCheck:
    """The gas is seen when the tracers less the controls fall below both thresholds (K)."""

    tracers: tuple[int, ...]
    controls: tuple[int, ...]
    flagged: tuple[int, ...]
    observed_threshold: float
    departure_threshold: float


@dataclass(frozen=True)
class Settings(BaseSettings):
    """All that a sensor's namelists can set. Get one from `load_settings`, and change it with `replace`."""

    bands: tuple[Band, ...]
    quick_exit: bool
    cross_band: bool
    use_imager: bool
    imager_clusters: int  #: has no effect: the input's own count rules
    imager_channels: tuple[int, ...]
    imager_stddev_thresholds: tuple[float, ...]  #: K
    imager_coverage_threshold: float
    imager_departure_threshold: float  #: K squared
    aerosol_tests: tuple[AerosolTest, ...]
    aerosol_mean_width: int = 0  #: channels averaged around each key channel; release 2.2 has its own

    # Release 2.2 only.
    detect_aerosol: bool = True

    # Release 3.2 only. Aerosol heights run from 0 at the highest channel to 1 at the lowest.
    dust_height_coefficients: tuple[float, float, float] = (0.0, 0.0, 0.0)
    unclassified_height_threshold: float = 0.0
    aerosol_land_threshold: float = 0.0  #: the land fraction above which aerosol gets no type
    trace_gas_checks: tuple[TraceGasCheck, ...] = ()
    land_fraction_threshold: float = 0.0
    land_height_threshold: float = 0.0  #: as a share of the greatest height

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.imager_stddev_thresholds) != len(self.imager_channels):
            raise SettingsError("imager_stddev_thresholds: expected one for each of imager_channels")
        require_at_least(1, len(self.bands), "N__Num_Bands")
        require_at_least(0, self.aerosol_mean_width, "N__Mean_Aerosol_Chans")
        for number in self.searched_bands:
            if (band := self.bands[number - 1]).channels:
                because = f", since band {number} is searched"
                require_at_least(1, band.gradient_interval, f"N__GradChkInterval({number})", because)
                require_at_least(0, band.smoothing_width, f"N__Window_Width({number})", because)
        for number, test in enumerate(self.aerosol_tests, 1):
            require_at_least(4, len(test.channels), f"N__Num_Aerosol_Chans({number})", ", one for each key channel")

    @property
    def searched_bands(self) -> tuple[int, ...]:
        sources = {band.source_band for band in self.bands}
        return tuple(n for n in range(1, len(self.bands) + 1) if n in sources or not self.cross_band)

    def _warnings(self) -> list[str]:
        found = []
        for number, band in enumerate(self.bands, 1):
            if self.cross_band and band.channels and not 1 <= band.source_band <= len(self.bands):
                found.append(f"N__BandToUse({number}) is {band.source_band}, which is not a band")
            if number in self.searched_bands and band.channels and band.departure_threshold <= 0:
                found.append(f"R__BT_Threshold({number}) is {band.departure_threshold}, so no channel can pass it")
        return found
