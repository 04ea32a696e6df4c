"""The codes that the library returns, and their messages. A code keeps its number and its name in every version."""

import enum
from typing import Self

from cloud_detect.core import limits
from cloud_detect.settings.record import RECORD
from cloud_detect.settings.releases import RELEASES


def _limit(field: str) -> str:
    return f"{RECORD[field].shape[-1]:,}"


def _sensors(release: str) -> str:
    return ", ".join(f"{sensor} ({sensor.number})" for sensor in RELEASES[release].sensors)


class Fault(enum.IntEnum):
    message: str

    def __new__(cls, code: int, message: str) -> Self:
        fault = int.__new__(cls, code)
        fault._value_ = code
        fault.message = message
        return fault

    OK = 0, "no fault"
    OUT_OF_MEMORY = 1, "out of memory"
    NULL_POINTER = 2, "an argument is a null pointer, or the screener has not been created"
    WRONG_SIZE = (
        3,
        "the size of a struct is not one that this library knows; set it to the struct's sizeof, "
        "and use a library that is no older than the header",
    )

    UNKNOWN_RELEASE = 10, "unknown release; expected CD_RELEASE_2_3 or CD_RELEASE_3_2"
    UNKNOWN_SENSOR = 11, f"unknown sensor; release 2.3 has {_sensors('2.3')}; release 3.2 has {_sensors('3.2')}"
    BAD_NAMELIST = 12, "a namelist cannot be read"
    BAD_BAND_COUNT = 13, f"n_bands (N__Num_Bands) must be from 1 to {_limit('n_band_channels')}"
    BAD_BAND_SIZE = 14, f"n_band_channels (N__Band_Size) must be from 0 to {_limit('band_channels')}"
    BAD_GRADIENT_INTERVAL = 15, "band_gradient_interval (N__GradChkInterval) must be at least 1 in a searched band"
    BAD_SMOOTHING_WIDTH = 16, "band_smoothing_width (N__Window_Width) must not be negative in a searched band"
    BAD_IMAGER_SETTING = 17, f"n_imager_channels (N__Num_Imager_Chans) must be from 0 to {_limit('imager_channels')}"
    BAD_AEROSOL_SETTING = (
        18,
        f"expected at most {_limit('n_aerosol_channels')} aerosol tests, each with 4 to "
        f"{_limit('aerosol_channels')} channels and at most {_limit('aerosol_optical_depth_coefficients')} "
        "coefficients, and no negative count or width",
    )
    BAD_TRACE_GAS_SETTING = (
        19,
        f"expected at most {_limit('n_trace_gas_tracers')} trace-gas checks, with at most "
        f"{_limit('trace_gas_tracers')} channels in each set, and no negative count",
    )
    SETTING_NOT_FINITE = 20, "a setting is NaN or infinite"
    UNKNOWN_SCHEME = 21, "unknown scheme; expected CD_RANKED or CD_BAYESIAN"
    BAD_MISSING_BELOW = 22, "missing_below must be a temperature in K, from 0 to 1,000"
    BAD_PROBABILITY_LIMIT = 23, "probability_limit must be -1, or with CD_BAYESIAN a number between 0 and 1"

    BAD_COUNT = (
        40,
        f"a count is negative, or beyond the limit of {limits.MAX_CHANNELS:,} channels, "
        f"{limits.MAX_IMAGER_CHANNELS} imager channels, {limits.MAX_CLUSTERS} clusters or {limits.MAX_LEVELS:,} levels",
    )
    WRONG_SHAPE = 41, "the shape of an array does not agree with the other arrays, or with its count"
    REPEATED_CHANNEL = 42, "a channel number is in the list twice"
    REPEATED_IMAGER_CHANNEL = 43, "an imager channel number is in the list twice"
    NO_CHANNELS = 44, "the results that are asked for need channels"
    NO_OBSERVED = 45, "the results that are asked for need observed"
    NO_BACKGROUND = 46, "the results that are asked for need background"
    NO_HEIGHT = 47, "the results that are asked for need height"
    NO_LAYER_TOPS = 48, "the results that are asked for need tropopause and boundary_layer_top"
    NO_LAND_FRACTION = 49, "the results that are asked for need land_fraction"
    NO_IMAGER_DATA = (
        50,
        "imager data needs all of imager_channels, cluster_fraction, cluster_mean, imager_stddev and imager_background",
    )
    NO_OVERCAST = 51, "overcast spectra need overcast and pressure, on at least 2 levels, and a cloud top needs them"
    NEEDS_RELEASE_3_2 = 52, "a result is asked for that only release 3.2 has"
    NEEDS_BAYESIAN = 53, "a result is asked for that only the Bayesian scheme has"
