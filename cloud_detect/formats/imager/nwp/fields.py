"""What a file of either format offers, and the layers that are read from it."""

from __future__ import annotations

import dataclasses
import datetime
from collections.abc import Callable
from typing import NamedTuple

from cloud_detect.core.block import Reals
from cloud_detect.core.errors import InputError
from cloud_detect.core.imagery import Cells
from cloud_detect.formats.imager.nwp.quantities import Quantity

#: Takes a grid's longitudes and latitudes in degrees, and returns the grid point of each segment.
Locator = Callable[[Reals, Reals], Cells]

#: The pressure under which a surface field is filed.
SURFACE = 0.0
MODEL_LEVELS = (
    "expected the temperature on pressure levels, found it on model levels; download pressure levels, such as "
    "ERA5's reanalysis-era5-pressure-levels, GFS's pgrb2 or MERRA-2's M2I3NPASM"
)


class Field(NamedTuple):
    """One quantity at one time, on one or more levels, which has not been read yet."""

    quantity: Quantity
    variable: str  #: its name in the file
    alias: str  #: the name by which it was recognised
    unit: str  #: empty if the file states none
    pressures: list[float]  #: Pa, or `SURFACE` alone
    time: datetime.datetime | None
    #: Returns the longitudes and latitudes of the grid, in degrees.
    axes: Callable[[], tuple[Reals, Reals]]
    #: Returns the values at some grid points, in the file's unit, with the level as last axis.
    read: Callable[[Cells], Reals]


@dataclasses.dataclass
class Inventory:
    """What was found in one file."""

    fields: list[Field] = dataclasses.field(default_factory=list)
    has_model_levels: bool = False
    warnings: list[str] = dataclasses.field(default_factory=list)


class Layer(NamedTuple):
    """One quantity at one level and time, from one file."""

    file: str
    variable: str
    quantity: Quantity
    pressure: float  #: Pa, or `SURFACE`
    time: datetime.datetime | None  #: None for what does not change
    values: Reals | None  #: by segment, in the unit of `Atmosphere`; None if it is of another time or place
    fault: str = ""  #: why there are no values


def irregular_grid(found: str) -> InputError:
    return InputError(
        f"expected a regular grid of latitudes and longitudes, found {found}; "
        "download such a grid, or regrid with cdo remapbil"
    )


def mean_warning(variable: str) -> str:
    return f"{variable} is a mean over time, not the weather at the scene's time; download hourly or 6-hourly fields"


def in_hectopascals(pressure: float) -> str:
    return f"{pressure / 100:g} hPa"
