"""Flags as users hold them."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cloud_detect.api.arguments import as_one_object, columns_of, rows_of
from cloud_detect.core.block import Booleans, Reals
from cloud_detect.core.errors import plural
from cloud_detect.core.flags import CLOUD_TOP_FIELDS, FlagBlock, ImagerFlag
from cloud_detect.formats.flag_fields import ROWS_PER_BLOCK, FlagFile
from cloud_detect.formats.netcdf.own_format import flags_layout
from cloud_detect.formats.writers import FlagContents
from cloud_detect.formats.xarray_objects import to_xarray
from cloud_detect.pipelines.schemes import choose_scheme
from cloud_detect.pipelines.screening import flag_contents
from cloud_detect.settings.configuration import Configuration
from cloud_detect.settings.hirs import HirsSettings
from cloud_detect.settings.model import Settings

if TYPE_CHECKING:
    import xarray

_BY_CHANNEL: tuple[str, ...] = ("cloudy", "aerosol_affected", "trace_gas_affected", "land_sensitive", "_usable")
_BOOLEAN = (*_BY_CHANNEL, "aerosol")
_BY_CHANNEL += ("cloud_probability",)
_REAL = ("longitude", "latitude", "clear_level", "aerosol_optical_depth", "cloud_probability", *CLOUD_TOP_FIELDS)


class _MadeWith:
    """The arrays of some flags that tell their observations and channels from others."""

    def __init__(self, flags: Flags) -> None:
        self.usable = flags._usable
        self.cloudy = flags.cloudy
        self.channels = flags.channels
        self.by_observation = {name: vars(flags)[name] for name in ("latitude", "clear_level") if name in vars(flags)}


def _is_usable_current(flags: Flags) -> bool:
    """Return whether the record of usable channels is still that of the rows and columns of ``cloudy``."""
    earlier = flags._made_with
    if np.asarray(flags._usable).shape != np.shape(flags.cloudy):
        return False
    if earlier is None or flags._usable is not earlier.usable or flags.cloudy is earlier.cloudy:
        return True
    if not np.array_equal(np.asarray(flags.channels), np.asarray(earlier.channels)):
        return False
    if not all(np.array_equal(vars(flags)[name], old, equal_nan=True) for name, old in earlier.by_observation.items()):
        return False
    return bool(np.all(flags._usable)) or _is_edit(np.asarray(earlier.cloudy, bool), np.asarray(flags.cloudy, bool))


def _is_edit(old: Booleans, new: Booleans) -> bool:
    """Return whether flags were only set or only cleared in their places, and cannot have been moved."""
    if (new & ~old).any() and (old & ~new).any():
        return False
    # A spectrum that is flagged throughout has no clear channel, whichever it is.
    changed = new[(new != old).any(axis=1) & ~new.all(axis=1)]
    return set(map(bytes, np.packbits(changed, axis=1))).isdisjoint(map(bytes, np.packbits(old, axis=1)))


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Flags:
    """What every output holds. Get it from `read_flags`; a `Result` has all of it too.

    ``flags[key]`` and `select` choose observations and channels, as those of `Observations` do.

    Attributes
    ----------
    longitude, latitude : ndarray, shape (observation,)
        The position, in degrees east and north.
    channels : ndarray of int, shape (channel,), or None
        The channel numbers. They are None if the flags were read from text, which does not have them.
    cloudy : ndarray of bool, shape (observation, channel)
        The Fortran's flag, which is True if the channel is cloudy or unusable. Choose by `clear` and `aerosol`.
    aerosol : ndarray of bool, shape (observation,)
        Whether aerosol was detected.
    aerosol_type : ndarray of int, shape (observation,), or None
        The `AerosolType`. This and the next three are None except in release 3.2.
    aerosol_affected, trace_gas_affected, land_sensitive : ndarray of bool, shape (observation, channel), or None
        Whether that detector flagged the channel.
    """

    longitude: Reals
    latitude: Reals
    channels: NDArray[np.int64] | None
    cloudy: Booleans
    aerosol: Booleans
    aerosol_type: NDArray[np.uint8] | None = None
    aerosol_affected: Booleans | None = None
    trace_gas_affected: Booleans | None = None
    land_sensitive: Booleans | None = None
    _usable: Booleans | None = None
    _made_with: _MadeWith | None = None

    def __post_init__(self) -> None:
        """Drop a stale `_usable`, which ``dataclasses.replace`` hands on even if the caller has moved the flags."""
        if self._usable is not None and not _is_usable_current(self):
            vars(self)["_usable"] = None
        vars(self)["_made_with"] = _MadeWith(self)

    @property
    def clear(self) -> Booleans:
        """Whether each channel is usable and was found free of cloud, with the shape (observation, channel).

        Use this and not ``~cloudy``, since the Fortran gives some missing channels the flag 0. Flags that were read
        from text do not have it. It ignores dust, so also leave out the observations that have `aerosol`.
        """
        if self._usable is None:
            raise AttributeError(
                "this output does not say which channels were usable, as text and dataclasses.replace lose that; "
                "write netCDF, and choose with [] or select"
            )
        return self._usable & np.logical_not(self.cloudy)

    def select(self, channels: ArrayLike) -> Self:
        """Return only some channels.

        Parameters
        ----------
        channels : array_like of int or bool, shape (channel,)
            The numbers of the channels in the order wanted, or a mask over the present channels.
        """
        columns = columns_of(channels, self.channels)
        arrays = {name: values[:, columns] for name, values in _by_observation(self).items() if name in _BY_CHANNEL}
        return dataclasses.replace(self, channels=np.asarray(self.channels)[columns], **arrays)

    def __getitem__(self, key: Any) -> Self:
        rows = rows_of(key, len(self))
        return dataclasses.replace(self, **{name: values[rows] for name, values in _by_observation(self).items()})

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[np.object_]:
        return as_one_object(self)

    def __len__(self) -> int:
        return len(self.cloudy)

    def __repr__(self) -> str:
        size = f"{plural(len(self), 'observation')} of {plural(self.cloudy.shape[1], 'channel')}"
        if self.cloudy.size:
            size += (
                f", {self.cloudy.mean():.1%} flagged" if self._usable is None else f", {self.clear.mean():.1%} clear"
            )
        return f"<{type(self).__name__}: {size}>"


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(Flags):
    """What `screen` returns: all the attributes of `Flags`, and the reasons for them.

    Attributes
    ----------
    settings : Settings or HirsSettings
        The settings that were used. The axis of bands below runs over their ``searched_bands``.
    scenario : ndarray of int, shape (observation, band)
        The `Scenario` by which each band was searched.
    clear_level : ndarray, shape (observation, band)
        The height of the lowest clear channel, in the unit of the heights, or of the top channel if none is clear. It
        is 1e20 if all are clear, and NaN without a usable channel. For HIRS it is the number of the lowest clear
        long-wave channel.
    imager : ndarray of int, shape (observation,)
        The sum of each `ImagerFlag` that was raised.
    aerosol_optical_depth : ndarray, shape (observation,), or None
        The optical depth that release 3.2 estimates. It is 0 unless the first aerosol test passes.
    cloud_probability : ndarray, shape (observation, channel), or None
        The Bayesian scheme's probability that cloud changes the channel by over 0.2 K. It is NaN for a channel that was
        not judged.
    cloud_top_pressure, cloud_top_pressure_spread : ndarray, shape (observation,), or None
        The mean and the standard deviation of the cloud top in hPa, if there is any cloud. Only the Bayesian scheme's
        overcast form gives them.
    cloud_fraction, cloud_fraction_spread : ndarray, shape (observation,), or None
        The mean and the standard deviation of the cloud's cover times its emissivity, from 0 to 1. Only the overcast
        form gives them.
    seqno : ndarray of int, shape (observation,), or None
        ODB's number of each observation, if the observations had it.
    """

    channels: NDArray[np.int64]
    settings: Settings | HirsSettings
    scenario: NDArray[np.uint8]
    clear_level: Reals
    imager: NDArray[np.uint8]
    aerosol_optical_depth: Reals | None = None
    cloud_probability: Reals | None = None
    cloud_top_pressure: Reals | None = None
    cloud_top_pressure_spread: Reals | None = None
    cloud_fraction: Reals | None = None
    cloud_fraction_spread: Reals | None = None
    seqno: NDArray[np.int64] | None = None
    _configuration: Configuration[Any]

    def __repr__(self) -> str:
        configuration = self._configuration
        form = choose_scheme(configuration.release, configuration.switches).describe_form(configuration.header)
        return f"{super().__repr__()[:-1]}, by {form}>" if form else super().__repr__()

    def to_xarray(self) -> xarray.Dataset:
        """Return the arrays with the names and attributes of our netCDF output."""
        contents = contents_of(self)
        arrays = to_flag_block(self, contents.outputs, 0, len(self)).select(contents.outputs)
        dataset: xarray.Dataset = to_xarray(flags_layout(contents), arrays)
        return dataset

    @property
    def imager_inhomogeneous(self) -> Booleans:
        """Whether the imager's pixels vary too much for a clear scene, by observation."""
        return self._imager_sees(ImagerFlag.INHOMOGENEOUS)

    @property
    def imager_inconsistent(self) -> Booleans:
        """Whether two of the imager's clusters differ too much for a clear scene, by observation."""
        return self._imager_sees(ImagerFlag.INCONSISTENT)

    @property
    def imager_far_from_background(self) -> Booleans:
        """Whether the imager's clusters are too far from the background for a clear scene, by observation."""
        return self._imager_sees(ImagerFlag.FAR_FROM_BACKGROUND)

    def _imager_sees(self, cause: ImagerFlag) -> Booleans:
        return (self.imager & cause.value).astype(np.bool_)


