"""Open whatever holds observations, for the functions that screen them."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator
from typing import Any

from cloud_detect.api.observations import Observations, open_observations
from cloud_detect.api.xarray_input import open_xarray
from cloud_detect.core.data_warnings import NO_POSITION
from cloud_detect.core.errors import SettingsError
from cloud_detect.core.messages import Reporter
from cloud_detect.formats.reader import Reader
from cloud_detect.formats.xarray_objects import is_dataset
from cloud_detect.pipelines.options import Options, resolve_options
from cloud_detect.pipelines.reading.inputs import open_input
from cloud_detect.pipelines.screening import Screening
from cloud_detect.settings.configuration import SchemeOptions
from cloud_detect.settings.hirs import HirsSettings
from cloud_detect.settings.model import Settings
from cloud_detect.settings.releases import DEFAULT_RELEASE

AnySettings = Settings | HirsSettings


def make_options(settings: AnySettings | None, keywords: dict[str, Any]) -> Options:
    """Return the options for the keywords of a public function, in the release of its settings."""
    if not isinstance(settings, AnySettings | None):
        raise TypeError(f"expected settings from load_settings, found {type(settings).__name__}")
    errors = keywords.get("errors")
    if not isinstance(errors, str | os.PathLike | None) and keywords.get("scheme") == "bayesian":
        from cloud_detect.diagnostics.learnt_errors import LearntErrors

        if not isinstance(errors, LearntErrors):
            raise TypeError(f"errors: expected the result of learn, or a path; found {type(errors).__name__}")
        keywords = keywords | {"errors": errors._model}
    return resolve_options(release=settings.release if settings else DEFAULT_RELEASE, **keywords)


def start_screening(reader: Reader, settings: AnySettings | None, options: Options) -> Screening:
    chosen = settings or options.load_settings(reader.contents.release, reader.contents.sensor).settings
    if chosen.sensor != reader.contents.sensor.name:
        raise SettingsError(
            f"the settings are for {chosen.sensor}, but the observations are of {reader.contents.sensor.name}"
        )
    # Arrays need not have a position.
    return Screening(reader, chosen, options, Reporter(), ignored_warnings=NO_POSITION)


@contextlib.contextmanager
def open_any_input(source: Any, settings: AnySettings | None, keywords: dict[str, Any]) -> Iterator[Screening]:
    """Yield the screening of `Observations`, a dataset or a file."""
    options = make_options(settings, keywords)
    if isinstance(source, Observations):
        if for_reading := [name for name in keywords if name not in (*SchemeOptions._fields, "threads")]:
            raise TypeError(f"unexpected keyword argument {for_reading[0]!r}; it is for a file or a dataset")
        yield start_screening(open_observations(source, options), settings, options)
    elif is_dataset(source):
        yield start_screening(open_xarray(source, options, settings), settings, options)
    elif isinstance(source, str | os.PathLike):
        with open_input(source, options) as reader:
            yield start_screening(reader, settings, options)
    else:
        raise TypeError(f"expected Observations, an xarray Dataset or a path; found {type(source).__name__}")
