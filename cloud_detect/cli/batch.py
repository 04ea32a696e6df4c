"""``cloud-detect batch``."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

import click

from cloud_detect.cli.support import console
from cloud_detect.cli.support.options import inputs_from_option, screening_options
from cloud_detect.core.errors import OutputError

if TYPE_CHECKING:
    from cloud_detect.pipelines.options import Options


def _check_timeout(context: click.Context, option: click.Parameter, seconds: float) -> float:
    if not seconds > 0:
        raise click.BadParameter(f"{seconds:g} is not a time above 0.")
    return seconds


@click.command()
@click.argument("inputs", metavar="[INPUT]...", nargs=-1)
@inputs_from_option
@click.option("--output-dir", type=Path, required=True, metavar="DIR", help="Where granule.dat gets granule.out.")
@click.option("--relative-to", type=Path, metavar="DIR", help="Give the outputs the inputs' subfolders below DIR.")
@click.option("--format", "file_format", type=click.Choice(["text", "netcdf"]), default="text", show_default=True)
@click.option(
    "--report", "report_path", type=Path, metavar="FILE", help="[default: batch-report.json in the output folder]"
)
@click.option("--workers", type=click.IntRange(min=1), metavar="N", help="Start N Dask workers on this machine.")
@click.option("--scheduler", metavar="ADDRESS", help="Join a Dask cluster that sees the same files.")
@click.option("--dashboard", is_flag=True, help="Serve Dask's dashboard for --workers, on loopback.")
@click.option(
    "--timeout",
    default=3600.0,
    callback=_check_timeout,
    show_default=True,
    metavar="SECONDS",
    help="After this, a file counts as failed.",
)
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

    One bad file does not stop the rest, but makes the exit status 1. Run again, a batch skips the files whose input,
    settings and output are unchanged. On Dask, --threads is for each file, and 1 unless given.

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
    paths = list(inputs)
    if inputs_from:
        paths += naming.read_list(inputs_from)
    files = naming.name_outputs(paths, output_dir, naming.SUFFIXES[file_format], relative_to)
    if report_path and os.path.exists(report_path):
        errors = options.switches.errors
        settings_files = (*options.namelists, options.input_options.height_table, errors.file if errors else None)
        for path in filter(None, (*paths, inputs_from, *settings_files)):
            if os.path.exists(path) and os.path.samefile(path, report_path):
                raise OutputError("the report is also an input, and would overwrite it", file=report_path)
    report_path = report_path or output_dir / report.NAME

    with console.listening(quiet, "Screening files") as listener:
        outcomes = run_batch(files, output_dir, options, Cluster(workers, scheduler, dashboard), timeout, listener)
    failures = [outcome for outcome in outcomes if outcome.error]
    for failure in failures:
        place = "" if failure.error_names_input else f"{failure.input}: "
        console.say(f"error: {place}{failure.error}")
    report.write_report(report_path, outcomes)
    if failures or not quiet:
        console.say(f"{report.summarise(outcomes)}; the report is {report_path}")
    raise SystemExit(1 if failures else 0)
