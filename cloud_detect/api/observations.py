"""Observations as users hold them."""

from __future__ import annotations

import dataclasses
import numbers
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cloud_detect.api.alignment import Aligner
from cloud_detect.api.arguments import as_numbers, as_one_object, columns_of, rows_of, warn_of
from cloud_detect.api.array_contents import UNIT_OPTIONS, Label, as_input, header_of, in_our_units, label_of
from cloud_detect.api.keywords import given_keywords, with_shared_keywords
from cloud_detect.api.xarray_input import read_xarray
from cloud_detect.core import limits
from cloud_detect.core.block import IMAGER_FIELDS, Block, field_shapes
from cloud_detect.core.errors import InputError, plural
from cloud_detect.formats.contents import DERIVATION
from cloud_detect.formats.input_options import ESTIMABLE, ESTIMATE
from cloud_detect.formats.netcdf.own_format import SPECS, observations_layout
from cloud_detect.formats.reader import Reader, channel_numbers
from cloud_detect.formats.xarray_objects import is_dataset, to_xarray
from cloud_detect.pipelines.options import Options, resolve_options
from cloud_detect.pipelines.reading.inputs import start_reading
from cloud_detect.settings.configuration import CRIS_RESOLUTIONS
from cloud_detect.settings.instruments import grid_in_labels
from cloud_detect.settings.releases import identify_sensor
from cloud_detect.sounder.radiances import misfit

if TYPE_CHECKING:
    import xarray

#: The axes of each argument.
_ROLES = {name: ("observation", *SPECS[name].dimensions) for name in Block._fields[1:]}
_ROLES |= {"channels": ("channel",), "wavenumber": ("channel",), "seqno": ("observation",)}


