"""``cloud-detect run``."""

from __future__ import annotations

import os
import time
from typing import TYPE_CHECKING

import click

from cloud_detect.cli.support import console
from cloud_detect.cli.support.options import FILE_NAMES, screening_options
from cloud_detect.core.errors import InputError

if TYPE_CHECKING:
    from cloud_detect.pipelines.options import Options
    from cloud_detect.pipelines.screening import Totals

_CAPTIONS = {
    "cloudy": "Cloud flags:",
    "aerosol_affected": "Aerosol flags:",
    "trace_gas_affected": "Trace gas flags:",
    "land_sensitive": "Land sensitivity flags:",
}


@click.command()
@click.argument("input_path", metavar="[INPUT]", required=False)
@click.option("-o", "--output", metavar="FILE", help="Where the flags go; netCDF if it ends in .nc.")
@click.option(
    "--output-format",
    type=click.Choice(["text", "netcdf", "ioda"]),
    help="ioda is a copy of an IODA input, with the flags added.  [default: by the output's name]",
)
@screening_options
def run(input_path: str | None, output: str | None, quiet: bool, options: Options) -> None:
    """Flag cloud and aerosol in a file of observations.

    INPUT is text, netCDF, IODA or GSI's diagnostics. Either file may be compressed with gzip, bzip2, xz or zstd, and
    - is the standard stream. Unless given, they are cloud_detection_input.dat and cloud_detection_output.dat, or for
    release 3.2 cads_input.dat and cads_output.dat.

    \b
    Examples:
      cloud-detect run
      cloud-detect run granule.dat.gz -o flags.nc --namelist-dir tuned
      cloud-detect run iasi_metop-b.nc4 -o flagged.nc4 --output-format ioda
      make_input | cloud-detect run - -o - --quiet | use_flags
    """
    start = time.perf_counter()
    totals = screen_file(input_path, output, quiet, options)
    if totals.flagged and not quiet:
        statistics = closing_statistics(totals, time.perf_counter() - start)
        if output in ("-", "/dev/stdout"):
            click.echo(statistics, err=True, nl=False)
        else:
            console.print_result(statistics)


def screen_file(input_path: str | None, output_path: str | None, quiet: bool, options: Options) -> Totals:
    """Run the pipeline with its reports on standard error. A path that is None is the Fortran's."""
    from cloud_detect.pipelines import screening

    usual_input, usual_output = FILE_NAMES[options.release]
    if input_path is None and not os.path.lexists(usual_input):
        for release, (name, _) in reversed(FILE_NAMES.items()):
            if os.path.exists(name):
                raise InputError(f"{usual_input}: no such file; {name} is for cloud-detect run --release {release}")
    if input_path is None:
        input_path = usual_input
    if output_path is None:
        output_path = usual_output
    with console.listening(quiet) as listener:
        return screening.run(input_path, output_path, options, listener)


def closing_line(count: int, seconds: float) -> str:
    """Return the last line that the Fortran prints."""

    def field(text: str, width: int) -> str:
        return text.rjust(width) if len(text) <= width else "*" * width

    return f"Processed {field(str(count), 6)} observations in {field(f'{seconds:.2f}', 8)} seconds\n"


def closing_statistics(totals: Totals, seconds: float) -> str:
    """Return the share of all pairs of observation and channel that each counted detector flags, and the last line."""
    count = totals.header.n_observations
    pairs = max(count * len(totals.header.channels), 1)
    lines = [f"{_CAPTIONS[name]:24}{100 * flagged / pairs:10.5f} %\n" for name, flagged in totals.flagged.items()]
    return "".join(lines) + closing_line(count, seconds)
