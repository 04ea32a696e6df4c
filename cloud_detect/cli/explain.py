"""``cloud-detect explain``."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from cloud_detect.cli.support import console
from cloud_detect.cli.support.options import Command, plot_option, screening_options
from cloud_detect.core.messages import Message

if TYPE_CHECKING:
    from cloud_detect.pipelines.options import Options


@click.command(cls=Command)
@click.argument("input_path", metavar="INPUT")
@click.option(
    "--obs",
    type=click.IntRange(min=1),
    required=True,
    metavar="N",
    help="Explain the Nth observation of the input, counted from 1.",
)
@click.option(
    "--channel", type=int, metavar="N", help="Say first what decided the flag of the channel with the number N."
)
@plot_option
@screening_options
def explain(input_path: str, obs: int, channel: int | None, plot: Path | None, quiet: bool, options: Options) -> None:
    """Say why one observation got its flags.

    \b
    Examples:
      cloud-detect explain input.dat --obs 7 --channel 327
      cloud-detect explain input.dat --obs 7 --namelist tuned.nl --plot why.png
    """
    from cloud_detect.diagnostics.explain import Explanation
    from cloud_detect.diagnostics.figures import Plot
    from cloud_detect.pipelines.screening import open_screening

    picture = Plot(plot) if plot else None
    with console.listening(quiet) as reporter, open_screening(input_path, options, reporter) as screening:
        explanation = Explanation(screening, obs, channel, Message.for_command)
        if picture:
            picture.save(screening.inputs, explanation)
    console.print_result(f"{explanation}\n")
