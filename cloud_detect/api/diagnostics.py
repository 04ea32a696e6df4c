"""What the commands explain, summarise, learn and compare, for arrays, datasets and files."""

from __future__ import annotations

import contextlib
import numbers
import os
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from cloud_detect.api.arguments import as_path, warn_of
from cloud_detect.api.keywords import given_keywords, with_shared_keywords
from cloud_detect.api.observations import Observations, open_observations
from cloud_detect.api.results import Flags, as_flag_file
from cloud_detect.api.screening import AnySettings, make_options, start_screening
from cloud_detect.api.xarray_input import open_xarray
from cloud_detect.core.errors import InputError, errors_about
from cloud_detect.core.messages import Message
from cloud_detect.diagnostics.compare import Comparison
from cloud_detect.diagnostics.explain import Explanation
from cloud_detect.diagnostics.learnt_errors import LearntErrors
from cloud_detect.diagnostics.monitoring import Earlier, read_earlier
from cloud_detect.diagnostics.summary import Summary
from cloud_detect.formats.flag_fields import FlagFile
from cloud_detect.formats.input_options import InputOptions
from cloud_detect.formats.xarray_objects import from_xarray, is_dataset
from cloud_detect.pipelines.flags_to_compare import flags_in_dataset, open_flags_to_compare
from cloud_detect.pipelines.learning import SCHEME, learn_from
from cloud_detect.pipelines.many_inputs import check_inputs
from cloud_detect.pipelines.reading.inputs import open_input
from cloud_detect.pipelines.screening import Screening
from cloud_detect.settings.configuration import CRIS_RESOLUTIONS, HIRS_SCHEMES, SCHEMES, SchemeOptions
from cloud_detect.sounder.bayesian.learning import Learner, bias_warnings

if TYPE_CHECKING:
    import xarray

    Input = Observations | xarray.Dataset | str | os.PathLike[str]

FilePath = str | os.PathLike[str]


@with_shared_keywords
def explain(
    observations: Observations | xarray.Dataset | FilePath,
    index: int = 0,
    settings: AnySettings | None = None,
    *,
    channel: int | None = None,
    corrected: bool = False,
    missing_below: float = 0.0,
    hirs_scheme: str = HIRS_SCHEMES[0],
    scheme: str = SCHEMES[0],
    probability_limit: float | None = None,
    errors: LearntErrors | str | os.PathLike[str] | None = None,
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
) -> Explanation:
    """Say why one observation got its flags.

    Parameters
    ----------
    observations : Observations, xarray.Dataset or path-like
        The input. Of a dataset with several leading dimensions, select one observation first. The keywords from
        ``sensor`` on only apply to a dataset or a file.
    index : int, default 0
        The observation to explain. It counts from 0, whereas ``cloud-detect explain --obs`` counts from 1.
    {settings}
    channel : int, optional
        The number of a channel whose own flag is explained first.
    {screening keywords}
    {reading keywords}

    Returns
    -------
    Explanation
        The reasons, to print or to plot.

    Examples
    --------
    >>> print(cloud_detect.explain("sample_data/iasi_imager.dat", 6))
    IASI observation [6], at longitude ...
    """
    keywords = given_keywords(explain, locals(), but="channel")
    for name, value in (("index", index), ("channel", 0 if channel is None else channel)):
        if not isinstance(value, numbers.Integral):
            raise TypeError(f"{name}: expected a whole number, found {type(value).__name__}")
    with _open_any_input(observations, settings, keywords) as screening:
        size = screening.reader.header.n_observations
        if not -size <= index < size:
            raise IndexError(f"index {index} is out of range for {size:,} observations")
        return Explanation(screening, int(index) % size + 1, channel, Message.for_python, name=f"[{index}]")


