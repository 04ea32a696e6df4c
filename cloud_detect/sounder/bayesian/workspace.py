"""The working arrays for one band of one observation. They have 64 bits, whatever the release."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.learnt_errors import MAX_LEARNT_MODES
from cloud_detect.runtime import jit
from cloud_detect.runtime.intrinsics import DOT_LANES
from cloud_detect.sounder.channel_indices import Allocator, Indices

Doubles = NDArray[np.float64]

N_RAMPS = 32
#: The first so many ramps go by rank, and the others by warmth.
RAMPS_PER_DEPTH = N_RAMPS // 2
N_BUMPS = 5
N_BENDS = 4
MAX_MODES = N_BUMPS + N_BENDS + MAX_LEARNT_MODES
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
        ("contrast", np.float64),  # K, from the coldest background of the band to the warmest
    ]
)


class Workspace(NamedTuple):
    """The working arrays. Unless noted, each is by rank, highest channel first, with `DOT_LANES` spare values."""

    state: NDArray[np.void]  #: one record
    columns: Indices
    deepest: Indices  #: (2, rank): of the ranks down to each, that of the greatest depth by rank, and by warmth
    first_seen: Indices  #: (shape,): above this rank the shape is 0
    bisected: Indices  #: (skin error, amplitude): ranks, while they are searched for
    departures: Doubles  #: K
    temperatures: Doubles  #: K, of the background
    smoothed: Doubles  #: K: the mean departure of 11 ranks
    spare: Doubles  #: (2, rank)
    depths: Doubles  #: (3, rank): by rank, by warmth, and the two blended
    skin: Doubles  #: the effect of a surface that is 1 K warmer, relative to that on the most transparent member
    scales: Doubles  #: 1/K: one over each channel's independent error
    modes: Doubles  #: (mode, rank): the correlated errors, scaled
    factor: Doubles  #: (mode,): a row of the Cholesky factor; see `covariance.factorise`
    vectors: Doubles  #: (3, rank): the departures, the skin's mode and one shape, scaled
    projections: Doubles  #: (3, mode): see `covariance.project`
    shapes: Doubles  #: (shape, rank): K for an amplitude of 1
    priors: Doubles  #: (shape,)
    pressures: Doubles  #: (shape,) hPa; of the overcast form
    amplitudes: Doubles  #: (shape, skin error, amplitude)
    weights: Doubles  #: likewise: each cloud's share of the probability
    shares: Doubles  #: (shape, skin error): the sum of those over the amplitudes
    probabilities: Doubles


def allocate_workspace(max_members: int, n_shapes: int, zeros: Allocator = np.zeros) -> Workspace:
    """Return a workspace of zeros. ``n_shapes`` is at least `N_RAMPS`, and at least the number of levels."""
    width = max_members + DOT_LANES
    clouds = (n_shapes, N_SKIN_ERRORS, N_AMPLITUDES)
    shapes = {
        "spare": (2, width),
        "depths": (3, width),
        "modes": (MAX_MODES, width),
        "factor": (MAX_MODES,),
        "vectors": (3, width),
        "projections": (3, MAX_MODES),
        "shapes": (n_shapes, width),
        "priors": clouds[:1],
        "pressures": clouds[:1],
        "amplitudes": clouds,
        "weights": clouds,
        "shares": clouds[:2],
    }
    reals = [zeros(shapes.get(name, width)) for name in Workspace._fields[5:]]
    indices = [zeros(shape, np.uint32) for shape in (width, (2, width), n_shapes, clouds[1:])]
    return Workspace._make([np.zeros(1, _STATE), *indices, *reals])


@jit.helper
def padded(n_members: int) -> int:
    """Return the length that `intrinsics.dot` needs. The values beyond the members must be zeros."""
    return (n_members + DOT_LANES - 1) // DOT_LANES * DOT_LANES


@jit.helper
def running_mean(values: Doubles, half_width: int, means: Doubles) -> None:
    """Set the mean over the ranks within ``half_width`` of each, cut short at the ends."""
    n = len(values)
    total = 0.0
    for rank in range(min(half_width, n)):
        total += values[rank]
    for rank in range(n):
        entering = values[rank + half_width] if rank + half_width < n else 0.0
        leaving = values[rank - half_width - 1] if rank > half_width else 0.0
        total += entering - leaving
        means[rank] = total / (min(rank + half_width + 1, n) - max(rank - half_width, 0))