def for_users(fields: dict[str, NDArray[Any]]) -> dict[str, Any]:
    """Return the flags as booleans, so that they can index."""
    named = {"_usable" if name == "usable" else name: values for name, values in fields.items()}
    return {name: values.astype(np.bool_, copy=False) if name in _BOOLEAN else values for name, values in named.items()}


def _by_observation(flags: Flags) -> dict[str, Any]:
    others = ("channels", "settings", "_configuration", "_made_with")
    return {
        name: np.asarray(values) for name, values in vars(flags).items() if values is not None and name not in others
    }


def _configuration_of(result: Result) -> Configuration[Any]:
    """Return the configuration of a result's screening, for the observations and channels that it has now."""
    header = result._configuration.header
    channels = tuple(np.asarray(result.channels).tolist())
    wavenumber_of = dict(zip(header.channels, header.wavenumbers, strict=False))
    wavenumbers = tuple(map(wavenumber_of.__getitem__, channels)) if wavenumber_of.keys() >= set(channels) else ()
    header = header._replace(n_observations=len(result), channels=channels, wavenumbers=wavenumbers)
    has_seqno = result.seqno is not None and len(result.seqno) == len(result)
    header = header._replace(seqno=np.asarray(result.seqno) if has_seqno else None)
    return dataclasses.replace(result._configuration, header=header, settings=result.settings)


