"""The shapes that a cloud's effect may have across a band, and their prior. docs/bayesian.md, step 3."""

from __future__ import annotations

import math

from cloud_detect.core.block import Reals
from cloud_detect.core.physics import SECOND_RADIATION_CONSTANT, planck_factor
from cloud_detect.runtime import jit
from cloud_detect.sounder.bayesian.depths import COLDEST, HOTTEST
from cloud_detect.sounder.bayesian.workspace import N_RAMPS, Doubles, Workspace

_N_ONSETS = N_RAMPS // 4
#: In depth: half the width of the curve at the foot of a ramp.
_FOOT = 0.11
#: hPa: where the tropopause can be.
_TROPOPAUSE_RANGE = (70.0, 500.0)
#: K. Beyond this, the overcast spectra lack the background's bias correction.
_MAX_OFFSET = 0.1


@jit.helper
def set_ramps(work: Workspace) -> None:
    """Set shapes that are 0 above an onset and 1 at the surface: for two kinds of depth, and two powers."""
    n = work.state[0]["n_members"]
    for pair in range(N_RAMPS // 2):
        depths = work.depths[pair // _N_ONSETS]
        onset = -0.05 + 0.05 * (pair % _N_ONSETS)
        gentle = work.shapes[2 * pair]
        steep = work.shapes[2 * pair + 1]
        for rank in range(n):
            below = depths[rank] - onset
            in_foot = min(max(below + _FOOT, 0.0), 2 * _FOOT)
            ramp = (in_foot**2 / (4 * _FOOT) + max(below - _FOOT, 0.0)) / (1 - onset)
            gentle[rank] = ramp * math.sqrt(ramp)
            steep[rank] = gentle[rank] * ramp**2
    for shape in range(N_RAMPS):
        work.priors[shape] = 1 / N_RAMPS
    work.state[0]["n_shapes"] = N_RAMPS


@jit.helper
def ramp_amplitude_density(kelvin: float) -> float:
    """Return the prior density, in 1/K, of a cloud's effect at the surface. Most clouds are cold and many are faint."""
    return (0.85 if kelvin < 0 else 0.15) / ((abs(kelvin) + 0.45) * math.log(1 + 60 / 0.45))


@jit.helper
def fraction_density(fraction: float) -> float:
    """Return the prior density of the cloud fraction. It tails off above 1, since the background has errors."""
    if fraction < 0:
        return 0.0
    density = 0.5 + 0.5 / ((fraction + 0.015) * math.log(1 + 1 / 0.015))
    return density * math.exp(-(((fraction - 1) / 0.1) ** 2)) if fraction > 1 else density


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
    for level in range(top, len(pressure)):
        is_complete = True
        for rank in range(n):
            is_complete &= COLDEST <= overcast[work.columns[rank], level] <= HOTTEST
        if is_complete:
            for rank in range(n):
                column = work.columns[rank]
                work.shapes[count, rank] = _linear(
                    overcast[column, level], work.temperatures[rank], wavenumbers[column]
                )
            work.pressures[count] = pressure[level]
            work.priors[count] = pressure[min(level + 1, len(pressure) - 1)] - pressure[max(level - 1, 0)]
            thickness += work.priors[count]
            count += 1
            last = level
    if 2 * count < len(pressure) - top or not thickness > 0 or _is_offset(overcast, last, work):
        return False
    for shape in range(count):
        work.priors[shape] /= thickness
    for rank in range(n):
        observed = work.temperatures[rank] + work.departures[rank]
        work.departures[rank] = _linear(observed, work.temperatures[rank], wavenumbers[work.columns[rank]])
    work.state[0]["n_shapes"] = count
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
def _linear(temperature: float, background: float, wavenumber: float) -> float:
    """Return (B(temperature) - B(background)) / B'(background) for Planck's function B. All are in K."""
    at_background = planck_factor(wavenumber, background)
    slope = at_background * (1 + at_background) * SECOND_RADIATION_CONSTANT * wavenumber / background**2
    linear: float = (planck_factor(wavenumber, temperature) - at_background) / slope
    return linear
