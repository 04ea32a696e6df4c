"""The commands. They import numpy and the kernels late, so that ``--help`` is instant."""

from __future__ import annotations

import click

from cloud_detect import __version__
from cloud_detect.cli.namelist import namelist
from cloud_detect.cli.process import run_process
from cloud_detect.cli.run import run
from cloud_detect.cli.stand_in import cloud_detect_2_3
from cloud_detect.cli.warm_cache import warm_cache


@click.group(commands=[run, namelist, warm_cache], context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="cloud-detect", message="%(prog)s %(version)s")
def cli() -> None:
    """Flag the channels of an infrared sounder that see cloud or aerosol.

    The output is byte for byte that of NWP SAF's Cloud_Detect 2.3.

    \b
    Examples:
      cloud-detect run input.dat -o flags.dat
      cloud-detect namelist IASI > tuned.nl
      cloud-detect run input.dat --namelist tuned.nl

    Exit status: 0 done, 1 bad input or a failed write, 2 bad usage.
    """


def main() -> None:
    """The ``cloud-detect`` command."""
    run_process(cli, "cloud-detect")


def stand_in() -> None:
    """The ``Cloud_Detect`` command."""
    run_process(cloud_detect_2_3, "Cloud_Detect")
