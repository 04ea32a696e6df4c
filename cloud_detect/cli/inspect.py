"""``cloud-detect inspect``."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from cloud_detect.cli.support import console
from cloud_detect.cli.support.options import Command, inspection_options

if TYPE_CHECKING:
    from cloud_detect.pipelines.options import Options


@click.command(cls=Command)
@click.argument("input_path", metavar="INPUT")
@inspection_options
def inspect(input_path: str, quiet: bool, options: Options) -> None:
    """Say what a file is, what it lacks, and how to run it.

    The report ends with a command that has been tried on the start of the file.

    \b
    Examples:
      cloud-detect inspect iasi_metop-b_obs.nc4
      cloud-detect inspect diag_cris-fsr_n20_ges.2024010100.nc4
    """
    from cloud_detect.diagnostics.inspection import inspect_file

    with console.listening(quiet):
        console.print_result(inspect_file(input_path, options))
