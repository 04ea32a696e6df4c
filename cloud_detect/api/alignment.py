"""Bring arguments that carry labels, those of xarray and pandas, into one order."""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloud_detect.api.arguments import warn_of
from cloud_detect.core.errors import InputError
from cloud_detect.core.messages import Message
from cloud_detect.formats.labelled.alignment import Axis, Dimension, find_picks, find_places, is_anonymous, read_labels
from cloud_detect.formats.labelled.axes import CHANNEL_NAMES, OBSERVATION_NAMES
from cloud_detect.formats.labelled.variables import in_memory, plain_name

_USUAL_NAMES = {
    "observation": OBSERVATION_NAMES,
    "channel": CHANNEL_NAMES,
    "imager_channel": {"imagerchannelnumber", *CHANNEL_NAMES},
    "cluster": {"clusters"},
    "level": {"levels", "lev", "plev", "pressure", "pressurelevel", "isobaricinhpa"},
    "latitude": {"lat"},
    "longitude": {"lon"},
}


def labelled_dimensions(owner: str, value: Any) -> list[Dimension]:
    """Return the dimensions of an array of xarray or pandas, and none for any other. Neither is imported here."""

    def dimension(name: str, size: int, coordinates: Mapping[Any, Any]) -> Dimension:
        along = {str(key): in_memory(str(key), (name,), np.asarray(labels)) for key, labels in coordinates.items()}
        return Dimension(owner, "" if is_anonymous(name) else name, size, along.pop(name, None), along)

    xarray = sys.modules.get("xarray")
    if xarray and isinstance(value, xarray.DataArray):
        return [
            dimension(str(name), size, {key: other for key, other in value.coords.items() if other.dims == (name,)})
            for name, size in value.sizes.items()
        ]
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(value, pandas.Series | pandas.DataFrame):
        return [dimension(str(index.name or ""), len(index), {index.name or "": index}) for index in value.axes]
    return []


class Aligner:
    """The axes of one call, by roles such as "channel". The first labelled argument with a role sets its order."""

    def __init__(self) -> None:
        self.axes: dict[str, Axis] = {}

    def set_numbers(self, role: str, name: str, given: Any, numbers: NDArray[Any]) -> None:
        """Have an axis go by ``numbers``, such as those of the channels. ``given`` is that argument as it came."""
        self.axes[role] = self._axis(role)._replace(labels=tuple(numbers.tolist()), size=len(numbers))
        for dimension in labelled_dimensions(name, given):
            if dimension.name:  # Its labels serve for other arguments too, unless they are just the rows of a table.
                self.set_name(role, dimension.name)
                self.axes[role] = self.axes[role]._replace(model=dimension)

    def set_name(self, role: str, name: str) -> None:
        """Have dimensions of this name take a role."""
        axis = self._axis(role)
        self.axes[role] = axis._replace(dimension=name, aliases=axis.aliases | {plain_name(name)})

    def align(self, name: str, value: Any, roles: Sequence[str]) -> Any:
        """Return a labelled value as an array whose axes are the last of ``roles``. Any other is returned as it is."""
        dimensions = labelled_dimensions(name, value)
        if not dimensions or len(dimensions) > len(roles):  # The check of the shape will refuse the second kind.
            return value
        roles = roles[len(roles) - len(dimensions) :]
        places = self._find_places(name, dimensions, roles)
        array = np.transpose(np.asarray(value), places)
        for index, (role, place) in enumerate(zip(roles, places, strict=True)):
            dimension = dimensions[place]
            if dimension.name:
                self.set_name(role, dimension.name)
            axis = self.axes[role] = self._axis(role)
            doubts: list[Message] = []
            picks = find_picks(dimension, axis, doubts.append)
            warn_of(doubts)
            if picks is not None and not np.array_equal(picks, np.arange(dimension.size)):
                array = array.take(picks, axis=index)
            elif axis.model is None or (axis.model.coordinate is None and dimension.coordinate):
                self.axes[role] = axis._replace(model=dimension)
        return array

    def labels(self, role: str) -> NDArray[Any] | None:
        model = self._axis(role).model
        return read_labels(model and model.coordinate)

    def _axis(self, role: str) -> Axis:
        return self.axes.get(role) or Axis(role, 0, frozenset({plain_name(role), *_USUAL_NAMES.get(role, ())}))

    def _find_places(self, name: str, dimensions: list[Dimension], roles: Sequence[str]) -> list[int]:
        """Return which dimension has each role. Those whose names and labels tell nothing go by their order."""
        places = find_places(dimensions, [self._axis(role) for role in roles])
        unknown = [place for place in range(len(dimensions)) if place not in places]
        if any(
            self._axis(role).is_called(dimensions[place].name) for place in unknown for role in (*roles, *self.axes)
        ):
            names = ", ".join(dimension.name or "unnamed" for dimension in dimensions)
            raise InputError(f"{name}: expected the axes ({', '.join(roles)}), found ({names})", kind="wrong_axes")
        return [unknown.pop(0) if place is None else place for place in places]
