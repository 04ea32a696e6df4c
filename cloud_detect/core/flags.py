"""The value that every scheme returns and every writer takes: flags, and the reasons for them."""

import enum
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Block, Booleans, Reals

Codes = NDArray[np.uint8]
CLOUD_TOP_FIELDS = ("cloud_top_pressure", "cloud_top_pressure_spread", "cloud_fraction", "cloud_fraction_spread")


class Scenario(enum.IntEnum):
    """How a band was searched. The last three are the outcomes of the HIRS schemes and the Bayesian one."""

    NO_USABLE_CHANNEL = 0  #: Every channel of the band was missing.
    QUICK_EXIT = 1  #: The departures showed no cloud, so the whole band is clear.
    WARM_START = 2  #: The search started in cloud that is warmer than the background.
    COLD_START = 3  #: The search started in cloud that is colder than the background.
    NO_SIGNATURE = 4  #: No cloud was found.
    WARM_CLOUD_SIGNATURE = 5  #: Cloud was found that is warmer than the background.
    CLOUD_SIGNATURE = 6  #: Other cloud was found.


class ImagerFlag(enum.IntFlag):
    """Why the imager sees cloud; zero if it sees none or takes no part."""

    FAR_FROM_BACKGROUND = 1  #: The clusters are too far from the clear-sky background.
    INCONSISTENT = 2  #: Two clusters differ too much from each other.
    INHOMOGENEOUS = 4  #: The pixels vary too much in every channel.


class AerosolType(enum.IntEnum):
    """The type of aerosol that release 3.2 reports."""

    NONE = 0  #: No aerosol was detected.
    DUST = 1  #: The aerosol is desert dust.
    ASH = 2  #: The aerosol is volcanic ash.
    UNCLASSIFIED = 3  #: The aerosol is neither dust nor ash.
    OVER_LAND = 4  #: The aerosol is over land, where its type is not told.


class FlagBlock(NamedTuple):
    """The flags of a `Block`."""

    first_number: int
    #: By the names that users know, which are the fields of `Result`. The observation is the first axis.
    arrays: dict[str, NDArray[Any]]
    warning_bits: NDArray[np.uint32]  #: by observation; see `data_warnings`
    #: Returns, by observation and channel, whether all that the scheme needs was there. Text output never asks.
    find_usable: Callable[[], Booleans]

    def find_clear(self) -> Booleans:
        """Return where a channel was usable and found clear. The Fortran's flag is 0 for some missing ones too."""
        clear: Booleans = self.find_usable() & ~self.arrays["cloudy"].view(np.bool_)
        return clear

    def select(self, outputs: Iterable[str]) -> dict[str, NDArray[Any]]:
        """Return some of the arrays, of which "clear" may be one."""
        return {name: self.find_clear().view(np.uint8) if name == "clear" else self.arrays[name] for name in outputs}


class SearchFlags(NamedTuple):
    """What a kernel that searches for cloud fills in, with the observation for first axis."""

    cloudy: Codes  #: (observation, channel): 1 cloudy or unusable, 0 clear
    scenario: Codes  #: (observation, searched band): a `Scenario`
    #: (observation, searched band): the height of the lowest clear channel, or for HIRS its number
    clear_level: Reals


def empty_search_flags(block: Block, n_bands: int) -> SearchFlags:
    return SearchFlags(
        cloudy=np.empty(block.observed.shape, np.uint8),
        scenario=np.empty((block.size, n_bands), np.uint8),
        clear_level=np.empty((block.size, n_bands), block.observed.dtype),
    )


def stated_codes(attributes: Mapping[str, Any]) -> tuple[list[int], list[str]]:
    """Return the flag values and the flag meanings of another program's variable.

    CF parts the meanings by spaces, but satpy may keep a list, and some products use commas.
    """
    text = " ".join(map(str, np.ravel(attributes.get("flag_values", ()))))
    codes = [int(float(number)) for number in re.findall(r"-?\d+(?:\.\d*)?", text)]
    meanings = attributes.get("flag_meanings", ())
    if isinstance(meanings, str):
        meanings = meanings.split("," if "," in meanings else None)
    return codes, [str(meaning) for meaning in np.ravel(meanings) if str(meaning).strip()]
