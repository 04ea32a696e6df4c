"""The blocks in which an output is read back, which are the same for text and netCDF."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from numpy.typing import NDArray

from cloud_detect.settings.releases import Sensor

#: By the names of `FlagBlock.arrays`: the position and the flags, without their reasons.
Fields = dict[str, NDArray[Any]]

#: The fields that have a flag for each channel, in the order of the text output.
BY_CHANNEL = ("cloudy", "aerosol_affected", "trace_gas_affected", "land_sensitive")
ROWS_PER_BLOCK = 256


class FlagFile(NamedTuple):
    name: str
    blocks: Iterator[Fields]  #: all but the last have `ROWS_PER_BLOCK` rows, whatever the format
    channels: tuple[int, ...] | None = None  #: text does not have them, nor the next two
    sensor: Sensor | None = None
    wavenumbers: tuple[float, ...] = ()
    #: For another system's decision: the name of its flag. The blocks then have "judged", and no aerosol flag.
    producer_flag: str = ""
    seqno: NDArray[Any] | None = None  #: ODB's number of each observation