def contents_of(result: Result) -> FlagContents:
    contents = flag_contents(_configuration_of(result))
    if result._usable is None:
        return contents._replace(outputs=tuple(name for name in contents.outputs if name != "clear"))
    return contents


def as_flag_file(flags: Flags) -> FlagFile:
    names = [field.name for field in dataclasses.fields(Flags)]
    arrays = {name: values for name, values in _by_observation(flags).items() if name in names}
    starts = range(0, len(flags), ROWS_PER_BLOCK)
    blocks = ({name: values[start : start + ROWS_PER_BLOCK] for name, values in arrays.items()} for start in starts)
    file = FlagFile(repr(flags), blocks, None if flags.channels is None else tuple(flags.channels.tolist()))
    if isinstance(flags, Result):
        configuration = _configuration_of(flags)
        header = configuration.header
        return file._replace(sensor=configuration.sensor, wavenumbers=header.wavenumbers, seqno=header.seqno)
    return file


def to_flag_block(result: Result, outputs: Iterable[str], start: int, stop: int) -> FlagBlock:
    """Return some of a result as writers take it. Users may have changed its arrays, so their shapes are checked."""
    arrays = {}
    for name in set(outputs) - {"clear"}:
        values = np.asarray(getattr(result, name))
        shape = (len(result.channels),) if name in _BY_CHANNEL else values.shape[1:]
        kind = result.clear_level.dtype if name in _REAL else np.dtype(np.uint8)
        arrays[name] = np.ascontiguousarray(np.broadcast_to(values, (len(result), *shape))[start:stop], kind)
    return FlagBlock(start + 1, arrays, np.zeros(0, np.uint32), lambda: np.asarray(result._usable)[start:stop])
