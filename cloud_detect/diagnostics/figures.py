"""What the diagnostics share in how they look."""

import abc
import os
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cloud_detect.core.errors import OutputError
from cloud_detect.core.extras import require
from cloud_detect.core.messages import printable
from cloud_detect.formats.streams.sink import check_folder_of, open_sink

# Colour-blind readers can tell these two apart.
CLEAR = "#0072b2"  #: blue
CLOUDY = "#e69f00"  #: orange
DEPARTURE_LABEL = "Observed minus background, K"
_WAVENUMBER_TICKS = (500, 650, 700, 750, 800, 900, 1000, 1200, 1400, 1600, 2000, 2400, 2800)


class Report(abc.ABC):
    """Something that prints as text and can be drawn, in one or more panels."""

    _title: str
    _n_panels: int

    @abc.abstractmethod
    def __str__(self) -> str: ...

    def __repr__(self) -> str:
        return str(self)

    @abc.abstractmethod
    def _draw(self, axes: Any, panel: int) -> None: ...

    def _arrange(self, figure: Any) -> Sequence[Any]:
        """Size a figure, and return the axes of each panel."""
        figure.set_size_inches(10, 0.6 + 3.6 * self._n_panels)
        return list(figure.subplots(self._n_panels, squeeze=False).ravel())

    def _fill(self, figure: Any) -> None:
        figure.suptitle(self._title)
        for panel, axes in enumerate(self._arrange(figure)):
            self._draw(axes, panel)

    def plot(self, ax: Any = None) -> Any:
        """Draw the result. This needs the extra ``plot``.

        Parameters
        ----------
        ax : matplotlib.axes.Axes or a sequence of them, optional
            Where to draw. One set of axes gets the first panel, and a sequence gets a panel each. By default all panels
            are drawn in a new figure.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that was drawn in.
        """
        if ax is None:
            figure = require("matplotlib.pyplot", "plot").figure(layout="constrained")
            self._fill(figure)
            return figure
        given = list(np.ravel(np.array(ax, object)))
        if not given or not all(isinstance(axes, require("matplotlib.axes", "plot").Axes) for axes in given):
            raise TypeError(f"ax: expected matplotlib's Axes, or a sequence of them; found {type(ax).__name__}")
        for panel, axes in enumerate(given[: self._n_panels]):
            self._draw(axes, panel)
        return given[0].figure


def bullets(title: str, facts: Iterable[str]) -> str:
    items = [textwrap.fill(printable(fact), 100, initial_indent="- ", subsequent_indent="  ") for fact in facts]
    return "\n".join([title, *items])


def spectral_axis(axes: Any, channels: ArrayLike, wavenumbers: NDArray[Any] | None) -> NDArray[Any]:
    """Label the x axis, and return each channel's place on it: its wavenumber if that is known, or else its number."""
    if wavenumbers is None or not np.isfinite(wavenumbers).all():
        axes.set_xlabel("Channel")
        return np.array(channels)
    axes.set_xlabel("Wavenumber, cm$^{-1}$")
    if wavenumbers.max() > 2 * wavenumbers.min():  # Most channels in use lie at the long-wave end.
        axes.set_xscale("log")
        ticks = [tick for tick in _WAVENUMBER_TICKS if 0.97 * wavenumbers.min() < tick < 1.03 * wavenumbers.max()]
        axes.set_xticks(ticks, map(str, ticks))
        axes.set_xticks([], minor=True)
    return wavenumbers


def scale_departures(axes: Any, departures: NDArray[Any], threshold: float) -> None:
    """Thick cloud would flatten the part that matters, so beyond a few thresholds the scale is logarithmic."""
    axes.set_ylabel(DEPARTURE_LABEL)
    if abs(departures).max(initial=0) > 20 * threshold > 0:
        axes.set_yscale("symlog", linthresh=2 * threshold)
        axes.yaxis.set_major_formatter("{x:g}")


def legend_above(axes: Any) -> None:
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=6, frameon=False, borderaxespad=0, fontsize="small")


class Plot:
    """A figure for a file. It is made before the work, so that a missing extra or a wrong name shows at once."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._format = path.suffix[1:].lower() or "png"
        self.figure: Any = require("matplotlib.figure", "plot").Figure(layout="constrained")
        if self._format not in self.figure.canvas.get_supported_filetypes():
            raise OutputError("expected a picture's ending, such as .png, .pdf or .svg", file=path)
        check_folder_of(path)

    def save(self, inputs: Iterable[os.stat_result], report: Report | None = None) -> None:
        if report:
            report._fill(self.figure)
        with open_sink(self._path, inputs) as sink:
            self.figure.savefig(sink, format=self._format, dpi=110)
