"""JEDI's IODA: with groups, in the present naming and the older one, and the flat layouts from before groups."""

import dataclasses
import itertools
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import IMAGER_FIELDS
from cloud_detect.core.errors import InputError
from cloud_detect.core.messages import Message
from cloud_detect.formats.labelled.codes import PRODUCER_FLAG, Codes
from cloud_detect.formats.labelled.contents import Convention
from cloud_detect.formats.labelled.decoding import Decoder, with_markers
from cloud_detect.formats.labelled.quantities import SNOW_AND_ICE, with_snow_and_ice
from cloud_detect.formats.labelled.variables import Dataset, Selection, Variable, in_memory
from cloud_detect.formats.netcdf import gsi

_TEMPERATURES = "brightnessTemperature"
_SCALED_RADIANCES = ("scaledSpectralRadiance", "scaledRadiance")
_RADIANCES = ("radiance", "spectralRadiance", "toa_outgoing_radiance_per_unit_wavenumber", *_SCALED_RADIANCES)
#: JEDI takes a derived value before the raw one.
_OBSERVED_GROUPS = ("DerivedObsValue", "ObsValue")
#: The run's own H(x) of the background, or the departure from it. GSI's comes with the input, so it is the last.
_BACKGROUND_GROUPS = ("HofX", "hofx", "hofx0", "ombg", "GsiHofXBc")
#: Converted from ODB, a file numbers its channel axis from 1 and has the true numbers in "Metadata/nchans", so spelt.
CHANNEL_PATHS = (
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


_SNOW = _metadata("snowCoverFraction", "snowAreaFraction", "surface_snow_area_fraction")
_ICE = _metadata("iceAreaFraction", "seaIceFraction", "sea_ice_area_fraction")
#: By IODA's ObsSpace.yaml, and BUFR's code table 0 08 012.
_LAND_OR_SEA = Codes(_metadata("landOrSeaQualifier", "land_sea"), {0: "land", 1: "sea", 2: "coast"})
#: PreQC is GSI's QC_Flag in a file that was made from GSI's diagnostics.
_QUALITY = Codes((f"PreQC/{_TEMPERATURES}",), gsi.QUALITY.meanings, beside="GsiHofX*/*")


def _recognises(dataset: Dataset) -> bool:
    return any(re.search(r"^(Derived)?ObsValue/|@(Derived)?ObsValue$", path) for path in dataset.variables)


def _normalise(dataset: Dataset, warnings: list[Message]) -> Dataset:
    # An earlier run's flags are no input.
    variables = (variable for variable in with_groups(dataset) if not variable.path.startswith(f"{FLAG_GROUP}/"))
    stacked = with_channels_stacked(dataset.replaced(variables), _spectra(_OBSERVED_GROUPS))
    return with_snow_and_ice(_with_gsi_markers(_with_scale_factors(stacked)), _SNOW, _ICE)


def _with_gsi_markers(dataset: Dataset) -> Dataset:
    """Return the dataset with GSI's markers declared as missing.

    Many IODA files were made from GSI's diagnostics, and no real temperature is exactly one of its markers.
    """
    temperatures = dataset.find_all(*(f"{group}/{_TEMPERATURES}" for group in _OBSERVED_GROUPS))
    return dataset.replaced(
        [*dataset.variables.values(), *(with_markers(found, *gsi.MARKERS) for found in temperatures)]
    )


def with_groups(dataset: Dataset) -> Iterator[Variable]:
    """Yield the variables, with a name such as ``latitude@MetaData`` turned into a path."""
    for variable in dataset.variables.values():
        name, at, group = variable.path.partition("@")
        yield dataclasses.replace(variable, path=f"{group}/{name}") if at else variable


def with_channels_stacked(dataset: Dataset, spectra: tuple[str, ...]) -> Dataset:
    """Add one variable by location and channel for each set such as ``brightness_temperature_16@ObsValue``.

    The channels are those of the first of the paths ``spectra``.
    """
    if dataset.find(*spectra):
        return dataset
    sets: dict[str, dict[int, Variable]] = {}
    for path, variable in dataset.variables.items():
        match = _ONE_CHANNEL.fullmatch(path)
        if match and len(variable.shape) == 1 and variable.dtype.kind in "iuf":
            sets.setdefault(match[1], {})[int(match[2])] = variable
    stems = Dataset({}, [in_memory(stem, (), np.array(0)) for stem in sets])
    observed = stems.find(*spectra)
    if observed is None:
        return dataset
    channels = sorted(sets[observed.path])
    listed = dataset.find(*CHANNEL_PATHS)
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
    if scaled is None or "radiance" not in scaled.path.lower():
        return dataset
    names = ("channelScaleFactor", "startChannel", "endChannel")
    ranges = [_by_range(dataset, name) for name in names]
    if "scaled" not in scaled.path.lower() and not (all(ranges) and _holds_whole_numbers(scaled)):
        return dataset
    numbers = dataset.find(*CHANNEL_PATHS, *scaled.dimensions[1:])
    if not all(ranges) or numbers is None or numbers.shape != scaled.shape[1:] or len(scaled.shape) != 2:
        raise InputError(
            f"{scaled.path} holds scaled radiances, which cannot be used without the channel numbers and "
            f"{', '.join(names)} in MetaData; JEDI's SatRadianceFromScaledRadiance unscales them"
        )
    channels = Decoder(numbers)()

    def read(selection: Selection) -> NDArray[Any]:
        powers, starts, ends = (_read_ranges(variables, selection[0]) for variables in ranges)
        within = (starts[..., None] <= channels) & (channels <= ends[..., None])
        power = np.fmax.reduce(np.where(within, powers[..., None], np.nan), axis=1)
        radiances: NDArray[Any] = Decoder(scaled)(selection) * 10.0 ** -power[:, selection[1]]
        return radiances

    attributes = {"units": "W m-2 sr-1 (m-1)-1"}
    unscaled = Variable(scaled.path, scaled.dimensions, scaled.shape, np.dtype(np.float64), attributes, read, True)
    return dataset.replaced([*dataset.variables.values(), unscaled])


def _by_range(dataset: Dataset, name: str) -> list[Variable]:
    """Return one variable that has an axis of ranges, or the Met Office's variable by location for each range."""
    if whole := dataset.find(*_metadata(name)):
        return [whole]
    numbered = (dataset.find(*_metadata(f"{name}{number}")) for number in itertools.count(1))
    return [variable for variable in itertools.takewhile(bool, numbered) if variable and len(variable.shape) == 1]


def _read_ranges(variables: list[Variable], locations: slice) -> NDArray[Any]:
    """Return values by location and range. Those of a file that has them once hold for every location."""
    first = variables[0]
    if first.path[-1].isdigit():
        return np.stack([Decoder(variable)((locations,)) for variable in variables], axis=1)
    return np.atleast_2d(Decoder(first)((locations, slice(None))[-len(first.shape) :]))


def _holds_whole_numbers(radiances: Variable) -> bool:
    """Return whether a variable holds whole numbers, and so is still scaled.

    The Met Office's scaled radiances are not named so, and a file keeps its factors when they have been undone.
    """
    if len(radiances.shape) != 2:
        return False
    starts = np.linspace(0, radiances.shape[0], 8, endpoint=False, dtype=int).tolist()
    values = np.concatenate([Decoder(radiances)((slice(start, start + 4), slice(None))) for start in starts])
    return not (values[np.isfinite(values)] % 1).any()


CONVENTION = Convention(
    name="IODA",
    recognises=_recognises,
    normalise=_normalise,
    paths={
        "observed": _spectra(_OBSERVED_GROUPS),
        "background": _spectra(_BACKGROUND_GROUPS),
        "departure": ("ombg*/*", "oman*/*"),
        "clear_sky": (f"*/{_TEMPERATURES}AssumingClearSky", f"GsiHofXClr/{_TEMPERATURES}"),
        "channel": CHANNEL_PATHS,
        "wavenumber": _metadata("sensorCentralWavenumber", "sensor_band_central_radiation_wavenumber", "wavenumber"),
        "longitude": _metadata("longitude"),
        "latitude": _metadata("latitude"),
        "land_fraction": (*_metadata("landAreaFraction", "surface_land_fraction"), *_LAND_OR_SEA.paths),
        "snow_ice_fraction": (*_metadata("snow_ice_fraction"), SNOW_AND_ICE, *_ICE, *_SNOW),
        "surface_temperature": _metadata("skinTemperature", "surface_temperature"),
        "height": ("height", *_metadata("channelHeight", "height")),
        "tropopause": ("tropopause", *_metadata("tropopause", "tropopausePressure")),
        "boundary_layer_top": ("boundary_layer_top", *_metadata("boundaryLayerTop", "boundaryLayerTopPressure")),
        "overcast": ("overcast", "*/overcast"),
        "pressure": ("pressure", *_metadata("pressure")),
        "noise": ("noise", *_metadata("noise", "noiseEquivalentDeltaTemperature")),
        "peak": ("*peak_of_weight*", "*press_max_weight_function*"),
        PRODUCER_FLAG: _QUALITY.paths,
        **{field: _metadata(field) for field in IMAGER_FIELDS},
    },
    spectra=(_TEMPERATURES, *_RADIANCES),
    bias_terms={
        "hofx": ("ObsBias",),
        "hofx0": ("ObsBias0",),
        "ombg": ("ObsBias0", "ObsBias"),
        "gsihofxbc": ("GsiHofX", "GsiBc"),
    },
    default_units={"tropopausepressure": "Pa", "boundarylayertoppressure": "Pa", "pressmaxweightfunction": "hPa"},
    codes=(_LAND_OR_SEA, _QUALITY),
)
