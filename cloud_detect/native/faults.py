"""The codes that the library returns, and their messages. A code keeps its number and its name in every version."""

from __future__ import annotations

import enum

from cloud_detect.core import limits
from cloud_detect.settings.record import RECORD
from cloud_detect.settings.releases import RELEASES


class Fault(enum.IntEnum):
    OK = 0
    OUT_OF_MEMORY = 1
    NULL_POINTER = 2
    WRONG_SIZE = 3

    UNKNOWN_RELEASE = 10
    UNKNOWN_SENSOR = 11
    BAD_NAMELIST = 12
    BAD_BAND_COUNT = 13
    BAD_BAND_SIZE = 14
    BAD_GRADIENT_INTERVAL = 15
    BAD_SMOOTHING_WIDTH = 16
    BAD_IMAGER_SETTING = 17
    BAD_AEROSOL_SETTING = 18
    BAD_TRACE_GAS_SETTING = 19
    SETTING_NOT_FINITE = 20
    UNKNOWN_SCHEME = 21
    BAD_MISSING_BELOW = 22
    BAD_PROBABILITY_LIMIT = 23

    BAD_COUNT = 40
    WRONG_SHAPE = 41
    REPEATED_CHANNEL = 42
    REPEATED_IMAGER_CHANNEL = 43
    NO_CHANNELS = 44
    NO_OBSERVED = 45
    NO_BACKGROUND = 46
    NO_HEIGHT = 47
    NO_LAYER_TOPS = 48
    NO_LAND_FRACTION = 49
    NO_IMAGER_DATA = 50
    NO_OVERCAST = 51
    NEEDS_RELEASE_3_2 = 52
    NEEDS_BAYESIAN = 53


def _limit(field: str) -> str:
    return f"{RECORD[field].shape[-1]:,}"


def _sensors(release: str) -> str:
    return ", ".join(f"{sensor} ({sensor.number})" for sensor in RELEASES[release].sensors)


MESSAGES = {
    Fault.OK: "no fault",
    Fault.OUT_OF_MEMORY: "out of memory",
    Fault.NULL_POINTER: "an argument is a null pointer, or the screener has not been created",
    Fault.WRONG_SIZE: "the size of a struct is not one that this library knows; set it to the struct's sizeof, "
    "and use a library that is no older than the header",
    Fault.UNKNOWN_RELEASE: "unknown release; expected CD_RELEASE_2_3 or CD_RELEASE_3_2",
    Fault.UNKNOWN_SENSOR: f"unknown sensor; release 2.3 has {_sensors('2.3')}; release 3.2 has {_sensors('3.2')}",
    Fault.BAD_NAMELIST: "a namelist cannot be read",
    Fault.BAD_BAND_COUNT: f"n_bands (N__Num_Bands) must be from 1 to {_limit('n_band_channels')}",
    Fault.BAD_BAND_SIZE: f"n_band_channels (N__Band_Size) must be from 0 to {_limit('band_channels')}",
    Fault.BAD_GRADIENT_INTERVAL: "band_gradient_interval (N__GradChkInterval) must be at least 1 in a searched band",
    Fault.BAD_SMOOTHING_WIDTH: "band_smoothing_width (N__Window_Width) must not be negative in a searched band",
    Fault.BAD_IMAGER_SETTING: f"n_imager_channels (N__Num_Imager_Chans) must be from 0 to {_limit('imager_channels')}",
    Fault.BAD_AEROSOL_SETTING: f"expected at most {_limit('n_aerosol_channels')} aerosol tests, each with 4 to "
    f"{_limit('aerosol_channels')} channels and at most {_limit('aerosol_optical_depth_coefficients')} coefficients, "
    "and no negative count or width",
    Fault.BAD_TRACE_GAS_SETTING: f"expected at most {_limit('n_trace_gas_tracers')} trace-gas checks, with at most "
    f"{_limit('trace_gas_tracers')} channels in each set, and no negative count",
    Fault.SETTING_NOT_FINITE: "a setting is NaN or infinite",
    Fault.UNKNOWN_SCHEME: "unknown scheme; expected CD_RANKED or CD_BAYESIAN",
    Fault.BAD_MISSING_BELOW: "missing_below must be a temperature in K, from 0 to 1,000",
    Fault.BAD_PROBABILITY_LIMIT: "probability_limit must be -1, or with CD_BAYESIAN a number between 0 and 1",
    Fault.BAD_COUNT: f"a count is negative, or beyond the limit of {limits.MAX_CHANNELS:,} channels, "
    f"{limits.MAX_IMAGER_CHANNELS} imager channels, {limits.MAX_CLUSTERS} clusters or {limits.MAX_LEVELS:,} levels",
    Fault.WRONG_SHAPE: "the shape of an array does not agree with the other arrays, or with its count",
    Fault.REPEATED_CHANNEL: "a channel number is in the list twice",
    Fault.REPEATED_IMAGER_CHANNEL: "an imager channel number is in the list twice",
    Fault.NO_CHANNELS: "the results that are asked for need channels",
    Fault.NO_OBSERVED: "the results that are asked for need observed",
    Fault.NO_BACKGROUND: "the results that are asked for need background",
    Fault.NO_HEIGHT: "the results that are asked for need height",
    Fault.NO_LAYER_TOPS: "the results that are asked for need tropopause and boundary_layer_top",
    Fault.NO_LAND_FRACTION: "the results that are asked for need land_fraction",
    Fault.NO_IMAGER_DATA: "imager data needs all of imager_channels, cluster_fraction, cluster_mean, imager_stddev "
    "and imager_background",
    Fault.NO_OVERCAST: "overcast spectra need overcast and pressure, on at least 2 levels, and a cloud top needs them",
    Fault.NEEDS_RELEASE_3_2: "a result is asked for that only release 3.2 has",
    Fault.NEEDS_BAYESIAN: "a result is asked for that only the Bayesian scheme has",
}
