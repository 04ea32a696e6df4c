"""``cloud-detect convert``."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from cloud_detect.cli.support import console
from cloud_detect.cli.support.options import Command, reading_options

if TYPE_CHECKING:
    from cloud_detect.pipelines.options import Options


@click.command(cls=Command)
@click.argument("input_path", metavar="INPUT")
@click.argument("output_path", metavar="OUTPUT")
@reading_options
def convert(input_path: str, output_path: str, quiet: bool, options: Options) -> None:
    """Write a file of observations in another format.

    OUTPUT is netCDF if it ends in .nc, and else the text that the Fortran reads. A further .gz, .bz2, .xz or .zst
    compresses it. Radiances become temperatures, and heights that INPUT lacks are derived. No other value changes,
    in the precision of the release.

    \b
    Examples:
      cloud-detect convert input.dat input.nc
      cloud-detect convert input.nc cads_input.dat --release 3.2 --land-fraction 0
    """
    from cloud_detect.pipelines import conversion

    with console.listening(quiet, "Converting") as reporter:
        conversion.convert(input_path, output_path, options, reporter)
