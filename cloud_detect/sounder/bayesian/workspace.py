"""The working arrays for one band of one observation. They have 64 bits, whatever the release."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.runtime import jit
from cloud_detect.runtime.intrinsics import DOT_LANES
from cloud_detect.sounder.channel_indices import Indices

Doubles = NDArray[np.float64]

N_RAMPS = 48
N_BUMPS = 8
MAX_MODES = 14
N_SKIN_ERRORS = 2
N_AMPLITUDES = 7

_STATE = np.dtype(
    [
        ("n_members", np.int64),
        ("n_stratospheric", np.int64),
        ("n_modes", np.int64),
        ("n_shapes", np.int64),
        ("uses_overcast", np.int64),
        ("clear_sky", np.float64),  # its weight
    ]
)


class Workspace(NamedTuple):
    """Unless said, an array is by rank, highest channel first, and has room for `padded`."""

    state: NDArray[np.void]  #: one record
    columns: Indices
    departures: Doubles  #: K
    temperatures: Doubles  #: K, of the background
    smoothed: Doubles  #: K: the mean departure of 11 ranks
    spare: Doubles  #: (2, rank)
    depths: Doubles  #: (3, rank): by rank, by warmth, and the two blended
    scales: Doubles  #: 1/K: one over each channel's independent error
    modes: Doubles  #: (mode, rank): the correlated errors, scaled
    factor: Doubles  #: (mode, mode): see `errors.factorise`
    vectors: Doubles  #: (3, rank): the departures, the skin's mode and one shape, scaled
    projections: Doubles  #: (3, mode): see `errors.project`
    shapes: Doubles  #: (shape, rank): K for an amplitude of 1
    priors: Doubles  #: (shape,)
    pressures: Doubles  #: (shape,) hPa; of the overcast form
    amplitudes: Doubles  #: (shape, skin error, amplitude)
    weights: Doubles  #: likewise: each cloud's share of the probability
    log_scales: Doubles  #: (shape, skin error)
    probabilities: Doubles


def make_workspace(max_members: int, n_levels: int) -> Workspace:
    width = padded(max_members)
    n_shapes = max(N_RAMPS, n_levels)
    clouds = (n_shapes, N_SKIN_ERRORS, N_AMPLITUDES)
    shapes = {
        "spare": (2, width),
        "depths": (3, width),
        "modes": (MAX_MODES, width),
        "factor": (MAX_MODES, MAX_MODES),
        "vectors": (3, width),
        "projections": (3, MAX_MODES),
        "shapes": (n_shapes, width),
        "priors": clouds[:1],
        "pressures": clouds[:1],
        "amplitudes": clouds,
        "weights": clouds,
        "log_scales": clouds[:2],
    }
    reals = [np.zeros(shapes.get(name, width)) for name in Workspace._fields[2:]]
    return Workspace(np.zeros(1, _STATE), np.zeros(width, np.uint32), *reals)


@jit.helper
def padded(n_members: int) -> int:
    """Return the length that `intrinsics.dot` needs. The values beyond the members must be zeros."""
    return (n_members + DOT_LANES - 1) // DOT_LANES * DOT_LANES


@jit.helper
def running_mean(values: Doubles, half_width: int, means: Doubles) -> None:
    """Set the mean over the ranks within ``half_width`` of each, cut short at the ends."""
    for rank in range(len(values)):
        window = values[max(rank - half_width, 0) : rank + half_width + 1]
        total = 0.0
        for value in window:
            total += value
        means[rank] = total / len(window)
