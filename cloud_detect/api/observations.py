"""Observations as users hold them."""

from __future__ import annotations

import dataclasses
import numbers
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cloud_detect.api.alignment import Aligner
from cloud_detect.api.arguments import as_numbers, warn_of
from cloud_detect.api.selection import columns_of, rows_of
from cloud_detect.api.xarray_input import read_xarray
from cloud_detect.core import limits
from cloud_detect.core.block import IMAGER_FIELDS, Block, Header, field_shapes
from cloud_detect.core.errors import InputError, plural
from cloud_detect.formats.array_input import channel_numbers
from cloud_detect.formats.contents import Contents, Quantity
from cloud_detect.formats.netcdf.file_layout import observations_layout
from cloud_detect.formats.netcdf.specification import SPECS
from cloud_detect.formats.xarray_objects import is_dataset, to_xarray
from cloud_detect.pipelines.options import Options
from cloud_detect.pipelines.reading.inputs import Input, make_reader
from cloud_detect.settings.releases import identify, identify_sensor
from cloud_detect.sounder.radiances import are_temperatures

if TYPE_CHECKING:
    import xarray

#: The axes of each argument.
_ROLES = {name: ("observation", *SPECS[name].dimensions) for name in Block._fields[1:]}
_ROLES |= {"channels": ("channel",), "wavenumber": ("channel",)}


