"""The blocks in which an output is read back, which are the same for text and netCDF."""

from __future__ import annotations

from typing import Any

from numpy.typing import NDArray

#: By the names of `FlagBlock.arrays`: the position and the flags, without their reasons.
Fields = dict[str, NDArray[Any]]

#: The fields that have a flag for each channel, in the order of the text output.
BY_CHANNEL = ("cloudy", "aerosol_affected", "trace_gas_affected", "land_sensitive")
ROWS_PER_BLOCK = 256
