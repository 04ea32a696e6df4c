"""The shapes that a cloud's effect may have across a band. docs/bayesian.md, step 3."""

import math

from cloud_detect.core.block import Reals
from cloud_detect.core.physics import SECOND_RADIATION_CONSTANT, planck_factor
from cloud_detect.runtime import jit
from cloud_detect.sounder.bayesian.depths import BY_RANK, BY_WARMTH, COLDEST, HOTTEST
from cloud_detect.sounder.bayesian.priors import level_preference, onset_preference
from cloud_detect.sounder.bayesian.workspace import N_RAMPS, RAMPS_PER_DEPTH, Doubles, Workspace

_N_ONSETS = RAMPS_PER_DEPTH // 2
#: In depth: the highest onset of a ramp, and the step to the next.
_FIRST_ONSET = -0.05
_ONSET_STEP = 0.075
#: In depth: half the width of the curve at the foot of a ramp.
_FOOT = 0.11
#: hPa: where the tropopause can be.
_TROPOPAUSE_RANGE = (70.0, 500.0)
#: K. Beyond this, the overcast spectra lack the background's bias correction.
_MAX_OFFSET = 0.1


@jit.helper
def set_ramps(work: Workspace) -> None:
    """Set shapes that are 0 above an onset and 1 at the surface: for two kinds of depth, and two powers.

    The gentle one of a pair has an even number, and the steep one follows it.
    """
    n = work.state[0]["n_members"]
    for kind in (BY_RANK, BY_WARMTH):
        first = 0
        for step in range(_N_ONSETS):
            onset = _FIRST_ONSET + _ONSET_STEP * step
            while first < n and work.depths[kind, first] <= onset - _FOOT:
                first += 1
            gentle = kind * RAMPS_PER_DEPTH + 2 * step
            for shape in (gentle, gentle + 1):
                work.shapes[shape, :first] = 0.0
                work.first_seen[shape] = first
                work.priors[shape] = onset_preference(onset)
            _set_pair(work.depths[kind, first:n], onset, work.shapes[gentle, first:], work.shapes[gentle + 1, first:])
    _set_shape_count(N_RAMPS, work)


@jit.helper
def _set_pair(depths: Doubles, onset: float, gentle: Doubles, steep: Doubles) -> None:
    """Set the powers 1.5 and 3.5 of a straight ramp whose foot is a parabola."""
    scale = 1 / (1 - onset)
    for rank in range(len(depths)):
        below = depths[rank] - onset
        in_foot = min(max(below + _FOOT, 0.0), 2 * _FOOT)
        ramp = (in_foot**2 * (1 / (4 * _FOOT)) + max(below - _FOOT, 0.0)) * scale
        gentle[rank] = ramp * math.sqrt(ramp)
        steep[rank] = gentle[rank] * ramp**2


@jit.helper
def _set_shape_count(count: int, work: Workspace) -> None:
    """Also scale the priors of that many shapes to add up to 1."""
    work.state[0]["n_shapes"] = count
    total = 0.0
    for shape in range(count):
        total += work.priors[shape]
    for shape in range(count):
        work.priors[shape] /= total


