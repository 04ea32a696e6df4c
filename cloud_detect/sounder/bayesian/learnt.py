"""Put learnt errors on the channels of an input."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Header
from cloud_detect.core.errors import SettingsError
from cloud_detect.core.learnt_errors import ErrorModel
from cloud_detect.settings import grids
from cloud_detect.settings.grids import exact_wavenumbers, grid_of
from cloud_detect.settings.instruments import SENSORS, Sensor
from cloud_detect.sounder.bayesian.workspace import Doubles


class ChannelErrors(NamedTuple):
    """Learnt errors, on the channels of an input."""

    variances: Doubles  #: K squared: what is a channel's own; NaN if it keeps the built-in errors
    modes: Doubles  #: (mode, channel) K; 0 for such a channel


class ChannelList(NamedTuple):
    """The channels of an input, or of learnt errors. Without wavenumbers, the numbers are the sensor's own."""

    numbers: NDArray[np.int64]
    wavenumbers: Doubles | None  #: cm-1

    def as_header(self, sensor: Sensor) -> Header:
        wavenumbers = () if self.wavenumbers is None else tuple(self.wavenumbers.tolist())
        return Header(sensor.number, tuple(self.numbers.tolist()), 0, wavenumbers=wavenumbers)


def channels_of(sensor: Sensor, header: Header) -> ChannelList:
    return ChannelList(np.array(header.channels, np.int64), exact_wavenumbers(sensor, header))


def match_channels(sensor: Sensor, wanted: ChannelList, known: ChannelList) -> NDArray[np.int64]:
    """Return each wanted channel's place among the known ones, or -1 if it has none.

    A sensor may be numbered in several ways, so numbers decide only between two lists on one grid. Otherwise two
    channels are the same if each is the other's nearest in the spectrum, and they are within half a spacing.
    """
    if not len(known.numbers) or not len(wanted.numbers):
        return np.full(len(wanted.numbers), -1)
    grid = grid_of(sensor, wanted.as_header(sensor))
    if grid and grid == grid_of(sensor, known.as_header(sensor)):
        places = grids.nearest_places(known.numbers.astype(np.float64), wanted.numbers.astype(np.float64))
        return np.where(known.numbers[places] == wanted.numbers, places, -1)
    wanted_at = locate(sensor, wanted)
    known_at = locate(sensor, known)
    places = grids.nearest_places(known_at, wanted_at)
    is_mutual = grids.nearest_places(wanted_at, known_at)[places] == np.arange(len(places))
    spacing = np.min([each.spacing(each.nearest(wanted_at)) for each in sensor.grids], axis=0)
    return np.where(is_mutual & (abs(known_at[places] - wanted_at) <= spacing / 2), places, -1)


def locate(sensor: Sensor, channels: ChannelList) -> Doubles:
    """Return wavenumbers in cm-1: those of the list's grid if it is on one, since its own may be absent or rounded."""
    if not len(channels.numbers):
        return np.empty(0)
    header = channels.as_header(sensor)
    grid = grid_of(sensor, header)
    return grid.wavenumbers(channels.numbers) if grid else np.array(header.wavenumbers)


def errors_by_channel(model: ErrorModel | None, sensor: Sensor, header: Header) -> ChannelErrors:
    """Return the errors of an input's channels. Raise `SettingsError` if they were learnt for another sensor."""
    if model is None:
        n_channels = len(header.channels)
        return ChannelErrors(np.full(n_channels, np.nan), np.zeros((0, n_channels)))
    if model.sensor != sensor.name:
        text = f"the errors were learnt for {SENSORS[model.sensor]}, but the observations are of {sensor}"
        raise SettingsError(text, file=model.file)
    places = match_channels(sensor, channels_of(sensor, header), ChannelList(model.channels, model.wavenumbers))
    variances = np.where(places >= 0, model.own_error[places] ** 2, np.nan)
    return ChannelErrors(variances, np.ascontiguousarray(np.where(places >= 0, model.modes[:, places], 0.0)))
