"""Find the channel axis of a dataset, and the sensor's numbers of its channels."""

import dataclasses
from typing import NamedTuple

import numpy as np

from cloud_detect.core import limits
from cloud_detect.core.block import Reals
from cloud_detect.core.errors import InputError
from cloud_detect.core.messages import Message, Option
from cloud_detect.formats.labelled.alignment import Axis, holds, is_anonymous, is_index, read_labels
from cloud_detect.formats.labelled.axes import CHANNEL_NAMES, OBSERVATION_NAMES, AlignedVariable
from cloud_detect.formats.labelled.variables import Dataset, Variable, plain_name, text_attribute
from cloud_detect.formats.reader import channel_numbers

#: What our own files call their channel numbers, which tells them from an index.
LONG_NAME = "sounder channel number"
_VALUES_PER_READ = 1 << 20


class Numbering(NamedTuple):
    axis: Axis  #: its labels are the numbers
    origin: str
    is_only_index: bool
    warnings: list[Message]
    is_ours: bool = False  #: whether we wrote the numbers


def find_channel_dimension(observed: Variable, coordinates: list[Variable]) -> str | None:
    """Return the dimension of the channels, or None if one channel was selected and the axis dropped."""
    dimensions = observed.dimensions
    for dimension in dimensions:
        if plain_name(dimension) in CHANNEL_NAMES:
            return dimension
    for coordinate in coordinates:
        if not coordinate.dimensions:
            return None
        if len(coordinate.dimensions) == 1 and coordinate.dimensions[0] in dimensions:
            return coordinate.dimensions[0]
    others = [dimension for dimension in dimensions if plain_name(dimension) not in OBSERVATION_NAMES]
    # Axes without names are in IODA's order.
    if len(dimensions) == 2 and (len(others) == 1 or all(map(is_anonymous, dimensions))):
        return others[-1]
    raise InputError(
        f"{observed.path}: expected an axis named channel, or one that has channel numbers; "
        f"found ({', '.join(dimensions)})"
    )


def read_numbering(dataset: Dataset, candidates: list[Variable], leading: list[Axis], axis: Axis) -> Numbering:
    """Return the numbers of the first candidate that is more than an index. Columns with no number are padding."""
    if not 1 <= axis.size <= limits.MAX_CHANNELS:
        raise InputError(f"expected 1 to {limits.MAX_CHANNELS:,} channels, found {axis.size:,}")
    found = {}
    faults = []
    for variable in candidates:
        try:
            found[variable] = numbers = read_by_channel(dataset, variable, leading, axis)
            if 1 < (numbers == 0).sum() < len(numbers):  # Guard channels; a single 0 may be the start of an index.
                found[variable] = np.where(numbers == 0, np.nan, numbers)
        except InputError as fault:
            if not found and variable.dtype.kind in "iuf" and axis.size in variable.shape:
                raise
            faults.append(fault)
    if faults and not found:
        raise faults[0]
    numbers_of = {variable: numbers for variable, numbers in found.items() if not is_index(numbers[~np.isnan(numbers)])}
    if not found:
        return Numbering(axis._replace(labels=tuple(range(axis.size))), "", True, [])

    variable, numbers = next(iter((numbers_of or found).items()))
    warnings = [
        Message(
            f"the channel numbers in {variable.path} were used, but those in {other.path} differ from them; ",
            Option("channels", placeholder="VARIABLE"),
            " chooses",
            kind="guessed_channel_numbers",
        )
        for other, other_numbers in numbers_of.items()
        if not np.array_equal(numbers, other_numbers, equal_nan=True) and not (other_numbers % 1 > 0).any()
    ]
    picks = np.flatnonzero(~np.isnan(numbers))
    axis = axis._replace(labels=channel_numbers(numbers[picks]), picks=picks if len(picks) < axis.size else None)
    is_vouched_for = text_attribute(variable.attributes, "long_name") == LONG_NAME
    all_are_indices = not numbers_of
    starts_at_zero = min(axis.labels) == 0  # No sensor has a channel 0.
    is_bare_coordinate = variable.path == axis.dimension and not is_vouched_for
    is_only_index = all_are_indices and (starts_at_zero or is_bare_coordinate)
    return Numbering(axis, variable.path, is_only_index, warnings[:1], is_vouched_for)


def read_by_channel(dataset: Dataset, variable: Variable, leading: list[Axis], axis: Axis) -> Reals:
    """Return a value for each channel, or NaN. A file may repeat it for every observation, with gaps."""
    variable = dataclasses.replace(variable, nan_is_fill=True)
    required = axis._replace(is_required=True)
    if variable.dimensions == (variable.path,) and not holds(read_labels(variable), read_labels(axis.coordinate)):
        # A coordinate is what gives the channels their numbers or wavenumbers, so it need not match an index.
        dataset = dataset.replaced([])
    if len(variable.shape) <= 1:
        return AlignedVariable(dataset, variable, variable.path, np.nan, [Axis(None, 1)], [required])[:].ravel()
    rows = AlignedVariable(dataset, variable, variable.path, np.nan, leading, [required])
    if not rows.shape[0]:
        return np.arange(1.0, axis.length + 1)
    least = np.full(axis.length, np.nan)
    greatest = least.copy()
    step = max(_VALUES_PER_READ // axis.size, 1)
    for start in range(0, rows.shape[0], step):
        values = rows[start : start + step]
        least = np.fmin(least, np.fmin.reduce(values, axis=0))
        greatest = np.fmax(greatest, np.fmax.reduce(values, axis=0))
    if not np.array_equal(least, greatest, equal_nan=True):
        raise InputError(f"{variable.path}: expected the same channels at every location")
    return least
