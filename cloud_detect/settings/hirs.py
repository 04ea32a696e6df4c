"""The settings of the two HIRS schemes. Equations and tables are those of Krzeminski et al. (2009)."""

from dataclasses import dataclass

from cloud_detect.core.errors import SettingsError
from cloud_detect.settings.base import BaseSettings


@dataclass(frozen=True, repr=False)
class HirsSettings(BaseSettings):
    """All that ``HIRS_CLDDET.NL`` can set. Get one from `load_settings`, and change it with `replace`.

    Equations and tables are those of Krzeminski et al. (2009). Fields that start with ``old_`` are for the old scheme,
    and the other thresholds for the revised one.

    Attributes
    ----------
    release : str
        Always "2.3", whose output layout HIRS has.
    sensor : str
        Always "HIRS".
    gradient_thresholds : tuple of float
        The limits on the change in smoothed departure from the channel before, in K. Shape (6,), for channels 3 to 8
        (table 4).
    sigmas : tuple of float
        The standard deviations of clear departures, in K. Shape (6,), for channels 3 to 8 (table 2).
    sigma_factor : float
        A smoothed departure beyond this many sigmas is a cloud signature (equation 7).
    confirmation_fraction : float
        A signature is confirmed if the next gradient is over this fraction of its own (equation 8).
    confirm_sigma_test : bool
        Whether a signature by equation 7 needs confirming too.
    cold_surface_threshold : float
        Cloud can be warm only over a surface colder than this, in K (equation 9).
    warm_cloud_threshold : float
        Over such a surface, cloud is warm if channel 8's smoothed departure minus channel 4's is over this, in K
        (equation 10).
    partners : tuple of int
        The numbers of the long-wave channels that decide channels 9 to 15, shape (7,) (table 3).
    old_gradient_threshold : float
        The limit on the change in departure from the channel before, in sigmas (equation 3).
    old_sigmas : tuple of float
        The standard deviations of clear departures, in K. Shape (7,), for channels 2 to 8 (table 2).
    old_sigma_factor : float
        A departure beyond this many sigmas is a cloud signature (equation 4).
    old_partners : tuple of int
        As ``partners``, shape (7,) (table 3).
    old_latitude_bounds : tuple of float
        The bounds between the latitude bands, in degrees north, shape (4,), ascending. Each belongs to the band south
        of it.
    old_window_minima : tuple of tuple of float
        The lower limits on channel 8's departure, in K. Shape (15, 5): channel from 1, latitude band from the south
        (table 1).
    old_window_maxima : tuple of tuple of float
        The upper limits, with the same unit and shape. Where both limits are zero, there is none.
    """

    gradient_thresholds: tuple[float, ...]
    sigmas: tuple[float, ...]
    sigma_factor: float
    confirmation_fraction: float
    confirm_sigma_test: bool
    cold_surface_threshold: float
    warm_cloud_threshold: float
    partners: tuple[int, ...]
    old_gradient_threshold: float
    old_sigmas: tuple[float, ...]
    old_sigma_factor: float
    old_partners: tuple[int, ...]
    old_latitude_bounds: tuple[float, ...]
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
