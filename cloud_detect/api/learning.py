"""Learn the errors of a background, from arrays, datasets and files."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from cloud_detect.api.arguments import warn_of
from cloud_detect.api.keywords import given_keywords, with_shared_keywords
from cloud_detect.api.observations import Observations
from cloud_detect.api.opening import AnySettings, open_any_input
from cloud_detect.diagnostics.learnt_errors import LearntErrors
from cloud_detect.formats.xarray_objects import is_dataset
from cloud_detect.pipelines.learning import SCHEME, learn_from
from cloud_detect.settings.configuration import CRIS_RESOLUTIONS
from cloud_detect.sounder.bayesian.learning import Learner, bias_warnings

if TYPE_CHECKING:
    import xarray

    Input = Observations | xarray.Dataset | str | os.PathLike[str]


@with_shared_keywords
def learn(
    observations: Input | Iterable[Input],
    settings: AnySettings | None = None,
    *,
    missing_below: float = 0.0,
    threads: int | None = None,
    sensor: str | int | None = None,
    observed: str | None = None,
    background: str | None = None,
    departure: str | None = None,
    channels: str | None = None,
    radiance_units: str | None = None,
    cris_resolution: str = CRIS_RESOLUTIONS[0],
    irs_grid: str | None = None,
    height: str | None = None,
    height_table: str | os.PathLike[str] | None = None,
    height_units: str | None = None,
    tropopause: str | float | None = None,
    boundary_layer_top: str | float | None = None,
    land_fraction: str | float | None = None,
    snow_ice_fraction: str | float | None = None,
    surface_temperature: str | float | None = None,
    units: Mapping[str, str] | None = None,
) -> LearntErrors:
    """Estimate the errors of the background, from the observations that the Bayesian scheme finds wholly clear.

    Parameters
    ----------
    observations : Observations, xarray.Dataset or path-like, or an iterable of those
        The inputs, which must be of one sensor. They are read in turn and in parts, so they may be of any size. The
        keywords from ``sensor`` on only apply to a dataset or a file.
    settings : Settings, optional
        The settings, of whose first searched band the channels are learnt. By default they are the sensor's in release
        2.3.
    missing_below : float, default 0.0
        Brightness temperatures below this, in K, are treated as missing.
    threads : int, optional
        The most threads to use. By default it follows the cores of the job.
    {reading keywords}

    Returns
    -------
    LearntErrors
        The errors, to pass as ``errors`` or to save.

    Raises
    ------
    InputError
        If there are fewer than 100 clear observations.

    Warns
    -----
    CloudDetectWarning
        If the mean clear departure is so large that a bias correction seems to be lacking.
    """
    keywords = given_keywords(learn, locals())
    is_one = isinstance(observations, Observations | str | os.PathLike) or is_dataset(observations)
    sources: Any = [observations] if is_one or not isinstance(observations, Iterable) else observations
    learner = Learner()
    for source in sources:
        with open_any_input(source, settings, keywords | {"scheme": SCHEME}) as screening:
            learn_from(screening, learner)
        warn_of(screening.warnings())
    model = learner.finish()
    warn_of(bias_warnings(model))
    return LearntErrors(model)
