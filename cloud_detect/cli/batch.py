"""``cloud-detect batch``."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

import click

from cloud_detect.cli.support import console
from cloud_detect.cli.support.options import Command, inputs_from_option, screening_options, section
from cloud_detect.core.errors import OutputError
from cloud_detect.core.messages import Message
from cloud_detect.formats.streams.sink import check_folder_of

if TYPE_CHECKING:
    from cloud_detect.pipelines.options import Options

_dask = section("Dask")


def _check_timeout(context: click.Context, option: click.Parameter, seconds: float) -> float:
    if not seconds > 0:
        raise click.BadParameter(f"{seconds:g} is not a time above 0.")
    return seconds


class _BatchCommand(Command):
    """A command that removes the last batch's report first of all, since even a mistyped option ends a batch."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if not ctx.resilient_parsing and set(args).isdisjoint(ctx.help_option_names):
            from cloud_detect.batch import naming, report

            given = self.make_context(None, list(args), resilient_parsing=True, ignore_unknown_options=True).params
            path = given["report_path"] or (given["output_dir"] and given["output_dir"] / report.NAME)
            if path and naming.identity(path) not in map(naming.identity, given["inputs"] or ()):
                report.remove_old_report(path)
        return super().parse_args(ctx, args)


@click.command(cls=_BatchCommand)
@click.argument("inputs", metavar="[INPUT]...", nargs=-1)
@inputs_from_option
@click.option(
    "--output-dir",
    type=Path,
    required=True,
    metavar="DIR",
    help="Write the flags into DIR. The output of granule.dat is named granule.out.",
)
@click.option(
    "--relative-to", type=Path, metavar="DIR", help="Put each output in the subfolders that its input has below DIR."
)
@click.option(
    "--format",
    "file_format",
    type=click.Choice(["text", "netcdf", "ioda"]),
    default="text",
    show_default=True,
    help="Write the outputs in this format. The format ioda is a copy of an IODA input, with the flags added.",
)
@click.option(
    "--report",
    "report_path",
    type=Path,
    metavar="FILE",
    help="Write the report on each input to FILE, as JSON. The default is batch-report.json in the output folder.",
)
@click.option(
    "--timeout",
    default=3600.0,
    callback=_check_timeout,
    show_default=True,
    metavar="SECONDS",
    help="Give up on an input that takes longer than this, and count it as failed.",
)
@_dask("--workers", type=click.IntRange(min=1), metavar="N", help="Start N Dask workers on this machine.")
@_dask("--scheduler", metavar="ADDRESS", help="Use the Dask cluster at ADDRESS, whose workers must see the same files.")
@_dask("--dashboard", is_flag=True, help="Serve Dask's dashboard for the workers of --workers, to this machine only.")
@screening_options
def batch(
    inputs: tuple[str, ...],
    inputs_from: str | None,
    output_dir: Path,
    relative_to: Path | None,
    file_format: str,
    report_path: Path | None,
    workers: int | None,
    scheduler: str | None,
    dashboard: bool,
    timeout: float,
    quiet: bool,
    options: Options,
) -> None:
    """Screen many files, each as run would.

    One bad file does not stop the rest, but makes the exit status 1. When a batch is run again, it skips the files
    whose input, settings and output are unchanged. On Dask, --threads counts for each file, and its default is 1.

    \b
    Examples:
      cloud-detect batch granules/*.dat --output-dir flags
      find archive -name '*.dat.gz' | cloud-detect batch --inputs-from - --output-dir flags --workers 8
      cloud-detect batch --inputs-from 2020.txt --relative-to archive --output-dir flags --scheduler tcp://head:8786
    """
    from cloud_detect.batch import naming, report
    from cloud_detect.batch.cluster import Cluster
    from cloud_detect.batch.runner import run_batch

    if workers and scheduler:
        raise click.UsageError("Give --workers or --scheduler, not both.")
    if "-" in inputs or not (inputs or inputs_from):
        raise click.UsageError("Give the paths of the inputs, or a list of them with --inputs-from.")
    options = options._replace(output_format=file_format)
    paths = list(inputs)
    if inputs_from:
        paths += naming.read_list(inputs_from)
    files = naming.name_outputs(paths, output_dir, naming.SUFFIXES[file_format], relative_to)
    report_path = report_path or output_dir / report.NAME
    if str(report_path) != "-":
        errors = options.switches.errors
        settings_files = (*options.namelists, options.input_options.height_table, errors.file if errors else None)
        inputs_read = filter(None, (*paths, naming.path_of_list(inputs_from), *settings_files))
        for role, others in (("input", inputs_read), ("output", (output_dir / name for name in files))):
            if naming.identity(report_path) in map(naming.identity, others) and not report_path.is_char_device():
                raise OutputError(f"the report is also an {role}, and would overwrite it", file=report_path)
        folder = Path(os.path.realpath(report_path.parent))
        outputs = (Path(os.path.realpath(output_dir), name) for name in files)
        if os.path.exists(folder) or not any(output.is_relative_to(folder) for output in outputs):  # Else we make it.
            check_folder_of(report_path)

    with console.listening(quiet, "Screening files") as reporter:
        absent = [path for path in paths if not os.path.exists(path)]
        if 0 < len(absent) < len(paths):  # One lost granule must not cost the others, but the end may be hours away.
            reporter.warn(Message(f"{len(absent):,} of {len(paths):,} inputs cannot be found, first {absent[0]}"))
        outcomes = run_batch(files, output_dir, options, Cluster(workers, scheduler, dashboard), timeout, reporter)
    failures = [outcome for outcome in outcomes if outcome.error]
    for failure in failures:
        place = "" if failure.error_names_input else f"{failure.input}: "
        console.say(f"error: {place}{failure.error}")
    report.write_report(report_path, outcomes)
    if failures or not quiet:
        console.say(f"{report.summarise(outcomes)}; the report is {report_path}")
    raise SystemExit(1 if failures else 0)
