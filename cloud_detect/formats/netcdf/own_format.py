"""The layout of our own CF netCDF files, which xarray's datasets share.

Files that have been written must stay readable: a change needs a new format version.
"""

import enum
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core import limits
from cloud_detect.core.block import Block, Header
from cloud_detect.core.errors import InputError
from cloud_detect.core.flags import AerosolType, ImagerFlag, Scenario
from cloud_detect.core.messages import Message
from cloud_detect.core.version import __version__
from cloud_detect.formats.labelled import channel_axis
from cloud_detect.formats.labelled.contents import Convention
from cloud_detect.formats.labelled.variables import Dataset
from cloud_detect.formats.writers import FlagContents
from cloud_detect.settings.releases import Sensor

FORMAT_VERSION = 1
CONTENT = "cloud_detect_content"
VERSION = "cloud_detect_format_version"
OBSERVATIONS = "observations"
FLAGS = "flags"
ERRORS = "errors"


class Spec(NamedTuple):
    name: str
    dimensions: tuple[str, ...]  #: after "observation"
    attributes: dict[str, Any]


def quantity(name: str, dimensions: str, long_name: str, units: str = "", **more: str) -> Spec:
    attributes = {"long_name": long_name}
    if units:
        attributes["units"] = units
    return Spec(name, tuple(dimensions.split()), attributes | more)


def _flag(name: str, dimensions: str, long_name: str, meanings: str | type[enum.Enum]) -> Spec:
    if isinstance(meanings, str):
        values = list(range(len(meanings.split())))
        text = meanings
    else:
        values = [meaning.value for meaning in meanings]
        text = " ".join(meaning.name.lower() for meaning in meanings)
    key = "flag_masks" if meanings is ImagerFlag else "flag_values"
    attributes = {"long_name": long_name, key: np.array(values, np.int8), "flag_meanings": text}
    return Spec(name, tuple(dimensions.split()), attributes)


WAVENUMBER = {
    "long_name": "central wavenumber",
    "standard_name": "sensor_band_central_radiation_wavenumber",
    "units": "cm-1",
}

_UNIT = "in the unit of the channel heights, which grows towards the surface"

#: By the name of the field in `Block` or the array in `FlagBlock`.
SPECS = {
    "longitude": quantity("longitude", "", "longitude", "degrees_east", standard_name="longitude"),
    "latitude": quantity("latitude", "", "latitude", "degrees_north", standard_name="latitude"),
    "land_fraction": quantity("land_fraction", "", "land fraction", "1", standard_name="land_area_fraction"),
    "snow_ice_fraction": quantity("snow_ice_fraction", "", "share of the surface under snow or ice", "1"),
    "surface_temperature": quantity(
        "surface_temperature", "", "surface temperature", "K", standard_name="surface_temperature"
    ),
    "tropopause": quantity("tropopause", "", "tropopause height", comment=_UNIT),
    "boundary_layer_top": quantity("boundary_layer_top", "", "boundary-layer top height", comment=_UNIT),
    "observed": quantity(
        "observed", "channel", "observed brightness temperature", "K", standard_name="toa_brightness_temperature"
    ),
    "background": quantity(
        "background",
        "channel",
        "background brightness temperature",
        "K",
        standard_name="toa_brightness_temperature_assuming_clear_sky",
    ),
    "height": quantity("height", "channel", "channel height", comment="in any unit that grows towards the surface"),
    "cluster_fraction": quantity("cluster_fraction", "cluster", "share of the field of view", "1"),
    "cluster_mean": quantity("cluster_mean", "cluster imager_channel", "mean imager brightness temperature", "K"),
    "imager_stddev": quantity("imager_stddev", "imager_channel", "standard deviation of the imager's pixels", "K"),
    "imager_background": quantity("imager_background", "imager_channel", "imager background temperature", "K"),
    "overcast": quantity("overcast", "channel level", "brightness temperature under an opaque cloud", "K"),
    "pressure": quantity("pressure", "level", "pressure of the level", "hPa", standard_name="air_pressure"),
    "noise": quantity("noise", "channel", "standard deviation of the instrument's noise", "K"),
    "cloud_probability": quantity(
        "cloud_probability",
        "channel",
        "probability that cloud changes the channel by over 0.2 K",
        "1",
        comment="calibrated on synthetic scenes",
    ),
    "cloud_top_pressure": quantity(
        "cloud_top_pressure", "", "pressure at the top of any cloud", "hPa", standard_name="air_pressure_at_cloud_top"
    ),
    "cloud_top_pressure_spread": quantity(
        "cloud_top_pressure_spread", "", "standard deviation of cloud_top_pressure", "hPa"
    ),
    "cloud_fraction": quantity("cloud_fraction", "", "cloud cover times emissivity", "1"),
    "cloud_fraction_spread": quantity("cloud_fraction_spread", "", "standard deviation of cloud_fraction", "1"),
    "cloudy": _flag("cloud_flag", "channel", "cloud flag", "clear cloudy_or_unusable"),
    "clear": _flag("clear_flag", "channel", "whether usable and free of cloud; ignores aerosol", "not_clear clear"),
    "aerosol": _flag("aerosol_flag", "", "aerosol flag", "no_aerosol aerosol"),
    "imager": _flag("imager_flag", "", "imager checks that see cloud", ImagerFlag),
    "scenario": _flag("scenario", "band", "how the band was searched", Scenario),
    "clear_level": quantity(
        "clear_level",
        "band",
        "height of the lowest clear channel",
        comment=f"{_UNIT}; 1e20 if all are clear; for HIRS, the number of the lowest clear long-wave channel",
    ),
    "aerosol_type": _flag("aerosol_type", "", "aerosol type", AerosolType),
    "aerosol_affected": _flag("aerosol_channel_flag", "channel", "aerosol flag by channel", "unaffected affected"),
    "trace_gas_affected": _flag("trace_gas_flag", "channel", "trace-gas flag", "unaffected affected"),
    "land_sensitive": _flag("land_sensitivity_flag", "channel", "land-sensitivity flag", "insensitive sensitive"),
    "aerosol_optical_depth": quantity("aerosol_optical_depth", "", "aerosol optical depth, from the first test", "1"),
}


