"""GSI's netCDF radiance diagnostics, as its setuprad.f90 writes them: one row for each channel of each location.

GSI writes every channel of a location in turn. Users often drop rows, so locations are told by their positions.
"""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.errors import InputError
from cloud_detect.core.messages import Message
from cloud_detect.formats.labelled.contents import Convention
from cloud_detect.formats.labelled.decoding import Decoder
from cloud_detect.formats.labelled.variables import Dataset, Selection, Variable, in_memory

_ROWS_PER_READ = 1 << 20
_REQUIRED = ("Channel_Index", "sensor_chan", "Latitude", "Longitude", "Observation")
_SORTING = "the rows of each location must be together, as GSI writes them"


def _recognises(dataset: Dataset) -> bool:
    return "Observation" in dataset.variables and bool(dataset.find("Channel_Index", "sensor_chan"))


def _normalise(dataset: Dataset, warnings: list[Message]) -> Dataset:
    if absent := [name for name in _REQUIRED if len(getattr(dataset.variables.get(name), "shape", ())) != 1]:
        raise InputError(f"expected the list {absent[0]}, as in GSI's radiance diagnostics")
    table = _Table(dataset)
    if gaps := table.n_locations * table.n_channels - table.n_rows:
        text = f"the file lacks {gaps:,} rows that GSI would have written; those channels count as missing"
        warnings.append(Message(text, kind="rows_lacking"))
    variables = [
        table.folded(variable) if variable.dimensions == table.row_axis else variable
        for variable in dataset.variables.values()
    ]
    return dataset.replaced([*variables, table.numbers])


class _Table:
    def __init__(self, dataset: Dataset) -> None:
        index, numbers, *position = (dataset.variables[name] for name in _REQUIRED[:4])
        self.row_axis = index.dimensions
        self.n_rows = index.shape[0]
        if any(variable.dimensions != self.row_axis for variable in position):
            raise InputError("expected Latitude and Longitude on the axis of Channel_Index")
        self._read_index = Decoder(index)
        channels = Decoder(numbers)()
        channels = np.where(channels > 0, channels, np.nan)  # Files that were joined have padding here.
        self.numbers = in_memory(numbers.path, numbers.dimensions, channels)
        self.n_channels = int(np.isfinite(channels).sum())
        if not self.n_channels:
            raise InputError("expected channel numbers in sensor_chan, found none")
        self._starts = self._find_locations([Decoder(variable) for variable in position])
        self.n_locations = len(self._starts) - 1
        if self.n_channels > 2 and self.n_locations > max(self.n_rows / 2, 1):
            raise InputError(f"the position changes with nearly every row; {_SORTING}")

    def _find_locations(self, position: list[Decoder]) -> NDArray[np.int64]:
        """Return the first row of each location, and last the number of rows."""
        moves = [np.array([0])]
        for start in range(0, self.n_rows - 1, _ROWS_PER_READ):
            rows = (slice(start, start + _ROWS_PER_READ + 1),)
            degrees = np.nan_to_num([read(rows) for read in position], nan=-999.0)
            has_moved = (degrees[:, 1:] != degrees[:, :-1]).any(axis=0)
            moves.append(start + 1 + np.flatnonzero(has_moved))
        starts = np.concatenate(moves)
        # Successive locations can share a position.
        counts = -(-np.diff(starts, append=self.n_rows) // self.n_channels)
        within_run = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        return np.append(np.repeat(starts, counts) + self.n_channels * within_run, self.n_rows)

    def folded(self, variable: Variable) -> Variable:
        """Return a list by row as a variable by location and channel, with NaN for rows that are not there."""
        attributes = {"units": variable.units}
        real = np.dtype(np.float64) if variable.dtype.kind in "iuf" else variable.dtype
        read_first = functools.partial(self._read_first_rows, variable)
        first_rows = Variable(variable.path, ("location",), (self.n_locations,), real, attributes, read_first, True)
        dimensions = ("location", *self.numbers.dimensions)
        shape = (self.n_locations, *self.numbers.shape)
        read = functools.partial(self._read_spectra, variable)
        return Variable(variable.path, dimensions, shape, real, attributes, read, True, first_rows)

    def _bounds(self, locations: slice) -> NDArray[np.int64]:
        start, stop, _ = locations.indices(self.n_locations)
        return self._starts[start : max(stop, start) + 1]

    def _read_first_rows(self, variable: Variable, selection: Selection) -> NDArray[Any]:
        bounds = self._bounds(selection[0])
        return np.asarray(Decoder(variable)((slice(bounds[0], bounds[-1]),))[bounds[:-1] - bounds[0]])

    def _read_spectra(self, variable: Variable, selection: Selection) -> NDArray[Any]:
        bounds = self._bounds(selection[0])
        rows = (slice(bounds[0], bounds[-1]),)
        width = self.numbers.shape[0]
        index = self._read_index(rows)
        if not ((index >= 1) & (index <= width)).all():
            raise InputError(f"expected a Channel_Index from 1 to {width:,}, which is the length of sensor_chan")
        places = np.repeat(np.arange(len(bounds) - 1) * width, np.diff(bounds)) + index.astype(np.int64) - 1
        if np.bincount(places).max(initial=0) > 1:
            raise InputError(f"a location has a channel twice; {_SORTING}")
        values = Decoder(variable)(rows)
        spectra = np.full((len(bounds) - 1, width), np.nan, values.dtype)
        spectra.reshape(-1)[places] = values
        return spectra[:, selection[1]]


CONVENTION = Convention(
    name="GSI's radiance diagnostics",
    recognises=_recognises,
    normalise=_normalise,
    paths={
        "observed": ("Observation",),
        "background": ("Obs_Minus_Forecast_adjusted", "Forecast_adjusted"),
        "departure": ("Obs_Minus_Forecast_*",),
        "channel": ("sensor_chan",),
        "wavenumber": ("wavenumber",),
        "longitude": ("Longitude",),
        "latitude": ("Latitude",),
        "land_fraction": ("Land_Fraction",),
        "surface_temperature": ("surface_temperature", "Sfc_Temperature"),
        "height": ("height",),
        "tropopause": ("tropopause", "tropopause_pressure"),
        "boundary_layer_top": ("boundary_layer_top",),
        "peak": ("Press_Max_Weight_Function",),
    },
    default_units={"pressmaxweightfunction": "hPa"},
)
