"""Give the default bands and aerosol channels the numbers that their wavenumbers have in another numbering."""

import dataclasses
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Header
from cloud_detect.core.messages import Message
from cloud_detect.settings import grids
from cloud_detect.settings.arrays import default_arrays, to_settings
from cloud_detect.settings.base import BaseSettings
from cloud_detect.settings.grids import Grid
from cloud_detect.settings.model import Settings
from cloud_detect.settings.releases import Release, Sensor
from cloud_detect.settings.variables import Arrays

Numbers = NDArray[np.int64]

_LISTS_OF_CHANNELS = (
    "bands.channels",
    "bands.window_channels",
    "aerosol_tests.channels",
    "trace_gas_checks.tracers",
    "trace_gas_checks.controls",
    "trace_gas_checks.flagged",
)
#: Added to the number of a default channel that an input lacks, if its numbering has no place for it.
_NOWHERE = 100_000


class _Place(NamedTuple):
    """Where in the settings a list of channels is."""

    collection: str
    item: int
    field: str


class Fitted(NamedTuple):
    settings: BaseSettings
    notes: tuple[Message, ...] = ()
    warnings: tuple[Message, ...] = ()


def renumber_defaults(arrays: Arrays, sensor: Sensor, grid: Grid) -> None:
    for key in filter(arrays.__contains__, _LISTS_OF_CHANNELS):
        arrays[key][...] = _on_grid(arrays[key], sensor, grid)


def fit_to_wavenumbers(settings: BaseSettings, release: Release, sensor: Sensor, header: Header) -> Fitted:
    """Return the settings with each default list of channels in the input's numbering.

    A list that the user has changed is believed to be in that numbering already.
    """
    if not (header.wavenumbers and sensor.grids and isinstance(settings, Settings)):
        return Fitted(settings)
    grid = grids.find_grid(sensor, header.channels, header.wavenumbers)
    if sensor.grids == (grid,):
        return Fitted(settings)
    defaults = dict(_lists(to_settings(default_arrays(release, sensor), release, sensor)))
    fitted = settings
    warnings = []
    for place, listed in _lists(settings):
        default = defaults.get(place, np.empty(0, np.int64))
        renumbered = _on_grid(default, sensor, grid) if grid else _among_channels(default, sensor, header)
        variants = (_on_grid(default, sensor, other) for other in sensor.grids if other.option)
        if any(np.array_equal(listed, variant) for variant in (default, *variants)):
            fitted = _with_list(fitted, place, renumbered)
        elif len(np.setdiff1d(listed, default)) < min(len(np.setdiff1d(listed, renumbered)), len(listed) / 2):
            warnings.append(_kept_warning(place))
    if fitted == settings:
        return Fitted(settings, (), tuple(warnings[:1]))
    numbering = f"numbers {sensor} {grid.description}" if grid else "has a numbering of its own"
    note = Message(f"the default bands and aerosol channels were found by wavenumber, since the input {numbering}")
    return Fitted(fitted, (note,), tuple(warnings[:1]))


def _kept_warning(place: _Place) -> Message:
    return Message(
        f"item {place.item + 1} of your {place.collection} was taken to list the input's channel numbers, but most "
        "are those of the defaults, which go by another grid; only unchanged lists are renumbered",
        kind="channels_do_not_fit",
    )


def _on_grid(numbers: Numbers, sensor: Sensor, grid: Grid) -> Numbers:
    """Take for each the grid's nearest channel. Zero pads a list, and stays."""
    if grid == sensor.grids[0]:
        return numbers
    wavenumbers = sensor.grids[0].wavenumbers(numbers)
    return np.where(np.isnan(wavenumbers), numbers, grid.nearest(wavenumbers))


def _among_channels(numbers: Numbers, sensor: Sensor, header: Header) -> Numbers:
    """Take for each the input's nearest channel, if that is nearer to it than to its neighbours."""
    present = np.array(header.wavenumbers)
    wavenumbers = sensor.grids[0].wavenumbers(numbers)
    columns = grids.nearest_places(present, wavenumbers)
    is_near = abs(present[columns] - wavenumbers) <= sensor.grids[0].spacing(numbers) / 2
    return np.select([np.isnan(wavenumbers), is_near], [numbers, np.take(header.channels, columns)], _NOWHERE + numbers)


def _lists(settings: BaseSettings) -> Iterator[tuple[_Place, Numbers]]:
    for key in _LISTS_OF_CHANNELS:
        collection, field = key.split(".")
        for place, item in enumerate(getattr(settings, collection)):
            yield _Place(collection, place, field), np.array(getattr(item, field), np.int64)


def _with_list(settings: Settings, place: _Place, numbers: Numbers) -> Settings:
    items = list(getattr(settings, place.collection))
    if getattr(items[place.item], place.field) == tuple(numbers.tolist()):
        return settings
    items[place.item] = dataclasses.replace(items[place.item], **{place.field: numbers.tolist()})
    changes: dict[str, Any] = {place.collection: items}
    return dataclasses.replace(settings, **changes)
