"""The sounder scheme for one observation, as docs/algorithm.md describes it. Ranks count from 1."""

import math
from typing import NamedTuple

import numpy as np

from tests.twins import cads


def heapsort(heights):
    """Return the positions in the order that Knuth's Algorithm H leaves them."""
    heap = [None, *range(len(heights))]

    def sink(node, size):
        while (child := 2 * node) <= size:
            if child < size and heights[heap[child + 1]] > heights[heap[child]]:
                child += 1
            if not heights[heap[child]] > heights[heap[node]]:
                return
            heap[node], heap[child] = heap[child], heap[node]
            node = child

    for node in range(len(heights) // 2, 0, -1):
        sink(node, len(heights))
    for size in range(len(heights), 1, -1):
        heap[1], heap[size] = heap[size], heap[1]
        sink(1, size - 1)
    return heap[1:]


def total(values, real):
    result = real(0)
    for value in values:
        result = result + value
    return result


def mean(values, real):
    return total(values, real) / real(len(values))


class Channel(NamedTuple):
    number: int
    observed: float
    background: float
    height: float

    @property
    def finite(self):
        return all(map(math.isfinite, self[1:]))

    @property
    def usable(self):
        return self.finite and self.observed >= 0 and self.background >= 0


def imager_flag(settings, imager_channels, observation, real, corrected):
    used = [i for i, channel in enumerate(imager_channels) if channel in settings.imager_channels]
    if not settings.use_imager or not imager_channels or (corrected and not used):
        return 0

    def distance(a, b):
        return total([(a[i] - b[i]) * (a[i] - b[i]) for i in used], real)

    positions = [settings.imager_channels.index(imager_channels[i]) for i in used] if corrected else range(len(used))
    limits = [real(settings.imager_stddev_thresholds[position]) for position in positions]
    homogeneous = any(observation.imager_stddev[i] < limit for i, limit in zip(used, limits, strict=True))
    clusters = list(zip(observation.cluster_fraction, observation.cluster_mean, strict=True))
    large = [means for fraction, means in clusters if fraction >= real(settings.imager_coverage_threshold)]
    background = observation.imager_background
    inconsistent = any(distance(a, b) > distance(a, background) for a in large for b in large)
    departure = total([fraction * distance(means, background) for fraction, means in clusters], real)
    flag = 0
    if not homogeneous:
        flag += 4
    if inconsistent:
        flag += 2
    if departure >= real(settings.imager_departure_threshold):
        flag += 1
    return flag


def search(band, members, observation, may_exit, real, corrected):
    """Return the scenario, the positions of the clear members, and the clear level."""
    n = len(members)
    order = heapsort([member.height for member in members])
    departures = [members[position].observed - members[position].background for position in order]
    h = band.smoothing_width // 2
    smoothed = [mean(departures[max(r - h, 0) : r + h + 1], real) for r in range(n)]
    T = real(band.departure_threshold)
    G = real(band.gradient_threshold)
    g = band.gradient_interval

    def s(r):
        return smoothed[min(max(r, 1), n) - 1]

    def height(r):
        return members[order[r - 1]].height

    def drops(r):
        return s(r - 1) - s(r + 1), s(r - g) - s(r + 1)

    top = next((r for r in range(1, n + 1) if height(r) >= observation.tropopause), n)
    pbl = max(next((r for r in range(1, n) if height(r) >= observation.boundary_layer_top), n - 1), 1)
    A = min(range(top, pbl + 1), key=s, default=top - 1)
    B = min(range(top, n + 1), key=s)
    M = max(range(top, n + 1), key=s)
    if c := next((r for r in range(top, n + 1) if s(r) < -T), None):
        A = c if top - 1 == A else min(A, c)
        B = min(B, c)

    position_of = {member.number: position for position, member in enumerate(members)}
    flat_window = True
    if all(bound in position_of for bound in band.window_channels):
        positions = [position_of[bound] for bound in band.window_channels]
        if corrected:
            u, v = (1 + order.index(position) for position in positions)
        else:
            u, v = (1 + order[position] for position in positions)
        flat_window = abs(s(u) - s(v)) < real(band.window_gradient_threshold)
    if may_exit and flat_window and all(abs(s(r)) < T for r in (A, B, M, n)):
        return "QUICK_EXIT", order, real(1e20)

    def start(x):
        if abs(s(x)) < T and s(n) > T:
            return True, n - 1
        return s(x) > T, x

    warm, k = start(A)
    if not warm and A != B and all(drop < G for drop in drops(A)) and abs(s(A)) < T:
        warm, k = start(B)
    while k > 1 and (abs(s(k)) > T or any(drop < -G if warm else drop > G for drop in drops(k))):
        k -= 1
    k = max(k, 1)
    return "WARM_START" if warm else "COLD_START", order[: k - 1], height(max(k - 1, 1))


def differences(settings, test, channels, real):
    """Return a test's two temperature differences, or None if it is unavailable."""
    m = settings.aerosol_mean_width
    means = []
    for key in test.channels[:4]:
        near = [c.observed for c in channels if c.finite and c.observed > 0 and 0 <= c.number - (key - m // 2) < m]
        if not near:
            return None
        means.append(mean(near, real))
    return means[0] - means[1], means[2] - means[3]


def aerosol_flag(settings, channels, real, corrected):
    scores = []
    for test in settings.aerosol_tests:
        pair = differences(settings, test, channels, real)
        if pair:
            scores.append(sum(int(value <= real(limit)) for value, limit in zip(pair, test.thresholds, strict=True)))
    return int(2 in scores if corrected else sum(scores) == 2)


def cloud_flags(settings, channels, observation, imager, real, corrected):
    """Return the flags in the file's order, and the scenario and clear level of each searched band."""
    by_number = {channel.number: channel for channel in channels}
    cloudy = dict.fromkeys(by_number, 1)
    scenarios = []
    levels = []
    is_cads = settings.release == "3.2"
    longest = 0 if corrected else max(len(band.channels) for band in settings.bands)
    padded = [(band, [*band.channels, *[0] * (longest - len(band.channels))]) for band in settings.bands]
    source = {number: band.source_band for band, numbers in padded for number in numbers}
    for number, band in enumerate(settings.bands, 1):
        if settings.cross_band and number not in [other.source_band for other in settings.bands]:
            continue
        members = [by_number[c] for c in band.channels if c in by_number and by_number[c].usable]
        scenario = "NO_USABLE_CHANNEL"
        level = math.nan
        if members:
            may_exit = settings.quick_exit and imager == 0
            scenario, clear, level = search(band, members, observation, may_exit, real, corrected)
            for position, member in enumerate(members):
                cloudy[member.number] = int(position not in clear)
        clears_all_channels = number == 1 and (settings.sensor != "AIRS" if is_cads else settings.sensor == "IASI")
        for channel in channels:
            is_source = settings.cross_band and channel.observed > 0 and source.get(channel.number) == number
            may_clear = channel.usable if corrected else channel.finite
            if (clears_all_channels or is_source) and may_clear and channel.height < level:
                cloudy[channel.number] = 0
        scenarios.append(scenario)
        levels.append(level)
    return list(cloudy.values()), scenarios, levels


@np.errstate(all="ignore")
def screen(settings, numbers, imager_channels, observation, corrected=False):
    """Return a dictionary of flags and reasons."""
    real = observation.observed.dtype.type
    spectrum = zip(numbers, observation.observed, observation.background, observation.height, strict=True)
    channels = [Channel(*values) for values in spectrum]
    imager = imager_flag(settings, imager_channels, observation, real, corrected)
    cloudy, scenarios, levels = cloud_flags(settings, channels, observation, imager, real, corrected)
    flags = {"cloudy": cloudy, "imager": imager, "scenario": scenarios, "clear_level": levels}
    if settings.release != "3.2":
        return flags | {"aerosol": aerosol_flag(settings, channels, real, corrected)}
    pairs = [differences(settings, test, channels, real) for test in settings.aerosol_tests]
    return flags | cads.detect(settings, channels, pairs, observation.land_fraction, corrected)
