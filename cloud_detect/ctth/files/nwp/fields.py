"""What a file of either format offers, and the layers that are read from it."""

import dataclasses
import datetime
from collections.abc import Callable
from typing import NamedTuple

from cloud_detect.core.block import Reals
from cloud_detect.core.errors import InputError
from cloud_detect.core.messages import Message
from cloud_detect.ctth.conversions import UnitChooser
from cloud_detect.ctth.nwp import GridPoints, NwpQuantity

#: Takes a grid's longitudes and latitudes in degrees, and returns the grid point of each segment.
Locator = Callable[[Reals, Reals], GridPoints]

#: The kind of an error that no other file can make up for.
DAMAGED = "damaged"
MODEL_LEVELS = (
    "expected the temperature on pressure levels, found it on model levels; download pressure levels, such as "
    "ERA5's reanalysis-era5-pressure-levels, GFS's pgrb2 or MERRA-2's M2I3NPASM"
)


class NwpField(NamedTuple):
    """One quantity at one time, on one or more levels, which has not been read yet."""

    quantity: NwpQuantity
    variable: str  #: its name in the file
    alias: str  #: the name by which it was recognised
    unit: str  #: empty if the file states none
    pressures: list[float]  #: Pa, or `SURFACE` alone
    time: datetime.datetime | None
    #: Returns the longitudes and latitudes of the grid, in degrees.
    axes: Callable[[UnitChooser], tuple[Reals, Reals]]
    #: Returns the values at some grid points, in the file's unit, with the level as last axis.
    read: Callable[[GridPoints], Reals]


@dataclasses.dataclass
class Inventory:
    """What was found in one file."""

    fields: list[NwpField] = dataclasses.field(default_factory=list)
    has_model_levels: bool = False
    warnings: list[Message] = dataclasses.field(default_factory=list)


class Layer(NamedTuple):
    """One quantity at one level and time, from one file."""

    file: str
    variable: str
    quantity: NwpQuantity
    pressure: float  #: Pa, or `SURFACE`
    time: datetime.datetime | None  #: None for what does not change
    values: Reals | None  #: by segment, in the unit of `Atmosphere`; None if it is of another time or place
    fault: Message = Message()  #: why there are no values


def irregular_grid(found: str) -> InputError:
    return InputError(
        f"expected a regular grid of latitudes and longitudes, found {found}; "
        "download such a grid, or regrid with cdo remapbil"
    )


def mean_warning(variable: str) -> Message:
    return Message(
        f"{variable} is a mean over time, not the weather at the scene's time; download hourly or 6-hourly fields",
        kind="doubtful_time",
    )
