"""Warnings of a channel list that does not fit the bands, which leaves the flags meaningless but plausible."""

from __future__ import annotations

from cloud_detect.core.messages import Message, Option, Part
from cloud_detect.settings import grids
from cloud_detect.settings.configuration import Configuration
from cloud_detect.settings.model import Settings
from cloud_detect.settings.releases import CRIS

#: A shorter list is taken for a deliberate choice, such as a test.
MIN_CHANNELS = 12
#: The share of a band below which its search has too little to go on.
MIN_SHARE = 0.1
#: How many times more channels a shift of their numbers must bring into the bands to be suspected.
MIN_GAIN = 1.5


def check_channel_list(configuration: Configuration[Settings]) -> list[Message]:
    """Return at most one warning, of the likeliest cause."""
    if len(configuration.header.channels) < MIN_CHANNELS:
        checks = [_wrong_grid]
    else:
        checks = [_wrong_grid, _index, _shifted, _sparse_band]
    for check in checks:
        if warning := check(configuration):
            return [Message(warning, kind="channels_do_not_fit")]
    return []


def _listed(settings: Settings) -> set[int]:
    return {channel for band in settings.bands for channel in band.channels}


def _wrong_grid(configuration: Configuration[Settings]) -> Part:
    """Default lists have been renumbered if there are wavenumbers, so this is of text, and of users' own lists."""
    header = configuration.header
    settings = configuration.settings
    if len(grids.grids_of(configuration.sensor)) < 2:
        return ""
    listed = _listed(settings) | {channel for test in settings.aerosol_tests for channel in test.channels}
    last_listed = max(listed, default=0)
    grid = grids.grid_of(configuration.sensor, header)
    if grid == grids.IRS_FLOWN and not header.wavenumbers:
        return Message(
            "the channel numbers go beyond the 1,738 of MTG-IRS's planned grid, on which the default bands are; ",
            Option("irs_grid", "flown"),
            " renumbers the defaults",
        )
    if configuration.sensor != CRIS:
        return ""
    last_normal = grids.CRIS_NORMAL.n_channels
    last_shared = grids.CRIS_NORMAL.runs[0].last  # The long-wave band is the same at both resolutions.
    if grid == grids.CRIS_FULL and last_shared < last_listed <= last_normal and max(header.channels) > last_shared:
        return Message(
            "the channels are numbered at CrIS's full spectral resolution, but the bands and aerosol channels at "
            "normal resolution, from 1 to 1305; ",
            Option("cris_resolution", "full"),
            " renumbers the defaults",
        )
    # Unless the file's own wavenumbers confirmed it, the grid only repeats what the user said.
    is_confirmed = header.numbers_are_checked and header.wavenumbers and grid != grids.CRIS_NORMAL
    if max(header.channels) <= last_normal < last_listed and not is_confirmed:
        beyond_long_wave = {channel for channel in header.channels if channel > last_shared}
        if 2 * len(beyond_long_wave & listed) < len(beyond_long_wave):
            return Message(
                "the bands are numbered at CrIS's full spectral resolution, but the channels seem to be at normal "
                "resolution, since none is above 1305; if so, leave out ",
                Option("cris_resolution", "full"),
            )
    return ""


def _index(configuration: Configuration[Settings]) -> Part:
    header = configuration.header
    settings = configuration.settings
    first = min(header.channels)
    last = max(header.channels)
    count = len(header.channels)
    if header.numbers_are_checked or first > 1 or last - first + 1 != count:
        return ""
    searched = [channel for number in settings.searched_bands for channel in settings.bands[number - 1].channels]
    if first == 1 and (last >= max(searched, default=0) or grids.is_whole_spectrum(configuration.sensor, count)):
        return ""
    return (
        f"the channels are numbered {first} to {last:,}, which may be an index and not {configuration.sensor}'s own "
        "channel numbers; the bands go by those"
    )


def _shifted(configuration: Configuration[Settings]) -> Part:
    channels = configuration.header.channels
    listed = _listed(configuration.settings)
    in_bands = len(listed.intersection(channels))
    for shift, cause in ((1, "one too low, as if numbered from 0"), (-1, "one too high")):
        if_shifted = len(listed.intersection(channel + shift for channel in channels))
        if if_shifted >= max(MIN_GAIN * in_bands, len(channels) / 2):
            return (
                f"only {in_bands:,} of the {len(channels):,} channels are in a band, but {if_shifted:,} would be "
                f"with {shift:+} added; the channel numbers may be {cause}"
            )
    return ""


def _sparse_band(configuration: Configuration[Settings]) -> Part:
    settings = configuration.settings
    for number in settings.searched_bands:
        wanted = set(settings.bands[number - 1].channels)
        present = len(wanted.intersection(configuration.header.channels))
        if 0 < present < MIN_SHARE * len(wanted):
            return (
                f"the input has only {present:,} of the {len(wanted):,} channels of band {number}, too few for its "
                "search; check the sensor and the channel numbers, or list your own channels in N__Bands"
            )
    return ""
