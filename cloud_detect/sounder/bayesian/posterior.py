"""Sum the clouds' weights into each channel's probability, and into a cloud top. docs/bayesian.md, steps 5 and 7."""

import math

import numpy as np

from cloud_detect.runtime import jit
from cloud_detect.runtime.intrinsics import choose, unsigned
from cloud_detect.sounder.bayesian.depths import BLENDED
from cloud_detect.sounder.bayesian.forms import CLOUD_EFFECT, GROSS_DEPARTURE, Form
from cloud_detect.sounder.bayesian.workspace import N_AMPLITUDES, N_SKIN_ERRORS, RAMPS_PER_DEPTH, Doubles, Workspace

#: Of one shape. All such together change no probability in its third decimal.
_NEGLIGIBLE_WEIGHT = 1e-6
_NEARLY_NEVER = 1e-6
#: K: the most by which errors cool many neighbouring channels that do not see the surface.
_MOST_FROM_AIR = 2.0


@jit.helper
def set_probabilities(form: Form, work: Workspace) -> None:
    """Set for each member the calibrated probability that cloud changes it by over `CLOUD_EFFECT`."""
    state = work.state[0]
    n = state["n_members"]
    probabilities = work.probabilities
    probabilities[: n + 1] = 0.0
    for shape in range(state["n_shapes"]):
        if work.shares[shape, 0] + work.shares[shape, 1] <= _NEGLIGIBLE_WEIGHT:
            continue
        if state["uses_overcast"]:
            for skin in range(N_SKIN_ERRORS):
                _add_where_seen(shape, skin, work)
        else:
            _add_where_first_seen(shape, work)
    raw = 0.0
    for rank in range(n):
        # Ramps go by rank and warmth alone, so they cannot tell that a channel is clear below one that is not.
        raw = probabilities[rank] if state["uses_overcast"] else raw + probabilities[rank]
        if rank >= state["n_stratospheric"] and _is_surely_cloud(rank, work):
            raw = 1.0
        held = min(max(raw, _NEARLY_NEVER), 1 - _NEARLY_NEVER)
        log_odds = form.slope * math.log(held / (1 - held)) + form.offset
        log_odds += form.offset_at_surface * max(work.depths[BLENDED, rank], 0.0) ** 2
        probabilities[rank] = 1 / (1 + math.exp(-log_odds))


@jit.helper
def _is_surely_cloud(rank: int, work: Workspace) -> bool:
    """Return whether a member departs too far for any error, even if no cloud of ours has that shape.

    One such departure may be a faulty channel, so its neighbours must agree.
    """
    departure = work.departures[rank]
    below = work.departures[min(rank + 1, work.state[0]["n_members"] - 1)]
    is_gross = min(abs(departure), abs(below)) > GROSS_DEPARTURE
    most_from_errors = _MOST_FROM_AIR + (GROSS_DEPARTURE - _MOST_FROM_AIR) * work.skin[rank]
    is_too_cold = max(departure, work.smoothed[rank]) < -most_from_errors
    return bool(is_gross or is_too_cold)


@jit.helper
def _add_where_first_seen(shape: int, work: Workspace) -> None:
    """Add the weight of each cloud of a ramp to the first member that sees it, or to the place after the last.

    A ramp grows with depth, so along `Workspace.deepest` it never falls, and that member is found by bisection. All
    the clouds take each step together, so that the CPU can overlap their waits.
    """
    effects = work.shapes[shape]
    deepest = work.deepest[shape // RAMPS_PER_DEPTH]
    amplitudes = work.amplitudes[shape]
    found = work.bisected
    start = int(work.first_seen[shape])
    found[:] = start
    remaining = work.state[0]["n_members"] - start
    while remaining:
        half = (remaining + 1) >> 1
        for skin in range(N_SKIN_ERRORS):
            for place in range(N_AMPLITUDES):
                effect = amplitudes[skin, place] * effects[deepest[unsigned(found[skin, place] + half - 1)]]
                found[skin, place] += choose(abs(effect) > CLOUD_EFFECT, 0, half)
        remaining >>= 1
    for skin in range(N_SKIN_ERRORS):
        for place in range(N_AMPLITUDES):
            work.probabilities[found[skin, place]] += work.weights[shape, skin, place]


@jit.helper
def _add_where_seen(shape: int, skin: int, work: Workspace) -> None:
    """Add the weights of a shape's amplitudes to the members that they change by over `CLOUD_EFFECT`."""
    effects = work.shapes[shape]
    probabilities = work.probabilities[: work.state[0]["n_members"]]
    # As tuples they stay in registers, and the members are passed over once and not seven times.
    amplitudes = _as_tuple(work.amplitudes[shape, skin])
    weights = _as_tuple(work.weights[shape, skin])
    for rank in range(len(probabilities)):
        total = 0.0
        for place in range(N_AMPLITUDES):
            total += weights[place] if abs(amplitudes[place] * effects[rank]) > CLOUD_EFFECT else 0.0
        probabilities[rank] += total


@jit.helper
def _as_tuple(values: Doubles) -> tuple[float, ...]:
    """``values`` has `N_AMPLITUDES` elements."""
    return values[0], values[1], values[2], values[3], values[4], values[5], values[6]


@jit.helper
def find_cloud_top(work: Workspace) -> tuple[float, float, float, float]:
    """Return the mean and the spread of the pressure (hPa) of any cloud, and of the fraction, clear sky included.

    A little cloud higher up explains nearly what much cloud lower down does, and there are many such levels. So for the
    pressure each cloud counts by its fraction too: the result is the top of the sky that is covered.
    """
    pressure = 0.0
    pressure_squared = 0.0
    fraction = 0.0
    fraction_squared = 0.0
    for shape in range(work.state[0]["n_shapes"]):
        for skin in range(N_SKIN_ERRORS):
            for place in range(N_AMPLITUDES):
                cover = min(work.amplitudes[shape, skin, place], 1.0)
                covered = work.weights[shape, skin, place] * cover
                pressure += covered * work.pressures[shape]
                pressure_squared += covered * work.pressures[shape] ** 2
                fraction += covered
                fraction_squared += covered * cover
    if not fraction > 0:
        return np.nan, np.nan, 0.0, 0.0
    pressure /= fraction
    pressure_spread = math.sqrt(max(pressure_squared / fraction - pressure**2, 0.0))
    return pressure, pressure_spread, fraction, math.sqrt(max(fraction_squared - fraction**2, 0.0))
