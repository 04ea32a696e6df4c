"""``cloud-detect run``."""

from __future__ import annotations

from typing import Any

import click

from cloud_detect.cli import console
from cloud_detect.cli.options import DEFAULT_INPUT, DEFAULT_OUTPUT, settings_options


def _check_temperature(context: click.Context, option: click.Parameter, kelvin: float) -> float:
    if not 0 <= kelvin <= 1000:
        raise click.BadParameter(f"{kelvin} is not a temperature from 0 to 1000 K.")
    return kelvin


@click.command()
@click.argument("input_path", metavar="[INPUT]", default=DEFAULT_INPUT)
@click.option("-o", "--output", default=DEFAULT_OUTPUT, show_default=True, metavar="FILE", help="Where the flags go.")
@settings_options
@click.option("--corrected", is_flag=True, help="Mend the Fortran's known defects. The flags may then differ from its.")
@click.option(
    "--missing-below",
    default=0.0,
    callback=_check_temperature,
    metavar="K",
    help="Treat brightness temperatures below K as missing, as negative ones always are.",
)
@click.option(
    "--threads", type=click.IntRange(min=1), metavar="N", help="[default: all the cores this process may use]"
)
@click.option("-q", "--quiet", is_flag=True, help="Print only warnings and errors.")
def run(input_path: str, output: str, quiet: bool, **options: Any) -> None:
    """Flag the cloudy channels and the aerosol in a file of observations.

    INPUT is cloud_detection_input.dat unless given, and may be compressed with gzip, bzip2 or xz.
    For INPUT or the output, - is the standard stream.

    \b
    Examples:
      cloud-detect run
      cloud-detect run granule.dat.gz -o flags.dat --namelist-dir tuned
      make_input | cloud-detect run - -o - --quiet | use_flags
    """
    screen_file(input_path, output, quiet, **options)


def screen_file(input_path: str, output_path: str, quiet: bool, **options: Any) -> int:
    """Run the pipeline with its reports on standard error, and return the number of observations."""
    from cloud_detect import jit, pipeline

    with console.Progress(enabled=not quiet) as progress:
        listener = pipeline.Listener(warn=console.warn, advance=progress.advance)
        if not quiet:
            listener = listener._replace(inform=console.say)
        jit.listen(listener.inform)
        return pipeline.run(input_path, output_path, pipeline.Options(**options), listener)
