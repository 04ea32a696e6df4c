"""Find the 11 and 12 µm channels: by the tags of PPS, or else by wavelength."""

import re
from typing import NamedTuple

import numpy as np

from cloud_detect.core import units
from cloud_detect.core.errors import InputError, quote
from cloud_detect.core.messages import Message, Option
from cloud_detect.ctth.files.planes import base_name
from cloud_detect.formats.labelled.decoding import without_valid_range
from cloud_detect.formats.labelled.variables import Dataset, Variable, text_attribute

_NUMBER = re.compile(r"\d+(?:\.\d+)?")
_UNIT = re.compile(r"[^\W\d_]+(?:-1)?")
#: SLSTR's fire channel has the wavelength of S8, and much more noise.
FIRE_CHANNEL = "F2"
#: µm. A tag is believed unless the wavelength is further than this from the window's nominal one.
_MAX_TAGGED_GAP = 0.8
#: µm. No imager's channel is longer, so a larger number is a wavenumber, or in nm.
_LONGEST_WAVELENGTH = 30


class Window(NamedTuple):
    """The central wavelengths that can serve as a channel, in µm."""

    tag: str
    nominal: float
    shortest: float
    longest: float

    def holds(self, wavelength: float | None) -> bool:
        return wavelength is not None and self.shortest <= wavelength <= self.longest

    def __str__(self) -> str:
        return f"the {self.nominal:g} µm channel"


#: It takes in ABI's 10.35 and 11.2 µm, but not the broad 11.45 µm of VIIRS, which overlaps the other window.
WINDOW_11 = Window("ch_tb11", 11.0, 10.2, 11.35)
WINDOW_12 = Window("ch_tb12", 12.0, 11.8, 12.6)


def find_channel(dataset: Dataset, window: Window, warnings: list[Message]) -> Variable:
    """Return the variable with the window's tag, or else the temperature that is nearest to it in wavelength."""
    variables = list(dataset.variables.values())
    tagged = [variable for variable in variables if tag_of(variable) == window.tag]
    found = tagged or dataset.find_all(window.tag) or _nearest(variables, window)
    if not found:
        raise InputError(
            f"expected {window}, with a wavelength of {window.shortest:g} to {window.longest:g} µm or the id_tag "
            f"{window.tag}; found ",
            _list_channels(variables),
        )
    channel = found[0]
    if len(found) > 1:
        doubt = f"{channel.path} and {found[1].path} could both be {window}"
        if not tagged:
            raise InputError(f"{doubt}; keep one of them")
        warnings.append(Message(f"{doubt}; the first is used", kind="doubtful_channels"))
    wavelength = central_wavelength(channel) or window.nominal
    is_near = window.holds(wavelength) or abs(wavelength - window.nominal) <= _MAX_TAGGED_GAP
    if not is_near and wavelength < _LONGEST_WAVELENGTH:
        raise InputError(f"{channel.path} is tagged as {window}, but its wavelength is {wavelength:g} µm")
    if quantity := _other_quantity(channel):
        raise InputError(
            f"{channel.path}: expected brightness temperatures, found {quote(quantity, 60)}; "
            "load the channel with calibration='brightness_temperature'"
        )
    if tag_of(channel):
        return channel
    # Some of satpy's readers leave the valid range of the counts on the temperatures.
    return without_valid_range(channel)


def tag_of(variable: Variable) -> str:
    return text_attribute(variable.attributes, "id_tag")


def central_wavelength(variable: Variable) -> float | None:
    """Return it in µm, or None if the variable states none.

    satpy writes ``10.8 µm (10.3-11.3 µm)``. Older releases, and level1c4pps, list the least, central and greatest.
    """
    stated = variable.attributes.get("wavelength", variable.attributes.get("central_wavelength", ()))
    text = " ".join(map(str, np.ravel(stated)))
    numbers = [float(number) for number in _NUMBER.findall(text)]
    if not 1 <= len(numbers) <= 3:
        return None
    unit = _UNIT.search(text)
    size = units.in_metres(unit[0].replace("µ", "u").replace("μ", "u") if unit else "um")
    if size is None:
        return None
    if len(numbers) < 3:
        centre = float(np.mean(numbers))
    elif "(" in text:
        centre = centre_of(numbers[1], numbers[0], numbers[2])
    else:
        centre = centre_of(*numbers)
    return round(centre * size * 1e6, 4)


def centre_of(least: float, centre: float, greatest: float) -> float:
    """Return a channel's central wavelength.

    A centre outside its own range is a slip, as satpy's 11.205 µm for Landsat's 11.5 to 12.51. The range holds.
    """
    return centre if min(least, greatest) <= centre <= max(least, greatest) else (least + greatest) / 2


def _nearest(variables: list[Variable], window: Window) -> list[Variable]:
    """Return the channels that best serve a window.

    A radiance is chosen only for lack of a temperature, so that the refusal can name it.
    """
    by_rank: dict[tuple[bool, bool, float], list[Variable]] = {}
    for variable in variables:
        wavelength = central_wavelength(variable)
        if wavelength is not None and window.holds(wavelength) and len(variable.shape) >= 2:
            has_unit = units.is_kelvin(variable.units) or units.is_celsius(variable.units)
            is_temperature = has_unit and not _other_quantity(variable)
            rank = (not is_temperature, base_name(variable) == FIRE_CHANNEL, abs(wavelength - window.nominal))
            by_rank.setdefault(rank, []).append(variable)
    return by_rank[min(by_rank)] if by_rank else []


def _other_quantity(variable: Variable) -> str:
    """Return what a variable says that it holds, if that is no temperature."""
    for key in ("calibration", "standard_name"):
        text = text_attribute(variable.attributes, key)
        if re.search("radiance|count|reflectance", text) and "temperature" not in text:
            return text
    return ""


def _list_channels(variables: list[Variable]) -> Message:
    labels = []
    for variable in variables:
        tag = tag_of(variable)[:20]
        wavelength = central_wavelength(variable)
        if tag.startswith("ch_") and tag.isprintable():
            labels.append(tag)
        elif wavelength is not None:
            labels.append(f"{wavelength:g} µm")
    if labels:
        return Message(", ".join(labels[:40]))
    return Message("no channel. For a satellite's own format, give ", Option("reader"))
