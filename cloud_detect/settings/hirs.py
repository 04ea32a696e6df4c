"""The settings of the two HIRS schemes. Equations and tables are those of Krzeminski et al. (2009)."""

from __future__ import annotations

from dataclasses import dataclass

from cloud_detect.core.errors import SettingsError
from cloud_detect.settings.base import BaseSettings


@dataclass(frozen=True)
class HirsSettings(BaseSettings):
    """All that ``HIRS_CLDDET.NL`` can set. Get one from `load_settings`, and change it with `replace`."""

    gradient_thresholds: tuple[float, ...]  #: K, for channels 3 to 8 (table 4)
    sigmas: tuple[float, ...]  #: K, for channels 3 to 8: the spread of clear departures (table 2)
    sigma_factor: float  #: equation 7
    confirmation_fraction: float  #: equation 8
    confirm_sigma_test: bool  #: whether a signature by equation 7 needs confirming too
    cold_surface_threshold: float  #: K (equation 9)
    warm_cloud_threshold: float  #: K (equation 10)
    partners: tuple[int, ...]  #: for channels 9 to 15: the long-wave channel that decides (table 3)
    old_gradient_threshold: float  #: equation 3
    old_sigmas: tuple[float, ...]  #: K, for channels 2 to 8 (table 2)
    old_sigma_factor: float  #: equation 4
    old_partners: tuple[int, ...]
    old_latitude_bounds: tuple[float, ...]  #: degrees; each belongs to the band south of it
    #: K, by channel from 1 and latitude band from the south (table 1). Where both are zero there is no limit.
    old_window_minima: tuple[tuple[float, ...], ...]
    old_window_maxima: tuple[tuple[float, ...], ...]

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, partners in (("N__Partner", self.partners), ("N__Old_Partner", self.old_partners)):
            for channel, partner in enumerate(partners, 9):
                _require(1 <= partner <= 8, f"{name}({channel}) is {partner}; expected a channel from 1 to 8")
        for name, sigmas, first in (("R__Sigma", self.sigmas, 3), ("R__Old_Sigma", self.old_sigmas, 2)):
            for channel, sigma in enumerate(sigmas, first):
                _require(sigma > 0, f"{name}({channel}) is {sigma}; expected more than 0")
        bounds = list(self.old_latitude_bounds)
        _require(bounds == sorted(bounds), f"R__Old_Latitude_Bounds is {bounds}; expected them from south to north")
        for channel, rows in enumerate(zip(self.old_window_minima, self.old_window_maxima, strict=True), 1):
            for band, (low, high) in enumerate(zip(*rows, strict=True), 1):
                _require(low <= high, f"R__Old_Window_Min({channel},{band}) is {low}, above its maximum of {high}")


def _require(condition: bool, message: str) -> None:
    if not condition:
        raise SettingsError(message)
