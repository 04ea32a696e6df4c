"""``cloud-detect compare``."""

from __future__ import annotations

import click

from cloud_detect.cli.support import console


@click.command()
@click.argument("output_a")
@click.argument("output_b")
def compare(output_a: str, output_b: str) -> None:
    """Say how the flags of two outputs differ.

    Each may be ours or the Fortran's, text or netCDF. The exit status is 0 if they agree and 1 if not.

    \b
    Examples:
      cloud-detect compare fortran.dat ours.dat
      cloud-detect compare default.nc tuned.nc
    """
    from cloud_detect.diagnostics.compare import Comparison

    comparison = Comparison(output_a, output_b)
    console.print_result(comparison.describe())
    raise SystemExit(int(comparison.differs))
