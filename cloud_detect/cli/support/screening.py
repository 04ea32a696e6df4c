"""What ``cloud-detect run`` shares with the drop-in commands: the Fortran's file names and closing lines."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from cloud_detect.cli.support import console
from cloud_detect.core.errors import InputError

if TYPE_CHECKING:
    from cloud_detect.pipelines.options import Options
    from cloud_detect.pipelines.screening import Totals

#: For each release, the Fortran's names for its input and its output.
FILE_NAMES = {
    "2.2": ("cloud_detection_input.dat", "cloud_detection_output.dat"),
    "2.3": ("cloud_detection_input.dat", "cloud_detection_output.dat"),
    "3.2": ("cads_input.dat", "cads_output.dat"),
}
_CAPTIONS = {
    "cloudy": "Cloud flags:",
    "aerosol_affected": "Aerosol flags:",
    "trace_gas_affected": "Trace gas flags:",
    "land_sensitive": "Land sensitivity flags:",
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
