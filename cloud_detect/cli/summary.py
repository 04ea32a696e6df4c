"""``cloud-detect summary``."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from cloud_detect.cli.support import console
from cloud_detect.cli.support.options import Command, inputs_from_option, list_inputs, plot_option, screening_options

if TYPE_CHECKING:
    from cloud_detect.pipelines.options import Options


@click.command(cls=Command)
@click.argument("inputs", metavar="[INPUT]...", nargs=-1)
@inputs_from_option
@click.option("--json", "as_json", is_flag=True, help="Print the statistics as JSON, for a script to read.")
@click.option(
    "--against", metavar="FILE", help="Compare with the JSON of an earlier summary, and name what has changed."
)
@plot_option
@screening_options
def summary(
    inputs: tuple[str, ...],
    inputs_from: str | None,
    as_json: bool,
    against: str | None,
    plot: Path | None,
    quiet: bool,
    options: Options,
) -> None:
    """Screen files, and print statistics instead of flags.

    For all the inputs together, the statistics are the shares of the scenarios and of aerosol. For each channel, they
    are the share that is clear, the mean, spread and skew of its clear departures, and the mode of all its departures,
    which shows a bias. The inputs must have the same channels.

    \b
    Examples:
      cloud-detect summary input.dat --plot summary.png
      cloud-detect summary last-week/*.nc --json > last-week.json
      cloud-detect summary today/*.nc --against last-week.json
    """
    import json

    from cloud_detect.diagnostics.figures import Plot
    from cloud_detect.diagnostics.monitoring import read_earlier
    from cloud_detect.diagnostics.summary import Summary
    from cloud_detect.pipelines.many_inputs import screen_each
    from cloud_detect.pipelines.reading.inputs import file_statuses

    paths, list_file = list_inputs(inputs, inputs_from)
    picture = Plot(plot) if plot else None
    statistics = Summary(None if against is None else read_earlier(against), for_plot=bool(picture))
    with console.listening(quiet) as reporter:
        files = screen_each(paths, options, reporter, statistics._add)
    warnings = statistics._finish()
    if picture:
        picture.save(files + file_statuses(list_file, Path(against) if against else None), statistics)
    for warning in warnings:
        console.warn(warning)
    text = json.dumps(statistics.to_dict(), indent=1, allow_nan=False) if as_json else statistics
    console.print_result(f"{text}\n")
