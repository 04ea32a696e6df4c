"""Check the record that a C or Fortran caller has filled. `Settings` makes the same demands of its own fields."""

import numpy as np
from numpy.typing import NDArray

from cloud_detect.native.faults import Fault
from cloud_detect.runtime import jit
from cloud_detect.settings.configuration import MAX_MISSING_BELOW, SCHEMES
from cloud_detect.settings.record import FIELDS, NO_LIMIT, RECORD, Records
from cloud_detect.sounder.channel_indices import is_searched, largest_band

_N_SCHEMES = len(SCHEMES)
_BAYESIAN = SCHEMES.index("bayesian")


def _places_of_reals() -> NDArray[np.int64]:
    marked = np.zeros(1, RECORD)
    for field in FIELDS:
        marked[field.name] = field.kind is float
    return np.flatnonzero(marked.view(np.float64))


_REAL_PLACES = _places_of_reals()


@jit.kernel
def check_settings(records: Records, as_reals: NDArray[np.float64]) -> int:
    """Return the first `Fault` of the settings. ``as_reals`` is the same memory as ``records``."""
    settings = records[0]
    for place in _REAL_PLACES:
        if not abs(as_reals[place]) < np.inf:
            return Fault.SETTING_NOT_FINITE.value
    if not 0 <= settings["n_imager_channels"] <= len(settings["imager_channels"]):
        return Fault.BAD_IMAGER_SETTING.value
    if not _has_sound_aerosol_tests(settings):
        return Fault.BAD_AEROSOL_SETTING.value
    if not _has_sound_trace_gas_checks(settings):
        return Fault.BAD_TRACE_GAS_SETTING.value
    return _check_bands(settings) or _check_switches(settings)


@jit.kernel
def measure_bands(records: Records) -> int:
    """Return the size of the largest band, of settings that have been checked."""
    return largest_band(records[0])


@jit.helper
def _check_bands(settings: np.void) -> int:
    max_bands, max_channels = settings["band_channels"].shape
    if not 1 <= settings["n_bands"] <= max_bands:
        return Fault.BAD_BAND_COUNT.value
    for band in range(settings["n_bands"]):
        size = settings["n_band_channels"][band]
        if not 0 <= size <= max_channels:
            return Fault.BAD_BAND_SIZE.value
        if size and is_searched(settings, band):
            if settings["band_gradient_interval"][band] < 1:
                return Fault.BAD_GRADIENT_INTERVAL.value
            if settings["band_smoothing_width"][band] < 0:
                return Fault.BAD_SMOOTHING_WIDTH.value
    return Fault.OK.value


@jit.helper
def _check_switches(settings: np.void) -> int:
    if not 0 <= settings["scheme"] < _N_SCHEMES:
        return Fault.UNKNOWN_SCHEME.value
    if not 0 <= settings["missing_below"] <= MAX_MISSING_BELOW:
        return Fault.BAD_MISSING_BELOW.value
    limit = settings["probability_limit"]
    if limit != NO_LIMIT and not (settings["scheme"] == _BAYESIAN and 0 < limit < 1):
        return Fault.BAD_PROBABILITY_LIMIT.value
    return Fault.OK.value


@jit.helper
def _has_sound_aerosol_tests(settings: np.void) -> bool:
    count = settings["n_aerosol_tests"]
    coefficients = settings["aerosol_optical_depth_coefficients"]
    return bool(
        settings["aerosol_mean_width"] >= 0
        and _fit(count, settings["n_aerosol_channels"], 4, settings["aerosol_channels"].shape)
        and _fit(count, settings["n_aerosol_optical_depth_coefficients"], 0, coefficients.shape)
    )


@jit.helper
def _has_sound_trace_gas_checks(settings: np.void) -> bool:
    count = settings["n_trace_gas_checks"]
    return (
        _fit(count, settings["n_trace_gas_tracers"], 0, settings["trace_gas_tracers"].shape)
        and _fit(count, settings["n_trace_gas_controls"], 0, settings["trace_gas_controls"].shape)
        and _fit(count, settings["n_trace_gas_flagged"], 0, settings["trace_gas_flagged"].shape)
    )


@jit.helper
def _fit(n_lists: int, lengths: NDArray[np.int32], min_length: int, shape: tuple[int, int]) -> bool:
    """Return whether lists fit an array of ``shape``, which is (list, position)."""
    if not 0 <= n_lists <= shape[0]:
        return False
    for length in lengths[:n_lists]:  # noqa: SIM110 (numba cannot compile a generator)
        if not min_length <= length <= shape[1]:
            return False
    return True
