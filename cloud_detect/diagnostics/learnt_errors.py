"""What was learnt of a background's errors, in words and as pictures."""

import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.learnt_errors import ErrorModel
from cloud_detect.diagnostics.figures import CLEAR, CLOUDY, Report, bullets, legend_above, spectral_axis
from cloud_detect.settings.instruments import SENSORS
from cloud_detect.sounder.bayesian.learning import LARGE_MEAN

#: More would hide each other.
_MODES_DRAWN = 3


class LearntErrors(Report):
    """The errors of a background. Get them from `learn`, and pass them as ``errors``, or print, `plot` or `save` them.

    The panels of their plot are the errors by channel, the largest modes, and the mean departure.

    Attributes
    ----------
    channels : ndarray of int, shape (channel,)
        The channel numbers.
    mean : ndarray, shape (channel,)
        The mean clear departure, in K. It is only reported, and never subtracted.
    own_error : ndarray, shape (channel,)
        The standard deviation of the error that no other channel shares, noise included, in K.
    modes : ndarray, shape (mode, channel)
        One standard deviation of each pattern of error that the channels share, in K.
    """

    _n_panels = 3

    def __init__(self, model: ErrorModel) -> None:
        self._model = model
        self.channels: NDArray[np.int64] = model.channels.copy()
        self.mean: NDArray[np.float64] = model.mean.copy()
        self.own_error: NDArray[np.float64] = model.own_error.copy()
        self.modes: NDArray[np.float64] = model.modes.copy()
        surface = "open sea" if model.is_of_open_sea else "any surface"
        self._title = f"{SENSORS[model.sensor]}: errors from {model.n_observations:,} clear observations over {surface}"

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the errors for later runs.

        Parameters
        ----------
        path : path-like
            The netCDF file to write, which ``errors`` and the option ``--errors`` can then name.
        """
        from cloud_detect.formats.netcdf.errors_file import write_errors

        write_errors(path, self._model)

    def __str__(self) -> str:
        model = self._model
        sizes = ", ".join(f"{_rms(mode):.2f}" for mode in model.modes)
        facts = [
            f"Channels: {len(model.channels):,}. Any other keeps the built-in errors.",
            f"A channel's own error is {model.own_error.min():.2f} to {model.own_error.max():.2f} K, noise included.",
            f"The shared modes are {sizes} K, as root mean squares." if sizes else "They are too few to share a mode.",
            f"The mean departure is {model.mean.min():+.2f} to {model.mean.max():+.2f} K.",
        ]
        return bullets(self._title, facts)

    def _draw(self, axes: Any, panel: int) -> None:
        x = spectral_axis(axes, self._model.channels.tolist(), self._model.wavenumbers)
        axes.axhline(0, color="0.8", lw=1)
        axes.set_ylabel("K")
        (self._draw_errors, self._draw_modes, self._draw_mean)[panel](axes, x)
        if axes.get_legend_handles_labels()[0]:
            legend_above(axes)

    def _draw_errors(self, axes: Any, x: NDArray[Any]) -> None:
        axes.plot(x, self._model.total_error, "+", ms=4, color="0.3", label="With the shared modes")
        axes.plot(x, self._model.own_error, "o", ms=3, color=CLEAR, label="The channel's own")
        axes.set_title("Standard deviation of the clear departures", loc="left")

    def _draw_modes(self, axes: Any, x: NDArray[Any]) -> None:
        styles = zip((CLEAR, CLOUDY, "0.3"), "os^", strict=True)
        for number, (mode, (colour, marker)) in enumerate(zip(self._model.modes[:_MODES_DRAWN], styles, strict=False)):
            axes.plot(x, mode, marker, ms=3, color=colour, label=f"Mode {number + 1}")
        axes.set_title("The leading shared modes", loc="left")

    def _draw_mean(self, axes: Any, x: NDArray[Any]) -> None:
        axes.axhspan(-LARGE_MEAN, LARGE_MEAN, color="0.93", zorder=0, label="As after a bias correction")
        axes.plot(x, self._model.mean, "o", ms=3, color=CLEAR)
        axes.set_title("Mean clear departure", loc="left")


def _rms(values: NDArray[np.float64]) -> float:
    return float(np.sqrt(np.mean(values**2)))
