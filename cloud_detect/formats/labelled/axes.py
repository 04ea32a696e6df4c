"""Read a dataset's variable by observation, whatever the order of its axes and of their labels."""

import dataclasses
import functools
import math
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.errors import InputError
from cloud_detect.core.messages import Message
from cloud_detect.formats.labelled.alignment import (
    Axis,
    Dimension,
    Picks,
    find_picks,
    find_places,
    is_anonymous,
    is_index,
    read_labels,
)
from cloud_detect.formats.labelled.decoding import Decoder
from cloud_detect.formats.labelled.variables import Dataset, Variable

OBSERVATION_NAMES = {"observation", "observations", "obs", "nobs", "location", "locations", "nlocs", "profile"}
CHANNEL_NAMES = {"channel", "channels", "chan", "nchan", "nchans", "nchannels", "nvars", "sensorchannel"}
CHANNEL_NAMES |= {"channelnumber", "sensorchannelnumber", "wavenumber", "wnum", "spectral"}
#: The names of variables that may number the channels of a dimension.
_NUMBERS = re.compile(r"chan[^/]*$|_number$", re.IGNORECASE)


def dimensions_of(dataset: Dataset, variable: Variable) -> list[Dimension]:
    """Return a variable's dimensions, each with the coordinates of the nearest group that has any."""
    dimensions = []
    for name, size in zip(variable.dimensions, variable.shape, strict=True):
        along = {path: other for path, other in dataset.variables.items() if other.sizes == {name: size}}
        index = _nearest(along, variable.path, name)
        numbers = {
            path: other
            for path, other in along.items()
            if other is not index and _NUMBERS.search(path) and _nearest(along, path, name) is index
        }
        dimensions.append(Dimension(variable.path, name, size, index, numbers))
    return dimensions


def _nearest(variables: dict[str, Variable], path: str, name: str) -> Variable | None:
    """Return the variable of a name in the group of ``path``, or else in the nearest group above it."""
    group = path.rpartition("/")[0]
    if not group:
        return variables.get(name)
    return variables.get(f"{group}/{name}") or _nearest(variables, group, name)


def with_labels_of(dataset: Dataset, variable: Variable, axis: Axis) -> Axis:
    """Return an axis of a variable, with the labels to which other variables are aligned."""
    model = next((other for other in dimensions_of(dataset, variable) if other.name == axis.dimension), None)
    return axis._replace(model=model)


def find_dimensions(dimensions: Sequence[Dimension], axes: Sequence[Axis]) -> list[int | None]:
    """As `find_places`. A dimension of another length than the axis needs labels by which to pick its items."""

    def fits(dimension: Dimension, axis: Axis) -> bool:
        has_labels = bool(dimension.coordinate or dimension.others) and bool(axis.labels or axis.coordinate)
        return dimension.size == axis.size or (dimension.size != 1 and has_labels)

    return find_places(dimensions, axes, fits)


def _without_unset_index(dimension: Dimension) -> Dimension:
    """Return a dimension without an index that has one value throughout, as IODA leaves some."""
    labels = read_labels(dimension.coordinate)
    is_unset = labels is not None and len(labels) > 1 and ((labels == labels[0]) | (labels != labels)).all()
    return dimension._replace(coordinate=None) if is_unset else dimension


