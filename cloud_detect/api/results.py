"""Flags as users hold them."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Booleans, Header, Reals
from cloud_detect.core.flags import CadsFlags, FlagBlock, ImagerFlag
from cloud_detect.settings.hirs import HirsSettings
from cloud_detect.settings.model import Settings
from cloud_detect.settings.switches import Switches

_BOOLEAN = ("cloudy", "aerosol", "aerosol_affected", "trace_gas_affected", "land_sensitive")


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Flags:
    """What every output holds, with the observation for first axis. The last four are None but for release 3.2."""

    longitude: Reals
    latitude: Reals
    channels: NDArray[np.int64] | None  #: None if read from text, which does not have them
    cloudy: Booleans  #: (observation, channel): True if cloudy or unusable
    aerosol: Booleans
    aerosol_type: NDArray[np.uint8] | None = None  #: an `AerosolType`
    aerosol_affected: Booleans | None = None  #: (observation, channel)
    trace_gas_affected: Booleans | None = None  #: (observation, channel)
    land_sensitive: Booleans | None = None  #: (observation, channel)

    def __len__(self) -> int:
        return len(self.cloudy)

    def __repr__(self) -> str:
        share = f", {1 - self.cloudy.mean():.1%} clear" if self.cloudy.size else ""
        return f"<{type(self).__name__}: {len(self):,} observations of {self.cloudy.shape[1]:,} channels{share}>"


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(Flags):
    """Flags, and the reasons for them. The band axis runs over ``settings.searched_bands``."""

    channels: NDArray[np.int64]
    settings: Settings | HirsSettings
    scenario: NDArray[np.uint8]  #: (observation, band): a `Scenario`
    #: (observation, band): the height of the lowest clear channel, or of the top one if none is clear; 1e20 after
    #: Quick Exit; NaN without a usable channel. For HIRS, the number of the lowest clear long-wave channel.
    clear_level: Reals
    imager: NDArray[np.uint8]  #: a sum of `ImagerFlag`
    aerosol_optical_depth: Reals | None = None  #: release 3.2 only; 0 unless the first aerosol test passes
    _header: Header
    _switches: Switches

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


def to_flag_block(result: Result, start: int, stop: int) -> FlagBlock:
    """Return some of a result as writers take it. Users may have changed its arrays, so their shapes are checked."""

    def part(name: str, kind: Any = np.uint8, by_channel: bool = False) -> Any:
        values = np.asarray(getattr(result, name))
        shape = (len(result), len(result._header.channels)) if by_channel else (len(result), *values.shape[1:])
        return np.ascontiguousarray(np.broadcast_to(values, shape)[start:stop], kind)

    real = result.clear_level.dtype
    cads = None
    if result.aerosol_type is not None:
        by_channel = (part(name, by_channel=True) for name in CadsFlags._fields[:3])
        cads = CadsFlags(*by_channel, part("aerosol_optical_depth", real))  # type: ignore[call-arg]
    position = part("longitude", real), part("latitude", real)
    flags = part("cloudy", by_channel=True), part("aerosol_type" if cads else "aerosol"), part("imager")
    return FlagBlock(start + 1, *position, *flags, part("scenario"), part("clear_level", real), np.zeros(0, "u4"), cads)
