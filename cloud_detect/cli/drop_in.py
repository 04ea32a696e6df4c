"""``Cloud_Detect`` and ``CADS``, drop-in replacements for the Fortran executables."""

from __future__ import annotations

import time
from pathlib import Path

import click

from cloud_detect.cli.run import closing_statistics, screen_file
from cloud_detect.cli.support import console
from cloud_detect.cli.support.options import FILE_NAMES, make_options
from cloud_detect.core.version import __version__


def make_drop_in(name: str, release: str) -> click.Command:
    input_name, output_name = FILE_NAMES[release]
    description = (
        f"A drop-in replacement for NWP SAF's {name} {release}.\n\n"
        f"In the current folder, read {input_name} and the sensor's namelists, and write {output_name}. "
        'For other file names and for options, use "cloud-detect run".'
    )

    @click.command(help=description, context_settings={"help_option_names": ["-h", "--help"]})
    @click.version_option(__version__, prog_name="cloud-detect", message="%(prog)s %(version)s")
    def drop_in() -> None:
        start = time.perf_counter()
        options = make_options({"namelist_dir": Path(), "release": release})
        totals = screen_file(None, None, quiet=False, options=options)
        console.print_result(closing_statistics(totals, time.perf_counter() - start))

    return drop_in
