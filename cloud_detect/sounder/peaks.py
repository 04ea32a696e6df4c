"""Turn the peaks of weighting functions into heights.

A channel's height is the lowest level at which cloud matters, and its peak is where the transmittance changes fastest.
An ozone channel peaks in the stratosphere, and yet sees the surface. Heights grow towards the surface, in any unit.
"""

from __future__ import annotations

import numpy as np

from cloud_detect.core.block import Reals
from cloud_detect.sounder import height_estimate

#: The share of the channels by which the background must rank a channel lower than its peak does, to overrule that.
_DISAGREEMENT = 0.25


def seem_to_be_peaks(height: Reals, wavenumbers: Reals) -> bool:
    """Return whether many ozone channels lie among the stratospheric ones, whichever way the heights grow."""
    regions = height_estimate.find_regions(wavenumbers)
    groups = (height[:, chosen] for chosen in (regions.stratosphere, regions.window, regions.ozone))
    stratosphere, window, ozone = (values[np.isfinite(values)] for values in groups)
    if not (stratosphere.size and window.size and ozone.size):
        return False
    downward = np.sign(np.median(window) - np.median(stratosphere))
    return bool((downward * ozone < np.percentile(downward * stratosphere, 75)).mean() > 0.2)


def heights_from_peaks(peak: Reals, background: Reals, regions: height_estimate.Regions) -> Reals:
    """Return heights in the unit of the peaks. Arrays are by observation and channel, and the background is in K.

    Window and ozone channels go to the lowest peak. Any other that is far warmer than its peak explains, or has no
    peak, goes to the peak whose rank it has by its temperature.
    """
    peak = np.where(np.isfinite(peak), peak, np.nan)
    has_peak = ~np.isnan(peak)
    sees_surface = regions.surface | regions.ozone
    estimate = height_estimate.estimate_heights(background, regions).height
    estimate = np.where(sees_surface, np.inf, estimate)

    ranked = np.sort(np.where(sees_surface, np.nan, peak), axis=1)
    n_ranked = (has_peak & ~sees_surface).sum(axis=1, keepdims=True)
    by_temperature = _ranks(estimate) / np.maximum((~sees_surface).sum(), 1)
    by_peak = _ranks(np.where(sees_surface, np.nan, peak)) / np.maximum(n_ranked, 1)
    places = np.clip((by_temperature * n_ranked).astype(np.int64), 0, np.maximum(n_ranked - 1, 0))
    is_overruled = ~has_peak | ((by_temperature > by_peak + _DISAGREEMENT) & (background > 0))
    height = np.where(is_overruled, np.take_along_axis(ranked, places, axis=1), peak)
    return np.where(sees_surface, np.fmax.reduce(peak, axis=1, keepdims=True), height)


def _ranks(values: Reals) -> Reals:
    """Return each value's place in its row, from 0 for the least. NaN comes last."""
    ranks = np.empty(values.shape)
    np.put_along_axis(ranks, np.argsort(values, axis=1, kind="stable"), np.arange(values.shape[1]), axis=1)
    return ranks
