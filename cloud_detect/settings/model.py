"""The settings of the sounder scheme, checked when they are made."""

from dataclasses import dataclass

from cloud_detect.core.errors import SettingsError, plural
from cloud_detect.settings.base import BaseSettings, require_at_least


@dataclass(frozen=True)
class Band:
    """A set of channels that is searched for cloud together (user guide 2.3, section 2.1).

    A departure is observed minus background temperature. A rank is a position in the band, sorted by height.

    Attributes
    ----------
    channels : tuple of int
        The channel numbers, shape (channel,). Their order decides ties between equal heights.
    smoothing_width : int
        The width of the moving average, in ranks. Half of it, rounded down, is taken on each side.
    gradient_interval : int
        The ranks over which the longer of the two gradients is taken.
    window_channels : tuple of int
        The channel numbers at the ends of the long-wave window, shape (2,).
    departure_threshold : float
        The limit on the absolute smoothed departure of a clear channel, in K.
    gradient_threshold : float
        The limit on the two gradients of the smoothed departure at a clear channel, in K.
    window_gradient_threshold : float
        Quick Exit needs the smoothed departure to change by less than this between the window channels, in K.
    source_band : int
        The number, from 1, of the band whose clear level decides these channels if ``cross_band`` is on.
    """

    channels: tuple[int, ...]
    smoothing_width: int
    gradient_interval: int
    window_channels: tuple[int, int]
    departure_threshold: float
    gradient_threshold: float
    window_gradient_threshold: float
    source_band: int

    def __repr__(self) -> str:
        others = [f"{name}={value}" for name, value in vars(self).items() if name != "channels"]
        return f"Band({plural(len(self.channels), 'channel')}, {', '.join(others)})"


@dataclass(frozen=True)
class AerosolTest:
    """Aerosol is detected when BT1 - BT2 and BT3 - BT4 are each at most their threshold.

    BT1 to BT4 are the mean observed temperatures around four key channels (user guide 2.3, section 2.2).

    Attributes
    ----------
    channels : tuple of int
        The channel numbers of the key channels, shape (4,). Any further ones are ignored.
    thresholds : tuple of float
        The limits for BT1 - BT2 and for BT3 - BT4, in K, shape (2,).
    optical_depth_coefficients : tuple of float
        Release 3.2 only. The optical depth (no unit) as a polynomial in BT3 - BT4 (K), shape (term,), constant first.
        Only those of the first test are used.
    """

    channels: tuple[int, ...]
    thresholds: tuple[float, float]
    optical_depth_coefficients: tuple[float, ...] = ()


@dataclass(frozen=True)
class TraceGasCheck:
    """A gas is detected when the tracers' mean minus the controls' mean is below both thresholds.

    Only release 3.2 has these checks.

    Attributes
    ----------
    tracers : tuple of int
        The numbers of the channels that are sensitive to the gas, shape (channel,), at most 20.
    controls : tuple of int
        The numbers of the channels that they are compared with, shape (channel,), at most 20.
    flagged : tuple of int
        The numbers of the channels to flag when the gas is detected, shape (channel,), at most 20.
    observed_threshold : float
        The limit for the difference in observed temperature, in K.
    departure_threshold : float
        The limit for the difference in observed minus background temperature, in K.
    """

    tracers: tuple[int, ...]
    controls: tuple[int, ...]
    flagged: tuple[int, ...]
    observed_threshold: float
    departure_threshold: float


