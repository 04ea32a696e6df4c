"""The value that every scheme returns and every writer takes: flags, and the reasons for them."""

from __future__ import annotations

import enum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Block, Reals

Codes = NDArray[np.uint8]


class Scenario(enum.IntEnum):
    """How a band was searched. The last three are the outcomes of the HIRS gradient check."""

    NO_USABLE_CHANNEL = 0
    QUICK_EXIT = 1
    WARM_START = 2
    COLD_START = 3
    NO_SIGNATURE = 4
    WARM_CLOUD_SIGNATURE = 5
    CLOUD_SIGNATURE = 6


class ImagerFlag(enum.IntFlag):
    """Why the imager sees cloud; zero if it sees none or takes no part."""

    FAR_FROM_BACKGROUND = 1
    INCONSISTENT = 2
    INHOMOGENEOUS = 4


class AerosolType(enum.IntEnum):
    """What release 3.2 takes the aerosol for."""

    NONE = 0
    DUST = 1
    ASH = 2
    UNCLASSIFIED = 3
    OVER_LAND = 4


class CadsFlags(NamedTuple):
    """What only release 3.2 gives. The first three are by observation and channel."""

    aerosol_affected: Codes
    trace_gas_affected: Codes
    land_sensitive: Codes
    aerosol_optical_depth: Reals


class FlagBlock(NamedTuple):
    """Arrays with the observation for first axis."""

    first_number: int
    longitude: Reals
    latitude: Reals
    cloudy: Codes  #: (observation, channel): 1 cloudy or unusable, 0 clear
    aerosol: Codes  #: 0 or 1, or with `cads` an `AerosolType`
    imager: Codes  #: a sum of `ImagerFlag`
    scenario: Codes  #: (observation, searched band): a `Scenario`
    #: (observation, searched band): the height of the lowest clear channel, or for HIRS its number
    clear_level: Reals
    warning_bits: NDArray[np.uint32]  #: see `data_warnings`
    cads: CadsFlags | None = None

    @property
    def by_channel(self) -> tuple[Codes, ...]:
        """The flags of each detector that decides channel by channel."""
        return (self.cloudy, *self.cads[:3]) if self.cads else (self.cloudy,)

    def as_fields(self) -> dict[str, NDArray[Any]]:
        """Return the arrays by the names that users know."""
        fields = {name: getattr(self, name) for name in self._fields[1:-2]} | {"aerosol": self.aerosol != 0}
        return fields | self.cads._asdict() | {"aerosol_type": self.aerosol} if self.cads else fields


def empty_flags(block: Block, n_bands: int) -> FlagBlock:
    """Return arrays for a kernel to fill."""
    size = block.size
    return FlagBlock(
        block.first_number,
        block.longitude,
        block.latitude,
        cloudy=np.empty(block.observed.shape, np.uint8),
        aerosol=np.zeros(size, np.uint8),
        imager=np.zeros(size, np.uint8),
        scenario=np.empty((size, n_bands), np.uint8),
        clear_level=np.empty((size, n_bands), block.observed.dtype),
        warning_bits=np.empty(size, np.uint32),
    )
