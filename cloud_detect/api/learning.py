"""Learn the errors of a background, from arrays, datasets and files."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from cloud_detect.api.arguments import warn_of
from cloud_detect.api.observations import Observations
from cloud_detect.api.opening import AnySettings, open_any_input
from cloud_detect.diagnostics.learnt_errors import LearntErrors
from cloud_detect.formats.xarray_objects import is_dataset
from cloud_detect.pipelines.learning import SCHEME, learn_from
from cloud_detect.sounder.bayesian.learning import Learner, bias_warnings

if TYPE_CHECKING:
    import xarray

    Input = Observations | xarray.Dataset | str | os.PathLike[str]


def learn(observations: Input | Iterable[Input], settings: AnySettings | None = None, **options: Any) -> LearntErrors:
    """Estimate the errors of the background from the observations that the Bayesian scheme finds wholly clear.

    Parameters
    ----------
    observations
        `Observations`, a dataset or a path, or any number of those of one sensor. They are read in turn, and in parts.
    settings
        The sensor's defaults unless given. The channels of their first searched band are learnt.
    options
        Those of `screen_dataset`, for the pass that finds the clear observations.

    Fewer than 100 clear observations raise `InputError`. A large mean departure gets a `CloudDetectWarning`.
    """
    is_one = isinstance(observations, Observations | str | os.PathLike) or is_dataset(observations)
    sources: Any = [observations] if is_one or not isinstance(observations, Iterable) else observations
    if options.setdefault("scheme", SCHEME) != SCHEME:
        raise TypeError(f"scheme: only the {SCHEME} scheme learns")
    learner = Learner()
    for source in sources:
        with open_any_input(source, settings, dict(options)) as screening:
            learn_from(screening, learner)
        warn_of(screening.warnings())
    model = learner.finish()
    warn_of(bias_warnings(model))
    return LearntErrors(model)
