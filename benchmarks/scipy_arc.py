"""The ATBD's arc fit in plain numpy, on ``scipy.optimize.leastsq`` as in PPS: a rival, and the tests' slow twin."""

from __future__ import annotations

import numpy as np
from scipy.optimize import leastsq

PENALTY = 10.0


def model(t11: np.ndarray, cloud: float, beta: float, surface: float, clear_difference: float) -> np.ndarray:
    """Return T11 - T12 (K) at each ``t11`` (K), by the ATBD's equation 4."""
    transmittance = (t11 - cloud) / (surface - cloud)
    power = np.maximum(transmittance, 1e-30) ** beta
    return (transmittance - power) * (surface - cloud) + power * clear_difference


def fit(
    t11: np.ndarray, difference: np.ndarray, is_clear: np.ndarray, skin: float, clear_t11: float
) -> tuple[np.ndarray, float]:
    """Return the four parameters and the RMS error, for the points of a segment that has one kind of surface."""
    lower = np.array([188.15, 1, t11.max(), 0])
    max_difference = np.clip(difference[is_clear].min(initial=5), 0, 5)
    upper = np.array([max(clear_t11, t11.min()), 2, max(t11.max(), skin + 5, clear_t11 + 10), max_difference])
    guess = np.array([min(253.15, t11.min()), 1.5, *(lower + upper)[2:] / 2])
    is_free = np.array([True, True, *((upper - lower)[2:] >= 0.1)])

    def with_fixed(free: np.ndarray) -> np.ndarray:
        guess[is_free] = free
        return guess

    def residuals(free: np.ndarray) -> np.ndarray:
        parameters = with_fixed(free)
        excess = parameters - np.minimum(np.maximum(parameters, lower), upper)
        return np.append(difference - model(t11, *parameters), PENALTY * len(t11) * excess @ excess)

    with np.errstate(all="ignore"):
        fitted = leastsq(residuals, guess[is_free], full_output=True)[0]
        solution = np.clip(with_fixed(fitted), lower, upper)
    return solution, float(np.sqrt(np.mean((difference - model(t11, *solution)) ** 2)))
