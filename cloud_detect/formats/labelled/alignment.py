"""Match the dimensions of an array with the axes that are wanted, for files, datasets and arguments alike.

Labels decide wherever both sides have them. Those that say nothing about each other go by position, with a warning,
and those that contradict each other are refused.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.errors import InputError
from cloud_detect.core.messages import Message
from cloud_detect.formats.labelled.decoding import PACKING, Decoder
from cloud_detect.formats.labelled.variables import Variable, plain_name

Labels = NDArray[Any]
Picks = NDArray[np.intp]

#: The share of the steps from channel to channel in which wavenumbers must rise. Shuffled ones rise in half.
_MOSTLY = 0.75


class Dimension(NamedTuple):
    """A dimension that an array has, with the coordinates along it."""

    owner: str  #: the variable or the argument
    name: str
    size: int
    coordinate: Variable | None  #: the one of its own name, which is its index
    others: Mapping[str, Variable]


class Axis(NamedTuple):
    """An axis that is wanted, and the dimension that sets its order."""

    dimension: str | None  #: None if the file has dropped it, as ``sel`` does with an axis of one item
    size: int
    aliases: frozenset[str] = frozenset()  #: the plain names of other dimensions that are the same
    labels: tuple[int, ...] = ()  #: the channel numbers of the items that are read
    picks: Picks | None = None  #: which items are read, if not all
    is_required: bool = False  #: if not, a variable without it gives every item the same
    model: Dimension | None = None

    @property
    def length(self) -> int:
        return self.size if self.picks is None else len(self.picks)

    @property
    def coordinate(self) -> Variable | None:
        """The index of the dimension that sets its order."""
        return self.model.coordinate if self.model else None

    def is_called(self, name: str) -> bool:
        return name == self.dimension or plain_name(name) in self.aliases


def is_anonymous(dimension: str) -> bool:
    """Return whether a dimension has no name, or one that a library made up."""
    return not dimension or dimension.startswith(("phony_dim", "dim_"))


def is_index(numbers: Labels) -> bool:
    """Return whether labels are 0 to n - 1 or 1 to n, in any order."""
    return numbers.dtype.kind in "iuf" and _is_count(np.sort(numbers))


def read_labels(coordinate: Variable | None) -> Labels | None:
    """Return a coordinate's values, or None if there is none."""
    if coordinate is None:
        return None
    is_packed = any(key in coordinate.attributes for key in PACKING)
    return Decoder(coordinate)() if is_packed else np.asarray(coordinate.read((slice(None),)))


def find_places(
    dimensions: Sequence[Dimension], axes: Sequence[Axis], fits: Callable[[Dimension, Axis], bool] = lambda *_: True
) -> list[int | None]:
    """Return which dimension each axis is, or None where neither names nor labels tell."""

    def has_name(dimension: Dimension, axis: Axis) -> bool:
        return dimension.name == axis.dimension and not is_anonymous(dimension.name) and fits(dimension, axis)

    def has_alias(dimension: Dimension, axis: Axis) -> bool:
        return plain_name(dimension.name) in axis.aliases and fits(dimension, axis)

    def has_labels(dimension: Dimension, axis: Axis) -> bool:
        if not is_anonymous(dimension.name) and any(other.is_called(dimension.name) for other in axes):
            return False
        wanted = np.array(axis.labels) if axis.labels else read_labels(axis.coordinate)
        found = map(read_labels, (dimension.coordinate, *(dimension.others.values() if axis.labels else ())))
        return any(labels is not None and not is_index(labels) and holds(labels, wanted) for labels in found)

    places: list[int | None] = [None] * len(axes)
    for matches in (has_name, has_alias, has_labels):
        for place, dimension in enumerate(dimensions):
            free = [index for index, taken in enumerate(places) if taken is None and place not in places]
            matching = [index for index in free if matches(dimension, axes[index])]
            if len(matching) == 1:
                places[matching[0]] = place
    return places


def find_picks(dimension: Dimension, axis: Axis, warn: Callable[[Message], None]) -> Picks | None:
    """Return the places along a dimension of an axis's items, or None if they go by position."""
    numbers = np.array(axis.labels)
    for other in map(read_labels, dimension.others.values() if axis.labels else ()):
        if other is not None and holds(other, numbers):
            return _look_up(dimension, other.tolist(), numbers.tolist(), "the list of channels")
    labels = read_labels(dimension.coordinate)
    wanted = read_labels(axis.coordinate)
    if labels is not None and wanted is not None and axis.model:
        wanted = wanted if axis.picks is None else wanted[axis.picks]
        own_keys, wanted_keys = _as_keys(labels, wanted)
        if set(own_keys) == set(wanted_keys) or not axis.labels or _need_index(labels, wanted, numbers):
            if _go_by_position(dimension, axis.model, own_keys, wanted_keys, warn):
                return None
            return _look_up(dimension, own_keys, wanted_keys, axis.model.owner)
    if labels is not None and axis.labels and labels.dtype.kind in "iuf":
        if holds(labels, numbers) or not _stand_for_channels(dimension, labels, axis, warn):
            return _look_up(dimension, labels.tolist(), numbers.tolist(), "the list of channels")
    elif axis.model and (labels is None or wanted is None):
        _compare_other_coordinates(dimension, axis.model, warn)
    return None


def _need_index(labels: Labels, wanted: Labels, numbers: Labels) -> bool:
    """Return whether channels go by the two indexes, since neither is the channel numbers or a mere count."""
    if holds(labels, numbers):
        return False
    return holds(labels, wanted) or not (holds(wanted, numbers) or is_index(labels) or is_index(wanted))


