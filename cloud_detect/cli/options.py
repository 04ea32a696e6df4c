"""Options that several commands share."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

F = TypeVar("F", bound=Callable[..., Any])

#: The Fortran's file names.
DEFAULT_INPUT, DEFAULT_OUTPUT = "cloud_detection_input.dat", "cloud_detection_output.dat"


def settings_options(command: F) -> F:
    """Add the options that decide the settings."""
    options = [
        click.option(
            "--namelist-dir",
            type=Path,
            default=".",
            metavar="DIR",
            help="Where to look for SENSOR_CLDDET.NL and SENSOR_AERDET.NL.  [default: the current folder]",
        ),
        click.option(
            "--namelist",
            "namelists",
            type=Path,
            multiple=True,
            metavar="FILE",
            help="A namelist file of any name, applied after those. May be repeated.",
        ),
        click.option(
            "--release",
            type=click.Choice(["2.3"]),
            default="2.3",
            show_default=True,
            help="The release of the Fortran to match.",
        ),
    ]
    for option in reversed(options):
        command = option(command)
    return command
