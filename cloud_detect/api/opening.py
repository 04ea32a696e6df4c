"""Open whatever holds observations, for the functions that screen them."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from cloud_detect.api.arguments import check_choice, check_threads
from cloud_detect.api.observations import Observations, open_observations
from cloud_detect.api.xarray_input import open_xarray, take_input_options
from cloud_detect.core.data_warnings import NO_POSITION
from cloud_detect.core.errors import SettingsError
from cloud_detect.core.messages import Reporter
from cloud_detect.formats.xarray_objects import is_dataset
from cloud_detect.pipelines.options import Options
from cloud_detect.pipelines.reading.inputs import Input, open_input
from cloud_detect.pipelines.screening import Screening
from cloud_detect.settings.configuration import HIRS_SCHEMES, MAX_MISSING_BELOW, SCHEMES, SchemeOptions
from cloud_detect.settings.hirs import HirsSettings
from cloud_detect.settings.model import Settings
from cloud_detect.settings.releases import DEFAULT_RELEASE

if TYPE_CHECKING:
    from cloud_detect.core.learnt_errors import ErrorModel
    from cloud_detect.diagnostics.learnt_errors import LearntErrors

AnySettings = Settings | HirsSettings


def make_options(
    settings: AnySettings | None,
    *,
    corrected: bool = False,
    missing_below: float = 0.0,
    hirs_scheme: str = HIRS_SCHEMES[0],
    scheme: str = SCHEMES[0],
    probability_limit: float | None = None,
    errors: LearntErrors | str | os.PathLike[str] | None = None,
    threads: int | None = None,
    **unknown: object,
) -> Options:
    """Check the arguments of `screen`."""
    if unknown:
        raise TypeError(f"unexpected keyword argument {next(iter(unknown))!r}; it is for a file or a dataset")
    if not isinstance(settings, AnySettings | None):
        raise TypeError(f"expected settings from load_settings, found {type(settings).__name__}")
    limit = None if probability_limit is None else float(probability_limit)
    switches = SchemeOptions(bool(corrected), float(missing_below), hirs_scheme, scheme, limit)
    if not 0 <= switches.missing_below <= MAX_MISSING_BELOW:
        raise SettingsError(f"missing_below: expected 0 to {MAX_MISSING_BELOW} K, found {missing_below}")
    check_choice("hirs_scheme", hirs_scheme, HIRS_SCHEMES)
    check_choice("scheme", scheme, SCHEMES)
    if limit is not None and not (scheme == "bayesian" and 0 < limit < 1):
        raise SettingsError(
            f'probability_limit: expected scheme="bayesian" and a number between 0 and 1, found {limit}'
        )
    if errors is not None:
        if scheme != "bayesian":
            raise SettingsError('errors: expected scheme="bayesian"')
        switches = switches._replace(errors=_as_error_model(errors))
    check_threads(threads)
    release = settings.release if settings else DEFAULT_RELEASE
    return Options(release, switches=switches, threads=threads)


def _as_error_model(errors: LearntErrors | str | os.PathLike[str]) -> ErrorModel:
    from cloud_detect.diagnostics.learnt_errors import LearntErrors
    from cloud_detect.formats.netcdf.errors_file import read_errors

    if isinstance(errors, LearntErrors):
        return errors._model
    if not isinstance(errors, str | os.PathLike):
        raise TypeError(f"errors: expected the result of learn, or a path; found {type(errors).__name__}")
    return read_errors(errors)


def make_all_options(settings: AnySettings | None, keywords: dict[str, Any]) -> Options:
    """Check keywords that may be those of `screen` and of `read_observations`."""
    reading = take_input_options(keywords)
    return make_options(settings, **keywords)._replace(**reading)


def start_screening(opened: Input, settings: AnySettings | None, options: Options) -> Screening:
    reader = opened.reader
    chosen = settings or options.load_settings(reader.release, reader.sensor).settings
    if chosen.sensor != reader.sensor.name:
        raise SettingsError(f"the settings are for {chosen.sensor}, but the observations are of {reader.sensor.name}")
    # Arrays need not have a position.
    return Screening(opened, chosen, options, Reporter(), ignored_warnings=NO_POSITION)


@contextlib.contextmanager
def open_any_input(source: Any, settings: AnySettings | None, keywords: dict[str, Any]) -> Iterator[Screening]:
    if isinstance(source, Observations):
        options = make_options(settings, **keywords)
        yield start_screening(open_observations(source, options), settings, options)
    elif is_dataset(source):
        options = make_all_options(settings, keywords)
        yield start_screening(open_xarray(source, options, settings), settings, options)
    elif isinstance(source, str | os.PathLike):
        options = make_all_options(settings, keywords)
        with open_input(source, options) as opened:
            yield start_screening(opened, settings, options)
    else:
        raise TypeError(f"expected Observations, an xarray Dataset or a path; found {type(source).__name__}")
