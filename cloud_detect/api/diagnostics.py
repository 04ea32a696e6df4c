"""The diagnostics of the commands, for arrays, datasets and files."""

from __future__ import annotations

import contextlib
import numbers
import os
from typing import TYPE_CHECKING, Any

from cloud_detect.api.arguments import warn_of
from cloud_detect.api.observations import Observations
from cloud_detect.api.opening import AnySettings, open_any_input
from cloud_detect.api.results import Flags, as_flag_file
from cloud_detect.core.errors import naming
from cloud_detect.core.messages import Message
from cloud_detect.diagnostics.compare import Comparison
from cloud_detect.diagnostics.explain import Explanation
from cloud_detect.diagnostics.summary import Summary
from cloud_detect.formats.flag_fields import FlagFile
from cloud_detect.formats.xarray_objects import from_xarray, is_dataset
from cloud_detect.pipelines.flags_to_compare import flags_in_dataset, open_flags_to_compare

if TYPE_CHECKING:
    import xarray

FilePath = str | os.PathLike[str]


def explain(
    observations: Observations | xarray.Dataset | FilePath,
    index: int = 0,
    settings: AnySettings | None = None,
    *,
    channel: int | None = None,
    **options: Any,
) -> Explanation:
    """Say why ``observations[index]`` got its flags, and first why the one of a ``channel`` number did.

    The index counts from 0, as in Python, where ``cloud-detect explain --obs`` counts from 1. Of a dataset with
    several leading dimensions, select one observation first. The other arguments are those of `screen_dataset`.
    """
    for name, value in (("index", index), ("channel", 0 if channel is None else channel)):
        if not isinstance(value, numbers.Integral):
            raise TypeError(f"{name}: expected a whole number, found {type(value).__name__}")
    with open_any_input(observations, settings, options) as screening:
        size = screening.reader.header.n_observations
        if not -size <= index < size:
            raise IndexError(f"index {index} is out of range for {size:,} observations")
        return Explanation(screening, int(index) % size + 1, channel, Message.for_python, name=f"[{index}]")


def summarise(
    observations: Observations | xarray.Dataset | FilePath, settings: AnySettings | None = None, **options: Any
) -> Summary:
    """Screen observations, and return statistics instead of flags. A file or a lazy dataset is read in parts.

    The other arguments are those of `screen_dataset`.
    """
    with open_any_input(observations, settings, options) as screening:
        summary = Summary(screening)
    warn_of(screening.warnings())
    return summary


def compare(a: Flags | xarray.Dataset | FilePath, b: Flags | xarray.Dataset | FilePath) -> Comparison:
    """Say how two sets of flags differ. Each may be a result, a dataset of flags, or an output of any release.

    Either may also be an input that holds its producer's cloud flag: GSI's diagnostics, IODA made from them, or ODB-2.
    Only the values that the producer judged for cloud are then compared.

    Channels are matched by number where both have numbers. Two datasets are also aligned by their other labels.
    """
    if is_dataset(a) and is_dataset(b):
        b = _aligned_with(a, b)
    with _open_flags(a, "a") as file_a, _open_flags(b, "b") as file_b:
        return Comparison(file_a, file_b)


def _aligned_with(a: Any, b: Any) -> Any:
    for name, index in a.indexes.items():
        other = b.indexes.get(name)
        if name in a.dims and other is not None and other.is_unique and len(other) == len(index):
            places = other.get_indexer(index)
            b = b.isel({name: places}) if (places >= 0).all() else b
    return b.transpose(*a["cloud_flag"].dims, ..., missing_dims="ignore") if "cloud_flag" in a else b


def _open_flags(flags: Any, name: str) -> contextlib.AbstractContextManager[FlagFile]:
    if isinstance(flags, Flags):
        return contextlib.nullcontext(as_flag_file(flags))
    if is_dataset(flags):
        with naming(name):
            # Reading a lazy one in parts would screen each of its chunks many times.
            return contextlib.nullcontext(flags_in_dataset("a dataset", from_xarray(flags.compute())))
    if isinstance(flags, str | os.PathLike):
        return open_flags_to_compare(flags)
    raise TypeError(f"{name}: expected a Result, a Dataset of flags or a path; found {type(flags).__name__}")