def find_observation_axes(
    dataset: Dataset, variable: Variable, channel: str | None, latitude: Variable | None
) -> list[Axis]:
    """Return the axes that are not the channel's. Several are read as one, in the order that the latitude has."""
    sizes = {name: size for name, size in variable.sizes.items() if name != channel}
    names = [name for name, size in sizes.items() if size != 1] or list(sizes)[:1]
    if latitude is not None and set(names) <= set(latitude.dimensions):
        names.sort(key=latitude.dimensions.index)
    if len(names) > 1:
        return [with_labels_of(dataset, variable, Axis(name, sizes[name])) for name in names]
    axis = Axis(names[0] if names else None, math.prod(sizes.values()), frozenset(OBSERVATION_NAMES))
    return [with_labels_of(dataset, variable, axis)]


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
        self._guesses: dict[int, Message] = {}  #: by place, until labels confirm them
        dimensions = dimensions_of(dataset, variable)
        #: For each axis, which of the variable's it is, if any.
        self._places = find_dimensions(dimensions, self._axes)
        self._picks = [axis.picks for axis in self._axes]
        if not self._match_axes(dimensions):
            wanted = ", ".join(axis.dimension for axis in self._axes if axis.dimension)
            is_by_layer = name == "pressure" and self.shape[-1] + 1 in variable.shape[-1:]
            hint = "; if overcast is by layer, as RTTOV's is, drop the top level's pressure" if is_by_layer else ""
            raise InputError(
                f"{name}: expected the shape {self.shape}, found {variable.shape}; "
                f"{variable.path} has the axes ({', '.join(variable.dimensions)}), not ({wanted}){hint}"
            )

    def _match_axes(self, dimensions: list[Dimension]) -> bool:
        for place, dimension in enumerate(dimensions):
            if place not in self._places and not self._match_by_length(place, dimension.name):
                return False
        for index, (axis, own) in enumerate(zip(self._axes, self._places, strict=True)):
            if own is None:
                continue
            picks = self._find_picks(dimensions[own], axis)
            if picks is not None:
                self._guesses.pop(own, None)
                self._picks[index] = None if np.array_equal(picks, np.arange(dimensions[own].size)) else picks
            elif dimensions[own].size != axis.size:
                return False
        self.warnings += self._guesses.values()
        return not any(axis.is_required and axis.size != 1 for _, axis in self._free_axes())

    def _free_axes(self) -> list[tuple[int, Axis]]:
        return [(index, axis) for index, axis in enumerate(self._axes) if self._places[index] is None]

    def _find_picks(self, dimension: Dimension, axis: Axis) -> Picks | None:
        if dimension.name == axis.dimension and (axis.model is None or axis.coordinate is dimension.coordinate):
            return None  # It is the very dimension, so its labels need not be read.
        doubts: list[Message] = []
        model = axis.model and _without_unset_index(axis.model)
        picks = find_picks(_without_unset_index(dimension), axis._replace(model=model), doubts.append)
        if doubts and axis.labels and axis.is_called(dimension.name) and not is_index(np.array(axis.labels)):
            text = f"{self.path}: its axis {dimension.name} lacks channel {axis.labels[0]}"
            raise InputError(text, kind="unmatched_labels")
        self.warnings += [Message(doubt, kind=doubt.kind) for doubt in doubts]
        return picks

    def _match_by_length(self, place: int, dimension: str) -> bool:
        """Return whether its length gives a dimension a place. That is done in silence only if it has no name."""
        size = self._variable.shape[place]
        fitting = [(index, axis) for index, axis in self._free_axes() if axis.size == size]
        if size == 1 and not fitting:
            return True
        is_taken = any(axis.is_called(dimension) for axis in self._axes)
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
            self._guesses[place] = Message(text, kind="guessed_axis")
        return True

    def __getitem__(self, rows: slice) -> NDArray[Any]:
        start, stop, _ = rows.indices(self.shape[0])
        inner = max(math.prod(axis.size for axis in self._axes[1 : self._n_leading]), 1)
        outer = slice(start // inner, -(-stop // inner))
        selection = [slice(None)] * len(self._variable.shape)
        if self._places[0] is not None and self._picks[0] is not None:
            values = self._reordered[outer].copy()
        else:
            if self._places[0] is not None:
                selection[self._places[0]] = outer
            values = self.arrange(self._decode(tuple(selection)))
        shape = (outer.stop - outer.start, *(axis.length for axis in self._axes[1:]))
        if values.shape != shape:
            values = np.broadcast_to(values, shape)
        flat = values.reshape(math.prod(shape[: self._n_leading]), *self.shape[1:])
        return flat[start - outer.start * inner :][: stop - start]

    @functools.cached_property
    def _reordered(self) -> NDArray[Any]:
        """All the values. Observations in another order may lie anywhere, so that each block would read them all."""
        return self.arrange(self._decode())

    def deferred(self) -> tuple[Any, Callable[[NDArray[Any]], NDArray[Any]]]:
        """Return the stored array with its axes in order, and a function for decoding parts of it in any process.

        The axes of the observations stay apart, and one that the variable lacks has length 1.
        """
        assert self._variable.array is not None
        detached = dataclasses.replace(self._variable, read=np.empty(0).__getitem__, array=None)
        return self.arrange(self._variable.array()), Decoder(detached, self._fill).decode

    def arrange(self, values: NDArray[Any]) -> NDArray[Any]:
        """Return stored values with their axes and their items in order. An axis that they lack has length 1."""
        kept = [place for place in self._places if place is not None]
        unused = [place for place in range(np.ndim(values)) if place not in kept]  # These have length 1.
        wanted = [np.newaxis if place is None else slice(None) for place in self._places]
        values = np.transpose(values, kept + unused)[(*wanted, *[0] * len(unused))]
        for index, picks in enumerate(self._picks):
            if picks is not None and self._places[index] is not None:
                values = np.take(values, picks, axis=index)
        return values
