"""The errors of a band's departures. Their covariance is C = diag(v) + the sum of u u' over a few modes u.

Woodbury's identity then gives x' C^-1 y from one small Cholesky factor. docs/bayesian.md, step 2.
"""

import math

from cloud_detect.core.block import Reals
from cloud_detect.runtime import jit
from cloud_detect.runtime.intrinsics import DOT_LANES, dot
from cloud_detect.sounder.bayesian.depths import BLENDED
from cloud_detect.sounder.bayesian.forms import USUAL_NOISE, ErrorSizes
from cloud_detect.sounder.bayesian.learnt import ChannelErrors
from cloud_detect.sounder.bayesian.workspace import N_BENDS, N_BUMPS, Doubles, Workspace, padded, running_mean

#: The rows of `Workspace.vectors`.
DEPARTURES, SKIN, SHAPE = range(3)
#: In depth: the middle of the highest bump, and the step to the next.
_FIRST_BUMP = -0.4
_BUMP_STEP = 0.35
#: In depth, over which errors of the background are alike.
_BUMP_LENGTH = 0.33
#: K. A larger noise is a fill value.
_MOST_NOISE = 100.0


@jit.helper
def set_errors(sizes: ErrorSizes, learnt: ChannelErrors, noise: Reals, work: Workspace) -> None:
    """Set the scales and the modes, factorise, and project the departures and the skin's mode.

    ``noise`` is in K, with shape (channel,), or empty.
    """
    n = work.state[0]["n_members"]
    departures = work.departures[:n]
    running_mean(departures, 5, work.smoothed)
    _set_scales(sizes, learnt, noise, work)
    _set_modes(sizes, learnt, work)
    factorise(work)
    project(departures, 0, DEPARTURES, work)
    project(work.skin, 0, SKIN, work)


@jit.helper
def _set_scales(sizes: ErrorSizes, learnt: ChannelErrors, noise: Reals, work: Workspace) -> None:
    """A channel's variance is floor^2 + noise^2 + scatter <(d[i] - d[i-1])^2 / 2> + (misfit <d>)^2.

    Where its own error was learnt, that stands for the noise, unless the input gives a larger one.
    """
    n = work.state[0]["n_members"]
    departures = work.departures
    steps = work.spare[0, :n]
    scatter = work.spare[1]
    for rank in range(n):
        steps[rank] = (departures[rank] - departures[rank - 1 if rank else min(1, n - 1)]) ** 2 / 2
    running_mean(steps, 10, scatter)
    for rank in range(n):
        column = work.columns[rank]
        has_noise = len(noise) > 0 and 0 <= noise[column] < _MOST_NOISE
        if learnt.variances[column] >= 0:
            terms = sizes.beside_learnt
            variance = max(learnt.variances[column], float(noise[column]) ** 2 if has_noise else 0.0)
        else:
            terms = sizes.built_in
            variance = (float(noise[column]) if has_noise else USUAL_NOISE) ** 2
        variance += terms.floor**2 + terms.scatter * scatter[rank] + (sizes.misfit * work.smoothed[rank]) ** 2
        work.scales[rank] = 1 / math.sqrt(variance)


@jit.helper
def _set_modes(sizes: ErrorSizes, learnt: ChannelErrors, work: Workspace) -> None:
    """The modes are bumps in depth, the deeper ones again in proportion to the cloud's signal, and the learnt ones."""
    n = work.state[0]["n_members"]
    modes = work.modes
    n_bends = N_BENDS if sizes.bend else 0
    n_modes = N_BUMPS + n_bends + len(learnt.modes)
    work.state[0]["n_modes"] = n_modes
    _set_bumps(work)
    for bend in range(n_bends):
        for rank in range(n):
            bump = modes[N_BUMPS - N_BENDS + bend, rank]
            modes[N_BUMPS + bend, rank] = bump * sizes.bend * work.smoothed[rank] * work.scales[rank]
    factors = work.spare[0]
    for rank in range(n):
        is_learnt = learnt.variances[work.columns[rank]] >= 0
        factors[rank] = work.scales[rank] * (sizes.beside_learnt.smooth if is_learnt else sizes.built_in.smooth)
    for bump in range(N_BUMPS):
        for rank in range(n):
            modes[bump, rank] *= factors[rank]
    for mode in range(len(learnt.modes)):
        for rank in range(n):
            modes[N_BUMPS + n_bends + mode, rank] = learnt.modes[mode, work.columns[rank]] * work.scales[rank]
    for mode in range(n_modes):
        modes[mode, n : n + DOT_LANES] = 0.0


