"""Learn the errors of a background: screen each input with the Bayesian scheme, and gather what is clear."""

import functools
import os
from collections.abc import Sequence
from typing import Any, NamedTuple

from cloud_detect.core.errors import errors_about
from cloud_detect.core.learnt_errors import ErrorModel
from cloud_detect.core.messages import Reporter
from cloud_detect.pipelines.many_inputs import screen_each
from cloud_detect.pipelines.options import Options
from cloud_detect.pipelines.reading.inputs import FilePath
from cloud_detect.pipelines.screening import Screening
from cloud_detect.settings.configuration import Configuration
from cloud_detect.sounder.bayesian.learning import Learner, bias_warnings, deciding_columns, learnt_columns, take_clear

SCHEME = "bayesian"


class LearnedErrors(NamedTuple):
    model: ErrorModel
    inputs: list[os.stat_result]  #: the files that no output may overwrite


def learn_from(screening: Screening, learner: Learner) -> None:
    configuration: Configuration[Any] = screening.configuration
    columns = learnt_columns(configuration)
    with errors_about(screening.contents.name):
        places = learner.admit(configuration, columns)
    take = functools.partial(take_clear, columns=columns, deciding=deciding_columns(configuration))
    screening.run(take, functools.partial(learner.add, places=places))


def learn(paths: Sequence[FilePath], options: Options, reporter: Reporter) -> LearnedErrors:
    """Return the errors that are learnt from the clear departures of some files."""
    options = options._replace(switches=options.switches._replace(scheme=SCHEME))
    learner = Learner()
    inputs = screen_each(paths, options, reporter, lambda screening: learn_from(screening, learner))
    model = learner.finish()
    for warning in bias_warnings(model):
        reporter.warn(warning)
    return LearnedErrors(model, inputs)