def check_format(attributes: Mapping[str, Any], content: str) -> None:
    """Refuse a file that is not ours, holds the other content, or has a newer format version."""
    if str(attributes.get(CONTENT)) != content:
        found = attributes.get(CONTENT, f"no attribute {CONTENT}")
        raise InputError(f"expected a file of {content}, found one with {found!s:.40}")
    known_versions = [str(version) for version in range(1, FORMAT_VERSION + 1)]
    if str(attributes.get(VERSION)) not in known_versions:
        raise InputError(
            f"expected a {VERSION} of at most {FORMAT_VERSION}, found {attributes.get(VERSION)!s:.40}; "
            "a newer cloud-detect may read it"
        )


POSITION = ("latitude", "longitude")
_LONG_NAMES = {"channel": channel_axis.LONG_NAME, "imager_channel": "imager channel number", "band": "band number"}


class Coordinate(NamedTuple):
    dimension: str
    values: NDArray[Any]
    attributes: dict[str, Any]


class FileLayout(NamedTuple):
    header: Header
    attributes: dict[str, Any]
    axes: dict[str, Sequence[int]]  #: those after the observation, with their numbers
    variables: dict[str, Spec]  #: by field

    def coordinates(self, may_be_unsorted: str = "") -> dict[str, Coordinate]:
        """Return the coordinate variables, by name.

        CF wants a coordinate variable to be monotonic, so numbers in another order get another name.
        """
        coordinates = {}
        for axis, values in self.axes.items():
            if axis in _LONG_NAMES:
                name = f"{axis}_number" if axis != may_be_unsorted and list(values) != sorted(values) else axis
                coordinates[name] = Coordinate(axis, np.array(values, np.int32), {"long_name": _LONG_NAMES[axis]})
        if self.header.wavenumbers:
            coordinates["wavenumber"] = Coordinate("channel", np.array(self.header.wavenumbers), WAVENUMBER)
        if self.header.seqno is not None:
            # CF-1.8 has no 64-bit integers, and ODB's have 32 bits.
            is_small = (abs(self.header.seqno) <= limits.MAX_INTEGER).all()
            numbers = self.header.seqno.astype(np.int32 if is_small else np.float64)
            coordinates["seqno"] = Coordinate("observation", numbers, {"long_name": "sequence number in ODB"})
        return coordinates


def observations_layout(
    sensor: Sensor, header: Header, fields: Iterable[str], attributes: Mapping[str, Mapping[str, str]]
) -> FileLayout:
    """Return the layout of a file of observations.

    ``attributes`` holds, for some of the fields, more than their usual ones.
    """
    axes: dict[str, Sequence[int]] = {"channel": header.channels}
    if header.has_imager:
        axes |= {"imager_channel": header.imager_channels, "cluster": range(header.n_clusters)}
    if header.n_levels:
        axes["level"] = range(header.n_levels)
    variables = {}
    for field in fields:
        spec = SPECS[field]
        variables[field] = spec._replace(attributes={**spec.attributes, **attributes.get(field, {})})
    return FileLayout(header, global_attributes(sensor, OBSERVATIONS), axes, variables)


def flags_layout(contents: FlagContents) -> FileLayout:
    run = contents.configuration
    attributes = global_attributes(run.sensor, FLAGS) | flag_attributes(contents)
    axes: dict[str, Sequence[int]] = {"channel": run.header.channels, "band": run.settings.searched_bands}
    variables = {field: SPECS[field] for field in contents.outputs}
    return FileLayout(run.header, attributes, axes, variables)


def flag_attributes(contents: FlagContents) -> dict[str, Any]:
    """Return what decided the flags."""
    run = contents.configuration
    attributes = {"settings": run.settings.to_namelist(), "missing_below": float(run.switches.missing_below)}
    return attributes | contents.attributes


def global_attributes(sensor: Sensor, content: str) -> dict[str, Any]:
    """Nothing here tells the time or the input's path, so that the same flags always give the same bytes."""
    source = f"cloud-detect {__version__}"
    return {
        "Conventions": "CF-1.8",
        "title": f"{sensor} {content} of cloud-detect",
        "source": source,
        "history": f"Written by {source}",
        "sensor": sensor.name,
        CONTENT: content,
        VERSION: np.int32(FORMAT_VERSION),
    }


def _recognises(dataset: Dataset) -> bool:
    return CONTENT in dataset.attributes or "observed" in dataset.variables


def _check_format(dataset: Dataset, warnings: list[Message]) -> Dataset:
    if CONTENT in dataset.attributes:  # Many of xarray's operations drop the attributes.
        check_format(dataset.attributes, OBSERVATIONS)
    return dataset


CONVENTION = Convention(
    name="cloud-detect's netCDF",
    recognises=_recognises,
    normalise=_check_format,
    paths={
        **{field: (SPECS[field].name,) for field in Block._fields[1:]},
        "longitude": ("longitude", "lon"),
        "latitude": ("latitude", "lat"),
        "background": ("background", "departure"),
        "departure": ("departure",),
        "channel": ("channel_number", "channel", "channels", "sensor_channel", "sensor_channel_number"),
        "wavenumber": ("wavenumber", "wavenumbers", "wnum"),
        "seqno": ("seqno",),
        "peak": ("*peak_of_weight*", "press_max_weight_function", "peak_pressure"),
    },
    is_ours=True,
)