@jit.helper
def _set_bumps(work: Workspace) -> None:
    """Set the first modes to exp(-((depth - middle) / length)^2), scaled to a unit sum of squares for each member.

    Each bump is the one before times a ratio, so a member needs one exponential for them all.
    """
    n = work.state[0]["n_members"]
    modes = work.modes
    ratios = work.spare[0]
    squares = work.spare[1]
    for rank in range(n):
        below_first = max(work.depths[BLENDED, rank] - _FIRST_BUMP, 0.0)
        ratios[rank] = math.exp(2 * _BUMP_STEP * below_first / _BUMP_LENGTH**2)
        modes[0, rank] = 1.0
        squares[rank] = 1.0
    for bump in range(1, N_BUMPS):
        decay = math.exp(-(2 * bump - 1) * (_BUMP_STEP / _BUMP_LENGTH) ** 2)
        above = modes[bump - 1]
        here = modes[bump]
        for rank in range(n):
            here[rank] = above[rank] * ratios[rank] * decay
            squares[rank] += here[rank] ** 2
    for rank in range(n):
        squares[rank] = 1 / math.sqrt(squares[rank])
    for bump in range(N_BUMPS):
        for rank in range(n):
            modes[bump, rank] *= squares[rank]


@jit.helper
def factorise(work: Workspace) -> None:
    """Replace the scaled modes U by L^-1 U, where L is the lower Cholesky factor of I + U U'.

    A projection is then a dot product for each mode, and none waits for another.
    """
    width = padded(work.state[0]["n_members"])
    factor = work.factor
    for row in range(work.state[0]["n_modes"]):
        mode = work.modes[row]
        diagonal = 1 + dot(mode, mode, width)
        for column in range(row):
            factor[column] = dot(mode, work.modes[column], width)
            diagonal -= factor[column] ** 2
        for column in range(row):
            earlier = work.modes[column]
            part = factor[column]
            for rank in range(width):
                mode[rank] -= part * earlier[rank]
        scale = 1 / math.sqrt(max(diagonal, 1.0))  # Only rounding can take it below 1.
        for rank in range(width):
            mode[rank] *= scale


@jit.helper
def project(values: Doubles, first: int, row: int, work: Workspace) -> None:
    """Keep in ``row`` the scaled vector x of some values by rank, and L^-1 U x.

    The values must be 0 above the rank ``first``. That part of the row is left as it was, and costs no time.
    """
    count = work.state[0]["n_members"] - first
    vector = work.vectors[row, first:]
    seen = values[first:]
    scales = work.scales[first:]
    for place in range(count):
        vector[place] = seen[place] * scales[place]
    vector[count : count + DOT_LANES] = 0.0
    for mode in range(work.state[0]["n_modes"]):
        work.projections[row, mode] = dot(work.modes[mode, first:], vector, padded(count))


@jit.helper
def product(row: int, other_row: int, first: int, work: Workspace) -> float:
    """Return x' C^-1 y for two rows that have been projected. ``first`` is the later of their first ranks."""
    count = work.state[0]["n_members"] - first
    total = dot(work.vectors[row, first:], work.vectors[other_row, first:], padded(count))
    for mode in range(work.state[0]["n_modes"]):
        total -= work.projections[row, mode] * work.projections[other_row, mode]
    return total
