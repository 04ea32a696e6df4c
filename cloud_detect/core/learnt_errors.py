"""The errors of a background, as they were learnt from clear observations."""

import dataclasses
import hashlib
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

#: The most patterns of correlated error that are learnt, and that the scheme's workspace holds.
MAX_LEARNT_MODES = 6


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class ErrorModel:
    """The learnt errors of a background, with the channel for last axis.

    The covariance of clear departures is diag(own_error ** 2) + modes' modes.
    """

    sensor: str
    channels: NDArray[np.int64]
    wavenumbers: NDArray[np.float64] | None  #: cm-1; if None, the numbers are the sensor's own
    mean: NDArray[np.float64]  #: K. It is only reported: correcting bias is the user's business.
    own_error: NDArray[np.float64]  #: K: the standard deviation that no other channel shares, noise included
    modes: NDArray[np.float64]  #: (mode, channel) K, for one standard deviation of each
    n_observations: int  #: the clear ones that it was learnt from
    is_of_open_sea: bool  #: whether those were all over open sea
    file: Path | None = None  #: that it was read from

    @property
    def total_error(self) -> NDArray[np.float64]:
        """K: the standard deviation of each channel's departures."""
        return np.asarray(np.sqrt(self.own_error**2 + (self.modes**2).sum(axis=0)))

    def digest(self) -> str:
        """Return a hash of all that can change a flag."""
        arrays = (self.channels, self.wavenumbers, self.own_error, self.modes)
        content = b"".join(array.astype("<f8").tobytes() for array in arrays if array is not None)
        return hashlib.sha256(self.sensor.encode() + content).hexdigest()[:16]

    def __repr__(self) -> str:
        """Name the content and not the path, since a batch tells by this whether its outputs are still good."""
        return f"<ErrorModel {self.digest()}>"
