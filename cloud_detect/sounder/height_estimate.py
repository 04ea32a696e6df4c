"""Estimate channel heights, the tropopause and the boundary-layer top from the clear-sky background, or from peaks.

Below the tropopause a warmer channel is a lower one, so the temperature can serve as the height. The method is ours;
docs/formats.md has its skill. Arrays are by observation and channel, temperatures in K and wavenumbers in cm-1.

A channel's height is the lowest level at which cloud matters, and the peak of its weighting function is where the
transmittance changes fastest. An ozone channel peaks in the stratosphere, and yet sees the surface. Heights grow
towards the surface, in any unit.
"""

from typing import NamedTuple

import numpy as np

from cloud_detect.core.block import Booleans, Reals

#: cm-1. Below this the 15 µm band sees only the stratosphere. Channels just above it see high cloud.
_WING_START = 688
#: Near the tropopause the temperature hardly changes with height, so the wavenumber tells more. Channels are lifted by
#: this many K where the wing starts, and by nothing from this many cm-1 further on.
_LIFT = 15.0
_LIFTED_SPAN = 20
#: cm-1.
_OZONE = (985, 1085)
#: K. The estimated tropopause is high, to allow for channels in the wrong order. Given heights need less of that.
_LOWER_AMONG_TRUE_HEIGHTS = 10.0
#: The share of the way from the coldest channel to the warmest. A channel's height is the lowest level at which cloud
#: matters, which is far below the level of its own temperature.
_BOUNDARY_LAYER_SHARE = 0.45
#: cm-1.
_ROUGH_MARGIN = 12


class Estimate(NamedTuple):
    """In K, growing towards the surface."""

    height: Reals
    tropopause: Reals
    boundary_layer_top: Reals


class Regions(NamedTuple):
    """Which channels lie in each part of the spectrum."""

    stratosphere: Booleans  #: the centres of the two bands of carbon dioxide
    carbon_dioxide: Booleans  #: all of the 15 µm band, which has the coldest channel
    sounding: Booleans  #: its wing, which looks ever deeper
    window: Booleans
    surface: Booleans  #: that, and the short-wave window
    ozone: Booleans  #: cold, since ozone lies high, and yet it sees the surface
    lift: Reals  #: K: see `_LIFT`

    @property
    def long_wave(self) -> Booleans:
        return self.carbon_dioxide | self.sounding | self.window


def find_regions(wavenumbers: Reals, are_rough: bool = False) -> Regions:
    """Rough wavenumbers narrow the stratosphere: a channel ranked too low costs little, but one too high leaks."""
    margin = _ROUGH_MARGIN if are_rough else 0

    def between(low: float, high: float) -> Booleans:
        return (wavenumbers >= low) & (wavenumbers < high)

    window = between(785, 985) | between(1085, 1235)
    wing_start = _WING_START - margin
    stratosphere = between(640, wing_start) | between(2260 + margin, 2380 - margin)
    in_lifted_wing = between(wing_start, wing_start + _LIFTED_SPAN)
    lifted_share = np.where(in_lifted_wing, 1 - (wavenumbers - wing_start) / _LIFTED_SPAN, stratosphere)
    return Regions(
        stratosphere=stratosphere,
        carbon_dioxide=between(640, 760),
        sounding=between(692, 785),
        window=window,
        surface=window | between(2420, 2800),
        ozone=between(*_OZONE),
        lift=_LIFT * lifted_share,
    )


