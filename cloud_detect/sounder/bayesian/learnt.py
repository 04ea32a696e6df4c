"""Put learnt errors on the channels of an input."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Header
from cloud_detect.core.errors import SettingsError
from cloud_detect.core.learnt_errors import ErrorModel
from cloud_detect.settings import grids
from cloud_detect.settings.releases import SENSORS, Sensor
from cloud_detect.sounder.bayesian.workspace import Doubles
from cloud_detect.sounder.channels import exact_wavenumbers


class ChannelErrors(NamedTuple):
    """By the input's channel."""

    variances: Doubles  #: K squared: what is a channel's own; NaN if it keeps the built-in errors
    modes: Doubles  #: (mode, channel) K; 0 for such a channel


class ChannelList(NamedTuple):
    numbers: NDArray[np.int64]
    wavenumbers: Doubles | None  #: cm-1; None unless they are known exactly


def built_in_errors(n_channels: int) -> ChannelErrors:
    return ChannelErrors(np.full(n_channels, np.nan), np.zeros((0, n_channels)))


def channels_of(sensor: Sensor, header: Header) -> ChannelList:
    return ChannelList(np.array(header.channels, np.int64), exact_wavenumbers(sensor, header))


def match_channels(sensor: Sensor, wanted: ChannelList, known: ChannelList) -> NDArray[np.int64]:
    """Return each wanted channel's place among the known ones, or -1 if it has none.

    A sensor may be numbered in several ways, so where both lists have wavenumbers, those decide, to half a spacing.
    """
    if not len(known.numbers):
        return np.full(len(wanted.numbers), -1)
    if wanted.wavenumbers is None or known.wavenumbers is None:
        places = grids.nearest_places(known.numbers.astype(np.float64), wanted.numbers.astype(np.float64))
        return np.where(known.numbers[places] == wanted.numbers, places, -1)
    grid = grids.grids_of(sensor)[0]
    places = grids.nearest_places(known.wavenumbers, wanted.wavenumbers)
    spacing = grid.spacing(grid.nearest(wanted.wavenumbers))
    return np.where(abs(known.wavenumbers[places] - wanted.wavenumbers) <= spacing / 2, places, -1)


def errors_by_channel(model: ErrorModel | None, sensor: Sensor, header: Header) -> ChannelErrors:
    """Raise `SettingsError` if the errors are another sensor's."""
    if model is None:
        return built_in_errors(len(header.channels))
    if model.sensor != sensor.name:
        text = f"the errors were learnt for {SENSORS[model.sensor]}, but the observations are of {sensor}"
        raise SettingsError(text, file=model.file)
    places = match_channels(sensor, channels_of(sensor, header), ChannelList(model.channels, model.wavenumbers))
    variances = np.where(places >= 0, model.own_error[places] ** 2, np.nan)
    return ChannelErrors(variances, np.ascontiguousarray(np.where(places >= 0, model.modes[:, places], 0.0)))
