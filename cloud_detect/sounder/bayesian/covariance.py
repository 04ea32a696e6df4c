"""The errors of a band's departures. Their covariance is C = diag(v) + the sum of u u' over a few modes u.

Woodbury's identity then gives x' C^-1 y from one small Cholesky factor. docs/bayesian.md, step 2.
"""

from __future__ import annotations

import math

from cloud_detect.core.block import Reals
from cloud_detect.runtime import jit
from cloud_detect.runtime.intrinsics import dot
from cloud_detect.sounder.bayesian.depths import BLENDED
from cloud_detect.sounder.bayesian.forms import USUAL_NOISE, Form
from cloud_detect.sounder.bayesian.workspace import MAX_MODES, N_BUMPS, Doubles, Workspace, padded, running_mean

#: The rows of `Workspace.vectors`.
DEPARTURES, SKIN, SHAPE = range(3)
#: K: the error of the background that is smooth in depth.
_SMOOTH_ERROR = 0.2
#: A channel's variance is this many times the local scatter. That is far above the noise on purpose: no shape is
#: exact, and the channels where the signal begins should decide.
_SCATTER_FACTOR = 8.0


@jit.helper
def set_errors(form: Form, noise: Reals, work: Workspace) -> None:
    """Set the scales and the modes, factorise, and project the departures and the skin's mode.

    ``noise`` is in K, with shape (channel,), or empty.
    """
    n = work.state[0]["n_members"]
    departures = work.departures[:n]
    steps = work.spare[0, :n]
    scatter = work.spare[1]
    for rank in range(n):
        steps[rank] = (departures[rank] - departures[rank - 1 if rank else min(1, n - 1)]) ** 2 / 2
    running_mean(steps, 10, scatter)
    running_mean(departures, 5, work.smoothed)
    for rank in range(n):
        own_noise = noise[work.columns[rank]] if len(noise) else USUAL_NOISE
        variance = form.floor**2 + (own_noise if 0 <= own_noise < 100 else USUAL_NOISE) ** 2
        variance += _SCATTER_FACTOR * scatter[rank] + (form.misfit * work.smoothed[rank]) ** 2
        work.scales[rank] = 1 / math.sqrt(variance)
    _set_modes(form, work)
    factorise(work)
    project(departures, DEPARTURES, work)
    for rank in range(n):
        depth = work.depths[BLENDED, rank]
        steps[rank] = math.exp(form.skin_power * math.log(depth)) if depth > 0 else 0.0
    project(steps, SKIN, work)


@jit.helper
def _set_modes(form: Form, work: Workspace) -> None:
    """The modes are bumps in depth. The deeper ones come again, in proportion to the cloud's own signal."""
    n = work.state[0]["n_members"]
    modes = work.modes
    work.state[0]["n_modes"] = MAX_MODES if form.bend else N_BUMPS
    for rank in range(n):
        depth = max(work.depths[BLENDED, rank], -0.4)
        squares = 0.0
        for bump in range(N_BUMPS):
            modes[bump, rank] = math.exp(-(((depth + 0.4 - 0.2 * bump) / form.length) ** 2))
            squares += modes[bump, rank] ** 2
        scale = work.scales[rank] / math.sqrt(squares)
        for mode in range(N_BUMPS, MAX_MODES):
            modes[mode, rank] = modes[mode + N_BUMPS - MAX_MODES, rank] * scale * form.bend * work.smoothed[rank]
        for bump in range(N_BUMPS):
            modes[bump, rank] *= scale * _SMOOTH_ERROR
    for mode in range(MAX_MODES):
        for rank in range(n, padded(n)):
            modes[mode, rank] = 0.0


@jit.helper
def factorise(work: Workspace) -> None:
    """Set the lower Cholesky factor L of I + U U', where the rows of U are the scaled modes."""
    width = padded(work.state[0]["n_members"])
    factor = work.factor
    for row in range(work.state[0]["n_modes"]):
        for column in range(row + 1):
            total = dot(work.modes[row], work.modes[column], width)
            for earlier in range(column):
                total -= factor[row, earlier] * factor[column, earlier]
            factor[row, column] = math.sqrt(1 + total) if row == column else total / factor[column, column]


@jit.helper
def project(values: Doubles, row: int, work: Workspace) -> None:
    """Keep in ``row`` the scaled vector x of some values by rank, and L^-1 U x."""
    n = work.state[0]["n_members"]
    vector = work.vectors[row]
    projection = work.projections[row]
    for rank in range(n):
        vector[rank] = values[rank] * work.scales[rank]
    for rank in range(n, padded(n)):
        vector[rank] = 0.0
    for mode in range(work.state[0]["n_modes"]):
        total = dot(work.modes[mode], vector, padded(n))
        for earlier in range(mode):
            total -= work.factor[mode, earlier] * projection[earlier]
        projection[mode] = total / work.factor[mode, mode]


@jit.helper
def product(first: int, second: int, work: Workspace) -> float:
    """Return x' C^-1 y for two rows that have been projected."""
    total = dot(work.vectors[first], work.vectors[second], padded(work.state[0]["n_members"]))
    for mode in range(work.state[0]["n_modes"]):
        total -= work.projections[first, mode] * work.projections[second, mode]
    return total