@dataclass(frozen=True, repr=False)
class Settings(BaseSettings):
    """All that a sensor's namelists can set. Get one from `load_settings`, and change it with `replace`.

    The manual's pages on namelists and on CADS give the Fortran's name for each attribute.

    Attributes
    ----------
    release : str
        The release of the Fortran to match, such as "2.3".
    sensor : str
        The sensor's name, as in the names of namelist files.
    bands : tuple of Band
        A `Band` for each band, 1 to 8 of them.
    quick_exit : bool
        Whether a band with flat departures may be declared clear without a search.
    cross_band : bool
        Whether each band's channels are decided by its ``source_band``.
    use_imager : bool
        Whether collocated imager data, if there is any, can rule out Quick Exit.
    imager_clusters : int
        The number of imager clusters. It has no effect: the input's own count is used.
    imager_channels : tuple of int
        The numbers of the imager channels to use, shape (imager channel,), at most 8.
    imager_stddev_thresholds : tuple of float
        A scene is inhomogeneous if no standard deviation is below its threshold. In K, shape (imager channel,).
    imager_coverage_threshold : float
        The minimum fraction of the field of view, from 0 to 1, that a cluster must cover to be compared with others.
    imager_departure_threshold : float
        The imager sees cloud if the clusters' weighted distance from the background reaches this, in K squared.
    aerosol_tests : tuple of AerosolTest
        An `AerosolTest` for each test, at most 8.
    aerosol_mean_width : int
        How many channel numbers are averaged around each key channel. Release 2.2 has fixed widths instead.
    detect_aerosol : bool
        Release 2.2 only. Whether the aerosol tests run.
    dust_height_coefficients : tuple of float
        Release 3.2 only. c1, c2 and c3, shape (3,), no unit. Dust affects the channels whose scaled height is over (c1
        / optical depth - c2) / c3. That scale runs from 0 at the highest channel to 1 at the lowest.
    unclassified_height_threshold : float
        Release 3.2 only. Unclassified aerosol affects the channels whose scaled height is over this.
    aerosol_land_threshold : float
        Release 3.2 only. The land fraction, from 0 to 1, above which any aerosol gets the type ``OVER_LAND``.
    trace_gas_checks : tuple of TraceGasCheck
        Release 3.2 only. A `TraceGasCheck` for each check, at most 8.
    land_fraction_threshold : float
        Release 3.2 only. The land fraction, from 0 to 1, above which channels can be flagged as sensitive to land.
    land_height_threshold : float
        Release 3.2 only. Those channels are flagged whose height is over this fraction of the maximum height.
    """

    bands: tuple[Band, ...]
    quick_exit: bool
    cross_band: bool
    use_imager: bool
    imager_clusters: int
    imager_channels: tuple[int, ...]
    imager_stddev_thresholds: tuple[float, ...]
    imager_coverage_threshold: float
    imager_departure_threshold: float
    aerosol_tests: tuple[AerosolTest, ...]
    aerosol_mean_width: int = 0

    # Release 2.2 only.
    detect_aerosol: bool = True

    # Release 3.2 only.
    dust_height_coefficients: tuple[float, float, float] = (0.0, 0.0, 0.0)
    unclassified_height_threshold: float = 0.0
    aerosol_land_threshold: float = 0.0
    trace_gas_checks: tuple[TraceGasCheck, ...] = ()
    land_fraction_threshold: float = 0.0
    land_height_threshold: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.imager_stddev_thresholds) != len(self.imager_channels):
            raise SettingsError("imager_stddev_thresholds: expected one for each of imager_channels")
        require_at_least(1, len(self.bands), "N__Num_Bands")
        require_at_least(0, self.aerosol_mean_width, "N__Mean_Aerosol_Chans")
        for number in self.searched_bands:
            band = self.bands[number - 1]
            if band.channels:
                because = f", since band {number} is searched"
                require_at_least(1, band.gradient_interval, f"N__GradChkInterval({number})", because)
                require_at_least(0, band.smoothing_width, f"N__Window_Width({number})", because)
        for number, test in enumerate(self.aerosol_tests, 1):
            require_at_least(4, len(test.channels), f"N__Num_Aerosol_Chans({number})", ", one for each key channel")

    @property
    def searched_bands(self) -> tuple[int, ...]:
        """The numbers, from 1, of the bands that are searched, and not decided by another band."""
        sources = {band.source_band for band in self.bands}
        return tuple(n for n in range(1, len(self.bands) + 1) if n in sources or not self.cross_band)

    def _warnings(self) -> list[str]:
        warnings = []
        for number, band in enumerate(self.bands, 1):
            if self.cross_band and band.channels and not 1 <= band.source_band <= len(self.bands):
                warnings.append(f"N__BandToUse({number}) is {band.source_band}, which is not a band")
            if number in self.searched_bands and band.channels and band.departure_threshold <= 0:
                warnings.append(f"R__BT_Threshold({number}) is {band.departure_threshold}, so no channel can pass it")
        return warnings
