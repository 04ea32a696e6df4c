"""CrIS's two numberings. The defaults are at normal spectral resolution, and files are now mostly at full."""

from __future__ import annotations

import numpy as np

from cloud_detect.settings.variables import Arrays

#: The long-wave band is the same at both resolutions.
LAST_LONG_WAVE_CHANNEL = 713
NORMAL_RESOLUTION_CHANNELS = 1305
_FIRST_MID_WAVE = LAST_LONG_WAVE_CHANNEL + 1
_FIRST_SHORT_WAVE = 1147
_FIRST_SHORT_WAVE_AT_FULL = 1579

_LISTS_OF_CHANNELS = (
    "bands.channels",
    "bands.window_channels",
    "aerosol_tests.channels",
    "trace_gas_checks.tracers",
    "trace_gas_checks.controls",
    "trace_gas_checks.flagged",
)


def renumber_to_full_resolution(arrays: Arrays) -> None:
    """Give each channel the number that its wavenumber has at full resolution.

    The spacing goes from 1.25 cm-1 in the mid-wave band, and 2.5 cm-1 in the short-wave band, to 0.625 cm-1.
    """
    for key in filter(arrays.__contains__, _LISTS_OF_CHANNELS):
        normal = arrays[key]
        mid_wave = _FIRST_MID_WAVE + 2 * (normal - _FIRST_MID_WAVE)
        short_wave = _FIRST_SHORT_WAVE_AT_FULL + 4 * (normal - _FIRST_SHORT_WAVE)
        normal[...] = np.select([normal < _FIRST_MID_WAVE, normal < _FIRST_SHORT_WAVE], [normal, mid_wave], short_wave)
