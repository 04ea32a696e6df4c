"""GSI's netCDF radiance diagnostics, as its setuprad.f90 writes them.

Its table has a row for each channel of each location in turn, which we fold into spectra. Users often drop rows, so
locations are told by their positions.
"""

import dataclasses
import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.errors import InputError
from cloud_detect.core.messages import Message
from cloud_detect.formats.labelled.alignment import Axis
from cloud_detect.formats.labelled.channel_axis import read_by_channel
from cloud_detect.formats.labelled.codes import PRODUCER_FLAG, Codes
from cloud_detect.formats.labelled.contents import Convention
from cloud_detect.formats.labelled.decoding import Decoder, computed, with_markers
from cloud_detect.formats.labelled.quantities import SNOW_AND_ICE, with_snow_and_ice
from cloud_detect.formats.labelled.variables import Dataset, Selection, TableRows, Variable, in_memory, text_attribute

_ROWS_PER_READ = 1 << 20
_SORTING = "the rows of each location must be together, as GSI writes them"


class GsiTable:
    """The rows of a file, and where those of each location start."""

    def __init__(self, dataset: Dataset) -> None:
        index, *position = dataset.find_all("Channel_Index", "Latitude", "Longitude")
        self.row_axis = index.dimensions
        self._n_stored = index.shape[0]
        if any(variable.dimensions != self.row_axis for variable in position):
            raise InputError("expected Latitude and Longitude on the axis of Channel_Index")
        self._index = index
        self._kept = self._find_unmasked_rows()
        self.n_rows = self._n_stored if self._kept is None else len(self._kept)
        self.numbers = self._read_numbers(dataset)
        self.n_channels = int(np.isfinite(Decoder(self.numbers)()).sum())
        if not self.n_channels:
            raise InputError("expected channel numbers in sensor_chan, found none")
        self._starts = self._find_locations(position)
        self.n_locations = len(self._starts) - 1
        if self.n_channels > 2 and self.n_locations > max(self.n_rows / 2, 1):
            raise InputError(f"the position changes with nearly every row; {_SORTING}")

    def _find_unmasked_rows(self) -> NDArray[np.int64] | None:
        """Return the rows that xarray's ``where`` has not left as NaN, or None if that is all of them."""
        starts = range(0, self._n_stored, _ROWS_PER_READ)
        read = Decoder(self._index)
        masked = [start + np.flatnonzero(np.isnan(read((slice(start, start + _ROWS_PER_READ),)))) for start in starts]
        return np.delete(np.arange(self._n_stored), np.concatenate(masked)) if any(map(len, masked)) else None

    def _read_numbers(self, dataset: Dataset) -> Variable:
        numbers = dataset.variables.get("sensor_chan")
        if numbers is None or len(set(numbers.dimensions) - set(self.row_axis)) != 1:
            raise InputError("expected the list sensor_chan, as in GSI's radiance diagnostics")
        numbers = self.as_list(dataset, numbers)
        channels = Decoder(numbers)()
        if not self.n_rows and np.isnan(channels).all():
            channels = np.arange(1.0, len(channels) + 1)
        return in_memory(numbers.path, numbers.dimensions, np.where(channels > 0, channels, np.nan))  # Or padding.

    def as_list(self, dataset: Dataset, variable: Variable) -> Variable:
        """Return a variable as one list by channel.

        xarray's ``where`` and ``concat`` repeat a list by channel for every row.
        """
        own = [Axis(name, size) for name, size in variable.sizes.items() if name not in self.row_axis]
        if len(variable.shape) != 2 or len(own) != 1:
            return variable
        values = read_by_channel(dataset, variable, [Axis(self.row_axis[0], self._n_stored)], own[0])
        known = values if self.n_rows else np.full(len(values), np.nan)
        return in_memory(variable.path, (str(own[0].dimension),), known, units=variable.units)

    def _read(self, variable: Variable, start: int, stop: int) -> NDArray[Any]:
        """Return some of the rows that are not masked."""
        if self._kept is None:
            return Decoder(variable)((slice(start, stop),))
        rows = self._kept[start:stop]
        first = rows[0] if len(rows) else 0
        return np.asarray(Decoder(variable)((slice(first, rows.max(initial=0) + 1),))[rows - first])

    def _find_locations(self, position: list[Variable]) -> NDArray[np.int64]:
        """Return the first row of each location, and last the number of rows."""
        moves = [np.array([0])]
        for start in range(0, self.n_rows - 1, _ROWS_PER_READ):
            stop = start + _ROWS_PER_READ + 1
            degrees = np.nan_to_num([self._read(variable, start, stop) for variable in position], nan=-999.0)
            has_moved = (degrees[:, 1:] != degrees[:, :-1]).any(axis=0)
            moves.append(start + 1 + np.flatnonzero(has_moved))
        starts = np.concatenate(moves)
        # Successive locations can share a position.
        counts = -(-np.diff(starts, append=self.n_rows) // self.n_channels)
        within_run = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        return np.append(np.repeat(starts, counts) + self.n_channels * within_run, self.n_rows)

    def folded(self, variable: Variable) -> Variable:
        """Return a list by row as a variable by location and channel, with NaN for rows that are not there."""
        first_rows = self.first_rows(variable)
        return dataclasses.replace(
            first_rows,
            dimensions=("location", *self.numbers.dimensions),
            shape=(self.n_locations, *self.numbers.shape),
            read=functools.partial(self._read_spectra, variable),
            by_observation=first_rows,
            rows=TableRows(self.row_axis[0], self._locate_all),
        )

    def first_rows(self, variable: Variable) -> Variable:
        """Return a list by row as a variable by location."""
        real = np.dtype(np.float64) if variable.dtype.kind in "iuf" else variable.dtype
        read = functools.partial(self._read_first_rows, variable)
        labels = {key: value for key, value in variable.attributes.items() if key.startswith(("units", "flag_"))}
        return Variable(variable.path, ("location",), (self.n_locations,), real, labels, read, True)

    def _bounds(self, locations: slice) -> NDArray[np.int64]:
        start, stop, _ = locations.indices(self.n_locations)
        return self._starts[start : max(stop, start) + 1]

    def _read_first_rows(self, variable: Variable, selection: Selection) -> NDArray[Any]:
        bounds = self._bounds(selection[0])
        return np.asarray(self._read(variable, bounds[0], bounds[-1])[bounds[:-1] - bounds[0]])

    def _read_spectra(self, variable: Variable, selection: Selection) -> NDArray[Any]:
        bounds = self._bounds(selection[0])
        values = self._read(variable, bounds[0], bounds[-1])
        spectra = np.full((len(bounds) - 1, *self.numbers.shape), np.nan, values.dtype)
        spectra.reshape(-1)[self._places(bounds)] = values
        return spectra[:, selection[1]]

    def _places(self, bounds: NDArray[np.int64]) -> NDArray[np.int64]:
        """Return where each row of some locations goes in a flat array by location and channel."""
        width = self.numbers.shape[0]
        index = self._read(self._index, bounds[0], bounds[-1])
        if not ((index >= 1) & (index <= width)).all():
            raise InputError(f"expected a Channel_Index from 1 to {width:,}, which is the length of sensor_chan")
        places = np.repeat(np.arange(len(bounds) - 1) * width, np.diff(bounds)) + index.astype(np.int64) - 1
        if np.bincount(places).max(initial=0) > 1:
            raise InputError(f"a location has a channel twice; {_SORTING}")
        return np.asarray(places)

    def _locate_all(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        found = np.full((2, self._n_stored), -1)
        rows = slice(None) if self._kept is None else self._kept
        found[:, rows] = np.divmod(self._places(self._starts), self.numbers.shape[0])
        return found[0], found[1]


_BY_ROW = ("Channel_Index", "Latitude", "Longitude", "Observation")
#: K. GSI's temperature for a channel that it could not read, and that at which it caps IASI's.
MARKERS = (50, 550)
#: By qcmod.f90 and setuprad.f90. A value keeps the first code that it earns, so one with the code of a later test has
#: passed that for cloud: 53 is for the surface, 10 the skin temperature and 3 a gross error. 1, 2 and 50 to 52 come
#: before it. A code is negative for a channel that is only monitored.
_PASSED_CLOUD_TEST = (0, 3, 10, 11, 53, *range(61, 70))
_MEANINGS = dict.fromkeys(_PASSED_CLOUD_TEST, "clear") | {7: "cloudy"}
QUALITY = Codes(("QC_Flag",), {sign * code: meaning for code, meaning in _MEANINGS.items() for sign in (1, -1)})
#: m. The model's sea is at 0, but for what interpolation brings from a shore.
_HIGHEST_SEA = 5
_LAND = "Land_Fraction with the snow on land"
_MEAN_SURFACE = "the mean of the four surfaces"


def _recognises(dataset: Dataset) -> bool:
    if "Observation" in dataset.variables:
        return bool(dataset.find("Channel_Index", "sensor_chan"))
    return _is_empty(dataset)


def _is_empty(dataset: Dataset) -> bool:
    """Return whether a file has no rows.

    GSI defines a variable when it first writes a row of it, so a file with no rows has only the lists by channel.
    """
    numbers = dataset.variables.get("sensor_chan")
    return numbers is not None and all(other.dimensions == numbers.dimensions for other in dataset.variables.values())


def _normalise(dataset: Dataset, warnings: list[Message]) -> Dataset:
    if _is_empty(dataset):
        no_rows = [in_memory(name, ("nobs",), np.empty(0)) for name in (*_BY_ROW, "Obs_Minus_Forecast_adjusted")]
        dataset = dataset.replaced([*dataset.variables.values(), *no_rows])
    if absent := [name for name in _BY_ROW if len(getattr(dataset.variables.get(name), "shape", ())) != 1]:
        raise InputError(
            f"expected {absent[0]} as a list by row, as in GSI's radiance diagnostics; "
            "with xarray, mask only by variables of the rows, and concat along their axis"
        )
    table = GsiTable(dataset)
    if gaps := table.n_locations * table.n_channels - table.n_rows:
        text = f"the file lacks {gaps:,} rows that GSI would have written; those channels count as missing"
        warnings.append(Message(text, kind="rows_lacking"))
    loop = text_attribute(dataset.attributes, "Outer_Loop_Iteration")
    if loop.isdecimal() and int(loop) > 1:
        text = (
            f"the file is of outer loop {loop}, so its background is an analysis, which has been drawn towards the "
            "observations and their cloud; give the diagnostics of the first guess, diag_*_ges"
        )
        warnings.append(Message(text, kind="unfit_background"))
    variables = {
        path: table.folded(variable) if variable.dimensions == table.row_axis else variable
        for path, variable in dataset.variables.items()
    }
    if "wavenumber" in variables:
        variables["wavenumber"] = table.as_list(dataset, variables["wavenumber"])
    variables["Observation"] = with_markers(variables["Observation"], *MARKERS)
    surface = [*_mean_surface_temperature(variables), *_land(variables)]
    folded = dataset.replaced([*variables.values(), table.numbers, *surface])
    return with_snow_and_ice(folded, ("Snow_Fraction",), ("Ice_Fraction",))


def _mean_surface_temperature(variables: dict[str, Variable]) -> list[Variable]:
    """Return the variable of the mean surface temperature, if it can be computed.

    There is a fraction and a temperature for each kind of surface. Their mean, tsavg5, is empty in NCEP's files.
    """
    names = [f"{kind}_{what}" for what in ("Fraction", "Temperature") for kind in ("Water", "Land", "Ice", "Snow")]
    parts = [variables[name] for name in (*names, "tsavg5") if name in variables and variables[name].by_observation]

    def mean(*values: NDArray[Any]) -> NDArray[Any]:
        fractions, temperatures, given = np.split(np.array(values, np.float64), [4, 8])
        with np.errstate(all="ignore"):
            weighted = np.where(fractions > 0, fractions * temperatures, 0).sum(axis=0) / fractions.sum(axis=0)
        return np.asarray(np.where(given[0] > 0, given[0], weighted) if len(given) else weighted)

    return [computed(_MEAN_SURFACE, mean, *parts)] if set(names) <= {part.path for part in parts} else []


def _land(variables: dict[str, Variable]) -> list[Variable]:
    """Return the variable of all the land, if it can be computed.

    In deter_sfc_mod.f90, land or sea ice under snow counts only as snow, so it takes the elevation to tell which it is.
    """
    names = ("Land_Fraction", "Snow_Fraction", "Elevation")
    parts = [variables[name] for name in names if name in variables and variables[name].by_observation]

    def add(bare: NDArray[Any], snow: NDArray[Any], elevation: NDArray[Any]) -> NDArray[Any]:
        return np.where((snow > 0) & (elevation > _HIGHEST_SEA), np.minimum(bare + snow, 1), bare)

    return [computed(_LAND, add, *parts)] if len(parts) == len(names) else []


CONVENTION = Convention(
    name="GSI's radiance diagnostics",
    recognises=_recognises,
    normalise=_normalise,
    paths={
        "observed": ("Observation",),
        "background": ("Obs_Minus_Forecast_adjusted", "Forecast_adjusted"),
        "departure": ("Obs_Minus_Forecast_*",),
        "clear_sky": ("Forecast_unadjusted_clear",),
        "channel": ("sensor_chan",),
        "wavenumber": ("wavenumber",),
        "longitude": ("Longitude",),
        "latitude": ("Latitude",),
        "land_fraction": (_LAND, "Land_Fraction"),
        "snow_ice_fraction": ("snow_ice_fraction", SNOW_AND_ICE, "Ice_Fraction", "Snow_Fraction"),
        "surface_temperature": ("surface_temperature", "Sfc_Temperature", _MEAN_SURFACE, "tsavg5"),
        "height": ("height",),
        "tropopause": ("tropopause", "tropopause_pressure"),
        "boundary_layer_top": ("boundary_layer_top",),
        "peak": ("Press_Max_Weight_Function",),
        PRODUCER_FLAG: QUALITY.paths,
    },
    bias_terms=dict.fromkeys(
        ("obsminusforecastadjusted", "forecastadjusted"),
        ("Obs_Minus_Forecast_unadjusted", "Forecast_unadjusted", "Bias_Correction"),
    ),
    default_units={"pressmaxweightfunction": "hPa", "tropopausepressure": "Pa"},
    codes=(QUALITY, Codes(("Land_Type_Index",), {})),
)
