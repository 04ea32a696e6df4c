"""Sum departures into a covariance, and split that into each channel's own error and a few shared modes."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.learnt_errors import MAX_LEARNT_MODES
from cloud_detect.sounder.bayesian.workspace import Doubles

#: The values that a channel needs. With fewer, its error is uncertain by over 7 %, and the modes by far more.
MIN_COUNT = 100
#: K. No channel is believed to be more exact.
_LEAST_ERROR = 0.05
#: By then the own errors change by under 1 % a step.
_ITERATIONS = 12
#: A mode cannot be told from the channels' own errors with fewer channels than this for each.
_CHANNELS_PER_MODE = 4


class Moments:
    """Sums of departures in K, by pair of channels, so that a missing value costs an observation no other."""

    def __init__(self) -> None:
        self.n_observations = 0
        #: Where both of a pair are there: the count, the sum of the first, and the sum of the products.
        self._sums = np.zeros((3, 0, 0))

    def add(self, departures: Doubles, places: NDArray[np.int64]) -> None:
        """``departures`` has shape (observation, place), and NaN where missing. New places make new channels."""
        if not len(departures):
            return
        if (more := int(places.max(initial=-1)) + 1 - len(self.counts)) > 0:
            self._sums = np.pad(self._sums, ((0, 0), (0, more), (0, more)))
        is_there = np.isfinite(departures)
        present = is_there.astype(np.float64)
        values = np.where(is_there, departures, 0.0)
        self._sums[:, places[:, None], places] += [present.T @ present, values.T @ present, values.T @ values]
        self.n_observations += len(departures)

    @property
    def counts(self) -> Doubles:
        """By channel."""
        return np.diagonal(self._sums[0])

    def mean_and_covariance(self, places: NDArray[np.int64]) -> tuple[Doubles, Doubles]:
        """Return K and K squared. Two channels that were seldom there together are taken to be independent."""
        counts, sums, products = self._sums[:, places[:, None], places]
        means = sums / np.maximum(counts, 1)
        covariance = (products - counts * means * means.T) / np.maximum(counts - 1, 1)
        return means.diagonal().copy(), np.where(counts >= MIN_COUNT / 2, covariance, 0.0)


def find_modes(covariance: Doubles) -> tuple[Doubles, Doubles]:
    """Split a covariance in K squared into each channel's own error and a few modes (mode, channel), both in K.

    This is factor analysis. With the channels divided by their own errors, an eigenvector of eigenvalue e is a mode of
    variance e - 1. What the modes leave is the next guess of the own errors, so the noise need not be known.
    """
    total = covariance.diagonal()
    n_modes = min(MAX_LEARNT_MODES, len(total) // _CHANNELS_PER_MODE)
    own_error = np.sqrt(np.maximum(total / 2, _LEAST_ERROR**2))
    for _ in range(_ITERATIONS):
        values, vectors = np.linalg.eigh(covariance / np.outer(own_error, own_error))
        sizes = np.sqrt(np.maximum(values[::-1][:n_modes] - 1, 0))
        modes = sizes[:, None] * vectors.T[::-1][:n_modes] * own_error
        own_error = np.sqrt(np.maximum(total - (modes**2).sum(axis=0), _LEAST_ERROR**2))
    signs = np.where(modes.sum(axis=1, keepdims=True) < 0, -1, 1)  # An eigenvector's sign is arbitrary.
    return own_error, signs * modes
