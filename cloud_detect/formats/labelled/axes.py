"""Tell a variable's axes by their names, and read it by observation whatever their order."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.errors import InputError
from cloud_detect.core.messages import Message
from cloud_detect.formats.labelled.decoding import Decoder
from cloud_detect.formats.labelled.variables import Dataset, Variable, plain_name

OBSERVATION_NAMES = {"observation", "observations", "obs", "nobs", "location", "locations", "nlocs", "profile"}
CHANNEL_NAMES = {"channel", "channels", "chan", "nchan", "nchans", "nchannels", "nvars", "sensorchannel"}
CHANNEL_NAMES |= {"channelnumber", "sensorchannelnumber", "wavenumber", "wnum", "spectral"}


class Axis(NamedTuple):
    """An axis of what is read, and the dimension of the file that it is."""

    dimension: str | None  #: None if the file has dropped it, as ``sel`` does with an axis of one item
    size: int
    aliases: frozenset[str] = frozenset()  #: the plain names of other dimensions that are the same
    labels: tuple[int, ...] = ()  #: the numbers of the items that are read, for dimensions with their own
    picks: NDArray[np.intp] | None = None  #: which items are read, if not all
    is_required: bool = False  #: if not, a variable without it gives every item the same

    @property
    def length(self) -> int:
        return self.size if self.picks is None else len(self.picks)


def is_anonymous(dimension: str) -> bool:
    """Return whether a library made the name up, for an HDF5 file or an array that has none."""
    return dimension.startswith(("phony_dim", "dim_"))


def find_observation_axes(variable: Variable, channel: str | None, latitude: Variable | None) -> list[Axis]:
    """Return the axes that are not the channel's. Several are read as one, in the order that the latitude has."""
    sizes = {name: size for name, size in variable.sizes.items() if name != channel}
    names = [name for name, size in sizes.items() if size != 1] or list(sizes)[:1]
    if latitude is not None and set(names) <= set(latitude.dimensions):
        names.sort(key=latitude.dimensions.index)
    if len(names) > 1:
        return [Axis(name, sizes[name]) for name in names]
    return [Axis(names[0] if names else None, math.prod(sizes.values()), frozenset(OBSERVATION_NAMES))]


