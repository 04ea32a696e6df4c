"""Screen many inputs in turn, for one result."""

import functools
import os
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from cloud_detect.core.messages import Message, Reporter
from cloud_detect.formats.streams.source import open_source
from cloud_detect.pipelines.options import Options
from cloud_detect.pipelines.reading.inputs import FilePath
from cloud_detect.pipelines.screening import Screening, open_screening


def check_inputs(paths: Iterable[FilePath]) -> None:
    """Refuse an input that cannot be opened, before the long work on the others. A pipe is left unopened."""
    for path in paths:
        if path != "-" and (os.path.isdir(path) or not os.access(path, os.R_OK)):
            with open_source(path):  # Raises an error that says why.
                pass


def screen_each(
    paths: Sequence[FilePath], options: Options, reporter: Reporter, work: Callable[[Screening], None]
) -> list[os.stat_result]:
    """Have ``work`` run the screening of each file, and return the files that no output may overwrite.

    Only the first file's notes are passed on, and each warning once, or an archive would drown the result.
    """
    check_inputs(paths)
    load: Any = functools.cache(options.load_settings)
    inputs = []
    warned = set()

    def warn_once(warning: Message) -> None:
        general = warning.in_general()
        if general not in warned:
            warned.add(general)
            reporter.warn(warning)

    for number, path in enumerate(paths):
        of_file = reporter
        if len(paths) > 1:
            of_file = Reporter(warn=warn_once) if number else Reporter(reporter.inform, warn_once)
        with open_screening(path, options, of_file, load) as screening:
            work(screening)
        inputs += screening.inputs
        if len(paths) > 1:
            reporter.advance(number + 1, len(paths))
    return inputs
