"""``cloud-detect summary``."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from cloud_detect.cli.support import console
from cloud_detect.cli.support.options import Command, plot_option, screening_options

if TYPE_CHECKING:
    from cloud_detect.pipelines.options import Options


@click.command(cls=Command)
@click.argument("input_path", metavar="INPUT")
@click.option("--json", "as_json", is_flag=True, help="Print the statistics as JSON, for a script to read.")
@plot_option
@screening_options
def summary(input_path: str, as_json: bool, plot: Path | None, quiet: bool, options: Options) -> None:
    """Screen a file, and print statistics instead of flags.

    For the whole file, the statistics are the shares of the scenarios and of aerosol. For each channel, they are the
    share that is clear, and the mean, spread and skew of its clear departures.

    \b
    Examples:
      cloud-detect summary input.dat --plot summary.png
      cloud-detect summary input.dat --namelist tuned.nl --json
    """
    import json

    from cloud_detect.diagnostics.figures import Plot
    from cloud_detect.diagnostics.summary import Summary
    from cloud_detect.pipelines.screening import open_screening

    picture = Plot(plot) if plot else None
    with console.listening(quiet) as reporter, open_screening(input_path, options, reporter) as screening:
        statistics = Summary(screening, for_plot=bool(picture))
        if picture:
            picture.save(screening.inputs, statistics)
    text = json.dumps(statistics.to_dict(), indent=1, allow_nan=False) if as_json else statistics
    console.print_result(f"{text}\n")
