"""The values that stand for a missing one where nothing declares them."""

import numpy as np

from cloud_detect.core.block import Booleans, Reals

#: Nothing that we read is this large. netCDF's, JEDI's, GSI's and BUFR's fill values are.
LEAST_FILL = 1e9
#: Zero is another, but only for a quantity that cannot be zero.
USUAL_FILLS = (-99_999, -32_768, -32_767, -9999.9, -9999, -999.9, -999, 9999, 32_767, 65_535)


def is_usual_fill(values: Reals) -> Booleans:
    with np.errstate(over="ignore", invalid="ignore"):
        rounded = values.astype(np.float64).round(2)  # Packing may have moved a fill value a little.
    return np.asarray(np.isin(rounded, USUAL_FILLS) | (abs(rounded) >= LEAST_FILL))


def without_fills(values: Reals) -> Reals:
    """Return a copy with NaN for the usual fill values."""
    return np.where(is_usual_fill(values), np.nan, values)
