"""Settle an input's channel numbers and wavenumbers, each checked against the other."""

from __future__ import annotations

import numpy as np

from cloud_detect.core.errors import InputError
from cloud_detect.core.messages import Message, Option
from cloud_detect.pipelines.reading.preparation import Preparation
from cloud_detect.settings.releases import CRIS
from cloud_detect.sounder import channels as spectrum
from cloud_detect.sounder.channels import Wavenumbers

_WAY_OUT = Message(Option("channels", placeholder="VARIABLE"), " names the true ones")


def prepare_channels(preparation: Preparation, cris_resolution: str) -> None:
    contents = preparation.contents
    if not contents.knows_sensor:
        return
    says_full = cris_resolution == "full" or "FSR" in contents.sensor_label
    wavenumbers = None
    if preparation.header.wavenumbers:
        from cloud_detect.pipelines.reading.wavenumber_units import in_inverse_centimetres

        wavenumbers = in_inverse_centimetres(preparation)
    if not contents.has_channel_numbers:
        _replace_index(preparation, wavenumbers, says_full)
    channels = preparation.header.channels
    formulas = [spectrum.formula_wavenumbers(contents.sensor, channels, is_full) for is_full in (False, True)]
    normal, full = formulas
    if wavenumbers is None:
        if contents.sensor == CRIS and says_full and full is not None and np.isfinite(full).all():
            wavenumbers = full
    elif normal is not None:
        agreeing = [formula for formula in formulas if formula is not None and spectrum.agree(formula, wavenumbers)]
        if agreeing:
            wavenumbers = agreeing[0]  # Files round theirs.
            preparation.header = preparation.header._replace(numbers_are_checked=True)
        else:
            column = np.argmin(abs(normal - wavenumbers) < 0.06)
            preparation.warn(
                "channels_do_not_fit",
                f"channel {channels[column]} has the wavenumber {wavenumbers[column]:g} cm-1, but the bands take "
                f"{contents.sensor}'s to be at {normal[column]:g}; check the sensor and the channel numbering",
            )
    preparation.header = preparation.header._replace(
        wavenumbers=() if wavenumbers is None else tuple(wavenumbers.tolist())
    )


def _replace_index(preparation: Preparation, wavenumbers: Wavenumbers | None, says_full: bool) -> None:
    """Take the channel numbers from the wavenumbers, where the file has only an index."""
    sensor = preparation.contents.sensor
    index = preparation.header.channels
    count = len(index)
    numbers = None
    if wavenumbers is not None:
        # Every CrIS channel at normal resolution is also one at full resolution, so normal is tried first.
        numbers = spectrum.numbers_at(sensor, wavenumbers, says_full) or spectrum.numbers_at(sensor, wavenumbers, True)
    if numbers:
        preparation.origins["channel numbers"] = "the wavenumbers"
    elif min(index) == 1:
        numbers = index
        if not spectrum.is_whole_spectrum(sensor, count):
            preparation.warn(
                "guessed_channel_numbers",
                f"the channel axis is an index, 1 to {count:,}, which was taken for {sensor}'s channel numbers; "
                f"if this is a selection of channels the flags are wrong, and ",
                _WAY_OUT,
            )
    elif spectrum.is_whole_spectrum(sensor, count):
        numbers = tuple(place + 1 for place in index)
        preparation.warn(
            "guessed_channel_numbers",
            f"the channel axis is an index from 0, which was taken for all {count:,} channels, numbered from 1",
        )
    else:
        raise InputError(f"expected {sensor}'s channel numbers, found only an index, 0 to {count - 1:,}; ", _WAY_OUT)
    preparation.header = preparation.header._replace(channels=numbers, numbers_are_checked=True)
