"""Screen a file with the Fortran's file names and closing lines: for ``run``, and as the drop-in commands."""

from __future__ import annotations

import os
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING

from cloud_detect.cli.support import console
from cloud_detect.core.errors import InputError
from cloud_detect.core.version import __version__

if TYPE_CHECKING:
    from cloud_detect.pipelines.options import Options
    from cloud_detect.pipelines.screening import Totals

#: For each release, the Fortran's names for its input and its output.
FILE_NAMES = {
    "2.2": ("cloud_detection_input.dat", "cloud_detection_output.dat"),
    "2.3": ("cloud_detection_input.dat", "cloud_detection_output.dat"),
    "3.2": ("cads_input.dat", "cads_output.dat"),
}
_TITLES = {
    "cloudy": "Cloud",
    "aerosol_affected": "Aerosol",
    "trace_gas_affected": "Trace Gas",
    "land_sensitive": "Land sensitivity",
}


def screen_file(input_path: str | None, output_path: str | None, quiet: bool, options: Options) -> Totals:
    """Run the pipeline with its reports on standard error. A path that is None is the Fortran's."""
    from cloud_detect.pipelines import screening

    usual_input, usual_output = FILE_NAMES[options.release]
    if input_path is None and not os.path.lexists(usual_input):
        for release, (name, _) in reversed(FILE_NAMES.items()):
            if os.path.exists(name):
                raise InputError(f"no such file; {name} is for cloud-detect run --release {release}", file=usual_input)
    if input_path is None:
        input_path = usual_input
    if output_path is None:
        output_path = usual_output
    with console.listening(quiet) as reporter:
        return screening.run(input_path, output_path, options, reporter)


def closing_lines(totals: Totals, seconds: float) -> str:
    """Return the last lines that the Fortran prints. Release 3.2 gives the share of all flags that are set."""

    def field(text: str, width: int) -> str:
        return text.rjust(width) if len(text) <= width else "*" * width

    count = field(str(totals.header.n_observations), 6)
    duration = field(f"{seconds:.2f}", 8)
    if not totals.flagged:
        return f"Processed {count} observations in {duration} seconds\n"
    n_flags = max(totals.header.n_observations * len(totals.header.channels), 1)
    titles = "".join(f"{title:>18}" for title in _TITLES.values())
    shares = "".join(f"{100 * totals.flagged[name] / n_flags:18.5f}" for name in _TITLES)
    return (
        f"\nPercentages of positive detections:\n{titles}\n{shares}\n"
        f"\nProcessing completed\n{count} observations were processed in {duration} seconds\n"
    )


def drop_in(name: str, release: str) -> None:
    """Run as the Fortran's executable. Importing click takes a tenth of a granule's time, so it only sees arguments."""
    if sys.argv[1:]:
        _handle_arguments(name, release)
    else:
        _screen(release)


def _screen(release: str) -> None:
    start = time.perf_counter()
    from cloud_detect.pipelines.options import Options

    options = Options(release, namelist_dir=Path())
    totals = screen_file(None, None, quiet=False, options=options)
    console.print_result(closing_lines(totals, time.perf_counter() - start))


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