class AlignedVariable:
    """A variable that is sliced by observation, and then has the axes ``trailing`` in that order."""

    def __init__(
        self, dataset: Dataset, variable: Variable, name: str, fill: float, leading: list[Axis], trailing: list[Axis]
    ) -> None:
        self._variable = variable
        self.path = variable.path
        self.is_whole = variable.array is not None  #: whether it is one array of xarray's, and not made from several
        self.is_lazy = variable.is_lazy
        self._fill = fill
        self._decode = Decoder(variable, fill)
        self._axes = leading + trailing
        self._n_leading = len(leading)
        self.shape = (math.prod(axis.size for axis in leading), *(axis.length for axis in trailing))
        self.warnings: list[Message] = []
        #: For each axis, which of the variable's it is, if any.
        self._places: list[int | None] = [None] * len(self._axes)
        self._picks = [axis.picks for axis in self._axes]
        if not self._match_axes(dataset):
            wanted = ", ".join(axis.dimension for axis in self._axes if axis.dimension)
            raise InputError(
                f"{name}: expected the shape {self.shape}, found {variable.shape}; "
                f"{variable.path} has the axes ({', '.join(variable.dimensions)}), not ({wanted})"
            )

    def _match_axes(self, dataset: Dataset) -> bool:
        sizes = self._variable.shape
        unmatched = dict(enumerate(self._variable.dimensions))
        for match in (self._has_same_name, self._has_same_labels, self._has_alias):
            for place, dimension in list(unmatched.items()):
                for index, _ in self._free_axes():
                    if match(dataset, index, dimension, sizes[place]):
                        self._places[index] = place
                        del unmatched[place]
                        break
        for place, dimension in unmatched.items():
            if not self._match_by_length(place, dimension):
                return False
        return not any(axis.is_required and axis.size != 1 for _, axis in self._free_axes())

    def _free_axes(self) -> list[tuple[int, Axis]]:
        return [(index, axis) for index, axis in enumerate(self._axes) if self._places[index] is None]

    def _has_same_name(self, dataset: Dataset, index: int, dimension: str, size: int) -> bool:
        axis = self._axes[index]
        return dimension == axis.dimension and size == axis.size and not is_anonymous(dimension)

    def _has_same_labels(self, dataset: Dataset, index: int, dimension: str, size: int) -> bool:
        """Match a dimension whose own coordinate has the axis's numbers, in any order and perhaps with others."""
        labels = self._axes[index].labels
        coordinate = dataset.variables.get(dimension)
        if not labels or coordinate is None or coordinate.shape != (size,) or coordinate.dtype.kind not in "iuf":
            return False
        if any(dimension == axis.dimension for axis in self._axes) or plain_name(dimension) in OBSERVATION_NAMES:
            return False
        numbers = Decoder(coordinate)()
        if is_index(numbers) or len(np.unique(numbers)) < size:  # IODA leaves some coordinates unset.
            return False
        place_of = {number: place for place, number in enumerate(numbers.tolist())}
        absent = [label for label in labels if label not in place_of]
        if absent and plain_name(dimension) in self._axes[index].aliases:
            raise InputError(f"{self._variable.path}: its axis {dimension} lacks channel {absent[0]}")
        if not absent:
            self._picks[index] = np.array([place_of[label] for label in labels])
        return not absent

    def _has_alias(self, dataset: Dataset, index: int, dimension: str, size: int) -> bool:
        return plain_name(dimension) in self._axes[index].aliases and size == self._axes[index].size

    def _match_by_length(self, place: int, dimension: str) -> bool:
        """The last resort, which is taken in silence only for axes that have no names."""
        size = self._variable.shape[place]
        fitting = [(index, axis) for index, axis in self._free_axes() if axis.size == size]
        if size == 1 and not fitting:
            return True
        is_taken = any(dimension == axis.dimension or plain_name(dimension) in axis.aliases for axis in self._axes)
        if not fitting or (not is_anonymous(dimension) and size != 1 and (is_taken or len(fitting) > 1)):
            return False
        index, axis = fitting[0]
        self._places[index] = place
        if size != 1 and (len(fitting) > 1 or not is_anonymous(dimension)):
            meaning = "observations" if index < self._n_leading else axis.dimension
            text = (
                f"{self._variable.path}: its axis {dimension} was taken for that of the {meaning}, "
                "by its length alone; give the two the same name"
            )
            self.warnings.append(Message(text, kind="guessed_axis"))
        return True

    def __getitem__(self, rows: slice) -> NDArray[Any]:
        start, stop, _ = rows.indices(self.shape[0])
        inner = max(math.prod(axis.size for axis in self._axes[1 : self._n_leading]), 1)
        outer = slice(start // inner, -(-stop // inner))
        selection = [slice(None)] * len(self._variable.shape)
        if self._places[0] is not None:
            selection[self._places[0]] = outer
        values = self._arrange(self._decode(tuple(selection)))
        shape = (outer.stop - outer.start, *(axis.length for axis in self._axes[1:]))
        if values.shape != shape:
            values = np.broadcast_to(values, shape)
        flat = values.reshape(math.prod(shape[: self._n_leading]), *self.shape[1:])
        return flat[start - outer.start * inner :][: stop - start]

    def deferred(self) -> tuple[Any, Callable[[NDArray[Any]], NDArray[Any]]]:
        """Return the stored array with its axes in order, and a function for decoding parts of it in any process.

        The axes of the observations stay apart, and one that the variable lacks has length 1.
        """
        assert self._variable.array is not None
        detached = dataclasses.replace(self._variable, read=np.empty(0).__getitem__, array=None)
        return self._arrange(self._variable.array()), Decoder(detached, self._fill).decode

    def _arrange(self, values: NDArray[Any]) -> NDArray[Any]:
        values = _rearranged(values, self._places)
        for index, picks in enumerate(self._picks):
            if picks is not None and self._places[index] is not None:
                values = np.take(values, picks, axis=index)
        return values


def _rearranged(values: NDArray[Any], places: Sequence[int | None]) -> NDArray[Any]:
    """Return the axes at ``places`` in that order, with one of length 1 for None. Any others have length 1."""
    kept = [place for place in places if place is not None]
    order = kept + [place for place in range(np.ndim(values)) if place not in kept]
    dropped = (0,) * (len(order) - len(kept))
    return np.transpose(values, order)[(*(None if place is None else slice(None) for place in places), *dropped)]


def is_index(numbers: NDArray[Any]) -> bool:
    """Return whether numbers are 0 to n - 1 or 1 to n, in any order."""
    ordered = np.sort(numbers)
    return bool(ordered.size and ordered[0] in (0, 1) and (np.diff(ordered) == 1).all())