@with_shared_keywords
def summarise(
    observations: Input | Iterable[Input],
    settings: AnySettings | None = None,
    *,
    against: Summary | FilePath | None = None,
    corrected: bool = False,
    missing_below: float = 0.0,
    hirs_scheme: str = HIRS_SCHEMES[0],
    scheme: str = SCHEMES[0],
    probability_limit: float | None = None,
    errors: LearntErrors | str | os.PathLike[str] | None = None,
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
) -> Summary:
    """Screen observations, and return statistics instead of flags.

    Parameters
    ----------
    observations : Observations, xarray.Dataset or path-like, or an iterable of those
        The inputs, which must have the same channels. They are read in turn and in parts, so they may be of any size.
        The keywords from ``sensor`` on only apply to a dataset or a file.
    {settings}
    against : Summary or path-like, optional
        An earlier summary, or a file with its JSON, with which to compare.
    {screening keywords}
    {reading keywords}

    Returns
    -------
    Summary
        The statistics, to print, to plot or to use as arrays.

    Warns
    -----
    CloudDetectWarning
        If the modes show that a bias correction seems to be lacking.

    Examples
    --------
    >>> cloud_detect.summarise("sample_data/iasi_imager.dat").clear_share.shape
    (384,)
    """
    keywords = given_keywords(summarise, locals(), but="against")
    if isinstance(against, Summary):
        summary = Summary(Earlier("the earlier summary", against._configuration.sensor.label, against._now))
    else:
        summary = Summary(None if against is None else read_earlier(as_path(against)))
    _screen_each(observations, settings, keywords, summary._add)
    warn_of(summary._finish())
    return summary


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
    learner = Learner()
    _screen_each(observations, settings, keywords | {"scheme": SCHEME}, lambda each: learn_from(each, learner))
    model = learner.finish()
    warn_of(bias_warnings(model))
    return LearntErrors(model)


def compare(
    a: Flags | xarray.Dataset | FilePath,
    b: Flags | xarray.Dataset | FilePath,
    *,
    sensor: str | int | None = None,
    observed: str | None = None,
    channels: str | None = None,
) -> Comparison:
    """Say how two sets of flags differ.

    Channels are matched by number, and observations by ``seqno``, where both sets have those. Two datasets are also
    aligned by their other labels.

    Parameters
    ----------
    a, b : Flags, xarray.Dataset or path-like
        Each is a result, a dataset of flags, or an output of any release. Either may also be an input that holds the
        cloud flag of the centre that made it: GSI's diagnostics, IODA made from them, or ODB-2. Only the values that
        the centre judged for cloud are then compared.
    sensor, observed, channels : optional
        For such an input, as in `read_observations`.

    Returns
    -------
    Comparison
        The differences, to print or to plot.

    Examples
    --------
    >>> ours = cloud_detect.screen(cloud_detect.read_observations("sample_data/cris.dat"))
    >>> cloud_detect.compare(ours, "sample_data/cris.expected").differs
    False
    """
    options = make_options(None, given_keywords(compare, locals())).input_options
    if is_dataset(a) and is_dataset(b):
        b = _aligned_with(a, b)
    with _open_flags(a, "a", options) as file_a, _open_flags(b, "b", options) as file_b:
        return Comparison(file_a, file_b)


def _screen_each(
    given: Any, settings: AnySettings | None, keywords: dict[str, Any], work: Callable[[Screening], None]
) -> None:
    """Have ``work`` run the screening of one input, or of each of many."""
    is_one = isinstance(given, Observations | str | os.PathLike | Mapping | np.ndarray | bytes) or is_dataset(given)
    sources = [given] if is_one or not isinstance(given, Iterable) else given
    if isinstance(sources, Collection):  # An iterator may make each input only when it is asked for it.
        check_inputs(source for source in sources if isinstance(source, str | os.PathLike))
    is_empty = True
    for source in sources:
        with _open_any_input(source, settings, keywords) as screening:
            work(screening)
        warn_of(screening.warnings())
        is_empty = False
    if is_empty:
        raise InputError("expected at least one input, found none")


@contextlib.contextmanager
def _open_any_input(source: Any, settings: AnySettings | None, keywords: dict[str, Any]) -> Iterator[Screening]:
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


def _aligned_with(a: Any, b: Any) -> Any:
    for name, index in a.indexes.items():
        other = b.indexes.get(name)
        if name in a.dims and other is not None and other.is_unique and len(other) == len(index):
            places = other.get_indexer(index)
            b = b.isel({name: places}) if (places >= 0).all() else b
    return b.transpose(*a["cloud_flag"].dims, ..., missing_dims="ignore") if "cloud_flag" in a else b


def _open_flags(flags: Any, name: str, options: InputOptions) -> contextlib.AbstractContextManager[FlagFile]:
    if isinstance(flags, Flags):
        return contextlib.nullcontext(as_flag_file(flags))
    if is_dataset(flags):
        with errors_about(name):
            # Reading a lazy one in parts would screen each of its chunks many times.
            return contextlib.nullcontext(flags_in_dataset("a dataset", from_xarray(flags.compute()), options))
    if isinstance(flags, str | os.PathLike):
        return open_flags_to_compare(flags, options)
    raise TypeError(f"{name}: expected a Result, a Dataset of flags or a path; found {type(flags).__name__}")
