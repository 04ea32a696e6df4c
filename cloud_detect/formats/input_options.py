"""Where to find what a netCDF input does not hold under a standard name."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple


class InputOptions(NamedTuple):
    """A variable is named by its path, such as ``MetaData/latitude``. A number serves for every observation."""

    sensor: str | int | None = None
    background: str | None = None  #: a group, or a variable
    height: str | None = None
    height_table: Path | None = None
    tropopause: str | float | None = None
    boundary_layer_top: str | float | None = None
    land_fraction: str | float | None = None
    surface_temperature: str | float | None = None

    def options_given(self) -> list[str]:
        return [f"--{name.replace('_', '-')}" for name, value in self._asdict().items() if value is not None]
