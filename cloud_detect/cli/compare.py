"""``cloud-detect compare``."""

from pathlib import Path
from typing import Any

import click

from cloud_detect.cli.support import console
from cloud_detect.cli.support.options import plot_option


@click.command()
@click.argument("output_a")
@click.argument("output_b")
@click.option("--sensor", metavar="NAME", help="Name the sensor of a centre's file, or choose among its sensors.")
@click.option("--observed", metavar="VARIABLE", help="Read a centre's observed spectra from this variable or group.")
@click.option("--channels", metavar="VARIABLE", help="Read a centre's channel numbers from this variable.")
@plot_option
def compare(output_a: str, output_b: str, plot: Path | None, **given: Any) -> None:
    """Say how the flags of two outputs differ.

    Each output may be ours or the Fortran's, as text, netCDF or IODA. One may instead be an input that holds the cloud
    flag of the centre that made it: GSI's QC_Flag, or ODB's contam_cld_flag. The exit status is 0 if the two agree,
    and 1 if they do not, or if there is nothing to compare.

    \b
    Examples:
      cloud-detect compare fortran.dat ours.dat
      cloud-detect compare default.nc tuned.nc --plot changes.png
      cloud-detect compare feedback.odb flags.nc
    """
    from cloud_detect.diagnostics.compare import Comparison
    from cloud_detect.diagnostics.figures import Plot
    from cloud_detect.formats.input_options import InputOptions
    from cloud_detect.pipelines.flags_to_compare import open_flags_to_compare
    from cloud_detect.pipelines.reading.inputs import file_statuses

    picture = Plot(plot) if plot else None
    options = InputOptions(**given)
    with open_flags_to_compare(output_a, options) as file_a, open_flags_to_compare(output_b, options) as file_b:
        comparison = Comparison(file_a, file_b)
    if picture:
        picture.save(file_statuses(Path(output_a), Path(output_b)), comparison)
    console.print_result(f"{comparison}\n")
    raise SystemExit(int(comparison.differs))
