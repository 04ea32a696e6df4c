"""What the user says about an input, where the file does not say it or says it wrongly."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

from cloud_detect.core.messages import Option

#: In place of a variable's path: estimate it from the background, whatever the file holds.
ESTIMATE = "estimate"


class InputOptions(NamedTuple):
    """A variable is named by its path, such as ``MetaData/latitude``. A number serves for every observation."""

    sensor: str | int | None = None
    observed: str | None = None  #: a group, or a variable
    background: str | None = None  #: likewise
    channels: str | None = None
    radiance_units: str | None = None
    height: str | None = None
    height_table: Path | None = None
    tropopause: str | float | None = None
    boundary_layer_top: str | float | None = None
    land_fraction: str | float | None = None
    surface_temperature: str | float | None = None

    def options_given(self) -> list[Option]:
        """Return those that stand for a variable, and so mean nothing for text."""
        given = {name: value for name, value in self._asdict().items() if value not in (None, ESTIMATE)}
        return [Option(name) for name in given if name != "radiance_units"]


def option_name(name: str) -> str:
    return f"--{name.replace('_', '-')}"
