"""Look for the faults of `data_warnings` in what every scheme reads."""

import numpy as np

from cloud_detect.core import data_warnings
from cloud_detect.core.block import Block, Reals
from cloud_detect.runtime import jit

#: K. Nearly every real temperature is within these, so an observation that has no other needs no closer look.
_USUAL = (160.0, 350.0)
#: K. Fill values are mostly below this, and departures and degrees Celsius above it.
_MOST_NEGATIVE = -98.0


@jit.helper
def check_observation(block: Block, index: int, missing_below: np.floating) -> int:
    """Return the warning bits for what every scheme reads: the temperatures and the position.

    ``missing_below`` is in K. These checks are not in the Fortran; docs/usage.md lists them.
    """
    observed = block.observed[index]
    background = block.background[index]
    low = observed.dtype.type(_USUAL[0])
    high = observed.dtype.type(_USUAL[1])
    usual = True
    for channel in range(len(observed)):  # No branches, so that the loop vectorises.
        usual &= (observed[channel] >= low) & (observed[channel] <= high)
        usual &= (background[channel] >= low) & (background[channel] <= high)
    bits = 0
    if not usual:
        for spectrum in (observed, background):
            bits |= _check_spectrum(spectrum, missing_below)
    latitude = abs(block.latitude[index])
    if not (latitude <= 360 and abs(block.longitude[index]) <= 720):
        bits |= data_warnings.NO_POSITION
    elif latitude > 90:
        bits |= data_warnings.BEYOND_THE_POLE
    return bits


@jit.helper
def _check_spectrum(values: Reals, missing_below: np.floating) -> int:
    """Return the warning bits for values that should be brightness temperatures in K.

    Fill values repeat. A spectrum whose odd values are in the majority, and vary, is another quantity.
    """
    n_usual = 0
    n_odd = 0
    n_negative = 0
    bits = 0
    for channel in range(len(values)):  # No branches, so that the loop vectorises.
        value = values[channel]
        is_usual = (value >= _USUAL[0]) & (value <= _USUAL[1])
        is_odd = (value > _MOST_NEGATIVE) & (value < 1e9) & (not is_usual)
        n_usual += is_usual
        n_odd += is_odd
        n_negative += is_odd & (value < 0)
        bits |= data_warnings.TOO_COLD * ((value >= missing_below) & (value < data_warnings.COLDEST))
        bits |= data_warnings.TOO_HOT * ((value > data_warnings.HOTTEST) & (value < np.inf))
        bits |= data_warnings.NOT_FINITE * (not abs(value) < np.inf)
    if n_odd >= max(3 * n_usual, 4) and _varies(values):
        quantity = data_warnings.DEPARTURES if 10 * n_negative >= n_odd else data_warnings.RADIANCES
        return bits & data_warnings.NOT_FINITE | quantity
    return bits


@jit.helper
def _varies(values: Reals) -> bool:
    changes = 0
    for channel in range(1, len(values)):
        changes += values[channel] != values[channel - 1]
    return 2 * changes >= len(values)
