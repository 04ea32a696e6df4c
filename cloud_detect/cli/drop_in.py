"""``Cloud_Detect`` and ``CADS``, drop-in replacements for the Fortran executables."""

from __future__ import annotations

import os
import sys
import time
from pathlib import Path

from cloud_detect.cli.support import console
from cloud_detect.cli.support.screening import FILE_NAMES, closing_statistics, screen_file
from cloud_detect.core.version import __version__

#: Bytes. In a short run, mapping the memory of large chunks takes longer than the Python between small ones.
_LARGEST_GRANULE = 64 << 20
_CHUNK_OF_GRANULE = 1 << 20


def drop_in(name: str, release: str) -> None:
    """Run as the Fortran's executable. Importing click takes a tenth of a granule's time, so it only sees arguments."""
    if sys.argv[1:]:
        _handle_arguments(name, release)
    else:
        _screen(release)


def _screen(release: str) -> None:
    start = time.perf_counter()
    from cloud_detect.pipelines.options import Options

    input_name, _ = FILE_NAMES[release]
    is_granule = os.path.isfile(input_name) and os.path.getsize(input_name) < _LARGEST_GRANULE
    options = Options(release, namelist_dir=Path(), chunk_size=_CHUNK_OF_GRANULE if is_granule else None)
    totals = screen_file(None, None, quiet=False, options=options)
    console.print_result(closing_statistics(totals, time.perf_counter() - start))


def _handle_arguments(name: str, release: str) -> None:
    import click

    input_name, output_name = FILE_NAMES[release]
    description = (
        f"A drop-in replacement for NWP SAF's {name} {release}.\n\n"
        f"In the current folder, read {input_name} and the sensor's namelists, and write {output_name}. "
        'For other file names and for options, use "cloud-detect run".'
    )

    @click.command(help=description, context_settings={"help_option_names": ["-h", "--help"]})
    @click.version_option(__version__, prog_name="cloud-detect", message="%(prog)s %(version)s")
    def command() -> None:
        _screen(release)

    command(prog_name=name)
