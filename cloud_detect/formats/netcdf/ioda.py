"""JEDI's IODA: with groups, in the present naming and the older one, and the flat layouts from before groups."""

from __future__ import annotations

import dataclasses
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import IMAGER_FIELDS
from cloud_detect.core.errors import InputError
from cloud_detect.core.messages import Message
from cloud_detect.formats.labelled.contents import Convention
from cloud_detect.formats.labelled.decoding import Decoder
from cloud_detect.formats.labelled.variables import Dataset, Selection, Variable, in_memory

_TEMPERATURES = "brightnessTemperature"
_SCALED_RADIANCES = ("scaledSpectralRadiance", "scaledRadiance")
_RADIANCES = ("radiance", "spectralRadiance", "toa_outgoing_radiance_per_unit_wavenumber", *_SCALED_RADIANCES)
#: JEDI takes a derived value before the raw one.
_OBSERVED_GROUPS = ("DerivedObsValue", "ObsValue")
#: H(x) of the background, and last the departure from it.
_BACKGROUND_GROUPS = ("HofX", "hofx", "GsiHofXBc", "hofx0", "ombg")
#: Converted from ODB, a file numbers its channel axis from 1 and has the true numbers in "Metadata/nchans", so spelt.
_CHANNEL_PATHS = (
    "MetaData/sensorChannelNumber",
    "VarMetaData/sensorChannelNumber",
    "VarMetaData/sensor_channel",
    "MetaData/sensor_channel",
    "MetaData/channelNumber",
    "Metadata/nchans",
)
_ONE_CHANNEL = re.compile(r"(.*)_(\d{1,9})")
#: The axis that stacking the variables of the first layout makes.
STACKED_AXIS = "sensor_channel_number"
#: Where we put our flags.
FLAG_GROUP = "CloudDetect"


def _spectra(groups: tuple[str, ...]) -> tuple[str, ...]:
    temperatures = [f"{group}/{_TEMPERATURES}" for group in groups]
    return (*temperatures, *(f"{group}/{name}" for group in groups for name in _RADIANCES))


def _metadata(*names: str) -> tuple[str, ...]:
    return tuple(f"{group}/{name}" for name in names for group in ("DerivedMetaData", "MetaData", "VarMetaData"))


def _recognises(dataset: Dataset) -> bool:
    return any(re.search(r"^(Derived)?ObsValue/|@(Derived)?ObsValue$", path) for path in dataset.variables)


def _normalise(dataset: Dataset, warnings: list[Message]) -> Dataset:
    variables = map(_with_group_in_path, dataset.variables.values())
    # An earlier run's flags are no input.
    grouped = dataset.replaced(variable for variable in variables if not variable.path.startswith(f"{FLAG_GROUP}/"))
    return _with_scale_factors(_with_channels_stacked(grouped))


def _with_group_in_path(variable: Variable) -> Variable:
    name, at, group = variable.path.partition("@")
    return dataclasses.replace(variable, path=f"{group}/{name}") if at else variable


def _with_channels_stacked(dataset: Dataset) -> Dataset:
    """Add one variable by location and channel for each set such as ``brightness_temperature_16@ObsValue``."""
    if dataset.find(*_spectra(_OBSERVED_GROUPS)):
        return dataset
    sets: dict[str, dict[int, Variable]] = {}
    for path, variable in dataset.variables.items():
        match = _ONE_CHANNEL.fullmatch(path)
        if match and len(variable.shape) == 1 and variable.dtype.kind in "iuf":
            sets.setdefault(match[1], {})[int(match[2])] = variable
    stems = Dataset({}, [in_memory(stem, (), np.array(0)) for stem in sets])
    observed = stems.find(*_spectra(_OBSERVED_GROUPS))
    if observed is None:
        return dataset
    channels = sorted(sets[observed.path])
    listed = dataset.find(*_CHANNEL_PATHS)
    if listed and listed.shape == (len(channels),) and sorted(Decoder(listed)().tolist()) == channels:
        channels = Decoder(listed)().astype(int).tolist()  # The order of the other variables by channel.
    stacked = [_stack(stem, members, channels) for stem, members in sets.items()]
    numbers = in_memory(STACKED_AXIS, (STACKED_AXIS,), np.array(channels))
    return dataset.replaced([*dataset.variables.values(), *stacked, numbers])


