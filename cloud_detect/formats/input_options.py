"""What the user says about an input, where the file does not say it or says it wrongly."""

from pathlib import Path
from typing import NamedTuple

from cloud_detect.core.messages import Option

#: In place of a variable's path: estimate it from the background, whatever the file holds.
ESTIMATE = "estimate"
#: The options that may be that.
ESTIMABLE = ("height", "tropopause", "boundary_layer_top")
#: The quantities whose unit a user can state.
WITH_UNITS = (
    *("observed", "background", "departure", "overcast", "noise", "wavenumber", "pressure"),
    *("height", "tropopause", "boundary_layer_top", "longitude", "latitude", "land_fraction", "surface_temperature"),
    *("snow_ice_fraction", "cluster_fraction", "cluster_mean", "imager_background"),
)
#: The options that may be a number in place of a name.
MAY_BE_NUMBERS = (
    "sensor",
    "tropopause",
    "boundary_layer_top",
    "land_fraction",
    "snow_ice_fraction",
    "surface_temperature",
)
_FOR_ANY_INPUT = ("radiance_units", "height_units", "units")


class InputOptions(NamedTuple):
    """Where an input has each quantity, and in which unit.

    A variable is named by its path, such as ``MetaData/latitude``. A number serves for every observation.
    """

    sensor: str | int | None = None
    observed: str | None = None  #: a group, or a variable
    background: str | None = None  #: likewise
    departure: str | None = None  #: likewise: the observed less the background
    channels: str | None = None
    radiance_units: str | None = None  #: of all the spectra that are not labelled as temperatures
    height: str | None = None
    height_table: Path | None = None
    height_units: str | None = None  #: of the heights, and of layer tops that have no label
    tropopause: str | float | None = None
    boundary_layer_top: str | float | None = None
    land_fraction: str | float | None = None
    snow_ice_fraction: str | float | None = None
    surface_temperature: str | float | None = None
    units: dict[str, str] | None = None  #: of single quantities, by their names in `WITH_UNITS`

    def asks_for_estimate(self, name: str) -> bool:
        return name in ESTIMABLE and getattr(self, name) == ESTIMATE

    def given(self) -> list[Option]:
        values = {name: str(value) if isinstance(value, Path) else value for name, value in self._asdict().items()}
        return [Option(name, value) for name, value in values.items() if value is not None]

    def for_variables(self) -> list[Option]:
        """Return those given that stand for a variable, and so mean nothing for text."""
        names = [name for name, value in zip(self._fields, self, strict=True) if value is not None]
        return [Option(name) for name in names if name not in _FOR_ANY_INPUT and not self.asks_for_estimate(name)]
