"""The value that every scheme returns and every writer takes: flags, and the reasons for them."""

from __future__ import annotations

import enum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.block import Reals


class Scenario(enum.IntEnum):
    """How a band was searched."""

    NO_USABLE_CHANNEL = 0
    QUICK_EXIT = 1
    WARM_START = 2
    COLD_START = 3


class ImagerFlag(enum.IntFlag):
    """Why the imager sees cloud; zero if it sees none or takes no part."""

    FAR_FROM_BACKGROUND = 1
    INCONSISTENT = 2
    INHOMOGENEOUS = 4


class Flags(NamedTuple):
    """Arrays with the observation for first axis."""

    cloudy: NDArray[np.uint8]  #: (observation, channel): 1 cloudy or unusable, 0 clear
    aerosol: NDArray[np.uint8]
    imager: NDArray[np.uint8]  #: a sum of `ImagerFlag`
    scenario: NDArray[np.uint8]  #: (observation, searched band): a `Scenario`
    clear_level: Reals  #: (observation, searched band): height of the lowest clear channel; 1e20 after Quick Exit
