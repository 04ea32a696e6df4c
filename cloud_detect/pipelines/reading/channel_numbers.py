"""Settle an input's channel numbers and wavenumbers, each checked against the other."""

from __future__ import annotations

import numpy as np

from cloud_detect.core import units
from cloud_detect.core.errors import InputError
from cloud_detect.core.messages import Message, Option
from cloud_detect.core.unit_choice import UnitRule
from cloud_detect.formats.contents import Measure, Quantity, Unit
from cloud_detect.pipelines.reading.preparation import Preparation
from cloud_detect.settings.releases import CRIS
from cloud_detect.sounder import channels as spectrum
from cloud_detect.sounder.channels import Wavenumbers

#: cm-1: the thermal infrared, and HIRS's visible channel.
_PLAUSIBLE = (300.0, 15_000.0)
#: The share by which a file's wavenumbers may differ from those that we know roughly, and still confirm a unit.
_ROUGHLY = 0.1
_PER_CENTIMETRE = Unit("cm-1", Measure.OTHER, 100.0)
_PER_METRE = Unit("m-1", Measure.OTHER)
_WAY_OUT = Message(Option("channels", placeholder="VARIABLE"), " names the true ones")


def prepare_channels(preparation: Preparation, cris_resolution: str) -> None:
    contents = preparation.contents
    if not contents.knows_sensor:
        return
    says_full = cris_resolution == "full" or "FSR" in contents.sensor_label
    wavenumbers = _in_inverse_centimetres(preparation)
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


def _in_inverse_centimetres(preparation: Preparation) -> Wavenumbers | None:
    """IODA's converters have labelled wavenumbers in cm-1 as m-1, but no sounder's fit both."""
    values = np.array(preparation.header.wavenumbers)
    if not values.size:
        return None
    quantity = Quantity("wavenumber", values[None], "the wavenumber", preparation.contents.wavenumber_units)

    def converted(unit: Unit) -> Wavenumbers:
        per_metre = 1 / (values * unit.size) if unit.measure is Measure.LENGTH else values * unit.size
        return per_metre / _PER_CENTIMETRE.size  # type: ignore[no-any-return]

    def is_possible(unit: Unit) -> bool:
        return bool(((converted(unit) > _PLAUSIBLE[0]) & (converted(unit) < _PLAUSIBLE[1])).all())

    by_size = next(filter(is_possible, (_PER_CENTIMETRE, _PER_METRE)), None)
    labelled = _read_wavenumber_unit(quantity.units)
    is_stated = "wavenumber" in (preparation.options.units or {})
    if not (by_size or is_stated or (labelled and is_possible(labelled))):
        preparation.warn("not_used", "the wavenumbers were not used, since they are neither in cm-1 nor in m-1")
        return None
    # With no label, m-1 is no guess if the channel numbers confirm it.
    known = spectrum.rough_wavenumbers(preparation.contents.sensor, preparation.header._replace(wavenumbers=()))
    is_confirmed = np.allclose(converted(_PER_METRE), known, rtol=_ROUGHLY)
    rule = UnitRule(
        _read_wavenumber_unit, _PER_METRE if is_confirmed else _PER_CENTIMETRE, is_possible, lambda: by_size
    )
    return converted(preparation.unit_of(quantity, rule))


def _read_wavenumber_unit(text: str) -> Unit | None:
    """A wavelength will do too."""
    dimensions = units.parse(text)
    if dimensions is None or dimensions.watts or abs(dimensions.metres) != 1:
        return None
    return Unit(text, Measure.LENGTH if dimensions.metres == 1 else Measure.OTHER, dimensions.size)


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
