"""Warnings of a channel list that does not fit the bands, which leaves the flags meaningless but plausible."""

import itertools

from cloud_detect.core.block import Booleans
from cloud_detect.core.messages import Message, Part
from cloud_detect.settings import grids
from cloud_detect.settings.configuration import Configuration
from cloud_detect.settings.model import Settings

#: A shorter list is taken for a deliberate choice, such as a test.
MIN_CHANNELS = 12
#: The share of a band below which its search has too little to go on.
MIN_SHARE = 0.1
#: How many times more channels a shift of their numbers must bring into the bands to be suspected.
MIN_GAIN = 1.5
#: The window channels that the search needs. On synthetic IASI scenes, the leak grows quickly with fewer.
MIN_WINDOWS = 5
RECIPE = 'list your own channels in N__Bands, as "A channel selection of your own" in docs/tuning.md shows'


def check_channel_list(configuration: Configuration[Settings]) -> list[Message]:
    """Return at most one warning, of the likeliest cause."""
    if len(configuration.header.channels) < MIN_CHANNELS:
        checks = [_wrong_grid]
    else:
        checks = [_wrong_grid, _index, _shifted, _sparse_band, _few_windows]
    for check in checks:
        if warning := check(configuration):
            return [Message(warning, kind="channels_do_not_fit")]
    return grids.check_numbers(configuration.sensor, configuration.header)


def _listed(settings: Settings) -> set[int]:
    return {channel for band in settings.bands for channel in band.channels}


def searched_channels(settings: Settings) -> set[int]:
    return {channel for number in settings.searched_bands for channel in settings.bands[number - 1].channels}


def _wrong_grid(configuration: Configuration[Settings]) -> Part:
    """Default lists have been renumbered if there are wavenumbers, so this is of text, and of users' own lists."""
    header = configuration.header
    settings = configuration.settings
    sensor = configuration.sensor
    if len(sensor.grids) < 2:
        return ""
    listed = _listed(settings) | {channel for test in settings.aerosol_tests for channel in test.channels}
    last_listed = max(listed, default=0)
    highest = max(header.channels)
    usual, other = sensor.grids[:2]
    grid = grids.grid_of(sensor, header) or usual
    # Only where the grids share their first band, as CrIS's do, does a list itself show which it is on.
    last_shared = usual.runs[0].last if usual.runs[0] == other.runs[0] else 0
    is_in_doubt = not header.wavenumbers or (last_shared and grid == other)
    if grid != usual and is_in_doubt and last_shared < last_listed <= usual.n_channels and highest > last_shared:
        return Message(
            f"the channels are numbered as for {sensor} {grid.description}, but the bands and aerosol channels on the "
            f"grid {usual.description}, from 1 to {usual.n_channels}; ",
            grid.option or "an input with wavenumbers",
            " renumbers the defaults",
        )
    # Unless the file's own wavenumbers confirmed it, the grid only repeats what the user said.
    is_confirmed = header.numbers_are_checked and header.wavenumbers and grids.grid_of(sensor, header) != usual
    if last_shared and other.option and highest <= usual.n_channels < last_listed and not is_confirmed:
        unshared = {channel for channel in header.channels if channel > last_shared}
        if 2 * len(unshared & listed) < len(unshared):
            return Message(
                f"the bands are numbered as for {sensor} {other.description}, but the channels seem to be "
                f"{usual.description}, since none is above {usual.n_channels}; if so, leave out ",
                other.option,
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
    searched = searched_channels(settings)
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


def is_window(wavenumbers: grids.Wavenumbers) -> Booleans:
    """Return which wavenumbers, in cm-1, are in the long-wave windows on both sides of the ozone band."""
    return ((wavenumbers >= 770) & (wavenumbers <= 985)) | ((wavenumbers >= 1085) & (wavenumbers <= 1240))


def _few_windows(configuration: Configuration[Settings]) -> Part:
    header = configuration.header
    windows = set(itertools.compress(header.channels, is_window(grids.rough_wavenumbers(configuration.sensor, header))))
    n_searched = len(windows & searched_channels(configuration.settings))
    if not n_searched < MIN_WINDOWS <= len(windows):
        return ""
    return (
        f"too few window channels are searched, {n_searched} of the input's {len(windows):,}, so low cloud goes "
        f"unseen; {RECIPE}"
    )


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
