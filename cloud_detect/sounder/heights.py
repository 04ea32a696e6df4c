"""Assign each channel the lowest model level at which an opaque cloud would matter (user guide, appendix A)."""

from collections.abc import Sequence

import numpy as np

from cloud_detect.core.block import Reals
from cloud_detect.core.physics import STANDARD_PRESSURE, planck_radiance
from cloud_detect.runtime import jit
from cloud_detect.sounder.channel_indices import Indices

#: The share of the clear radiance by which cloud must change it to matter.
THRESHOLD = 0.01
_SCALE_HEIGHT = 7500.0  #: m
#: How many channels of each kind show which way the heights grow.
_PROBES = 6


def from_overcast_temperatures(clear: Reals, overcast: Reals, wavenumbers: Reals) -> Reals:
    """Return heights as `assign` does, from temperatures in K by observation and channel, and then by level.

    A channel with no clear temperature is in no band's search, and gets the lowest level.
    """
    clear_radiance = planck_radiance(wavenumbers, clear.astype(np.float64))
    overcast_radiance = planck_radiance(wavenumbers[:, None], np.where(overcast > 0, overcast, np.nan))
    heights = np.empty(clear.size)
    assign(
        clear_radiance.ravel(),
        np.ascontiguousarray(overcast_radiance).reshape(-1, overcast.shape[-1]),
        THRESHOLD,
        heights,
    )
    return np.where(clear < 0, overcast.shape[-1], heights.reshape(clear.shape))


def level_at(target: Reals, pressure: Reals) -> Reals:
    """Return each observation's model level, from 1 at the top, at a pressure. ``pressure`` is by level, top first."""
    above = np.clip((pressure <= target[:, None]).sum(axis=1, keepdims=True) - 1, 0, pressure.shape[1] - 2)
    upper = np.take_along_axis(pressure, above, axis=1)[:, 0]
    lower = np.take_along_axis(pressure, above + 1, axis=1)[:, 0]
    level = above[:, 0] + 1 + np.clip((target - upper) / (lower - upper), 0, 1)
    return np.where(target > 0, level, np.nan)


def pressure_at(altitude: Reals) -> Reals:
    """Return the pressure in Pa at an altitude in m, in an isothermal atmosphere. It keeps the order of heights."""
    pressure: Reals = STANDARD_PRESSURE * np.exp(-altitude / _SCALE_HEIGHT)
    return pressure


def allocate_probes() -> Indices:
    return np.empty((2, _PROBES), np.uint32)


@jit.helper
def find_probes(wavenumbers: Sequence[float] | Reals, buffers: Indices) -> tuple[Indices, Indices]:
    """Return the columns of a few channels that are high in any atmosphere, and of a few that are low in any."""
    n_opaque = _find_nearest(640.0, 715.0, wavenumbers, buffers[0])
    n_transparent = _find_nearest(985.0, 760.0, wavenumbers, buffers[1])
    return buffers[0, :n_opaque], buffers[1, :n_transparent]


@jit.helper
def _find_nearest(near: float, far: float, wavenumbers: Sequence[float] | Reals, buffers: Indices) -> int:
    """Put into ``buffers`` the columns between two wavenumbers (cm-1) that are nearest the first. Return how many."""
    low = min(near, far)
    high = max(near, far)
    count = 0
    for step in range(len(wavenumbers)):
        column = step if near < far else len(wavenumbers) - 1 - step  # In an ascending list, the nearest come first.
        if not low < wavenumbers[column] < high:
            continue
        place = count
        count = min(count + 1, len(buffers))
        while place > 0 and abs(wavenumbers[column] - near) < abs(wavenumbers[buffers[place - 1]] - near):
            if place < count:
                buffers[place] = buffers[place - 1]
            place -= 1
        if place < count:
            buffers[place] = column
    return count


def grows_upward(height: Reals, wavenumbers: Reals) -> bool | None:
    """Return which way heights by observation and channel grow, or None if their channels do not show it."""
    opaque, transparent = find_probes(wavenumbers, allocate_probes())
    high = height[:, opaque, None]
    low = height[:, None, transparent]
    n_upward = int((high > low).sum())
    n_downward = int((high < low).sum())
    if max(n_upward, n_downward) <= 5 * min(n_upward, n_downward):
        return None
    return n_upward > n_downward


@jit.kernel
def assign(clear: Reals, overcast: Reals, threshold: float, heights: Reals) -> None:
    """Set each height, in model levels counted from 1 at the top.

    ``clear`` and ``heights`` have shape (n,), and ``overcast`` (n, level), top level first. The radiances may have any
    one unit. ``threshold`` is a relative change of radiance, such as 0.01. User guide 2.3, appendix A.
    """
    for index in range(len(heights)):
        heights[index] = _lowest_crossing(clear[index], overcast[index], threshold)


@jit.helper
def _lowest_crossing(clear: float, overcast: Reals, threshold: float) -> float:
    """Return the lowest level, interpolated, at which cloud changes the radiance by the fraction ``threshold``.

    ``overcast`` has shape (level,), top first, in the unit of ``clear``. The result is 1 if no level reaches the
    threshold, and NaN if a radiance that is needed is not valid. User guide 2.3, appendix A.
    """
    if not 0 < clear < np.inf:
        return np.nan
    effect_below = 0.0
    for level in range(len(overcast), 0, -1):
        effect = float(abs(overcast[level - 1] - clear) / clear)
        if not effect < np.inf:
            return np.nan
        if effect >= threshold:
            if level == len(overcast):
                return level
            return level + (effect - threshold) / (effect - effect_below)
        effect_below = effect
    return 1.0