@jit.helper
def set_overcast_shapes(overcast: Reals, pressure: Reals, wavenumbers: Doubles, work: Workspace) -> bool:
    """Set the effect of an opaque cloud at each level from the tropopause down. Return whether that was possible.

    ``overcast`` is in K, with shape (channel, level); ``pressure`` is in hPa, top first; ``wavenumbers`` is in cm-1,
    by channel. Cloud adds in radiance, so the shapes and then the departures become radiances, over the slope of
    Planck's function at the background. Levels that some member lacks, such as those below ground, are left out.
    """
    n = work.state[0]["n_members"]
    top = _find_top_level(overcast[work.columns[n - 1]], pressure)
    last = top
    count = 0
    thickness = 0.0
    _set_planck_terms(wavenumbers, work)
    for rank in range(n):
        profile = overcast[work.columns[rank], top:]
        for place in range(len(profile)):
            work.shapes[place, rank] = profile[place]
    for level in range(top, len(pressure)):
        temperatures = work.shapes[level - top, :n]
        n_plausible = 0
        for rank in range(n):
            n_plausible += (temperatures[rank] >= COLDEST) & (temperatures[rank] <= HOTTEST)
        if n_plausible == n:
            _to_linear(temperatures, work)
            for rank in range(n):
                work.shapes[count, rank] = temperatures[rank]
            work.first_seen[count] = 0
            work.pressures[count] = pressure[level]
            layer = pressure[min(level + 1, len(pressure) - 1)] - pressure[max(level - 1, 0)]
            work.priors[count] = layer * level_preference(pressure[level])
            thickness += layer
            count += 1
            last = level
    if 2 * count < len(pressure) - top or not thickness > 0 or _is_offset(overcast, last, work):
        return False
    for rank in range(n):
        work.departures[rank] += work.temperatures[rank]
    _to_linear(work.departures[:n], work)
    _set_shape_count(count, work)
    return True


@jit.helper
def _find_top_level(profile: Reals, pressure: Reals) -> int:
    """Return the level above the tropopause, whatever the unit of the heights.

    The lowest channel's overcast temperatures (K) are nearly the air's. The tropopause is the lowest level that is
    within 2 K of their least.
    """
    least = HOTTEST
    tropopause = 0
    for level in range(len(pressure)):
        if _TROPOPAUSE_RANGE[0] <= pressure[level] <= _TROPOPAUSE_RANGE[1] and COLDEST <= profile[level] < least + 2:
            least = min(least, profile[level])
            tropopause = level
    return max(tropopause - 1, 0)


@jit.helper
def _is_offset(overcast: Reals, lowest_level: int, work: Workspace) -> bool:
    """Return whether the lowest cloud changes the highest channels, which cannot see it."""
    count = work.state[0]["n_stratospheric"] // 4
    total = 0.0
    for rank in range(count):
        total += abs(overcast[work.columns[rank], lowest_level] - work.temperatures[rank])
    return bool(total > _MAX_OFFSET * count)


@jit.helper
def _set_planck_terms(wavenumbers: Doubles, work: Workspace) -> None:
    """Set what `_to_linear` needs of each member: c2 v in K, and the `planck_factor` of its background."""
    for rank in range(work.state[0]["n_members"]):
        wavenumber = wavenumbers[work.columns[rank]]
        work.spare[0, rank] = SECOND_RADIATION_CONSTANT * wavenumber
        work.spare[1, rank] = planck_factor(wavenumber, work.temperatures[rank])


@jit.helper
def _to_linear(values: Doubles, work: Workspace) -> None:
    """Replace temperatures T by (B(T) - B(b)) / B'(b), for Planck's function B and the background b. All are in K.

    With f the `planck_factor` of b, and g = exp(c2 v (1/T - 1/b)) - 1, that is -g b^2 / (c2 v (1 + g (1 + f))).
    """
    exponents = work.spare[0]
    factors = work.spare[1]
    for rank in range(len(values)):
        background = work.temperatures[rank]
        growth = _expm1(exponents[rank] * (background - values[rank]) / (background * values[rank]))
        values[rank] = -growth * background**2 / (exponents[rank] * (1 + growth * (1 + factors[rank])))


@jit.helper
def _expm1(x: float) -> float:
    """Return exp(x) - 1, to 1e-8 of itself up to a size of 5. Unlike the C library's, a loop over it vectorises."""
    small = x * (1 / 64)
    result = small * (1 + small * (1 / 2 + small * (1 / 6 + small * (1 / 24 + small * (1 / 120 + small * (1 / 720))))))
    for _ in range(6):  # Each doubles the argument.
        result *= result + 2
    return result
