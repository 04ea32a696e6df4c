"""Flags as users hold them."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Booleans, Reals
from cloud_detect.core.flags import FlagBlock, ImagerFlag
from cloud_detect.settings.configuration import Configuration
from cloud_detect.settings.hirs import HirsSettings
from cloud_detect.settings.model import Settings

_BY_CHANNEL = ("cloudy", "aerosol_affected", "trace_gas_affected", "land_sensitive")
_BOOLEAN = (*_BY_CHANNEL, "aerosol")
_REAL = ("longitude", "latitude", "clear_level", "aerosol_optical_depth")


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Flags:
    """What every output holds. The observation is the first axis, and the shapes below are those after it.

    longitude, latitude
        Degrees east and north.
    channels
        The channel numbers, for all observations. None if read from text, which does not have them.
    cloudy
        (channel,) The Fortran's flag: True if cloudy or unusable.
    aerosol
        True if there is aerosol.
    aerosol_type
        An `AerosolType`. This and the next three are None but for release 3.2.
    aerosol_affected, trace_gas_affected, land_sensitive
        (channel,) True if flagged.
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

    def __len__(self) -> int:
        return len(self.cloudy)

    def __repr__(self) -> str:
        share = f", {1 - self.cloudy.mean():.1%} clear" if self.cloudy.size else ""
        return f"<{type(self).__name__}: {len(self):,} observations of {self.cloudy.shape[1]:,} channels{share}>"


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(Flags):
    """`Flags`, and the reasons for them. Shapes are those after the observation.

    settings
        Those that were used. The band axis runs over ``settings.searched_bands``.
    scenario
        (band,) A `Scenario`.
    clear_level
        (band,) In the unit of the heights: that of the lowest clear channel, or of the top one if none is clear; 1e20
        after Quick Exit; NaN without a usable channel. For HIRS, the number of the lowest clear long-wave channel.
    imager
        A sum of `ImagerFlag`.
    aerosol_optical_depth
        Release 3.2 only. It is 0 unless the first aerosol test passes.
    """

    channels: NDArray[np.int64]
    settings: Settings | HirsSettings
    scenario: NDArray[np.uint8]
    clear_level: Reals
    imager: NDArray[np.uint8]
    aerosol_optical_depth: Reals | None = None
    _configuration: Configuration[Any]

    @property
    def imager_inhomogeneous(self) -> Booleans:
        return self._imager_sees(ImagerFlag.INHOMOGENEOUS)

    @property
    def imager_inconsistent(self) -> Booleans:
        return self._imager_sees(ImagerFlag.INCONSISTENT)

    @property
    def imager_far_from_background(self) -> Booleans:
        return self._imager_sees(ImagerFlag.FAR_FROM_BACKGROUND)

    def _imager_sees(self, cause: ImagerFlag) -> Booleans:
        return (self.imager & cause.value).astype(np.bool_)


def for_users(fields: dict[str, NDArray[Any]]) -> dict[str, Any]:
    """Return the flags as booleans, so that they can index."""
    return {name: values.astype(np.bool_) if name in _BOOLEAN else values for name, values in fields.items()}


def to_flag_block(result: Result, outputs: Iterable[str], start: int, stop: int) -> FlagBlock:
    """Return some of a result as writers take it. Users may have changed its arrays, so their shapes are checked."""
    arrays = {}
    for name in outputs:
        values = np.asarray(getattr(result, name))
        shape = (len(result._configuration.header.channels),) if name in _BY_CHANNEL else values.shape[1:]
        kind = result.clear_level.dtype if name in _REAL else np.dtype(np.uint8)
        arrays[name] = np.ascontiguousarray(np.broadcast_to(values, (len(result), *shape))[start:stop], kind)
    return FlagBlock(start + 1, arrays, np.zeros(0, np.uint32))
