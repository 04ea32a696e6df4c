"""``cloud-detect compare``."""

from __future__ import annotations

from pathlib import Path

import click

from cloud_detect.cli.support import console
from cloud_detect.cli.support.options import plot_option


@click.command()
@click.argument("output_a")
@click.argument("output_b")
@plot_option
def compare(output_a: str, output_b: str, plot: Path | None) -> None:
    """Say how the flags of two outputs differ.

    Each may be ours or the Fortran's, text or netCDF. The exit status is 0 if they agree and 1 if not.

    \b
    Examples:
      cloud-detect compare fortran.dat ours.dat
      cloud-detect compare default.nc tuned.nc --plot changes.png
    """
    from cloud_detect.diagnostics.compare import Comparison
    from cloud_detect.diagnostics.figures import Plot
    from cloud_detect.formats.flag_input import open_flag_file
    from cloud_detect.pipelines.reading.inputs import file_statuses

    picture = Plot(plot) if plot else None
    with open_flag_file(output_a) as file_a, open_flag_file(output_b) as file_b:
        comparison = Comparison(file_a, file_b)
    if picture:
        picture.save(file_statuses(Path(output_a), Path(output_b)), comparison)
    console.print_result(f"{comparison}\n")
    raise SystemExit(int(comparison.differs))
