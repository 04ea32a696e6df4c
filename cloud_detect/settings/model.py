"""The settings of the sounder scheme, checked when they are made."""

from __future__ import annotations

from dataclasses import dataclass

from cloud_detect.errors import SettingsError
from cloud_detect.settings.releases import Release, Sensor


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


@dataclass(frozen=True)
class Settings:
    """All that a sensor's namelists can set."""

    release: Release
    sensor: Sensor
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
    aerosol_mean_width: int  #: channels averaged around each key channel

    def __post_init__(self) -> None:
        _require_at_least(1, len(self.bands), "N__Num_Bands")
        _require_at_least(0, self.aerosol_mean_width, "N__Mean_Aerosol_Chans")
        for number in self.searched_bands:
            if (band := self.bands[number - 1]).channels:
                because = f", since band {number} is searched"
                _require_at_least(1, band.gradient_interval, f"N__GradChkInterval({number})", because)
                _require_at_least(0, band.smoothing_width, f"N__Window_Width({number})", because)
        for number, test in enumerate(self.aerosol_tests, 1):
            _require_at_least(4, len(test.channels), f"N__Num_Aerosol_Chans({number})", ", one for each key channel")

    @property
    def searched_bands(self) -> tuple[int, ...]:
        """The numbers, from 1, of the bands that are searched in their own right."""
        sources = {band.source_band for band in self.bands}
        return tuple(n for n in range(1, len(self.bands) + 1) if n in sources or not self.cross_band)

    def doubts(self) -> list[str]:
        """Return warnings of settings that work as in the Fortran, but can hardly be meant."""
        found = []
        for number, band in enumerate(self.bands, 1):
            if self.cross_band and band.channels and not 1 <= band.source_band <= len(self.bands):
                found.append(f"N__BandToUse({number}) is {band.source_band}, which is not a band")
            if number in self.searched_bands and band.channels and band.departure_threshold <= 0:
                found.append(f"R__BT_Threshold({number}) is {band.departure_threshold}, so no channel can pass it")
        return found


def _require_at_least(least: int, value: int, name: str, because: str = "") -> None:
    if value < least:
        raise SettingsError(f"{name} is {value}; expected at least {least}{because}")
