"""``cloud-detect learn``."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from cloud_detect.cli.support import console
from cloud_detect.cli.support.options import Command, inputs_from_option, learning_options, list_inputs, plot_option

if TYPE_CHECKING:
    from cloud_detect.pipelines.options import Options


@click.command(cls=Command)
@click.argument("inputs", metavar="[INPUT]...", nargs=-1)
@inputs_from_option
@click.option("-o", "--output", required=True, metavar="FILE", help="Write the errors to FILE, as netCDF.")
@plot_option
@learning_options
def learn(
    inputs: tuple[str, ...], inputs_from: str | None, output: str, plot: Path | None, quiet: bool, options: Options
) -> None:
    """Estimate the errors of your background, for --scheme bayesian.

    They are learnt from the observations that the scheme finds wholly clear, of which it needs at least 100. All the
    inputs must be of one sensor.

    \b
    Examples:
      cloud-detect learn granules/*.nc -o errors.nc --plot errors.png
      cloud-detect run input.nc -o flags.nc --scheme bayesian --errors errors.nc
    """
    from cloud_detect.core.extras import require
    from cloud_detect.diagnostics.figures import Plot
    from cloud_detect.diagnostics.learnt_errors import LearntErrors
    from cloud_detect.formats.netcdf.errors_file import write_errors
    from cloud_detect.formats.streams.sink import check_folder_of
    from cloud_detect.pipelines import learning
    from cloud_detect.pipelines.reading.inputs import file_statuses

    paths, list_file = list_inputs(inputs, inputs_from)
    # What can be refused at once comes before the long work.
    require("netCDF4", "netcdf")
    picture = Plot(plot) if plot else None
    check_folder_of(output)
    with console.listening(quiet, "Learning") as reporter:
        model, files = learning.learn(paths, options, reporter)
    files += file_statuses(list_file)
    report = LearntErrors(model)
    write_errors(output, model, files)
    if picture:
        picture.save([*files, *file_statuses(Path(output))], report)
    if not quiet:
        for line in str(report).splitlines():
            console.say(line)