def _stack(path: str, members: dict[int, Variable], channels: list[int]) -> Variable:
    first = next(iter(members.values()))
    if any(member.shape != first.shape for member in members.values()):
        raise InputError(f"{path}: expected the same locations for every channel")

    def read(selection: Selection) -> NDArray[Any]:
        count = len(range(first.shape[0])[selection[0]])
        columns = [
            Decoder(members[channel])(selection[:1]) if channel in members else np.full(count, np.nan, np.float32)
            for channel in channels[selection[1]]
        ]
        return np.stack(columns, axis=1)

    dimensions = (first.dimensions[0], STACKED_AXIS)
    shape = (first.shape[0], len(channels))
    return Variable(path, dimensions, shape, np.dtype(np.float64), {"units": first.units}, read, nan_is_fill=True)


def _with_scale_factors(dataset: Dataset) -> Dataset:
    """Undo the powers of ten that IASI's radiances have in BUFR, one for each range of channels."""
    scaled = dataset.find(*_spectra(_OBSERVED_GROUPS))
    if scaled is None or "scaled" not in scaled.path.lower():
        return dataset
    names = ("channelScaleFactor", "startChannel", "endChannel")
    ranges = [variable for name in names if (variable := dataset.find(*_metadata(name)))]
    numbers = dataset.find(*_CHANNEL_PATHS, *scaled.dimensions[1:])
    if len(ranges) < len(names) or numbers is None or numbers.shape != scaled.shape[1:] or len(scaled.shape) != 2:
        raise InputError(
            f"{scaled.path} holds scaled radiances, which cannot be used without the channel numbers and "
            f"{', '.join(names)} in MetaData; JEDI's SatRadianceFromScaledRadiance unscales them"
        )
    channels = Decoder(numbers)()

    def read(selection: Selection) -> NDArray[Any]:
        by_location = [(selection[0], slice(None))[-len(variable.shape) :] for variable in ranges]
        powers, starts, ends = (
            np.atleast_2d(Decoder(variable)(rows)) for variable, rows in zip(ranges, by_location, strict=True)
        )
        within = (starts[..., None] <= channels) & (channels <= ends[..., None])
        power = np.fmax.reduce(np.where(within, powers[..., None], np.nan), axis=1)
        radiances: NDArray[Any] = Decoder(scaled)(selection) * 10.0 ** -power[:, selection[1]]
        return radiances

    attributes = {"units": "W m-2 sr-1 (m-1)-1"}
    unscaled = Variable(scaled.path, scaled.dimensions, scaled.shape, np.dtype(np.float64), attributes, read, True)
    return dataset.replaced([*dataset.variables.values(), unscaled])


CONVENTION = Convention(
    name="IODA",
    recognises=_recognises,
    normalise=_normalise,
    paths={
        "observed": _spectra(_OBSERVED_GROUPS),
        "background": _spectra(_BACKGROUND_GROUPS),
        "departure": ("ombg*/*", "oman*/*"),
        "channel": _CHANNEL_PATHS,
        "wavenumber": _metadata("sensorCentralWavenumber", "sensor_band_central_radiation_wavenumber", "wavenumber"),
        "longitude": _metadata("longitude"),
        "latitude": _metadata("latitude"),
        "land_fraction": _metadata("landAreaFraction", "surface_land_fraction"),
        "surface_temperature": _metadata("skinTemperature", "surface_temperature"),
        "height": ("height", *_metadata("channelHeight", "height")),
        "tropopause": ("tropopause", *_metadata("tropopause", "tropopausePressure")),
        "boundary_layer_top": ("boundary_layer_top", *_metadata("boundaryLayerTop", "boundaryLayerTopPressure")),
        "overcast": ("overcast", "*/overcast"),
        "pressure": ("pressure", *_metadata("pressure")),
        "noise": ("noise", *_metadata("noise", "noiseEquivalentDeltaTemperature")),
        "peak": ("*peak_of_weight*", "*press_max_weight_function*"),
        **{field: _metadata(field) for field in IMAGER_FIELDS},
    },
    spectra=(_TEMPERATURES, *_RADIANCES),
    default_units={"tropopausepressure": "Pa", "boundarylayertoppressure": "Pa", "pressmaxweightfunction": "hPa"},
)