def holds(labels: Labels | None, wanted: Labels | None) -> bool:
    """Return whether there are labels on both sides, and the first have all that are wanted."""
    if labels is None or wanted is None:
        return False
    return len(wanted) > 0 and set(labels.tolist()) >= set(wanted.tolist())


def _is_count(labels: Labels | list[Any]) -> bool:
    return len(labels) > 0 and any(list(labels) == list(range(first, first + len(labels))) for first in (0, 1))


def _as_keys(labels: Labels, wanted: Labels) -> tuple[list[Any], list[Any]]:
    """Return both so that they are equal if they differ only in rounding, or in words, as obs_16 and bg_16 do."""
    both = labels, wanted
    if labels.dtype.kind == wanted.dtype.kind == "M":
        both = labels.astype(np.result_type(*both)), wanted.astype(np.result_type(*both))
    elif labels.dtype.kind == wanted.dtype.kind == "f":
        if len(labels) == len(wanted) and _differ_by_rounding(np.sort(labels), np.sort(wanted)):
            both = np.searchsorted(np.sort(labels), labels), np.searchsorted(np.sort(wanted), wanted)
    elif not holds(labels, wanted):
        own, others = ([" ".join(re.findall(r"\d+", str(label))) for label in side.tolist()] for side in both)
        if all(own) and set(own) == set(others):
            return own, others
    return both[0].tolist(), both[1].tolist()


def _differ_by_rounding(labels: Labels, wanted: Labels) -> bool:
    """Return whether sorted reals agree to single precision, and to less than any step between them."""
    steps = np.diff(wanted)
    limit = np.minimum(1e-7 * abs(wanted), steps[steps > 0].min(initial=np.inf) / 2)
    return bool(((abs(labels - wanted) <= limit) | (np.isnan(labels) & np.isnan(wanted))).all())


def _look_up(dimension: Dimension, labels: list[Any], wanted: list[Any], other: str) -> Picks:
    if labels == wanted:
        return np.arange(len(labels))
    place_of = {label: place for place, label in enumerate(labels)}
    wanted_labels = set(wanted)
    if sum(label in wanted_labels for label in labels) > len(wanted_labels & place_of.keys()):
        raise _refusal(dimension, f"repeat, and differ from those of {other}")
    if absent := [label for label in wanted if label not in place_of]:
        raise _refusal(dimension, f"lack {absent[0]!r}, which {other} has")
    return np.array([place_of[label] for label in wanted], np.intp)


def _are_unrelated(labels: list[Any], wanted: list[Any]) -> bool:
    """Return whether labels have none in common, or one side only counts its items, as pandas does from 0."""
    n_shared = len(set(labels) & set(wanted))
    if len(labels) != len(wanted) or n_shared == len(set(wanted)):
        return False
    counts = [side for side in (labels, wanted) if _is_count(side)]
    return not n_shared or any(count[0] == 0 or 2 * n_shared < len(count) for count in counts)


def _go_by_position(
    dimension: Dimension, model: Dimension, labels: list[Any], wanted: list[Any], warn: Callable[[Message], None]
) -> bool:
    """Return whether two indexes say nothing about each other, and warn if so."""
    units = {side.coordinate.units for side in (dimension, model) if side.coordinate and side.coordinate.units}
    if len(units) > 1 and set(labels) != set(wanted):
        if not np.array_equal(np.argsort(labels), np.argsort(wanted)):
            raise _refusal(dimension, f"have another unit and another order than those of {model.owner}")
    elif not _are_unrelated(labels, wanted):
        return False
    warn(_by_position(dimension, f"are not those of {model.owner}"))
    return True


def _stand_for_channels(dimension: Dimension, labels: Labels, axis: Axis, warn: Callable[[Message], None]) -> bool:
    """Return whether labels that are not the channel numbers are a plain count, or others in the same order."""
    if len(labels) != axis.size or is_index(labels):
        return len(labels) == axis.size and _is_count(labels)
    labels = labels if axis.picks is None else labels[axis.picks]
    are_wavenumbers = labels.dtype.kind == "f" and bool((labels % 1 > 0).any())
    if np.array_equal(np.argsort(labels), np.argsort(axis.labels)):
        if are_wavenumbers:
            return True
    elif not (are_wavenumbers and _mostly_rise(labels[np.argsort(axis.labels)])):
        return False
    warn(_by_position(dimension, "are not the channel numbers"))
    return are_wavenumbers or _are_unrelated(labels.tolist(), list(axis.labels))


def _mostly_rise(wavenumbers: Labels) -> bool:
    """Return whether wavenumbers are in a sounder's order. AIRS's step back where its detector modules overlap."""
    return bool((np.diff(wavenumbers) > 0).mean() >= _MOSTLY)


def _compare_other_coordinates(dimension: Dimension, model: Dimension, warn: Callable[[Message], None]) -> None:
    for name in dimension.others.keys() & model.others.keys():
        labels, wanted = _as_keys(*(np.asarray(read_labels(side.others[name])) for side in (dimension, model)))
        if labels != wanted:
            reason = f"in {name} differ from those of {model.owner}, and it has no index"
            if set(labels) == set(wanted):  # The same items, in another order.
                raise _refusal(dimension, reason)
            warn(_by_position(dimension, reason))


def _refusal(dimension: Dimension, reason: str) -> InputError:
    text = f"{dimension.owner}: the labels of its axis {dimension.name or 'with no name'} {reason}"
    return InputError(f"{text}, so it cannot be aligned", kind="unmatched_labels")


def _by_position(dimension: Dimension, reason: str) -> Message:
    text = f"the labels of its axis {dimension.name or 'with no name'} {reason}, so it was matched by position"
    return Message(f"{text}; give both the same labels, or none", kind="matched_by_position", file=dimension.owner)