@dataclasses.dataclass(frozen=True, init=False, eq=False, repr=False)
class Observations:
    """Spectra of one sensor, with the observation for first axis. The arrays are neither copied nor changed.

    Arrays may have any real type and memory order. All but ``observed`` may leave out the first axis, to give every
    observation the same. A temperature that is negative or masked is missing; a masked height is taken for NaN.

    Heights, tropopause and boundary-layer top share any unit that grows towards the surface. HIRS needs none of
    them. Heights that are not given come from ``overcast``, or else are estimated from the background, with a warning.
    A limit that is not given is estimated. The five imager arguments go together.

    Labelled arrays, of xarray or pandas, are aligned: their axes by name, their channels with ``channels``, and their
    other labels with those of ``observed``. One that cannot be aligned is refused.

    ``observations[key]`` takes an index, a slice, indices or a mask, and always gives `Observations`.

    Attributes, which are also the arguments. Shapes are those after the observation:

    sensor
        Such as ``"IASI"``. A name in any letter case, or the RTTOV number, may be given.
    channels
        The channel numbers, for all observations.
    observed, background
        (channel,) brightness temperatures in K. The background is that of a clear sky.
    height
        (channel,) The lowest height at which an opaque cloud would matter.
    tropopause, boundary_layer_top
        One number each, in the unit of the heights.
    longitude, latitude
        Degrees east and north. Only the old HIRS scheme uses the latitude; the others pass both on.
    land_fraction
        From 0 to 1. Release 3.2 needs it.
    surface_temperature
        K. The revised HIRS scheme can use it.
    imager_channels
        The imager's channel numbers, for all observations.
    cluster_fraction
        (cluster,) Each cluster's share of the field of view, from 0 to 1.
    cluster_mean
        (cluster, imager channel) mean brightness temperature in K.
    imager_stddev, imager_background
        (imager channel,) The standard deviation over the field of view, and the clear-sky temperature, in K.
    wavenumber
        In cm-1, for each channel of all observations. Only needed where no formula gives it.
    overcast
        (channel, level) The brightness temperature in K, or RTTOV's radiance, under an opaque cloud at each level.
    pressure
        (level,) In hPa, for ``overcast``.
    noise
        (channel,) The standard deviation of the instrument's noise in K, which the Bayesian scheme can use.
    """

    sensor: str
    channels: NDArray[np.int64]
    observed: NDArray[Any]
    background: NDArray[Any]
    height: NDArray[Any] | None
    tropopause: NDArray[Any] | None
    boundary_layer_top: NDArray[Any] | None
    longitude: NDArray[Any] | None
    latitude: NDArray[Any] | None
    land_fraction: NDArray[Any] | None
    surface_temperature: NDArray[Any] | None
    imager_channels: NDArray[np.int64] | None
    cluster_fraction: NDArray[Any] | None
    cluster_mean: NDArray[Any] | None
    imager_stddev: NDArray[Any] | None
    imager_background: NDArray[Any] | None
    wavenumber: NDArray[Any] | None
    overcast: NDArray[Any] | None
    pressure: NDArray[Any] | None
    noise: NDArray[Any] | None

    def __init__(
        self,
        sensor: str | int,
        *,
        channels: ArrayLike,
        observed: ArrayLike,
        background: ArrayLike,
        height: ArrayLike | None = None,
        tropopause: ArrayLike | None = None,
        boundary_layer_top: ArrayLike | None = None,
        longitude: ArrayLike | None = None,
        latitude: ArrayLike | None = None,
        land_fraction: ArrayLike | None = None,
        surface_temperature: ArrayLike | None = None,
        imager_channels: ArrayLike | None = None,
        cluster_fraction: ArrayLike | None = None,
        cluster_mean: ArrayLike | None = None,
        imager_stddev: ArrayLike | None = None,
        imager_background: ArrayLike | None = None,
        wavenumber: ArrayLike | None = None,
        overcast: ArrayLike | None = None,
        pressure: ArrayLike | None = None,
        noise: ArrayLike | None = None,
    ) -> None:
        arguments = locals()
        given = {field.name: arguments[field.name] for field in dataclasses.fields(self)[1:]}
        arrays = _aligned({name: value for name, value in given.items() if value is not None})
        imager = ("imager_channels", *IMAGER_FIELDS)
        required = ["channels", "observed", "background"]
        if any(name in arrays for name in imager):
            required += imager
        if "overcast" in arrays or "pressure" in arrays:
            required += ["overcast", "pressure"]
        if absent := [name for name in required if name not in arrays]:
            raise InputError(f"expected {', '.join(absent)} too")
        if not isinstance(sensor, str | numbers.Real):
            raise TypeError(f"sensor: expected a name or a number, found {type(sensor).__name__}")
        known = identify_sensor(sensor)
        if arrays["observed"].shape[1:] != arrays["channels"].shape:
            expected = f"(observations, {len(arrays['channels'])}), with a column for each of channels"
            raise InputError(f"observed: expected the shape {expected}, found {arrays['observed'].shape}")
        if "wavenumber" in arrays and arrays["wavenumber"].shape != arrays["channels"].shape:
            raise InputError(f"wavenumber: expected one for each channel, found the shape {arrays['wavenumber'].shape}")
        vars(self).update(dict.fromkeys(given) | arrays, sensor=known.name)
        for name, shape in field_shapes(_header(self, known.number)).items():
            if name in arrays:
                vars(self)[name] = _broadcast(name, arrays[name], len(self), shape)

    @classmethod
    def from_xarray(cls, dataset: xarray.Dataset, **options: Any) -> Observations:
        """Read a ``Dataset``, or a ``DataTree`` of IODA, as `read_observations` reads a netCDF file.

        ``options`` are its keywords, but for ``release``: no value is rounded. Several leading dimensions become one.
        """
        reader, fields = read_xarray(dataset, options)
        warn_of(reader.warnings)
        return from_fields(reader.header, fields)

    def to_xarray(self) -> xarray.Dataset:
        """Return the arrays with the names and attributes of our netCDF. A missing temperature is NaN."""
        sensor = identify_sensor(self.sensor)
        header = _header(self, sensor.number)
        fields = {name: values for name in field_shapes(header) if (values := getattr(self, name)) is not None}
        attributes = {}
        if self.overcast is not None and not are_temperatures(np.ma.filled(self.overcast[:4], 0)):
            attributes["overcast"] = {"long_name": "radiance under an opaque cloud", "units": ""}
        dataset: xarray.Dataset = to_xarray(observations_layout(sensor, header, fields, attributes), fields)
        return dataset

    def select(self, channels: ArrayLike) -> Observations:
        """Return only some channels, given as their numbers in the order wanted, or as a mask.

        A band is searched with the channels that it has, so to keep the flags, screen first and select afterwards.
        """
        columns = columns_of(channels, self.channels)
        changes = {}
        for name, values in vars(self).items():
            if values is not None and "channel" in _ROLES.get(name, ()):
                changes[name] = values[:, columns] if _ROLES[name][0] == "observation" else values[columns]
        return Observations(**vars(self) | changes)

    def __getitem__(self, key: Any) -> Observations:
        rows = rows_of(key, len(self))
        changes = {}
        for name, values in vars(self).items():
            if values is not None and "observation" in _ROLES.get(name, ()):
                changes[name] = values[rows]
        return Observations(**vars(self) | changes)

    def __len__(self) -> int:
        return len(self.observed)

    def __repr__(self) -> str:
        kinds = {"height": "heights", "overcast": "overcast spectra", "imager_channels": "imager data"}
        parts = [plural(len(self.channels), "channel")]
        parts += [kind for name, kind in kinds.items() if getattr(self, name) is not None]
        return f"<Observations: {len(self):,} of {self.sensor}, with {', '.join(parts)}>"