def estimate_heights(background: Reals, regions: Regions) -> Estimate:
    """Return heights and layer tops. A channel with no background gets the height of the surface.

    In the stratosphere warmer means higher, so those channels are mirrored about the coldest one. Under an inversion
    the windows are colder than the channels above them, so they are mirrored about the warmest. The tropopause is
    no lower than the coldest channel, or cirrus would hide in channels that are taken for stratospheric.
    """
    temperature = np.where((background > 0) & (background < np.inf), background, np.nan).astype(np.float64)
    coldest = _first_known(_least(temperature, regions.carbon_dioxide), _least(temperature, regions.long_wave))
    warmest_sounding = -_least(-temperature, regions.sounding)
    warmest_window = -_least(-temperature, regions.window)
    warmest = np.fmax(np.fmax(warmest_sounding, warmest_window), coldest)

    height = np.where(regions.stratosphere, 2 * coldest - temperature, temperature) - regions.lift
    height = np.where(regions.surface & (warmest_window < warmest_sounding), 2 * warmest - temperature, height)
    lowest = np.fmax(warmest, -_least(-height, regions.window))
    height = np.where(regions.ozone, lowest, height)
    height = np.where(np.isnan(temperature), warmest, height)
    # Whole numbers, since the Fortran reads no others from a converted file.
    tropopause = np.rint(coldest - _LIFT)
    boundary_layer_top = np.maximum(np.rint(coldest + _BOUNDARY_LAYER_SHARE * (warmest - coldest)), tropopause)
    return Estimate(height, tropopause[:, 0], boundary_layer_top[:, 0])


def estimate_layer_tops(height: Reals, background: Reals, regions: Regions) -> tuple[Reals, Reals]:
    """Return the tropopause and the boundary-layer top in the unit of given heights, whatever that is.

    Each has as many long-wave channels above it as it has among the heights of `estimate_heights`.
    """
    estimate = estimate_heights(background, regions)
    counts = regions.long_wave & np.isfinite(height) & (background > 0)
    ranked = np.sort(np.where(counts, height, np.nan), axis=1)
    last = np.maximum(counts.sum(axis=1, keepdims=True) - 1, 0)
    # Whole numbers suit the Fortran, where the unit is fine enough for that.
    is_fine = np.take_along_axis(ranked, last, axis=1) - ranked[:, :1] > 20

    def with_same_rank(top: Reals) -> Reals:
        above = (counts & (estimate.height < top[:, None])).sum(axis=1, keepdims=True)
        found = np.take_along_axis(ranked, np.minimum(above, last), axis=1)
        return np.where(is_fine, np.floor(found), found)[:, 0]

    tropopause = np.minimum(estimate.tropopause + _LOWER_AMONG_TRUE_HEIGHTS, estimate.boundary_layer_top)
    return with_same_rank(tropopause), with_same_rank(estimate.boundary_layer_top)


def _least(temperature: Reals, chosen: Booleans) -> Reals:
    """Return a column with each observation's least value among the chosen channels, or NaN if it has none."""
    least: Reals = np.fmin.reduce(temperature[:, chosen], axis=1, keepdims=True, initial=np.nan)
    return least


def _first_known(first: Reals, second: Reals) -> Reals:
    return np.where(np.isnan(first), second, first)


#: The share of the channels by which the background must rank a channel lower than its peak does, to overrule that.
_DISAGREEMENT = 0.25


def seem_to_be_peaks(height: Reals, wavenumbers: Reals) -> bool:
    """Return whether many ozone channels lie among the stratospheric ones, whichever way the heights grow."""
    regions = find_regions(wavenumbers)
    groups = (height[:, chosen] for chosen in (regions.stratosphere, regions.window, regions.ozone))
    stratosphere, window, ozone = (values[np.isfinite(values)] for values in groups)
    if not (stratosphere.size and window.size and ozone.size):
        return False
    downward = np.sign(np.median(window) - np.median(stratosphere))
    return bool((downward * ozone < np.percentile(downward * stratosphere, 75)).mean() > 0.2)


def heights_from_peaks(peak: Reals, background: Reals, regions: Regions) -> Reals:
    """Return heights in the unit of the peaks. Arrays are by observation and channel, and the background is in K.

    Window and ozone channels go to the lowest peak. Any other that is far warmer than its peak explains, or has no
    peak, goes to the peak whose rank it has by its temperature.
    """
    peak = np.where(np.isfinite(peak), peak, np.nan)
    has_peak = ~np.isnan(peak)
    sees_surface = regions.surface | regions.ozone
    estimate = estimate_heights(background, regions).height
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
