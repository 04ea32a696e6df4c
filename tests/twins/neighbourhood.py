"""The neighbourhood method's kernels, written from docs/ctth-method.md: slow, in 64 bits, with β searched on a grid."""

import numpy as np

HEIGHTS = np.arange(1000, 17_801, 400.0)
BETAS = np.arange(-1, 3.5, 0.0005)
BETA_COST = ((BETAS - 1.25) / 0.2) ** 2


def planck(micrometres, temperature):
    return 1 / np.expm1(14387.77 / micrometres / temperature)


def per_kelvin(micrometres, temperature):
    return (planck(micrometres, temperature + 0.01) - planck(micrometres, temperature - 0.01)) / 0.02


def convolve(values, weights):
    """``values`` is (row, column, field), with margins of rows."""
    reach = len(weights) // 2
    padded = np.pad(values, ((0, 0), (reach, reach), (0, 0)))
    windows = np.lib.stride_tricks.sliding_window_view(padded, (len(weights), len(weights)), axis=(0, 1))
    return (windows * np.outer(weights, weights)).sum(axis=(-1, -2))


def pixel_squares(t11, t12, clear, low, low_share, cloud_t):
    """Return the squared residuals by candidate and β. ``clear`` and ``low`` are T11, T11 - T12 and remoteness."""
    below_t11, below_difference, remoteness = (1 - low_share) * clear + low_share * low
    below_t11 = max(below_t11, t11 + 1)
    below_error = np.linalg.norm([1, 3 * remoteness, 0.25 * (clear[0] - low[0])])
    seen = planck(10.8, t11), planck(12, t12)
    below = planck(10.8, below_t11), planck(12, below_t11 - below_difference)
    clouds = planck(10.8, cloud_t), planck(12, cloud_t)
    transmittances = (seen[0] - clouds[0]) / (below[0] - clouds[0])
    error = np.hypot(0.3, 0.25 * max(transmittances[-1], 0) * below_error)
    squares = []
    for transmittance, cloud_11, cloud_12 in zip(transmittances, *clouds, strict=True):
        found = (seen[1] - cloud_12) / per_kelvin(12, t12)
        if seen[0] > cloud_11:
            expected = transmittance**1.25 * (below[1] - cloud_12) / per_kelvin(12, t12)
            slope = np.log(transmittance) * (max(found, 0) + expected) / 2
            squares.append((found - expected - (BETAS - 1.25) * slope) ** 2)
        else:
            squares.append(np.full(BETAS.shape, found**2 + ((seen[0] - cloud_11) / per_kelvin(10.8, t11)) ** 2))
    return np.array(squares) / error**2


def least_over_beta(squares):
    return (squares + BETA_COST).min(axis=-1)


def cell_cost(squares_by_pixel, worth):
    """Return χ² by candidate, of a cell with no neighbours."""
    mean_squares = np.mean(squares_by_pixel, axis=0)
    count = len(squares_by_pixel) / (1 + least_over_beta(mean_squares).min() / 2)
    least = least_over_beta(worth * mean_squares).min() / worth
    return least_over_beta(worth * mean_squares * count / (count + 20) / (least + 0.3))


def moments(cost, ground, tropopause):
    is_allowed = (ground <= HEIGHTS) & (tropopause + 400 > HEIGHTS)
    prior = (((HEIGHTS - ground) / (tropopause - ground) - 0.75) / 0.25) ** 2
    probability = np.exp(-(cost + prior - cost[is_allowed].min())[is_allowed] / 2)
    heights = np.minimum(HEIGHTS, tropopause)[is_allowed]
    mean = np.average(heights, weights=probability)
    return mean, np.sqrt(np.average((heights - mean) ** 2, weights=probability))
