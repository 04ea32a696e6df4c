"""`Observations` as an input: its arrays as `Contents`, with what they say of themselves, such as their units."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from cloud_detect.api.arguments import warn_of
from cloud_detect.core import limits
from cloud_detect.core.block import Header
from cloud_detect.core.errors import InputError
from cloud_detect.core.messages import Message
from cloud_detect.formats.contents import DERIVATION, Contents, Quantity
from cloud_detect.formats.input_options import ESTIMATE, InputOptions
from cloud_detect.formats.labelled.decoding import FILLS, PACKING, VALID_RANGE, Decoder
from cloud_detect.formats.labelled.quantities import make_quantity
from cloud_detect.formats.labelled.variables import Variable
from cloud_detect.formats.reader import ArrayReader, masked_value
from cloud_detect.formats.xarray_objects import describe_array
from cloud_detect.pipelines.options import Options
from cloud_detect.pipelines.reading.inputs import prepare
from cloud_detect.settings.instruments import HIRS
from cloud_detect.settings.releases import DEFAULT_RELEASE, identify

if TYPE_CHECKING:
    from cloud_detect.api.observations import Observations

UNIT_OPTIONS = ("radiance_units", "height_units", "units")
_MEANING = ("units", "positive", "standard_name", DERIVATION)
_ENCODING = (*FILLS, *VALID_RANGE, *PACKING, "_Unsigned")
#: So few values, such as 0 and 1, may be in an array by chance.
_MOST_CHANCE_MATCHES = 2


@dataclasses.dataclass(frozen=True, eq=False)
class Label:
    """The attributes of one argument that bear on its values."""

    array: NDArray[Any] | None
    attributes: Mapping[str, Any]
    nan_is_fill: bool = False

    def holds_for(self, values: Any) -> bool:
        """Return whether values that replace the array are its own, reordered or in part. Others may be in any unit."""
        if values is self.array:
            return True
        if self.array is None or not isinstance(values, np.ndarray) or values.dtype != self.array.dtype:
            return False
        if np.shares_memory(values, self.array):
            return True
        distinct = np.unique(np.ma.compressed(values))
        distinct = distinct[~np.isnan(distinct)]
        return len(distinct) > _MOST_CHANCE_MATCHES and bool(np.isin(distinct, self.array).all())

    def may_change_values(self, usual_units: str) -> bool:
        has_other_units = self.attributes.get("units", usual_units) != usual_units
        return has_other_units or any(key in self.attributes for key in ("positive", *_ENCODING))


def label_of(argument: Any, array: NDArray[Any]) -> Label | None:
    """Return what an argument says about itself. ``array`` has its values."""
    attributes, nan_is_fill = describe_array(argument)
    kept = {key: value for key, value in attributes.items() if key in (*_MEANING, *_ENCODING)}
    # Reals have been unpacked already, by arithmetic that kept the attributes or by netCDF4 itself.
    if array.dtype.kind == "f":
        kept = {key: value for key, value in kept.items() if key not in PACKING}
    return Label(array, kept, nan_is_fill) if kept or nan_is_fill else None


def _labelled_quantity(name: str, label: Label, warn: Callable[[Message], None]) -> Quantity:
    array = label.array
    assert array is not None
    variable = Variable(name, (), array.shape, array.dtype, label.attributes, array.__getitem__, label.nan_is_fill)
    return make_quantity(name, variable, lambda stored: _Decoded(array, stored), warn)


class _Decoded:
    """An array that is decoded slice by slice, as a file's variable is."""

    def __init__(self, array: NDArray[Any], variable: Variable) -> None:
        self.shape = array.shape
        self._array = array
        self._decoder = Decoder(variable, masked_value(variable.path))

    def __getitem__(self, rows: slice) -> NDArray[Any]:
        stored = self._array[rows]
        return np.ma.array(self._decoder.decode(np.ma.getdata(stored)), mask=np.ma.getmask(stored))


def header_of(observations: Observations, sensor: int) -> Header:
    """Return the header that a file of these observations would have."""
    header = Header(sensor, tuple(observations.channels.tolist()), len(observations))
    if observations.wavenumber is not None:
        header = header._replace(wavenumbers=tuple(np.ma.filled(observations.wavenumber, 0).tolist()))
    if observations.seqno is not None:
        header = header._replace(seqno=np.asarray(observations.seqno, np.int64))
    if observations.pressure is not None:
        header = header._replace(n_levels=(1, *observations.pressure.shape)[-1])
        if not 2 <= header.n_levels <= limits.MAX_LEVELS:
            raise InputError(f"pressure: expected 2 to {limits.MAX_LEVELS} levels, found {header.n_levels}")
    if observations.imager_channels is None or observations.cluster_fraction is None:
        return header
    n_clusters = (1, *observations.cluster_fraction.shape)[-1]
    listed = tuple(observations.imager_channels.tolist())
    return header._replace(imager_channels=listed, n_clusters=n_clusters, has_empty_imager=not listed)


class _ArrayContents(Contents):
    """The arrays of `Observations`, found by the names of their parameters."""

    name = "observations"
    format = "arrays"

    def __init__(self, observations: Observations, release: str) -> None:
        super().__init__()
        self._observations = observations
        self.release, self.sensor = identify(release, observations.sensor)
        self.header = header_of(observations, self.sensor.number)
        self._labels = observations._labels or {}
        if "wavenumber" in self._labels:
            self.wavenumber_units = str(self._labels["wavenumber"].attributes.get("units", ""))

    def find(self, name: str, path: str | None = None) -> Quantity | None:
        values = getattr(self._observations, name, None)
        if values is None:
            return None
        if name in self._labels:
            return _labelled_quantity(name, self._labels[name], self.add_warning)
        return Quantity(name, values, name)


def as_input(observations: Observations, options: Options) -> tuple[Contents, Options]:
    """Return the arrays, and the options with all that they state."""
    stated = {name: getattr(observations, name) for name in UNIT_OPTIONS}
    stated |= {name: ESTIMATE for name, label in (observations._labels or {}).items() if label.array is None}
    return _ArrayContents(observations, options.release), options._replace(input_options=InputOptions(**stated))


def in_our_units(observations: Observations) -> tuple[dict[str, NDArray[Any]], dict[str, dict[str, str]]]:
    """Return the fields in our own units and unrounded, and their further attributes."""
    options = Options(DEFAULT_RELEASE if observations.sensor == HIRS.name else "3.2")
    contents, options = as_input(observations, options)
    preparation, wanted = prepare(contents, options, keep_all=True)
    fields = [name for name in wanted if getattr(observations, name) is not None]
    header = preparation.header
    reader = ArrayReader(contents, header, preparation.sources, preparation.steps, fields)
    # No estimate is returned, so nothing need be said of one.
    warn_of(warning for warning in contents.warnings if warning.kind != "estimated_heights")
    converted = reader.read_unrounded(0, len(observations))
    return converted | {"wavenumber": np.array(header.wavenumbers)}, preparation.attributes
