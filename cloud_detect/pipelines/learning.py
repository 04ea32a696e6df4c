"""Learn the errors of a background: screen each input with the Bayesian scheme, and gather what is clear."""

from __future__ import annotations

import functools
import os
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from cloud_detect.core.errors import errors_about
from cloud_detect.core.learnt_errors import ErrorModel
from cloud_detect.core.messages import Message, Reporter
from cloud_detect.formats.streams.source import open_source
from cloud_detect.pipelines.options import Options
from cloud_detect.pipelines.reading.inputs import FilePath
from cloud_detect.pipelines.screening import Screening, open_screening
from cloud_detect.settings.configuration import Configuration
from cloud_detect.sounder.bayesian.learning import Learner, bias_warnings, deciding_columns, learnt_columns, take_clear

SCHEME = "bayesian"


class LearnedErrors(NamedTuple):
    model: ErrorModel
    inputs: list[os.stat_result]  #: the files that no output may overwrite


def check_inputs(paths: Iterable[FilePath]) -> None:
    """Refuse an input that cannot be opened, before the long work on the others. A pipe is left unopened."""
    for path in paths:
        if path != "-" and (os.path.isdir(path) or not os.access(path, os.R_OK)):
            with open_source(path):  # Raises an error that says why.
                pass


def learn_from(screening: Screening, learner: Learner) -> None:
    configuration: Configuration[Any] = screening.configuration
    columns = learnt_columns(configuration)
    with errors_about(screening.contents.name):
        places = learner.admit(configuration, columns)
    take = functools.partial(take_clear, columns=columns, deciding=deciding_columns(configuration))
    screening.run(take, functools.partial(learner.add, places=places))


def learn(paths: Sequence[FilePath], options: Options, reporter: Reporter) -> LearnedErrors:
    """Return the errors that are learnt from the clear departures of some files.

    Only the first file's notes are passed on, and each warning once, or an archive would drown the result.
    """
    check_inputs(paths)
    options = options._replace(switches=options.switches._replace(scheme=SCHEME))
    learner = Learner()
    inputs = []
    warned = set()

    def warn_once(warning: Message) -> None:
        general = warning.in_general()
        if general not in warned:
            warned.add(general)
            reporter.warn(warning)

    def advance(done: int, total: int) -> None:
        if len(paths) == 1:
            reporter.advance(done, total)

    for number, path in enumerate(paths):
        of_file = Reporter(warn=warn_once, advance=advance)
        if number == 0:
            of_file = of_file._replace(inform=reporter.inform)
        with open_screening(path, options, of_file) as screening:
            learn_from(screening, learner)
        inputs += screening.inputs
        if len(paths) > 1:
            reporter.advance(number + 1, len(paths))
    model = learner.finish()
    for warning in bias_warnings(model):
        reporter.warn(warning)
    return LearnedErrors(model, inputs)