@dataclasses.dataclass(frozen=True, init=False, eq=False, repr=False)
class Observations:
    """Spectra of one sensor, with all that the schemes need to know of them.

    Each parameter is also an attribute, which keeps the values that were given. The arrays are neither copied nor
    changed, and may have any real type and memory order. All but ``observed`` may leave out the axis of observations,
    to give every observation the same. A temperature that is negative or masked is missing, and a masked height is
    taken for NaN.

    The units below hold unless an array has the attribute ``units``, or one of the last three parameters states
    another. Labelled arrays, of xarray or pandas, are aligned: their axes by name, their channels with ``channels``,
    and their other labels with those of ``observed``. With no label in common they go by position, with a warning.

    ``observations[key]`` takes an index, a slice, indices or a mask, and always gives `Observations`.

    Parameters
    ----------
    sensor : str or int
        The sensor's name in any letter case, such as ``"IASI"``, or its RTTOV number.
    channels : array_like of int, shape (channel,)
        The channel numbers, from 1.
    observed : array_like, shape (observation, channel)
        The observed brightness temperatures, in K.
    background : array_like, shape (observation, channel)
        The brightness temperatures that the model gives for a clear sky, in K, corrected for bias.
    height : array_like or "estimate", shape (observation, channel), optional
        The lowest height at which an opaque cloud would matter, in any unit that grows towards the surface. By default
        it comes from ``overcast``, or else is estimated from the background, with a warning. HIRS needs no heights.
    tropopause, boundary_layer_top : array_like or "estimate", shape (observation,), optional
        The two layer tops, in the unit of the heights. By default they are estimated.
    longitude, latitude : array_like, shape (observation,), optional
        The position, in degrees east and north. Only the old HIRS scheme uses the latitude; the others pass both on.
    land_fraction : array_like, shape (observation,), optional
        The share of land in the field of view, from 0 to 1. Release 3.2 needs it, and the Bayesian scheme can use it.
    snow_ice_fraction : array_like, shape (observation,), optional
        The share of the surface, land or sea, under snow or ice, from 0 to 1. The Bayesian scheme can use it.
    surface_temperature : array_like, shape (observation,), optional
        The temperature of the surface, in K. The revised HIRS scheme can use it.
    imager_channels : array_like of int, shape (imager channel,), optional
        The imager's channel numbers. This and the next four parameters must be given together.
    cluster_fraction : array_like, shape (observation, cluster), optional
        Each cluster's share of the field of view, from 0 to 1.
    cluster_mean : array_like, shape (observation, cluster, imager channel), optional
        Each cluster's mean brightness temperature, in K.
    imager_stddev, imager_background : array_like, shape (observation, imager channel), optional
        The imager's standard deviation over the field of view, and its clear-sky temperature, in K.
    wavenumber : array_like, shape (channel,), optional
        Each channel's wavenumber, in cm⁻¹. It is only needed where no formula gives it.
    overcast : array_like, shape (observation, channel, level), optional
        The brightness temperature in K, or RTTOV's radiance, with an opaque cloud at each level.
    pressure : array_like, shape (observation, level), optional
        The pressure of each level of ``overcast``, in hPa. If that is by layer, leave out the top level.
    noise : array_like, shape (observation, channel), optional
        The standard deviation of the instrument's noise, in K. The Bayesian scheme can use it.
    seqno : array_like of int, shape (observation,), optional
        ODB's number of each observation, which is passed on to the flags.
    radiance_units : str, optional
        States that the spectra and the noise are radiances in this unit, such as ``"mW m-2 sr-1 (cm-1)-1"``. Arrays
        that are labelled as temperatures stay so.
    height_units : str, optional
        The unit of the heights, and of layer tops with no label, such as ``"hPa"``, ``"levels"`` or ``"km up"``.
    units : mapping of str to str, optional
        The units of single parameters, such as ``{"tropopause": "Pa"}``. They overrule all else.

    Examples
    --------
    >>> cloud_detect.Observations("IASI", channels=[16, 38], observed=[[220.1, 218.4]], background=[220.0, 218.5])
    <Observations: 1 of IASI, with 2 channels>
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
    snow_ice_fraction: NDArray[Any] | None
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
    seqno: NDArray[Any] | None
    radiance_units: str | None
    height_units: str | None
    units: Mapping[str, str] | None
    _labels: Mapping[str, Label] | None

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
        snow_ice_fraction: ArrayLike | None = None,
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
        seqno: ArrayLike | None = None,
        radiance_units: str | None = None,
        height_units: str | None = None,
        units: Mapping[str, str] | None = None,
        _labels: Mapping[str, Label] | None = None,
    ) -> None:
        arguments = locals()
        given = {name: arguments[name] for name in ("imager_channels", *_ROLES)}
        stated = resolve_options(**{name: arguments[name] for name in UNIT_OPTIONS}).input_options
        labels = {name: label for name, label in (_labels or {}).items() if label.holds_for(given[name])}
        for name in ESTIMABLE:
            if isinstance(given[name], str) and given[name] == ESTIMATE:
                given[name] = None
                labels[name] = Label(None, {})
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
        if "wavenumber" not in arrays and (grid := grid_in_labels(known, sensor)):
            given["wavenumber"] = arrays["wavenumber"] = grid.wavenumbers(arrays["channels"])
        if "wavenumber" in arrays and arrays["wavenumber"].shape != arrays["channels"].shape:
            raise InputError(f"wavenumber: expected one for each channel, found the shape {arrays['wavenumber'].shape}")
        if "seqno" in arrays and (arrays["seqno"].shape != arrays["observed"].shape[:1] or (arrays["seqno"] % 1).any()):
            raise InputError("seqno: expected a whole number for each observation")
        vars(self).update({field.name: arrays.get(field.name) for field in dataclasses.fields(self)}, sensor=known.name)
        vars(self).update({name: getattr(stated, name) for name in UNIT_OPTIONS})
        for name, shape in field_shapes(header_of(self, known.number)).items():
            if name in arrays:
                vars(self)[name] = _broadcast(name, arrays[name], len(self), shape)
        for name in arrays.keys() & _ROLES.keys() - {"channels", "seqno"}:
            if label := labels.get(name) or label_of(given[name], arrays[name]):
                labels[name] = dataclasses.replace(label, array=getattr(self, name))
        vars(self)["_labels"] = labels or None

    @classmethod
    @with_shared_keywords
    def from_xarray(
        cls,
        dataset: xarray.Dataset,
        *,
        sensor: str | int | None = None,
        observed: str | None = None,
        background: str | None = None,
        departure: str | None = None,
        channels: str | None = None,
        radiance_units: str | None = None,
        cris_resolution: str = CRIS_RESOLUTIONS[0],
        irs_grid: str | None = None,
        height: str | None = None,
        height_table: str | os.PathLike[str] | None = None,
        height_units: str | None = None,
        tropopause: str | float | None = None,
        boundary_layer_top: str | float | None = None,
        land_fraction: str | float | None = None,
        snow_ice_fraction: str | float | None = None,
        surface_temperature: str | float | None = None,
        units: Mapping[str, str] | None = None,
    ) -> Observations:
        """Read an xarray dataset, as `read_observations` reads a netCDF file.

        Parameters
        ----------
        dataset : xarray.Dataset or xarray.DataTree
            The observations, in any layout that is read from netCDF. IODA needs a tree.
        {reading keywords}

        Returns
        -------
        Observations
            All that the dataset holds, with no value rounded. Several leading dimensions become one.
        """
        reader, fields = read_xarray(dataset, given_keywords(cls.from_xarray, locals()))
        warn_of(reader.warnings)
        return from_fields(reader, fields)

    def to_xarray(self) -> xarray.Dataset:
        """Return the arrays with the names, units and attributes of our netCDF. A missing temperature is NaN."""
        sensor = identify_sensor(self.sensor)
        header = header_of(self, sensor.number)
        fields = {name: values for name in field_shapes(header) if (values := getattr(self, name)) is not None}
        attributes = {name: _derivation_of(label) for name, label in (self._labels or {}).items()}
        if self._may_need_converting():
            converted, attributes = in_our_units(self)
            fields = {name: converted.get(name, values) for name, values in fields.items()}
            wavenumbers = converted.get("wavenumber", ())
            header = header._replace(wavenumbers=tuple(wavenumbers) if header.wavenumbers else ())
        elif self.overcast is not None and _are_radiances(self.overcast):
            attributes["overcast"] = {"long_name": "radiance under an opaque cloud", "units": ""}
        dataset: xarray.Dataset = to_xarray(observations_layout(sensor, header, fields, attributes), fields)
        return dataset

    def _may_need_converting(self) -> bool:
        if any(getattr(self, name) for name in UNIT_OPTIONS):
            return True
        labels = {name: label for name, label in (self._labels or {}).items() if label.array is not None}
        usual = {name: spec.attributes.get("units", "") for name, spec in SPECS.items()} | {"wavenumber": "cm-1"}
        return any(label.may_change_values(usual[name]) for name, label in labels.items())

    def _part(self, role: str, index: slice | NDArray[Any]) -> Observations:
        """Return the same, with each array that has the axis ``role`` indexed along it."""
        arguments = dict(vars(self))
        labels = arguments["_labels"] = dict(self._labels or {})
        for name, roles in _ROLES.items():
            if role in roles and (values := arguments[name]) is not None:
                arguments[name] = values[index] if roles[0] == role else values[:, index]
                if name in labels:
                    labels[name] = dataclasses.replace(labels[name], array=arguments[name])
        return Observations(**arguments)

    def select(self, channels: ArrayLike) -> Observations:
        """Return only some channels.

        A band is searched with the channels that it has, so to keep the flags, screen first and select afterwards.

        Parameters
        ----------
        channels : array_like of int or bool, shape (channel,)
            The numbers of the channels in the order wanted, or a mask over the present channels.
        """
        return self._part("channel", columns_of(channels, self.channels))

    def __getitem__(self, key: Any) -> Observations:
        return self._part("observation", rows_of(key, len(self)))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[np.object_]:
        return as_one_object(self)

    def __len__(self) -> int:
        return len(self.observed)

    def __repr__(self) -> str:
        kinds = {"height": "heights", "overcast": "overcast spectra", "imager_channels": "imager data"}
        parts = [plural(len(self.channels), "channel")]
        parts += [kind for name, kind in kinds.items() if getattr(self, name) is not None]
        return f"<Observations: {len(self):,} of {self.sensor}, with {', '.join(parts)}>"


def from_fields(reader: Reader, fields: dict[str, Any]) -> Observations:
    """Return what a reader has read, with what it knows of the heights' unit and of how they were derived."""
    header = reader.header
    lists: dict[str, Any] = {
        "imager_channels": header.imager_channels if header.has_imager else None,
        "wavenumber": header.wavenumbers or None,
        "seqno": header.seqno,
    }
    labels = {name: Label(fields[name], attributes) for name, attributes in reader.attributes.items() if attributes}
    return Observations(header.sensor, channels=header.channels, **lists, **fields, _labels=labels)


