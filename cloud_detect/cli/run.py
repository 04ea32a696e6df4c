"""``cloud-detect run``."""

from __future__ import annotations

import time
from typing import TYPE_CHECKING

import click

from cloud_detect.cli.support import console
from cloud_detect.cli.support.options import Command, screening_options
from cloud_detect.cli.support.screening import FILE_NAMES, closing_lines, screen_file

if TYPE_CHECKING:
    from cloud_detect.pipelines.options import Options


@click.command(cls=Command)
@click.argument("input_path", metavar="[INPUT]", required=False)
@click.option(
    "-o",
    "--output",
    metavar="FILE",
    help="Write the flags to FILE, as netCDF if its name ends in .nc, and else as text.",
)
@click.option(
    "--output-format",
    type=click.Choice(["text", "netcdf", "ioda"]),
    help="Write this format, whatever the output's name. The format ioda is a copy of an IODA input, with the flags "
    "added.",
)
@screening_options
def run(input_path: str | None, output: str | None, quiet: bool, options: Options) -> None:
    """Flag cloud and aerosol in a file of observations.

    INPUT is the Fortran's text, netCDF, IODA, ODB-2, or the diagnostics of GSI or WRFDA. The input and the output may
    be compressed with gzip, bzip2, xz or zstd, and - stands for standard input or output. Unless they are given, they
    are cloud_detection_input.dat and cloud_detection_output.dat, or for release 3.2 cads_input.dat and
    cads_output.dat.

    \b
    Examples:
      cloud-detect run
      cloud-detect run granule.dat.gz -o flags.nc --namelist-dir tuned
      cloud-detect run iasi_metop-b.nc4 -o flagged.nc4 --output-format ioda
      make_input | cloud-detect run - -o - --quiet | use_flags
    """
    start = time.perf_counter()
    # This is asked first, since a new file takes the output's name.
    shares_stdout = console.is_standard_output(FILE_NAMES[options.release][1] if output is None else output)
    totals = screen_file(input_path, output, quiet, options)
    if totals.flagged and not quiet:
        statistics = closing_lines(totals, time.perf_counter() - start)
        if shares_stdout:
            click.echo(statistics, err=True, nl=False)
        else:
            console.print_result(statistics)
