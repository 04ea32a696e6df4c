"""GSI's netCDF radiance diagnostics, as its setuprad.f90 writes them."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.errors import InputError
from cloud_detect.core.messages import Message
from cloud_detect.formats.labelled.convention import Convention
from cloud_detect.formats.labelled.decoding import computed, with_markers
from cloud_detect.formats.labelled.frozen_surface import SNOW_AND_ICE, with_snow_and_ice
from cloud_detect.formats.labelled.variables import Dataset, Variable, in_memory, text_attribute
from cloud_detect.formats.netcdf.gsi_table import Table

_BY_ROW = ("Channel_Index", "Latitude", "Longitude", "Observation")
#: K. GSI's temperature for a channel that it could not read, and that at which it caps IASI's.
MARKERS = (50, 550)
#: The code of QC_Flag for cloud.
_CLOUD = 7
_MEAN_SURFACE = "the mean of the four surfaces"


def _recognises(dataset: Dataset) -> bool:
    if "Observation" in dataset.variables:
        return bool(dataset.find("Channel_Index", "sensor_chan"))
    return _is_empty(dataset)


def _is_empty(dataset: Dataset) -> bool:
    """GSI defines a variable when it first writes a row of it, so a file with no rows has only the lists by channel."""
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
    table = Table(dataset)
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
    folded = dataset.replaced([*variables.values(), table.numbers, *_mean_surface_temperature(variables)])
    return with_snow_and_ice(folded, ("Snow_Fraction",), ("Ice_Fraction",))


def _mean_surface_temperature(variables: dict[str, Variable]) -> list[Variable]:
    """There is a fraction and a temperature for each kind of surface. Their mean, tsavg5, is empty in NCEP's files."""
    names = [f"{kind}_{what}" for what in ("Fraction", "Temperature") for kind in ("Water", "Land", "Ice", "Snow")]
    parts = [variables[name] for name in (*names, "tsavg5") if name in variables and variables[name].by_observation]

    def mean(*values: NDArray[Any]) -> NDArray[Any]:
        fractions, temperatures, given = np.split(np.array(values, np.float64), [4, 8])
        with np.errstate(all="ignore"):
            weighted = np.where(fractions > 0, fractions * temperatures, 0).sum(axis=0) / fractions.sum(axis=0)
        return np.asarray(np.where(given[0] > 0, given[0], weighted) if len(given) else weighted)

    return [computed(_MEAN_SURFACE, mean, *parts)] if set(names) <= {part.path for part in parts} else []


def cloud_flag_of(quality: Variable) -> Variable:
    """Return GSI's decision on cloud. A code is negative for a channel that is only monitored."""
    return computed(quality.path, lambda codes: np.select([codes == 0, abs(codes) == _CLOUD], [0, 1], np.nan), quality)


def _find_producer_flag(dataset: Dataset) -> Variable | None:
    quality = dataset.find("QC_Flag")
    return quality and cloud_flag_of(quality)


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
        "land_fraction": ("Land_Fraction",),
        "snow_ice_fraction": ("snow_ice_fraction", SNOW_AND_ICE, "Ice_Fraction", "Snow_Fraction"),
        "surface_temperature": ("surface_temperature", "Sfc_Temperature", _MEAN_SURFACE, "tsavg5"),
        "height": ("height",),
        "tropopause": ("tropopause", "tropopause_pressure"),
        "boundary_layer_top": ("boundary_layer_top",),
        "peak": ("Press_Max_Weight_Function",),
    },
    default_units={"pressmaxweightfunction": "hPa", "tropopausepressure": "Pa"},
    find_producer_flag=_find_producer_flag,
)
