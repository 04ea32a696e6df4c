"""``Cloud_Detect``, which takes the place of the Fortran executable."""

from __future__ import annotations

import time
from pathlib import Path

import click

from cloud_detect import __version__
from cloud_detect.cli.options import DEFAULT_INPUT, DEFAULT_OUTPUT
from cloud_detect.cli.run import screen_file
from cloud_detect.formats.sink import open_sink


@click.command(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="cloud-detect", message="%(prog)s %(version)s")
def cloud_detect_2_3() -> None:
    """Stand in for NWP SAF's Cloud_Detect 2.3.

    In the current folder, read cloud_detection_input.dat and the sensor's namelists, and write
    cloud_detection_output.dat. For other file names and for options, use "cloud-detect run".
    """
    start = time.perf_counter()
    count = screen_file(DEFAULT_INPUT, DEFAULT_OUTPUT, quiet=False, namelist_dir=Path(), release="2.3")
    with open_sink("-") as stdout:
        stdout.write(closing_line(count, time.perf_counter() - start).encode())


def closing_line(count: int, seconds: float) -> str:
    return f"Processed {_field(str(count), 6)} observations in {_field(f'{seconds:.2f}', 8)} seconds\n"


def _field(text: str, width: int) -> str:
    return text.rjust(width) if len(text) <= width else "*" * width