def from_fields(header: Header, fields: dict[str, Any]) -> Observations:
    lists: dict[str, Any] = {
        "imager_channels": header.imager_channels or None,
        "wavenumber": header.wavenumbers or None,
    }
    return Observations(header.sensor, channels=header.channels, **lists, **fields)


def _aligned(given: dict[str, Any]) -> dict[str, NDArray[Any]]:
    """Return the arguments as arrays of numbers, with the labelled ones in one order."""
    aligner = Aligner()
    arrays = {}
    for role, most in (("channel", limits.MAX_CHANNELS), ("imager_channel", limits.MAX_IMAGER_CHANNELS)):
        name = f"{role}s"
        if name in given:
            arrays[name] = np.array(channel_numbers(as_numbers(name, given[name]), role.replace("_", " "), most))
            aligner.set_numbers(role, name, given[name], arrays[name])
    # Those with few axes go first after the spectra, since they tell the names of the others' axes.
    for name in sorted(given.keys() - arrays.keys(), key=lambda name: (name != "observed", len(_ROLES[name]), name)):
        arrays[name] = as_numbers(name, aligner.align(name, given[name], _ROLES[name]))
    return arrays


def _broadcast(name: str, array: NDArray[Any], size: int, shape: tuple[int, ...]) -> NDArray[Any]:
    if array.shape == (size, *shape):
        return array
    if array.shape != shape:
        raise InputError(f"{name}: expected the shape {(size, *shape)} or {shape}, found {array.shape}")
    data = np.broadcast_to(np.ma.getdata(array), (size, *shape))
    return np.ma.array(data, mask=np.broadcast_to(np.ma.getmask(array), data.shape)) if np.ma.is_masked(array) else data


def _header(observations: Observations, sensor: int) -> Header:
    header = Header(sensor, tuple(observations.channels.tolist()), len(observations))
    if observations.wavenumber is not None:
        header = header._replace(wavenumbers=tuple(np.ma.filled(observations.wavenumber, 0).tolist()))
    if observations.pressure is not None:
        header = header._replace(n_levels=(1, *observations.pressure.shape)[-1])
        if not 2 <= header.n_levels <= limits.MAX_LEVELS:
            raise InputError(f"pressure: expected 2 to {limits.MAX_LEVELS} levels, found {header.n_levels}")
    if observations.imager_channels is None or observations.cluster_fraction is None:
        return header
    n_clusters = (1, *observations.cluster_fraction.shape)[-1]
    return header._replace(imager_channels=tuple(observations.imager_channels.tolist()), n_clusters=n_clusters)


class _ArrayContents(Contents):
    name = "observations"
    format = "arrays"

    def __init__(self, observations: Observations, release: str) -> None:
        super().__init__()
        self._observations = observations
        self.release, self.sensor = identify(release, observations.sensor)
        self.header = _header(observations, self.sensor.number)

    def find(self, name: str, path: str | None = None) -> Quantity | None:
        values = getattr(self._observations, name, None)
        return None if values is None else Quantity(name, values, name)


def open_observations(observations: Observations, options: Options, keep_all: bool = False) -> Input:
    """Return an input of what the scheme uses, or raise `InputError` if some of that was not given."""
    if not isinstance(observations, Observations):
        advice = "; for that, use screen_dataset or Observations.from_xarray" if is_dataset(observations) else ""
        raise TypeError(f"expected Observations, found {type(observations).__name__}{advice}")
    contents = _ArrayContents(observations, options.release)
    return Input(contents, make_reader(contents, options, keep_all), [])