def _derivation_of(label: Label) -> dict[str, str]:
    return {key: value for key, value in label.attributes.items() if key == DERIVATION}


def _are_radiances(overcast: NDArray[Any]) -> bool:
    return misfit(np.ma.filled(overcast[:4], 0), np.array(np.nan)) == np.inf


def _aligned(given: dict[str, Any]) -> dict[str, NDArray[Any]]:
    """Return the arguments as arrays of numbers, with the labelled ones in one order."""
    aligner = Aligner()
    arrays = {}
    for role, least, most in (("channel", 1, limits.MAX_CHANNELS), ("imager_channel", 0, limits.MAX_IMAGER_CHANNELS)):
        name = f"{role}s"
        if name in given:
            listed = channel_numbers(as_numbers(name, given[name]), role.replace("_", " "), most, least)
            arrays[name] = np.array(listed, np.int64)
            aligner.set_numbers(role, name, given[name], arrays[name])
    # Those with few axes go first after the spectra, since they tell the names of the others' axes.
    for name in sorted(given.keys() - arrays.keys(), key=lambda name: (name != "observed", len(_ROLES[name]), name)):
        arrays[name] = as_numbers(name, aligner.align(name, given[name], _ROLES[name]))
    return arrays


def _broadcast(name: str, array: NDArray[Any], size: int, shape: tuple[int, ...]) -> NDArray[Any]:
    if array.shape == (size, *shape):
        return array
    if array.shape != shape:
        hint = "; drop the top level's pressure" if name == "overcast" and shape[-1] - 1 in array.shape[-1:] else ""
        raise InputError(f"{name}: expected the shape {(size, *shape)} or {shape}, found {array.shape}{hint}")
    data = np.broadcast_to(np.ma.getdata(array), (size, *shape))
    return np.ma.array(data, mask=np.broadcast_to(np.ma.getmask(array), data.shape)) if np.ma.is_masked(array) else data


def open_observations(observations: Observations, options: Options, keep_all: bool = False) -> Reader:
    """Return an input of what the scheme uses, or raise `InputError` if some of that was not given."""
    if not isinstance(observations, Observations):
        advice = "; for that, use screen_dataset or Observations.from_xarray" if is_dataset(observations) else ""
        raise TypeError(f"expected Observations, found {type(observations).__name__}{advice}")
    return start_reading(*as_input(observations, options), keep_all)
