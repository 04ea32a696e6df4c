"""Bring arguments that carry labels, those of xarray and pandas, into one order.

Each axis has a role, such as "channel". The first labelled argument with a role sets its order, unless that is known.
Labels that say nothing about each other go by position, with a warning. Those that contradict each other are refused.
"""

from __future__ import annotations

import re
import sys
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.api.arguments import warn_of
from cloud_detect.core.errors import InputError
from cloud_detect.core.messages import Message
from cloud_detect.formats.labelled.axes import CHANNEL_NAMES, OBSERVATION_NAMES, is_anonymous, is_index
from cloud_detect.formats.labelled.variables import plain_name

_USUAL_NAMES: dict[str, Collection[str]] = {
    "observation": OBSERVATION_NAMES,
    "channel": CHANNEL_NAMES,
    "imager_channel": {"imagerchannel", "imagerchannelnumber"},
    "cluster": {"cluster", "clusters"},
    "level": {"level", "levels", "lev", "plev", "pressure", "pressurelevel", "isobaricinhpa"},
    "latitude": {"latitude", "lat"},
    "longitude": {"longitude", "lon"},
}


class LabelledAxis(NamedTuple):
    name: str  #: empty if it has none
    labels: NDArray[Any] | None  #: its index
    coordinates: dict[str, NDArray[Any]]  #: the others along it


def axes_of(value: Any) -> list[LabelledAxis] | None:
    """Return None for a value with no labels. Neither library is imported here."""
    xarray = sys.modules.get("xarray")
    if xarray and isinstance(value, xarray.DataArray):
        axes = []
        for name in value.dims:
            along = {str(key): np.asarray(other) for key, other in value.coords.items() if other.dims == (name,)}
            axes.append(LabelledAxis("" if is_anonymous(str(name)) else str(name), along.pop(str(name), None), along))
        return axes
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(value, pandas.Series | pandas.DataFrame):
        return [LabelledAxis(str(index.name or ""), np.asarray(index), {}) for index in value.axes]
    return None


class Aligner:
    def __init__(self) -> None:
        self._role_of: dict[str, str] = {}  #: by the name of a dimension
        self._first: dict[str, tuple[str, LabelledAxis]] = {}  #: by role: the argument that sets the order, in it
        self._numbers: dict[str, NDArray[Any]] = {}  #: by role

    def set_numbers(self, role: str, name: str, given: Any, numbers: NDArray[Any]) -> None:
        """Have an axis go by ``numbers``, such as those of the channels. ``given`` is that argument as it came."""
        self._numbers[role] = numbers
        for axis in axes_of(given) or ():
            if axis.name:
                self._role_of[axis.name] = role
            # Their own labels serve for other arguments too, unless they are just the rows of some table.
            if axis.labels is not None and not np.array_equal(axis.labels, numbers) and axis.name:
                self._first[role] = name, axis

    def align(self, name: str, value: Any, roles: Sequence[str]) -> Any:
        """Return a labelled value as an array whose axes are the last of ``roles``. Any other is returned as it is."""
        axes = axes_of(value)
        if not axes or len(axes) > len(roles):  # The check of the shape will refuse the second kind.
            return value
        roles = roles[len(roles) - len(axes) :]
        places = self._find_places(name, axes, roles)
        array = np.transpose(np.asarray(value), places)
        for place, role in enumerate(roles):
            picks = self._find_picks(name, axes[places[place]], role)
            if picks is not None:
                array = array.take(picks, axis=place)
        return array

    def labels(self, role: str) -> NDArray[Any] | None:
        return self._first[role][1].labels if role in self._first else None

    def _find_places(self, name: str, axes: list[LabelledAxis], roles: Sequence[str]) -> list[int]:
        """Return which axis has each role. Those whose names and labels tell nothing go by their order."""
        found: dict[str, int] = {}
        unknown = []
        for place, axis in enumerate(axes):
            role = self._role_of.get(axis.name) or self._guess_role(axis, roles)
            if role is None:
                unknown.append(place)
            elif role in roles and role not in found:
                found[role] = place
            else:
                names = ", ".join(axis.name or "unnamed" for axis in axes)
                raise InputError(f"{name}: expected the axes ({', '.join(roles)}), found ({names})")
        places = [found[role] if role in found else unknown.pop(0) for role in roles]
        self._role_of |= {axes[place].name: role for place, role in zip(places, roles, strict=True) if axes[place].name}
        return places

    def _guess_role(self, axis: LabelledAxis, roles: Sequence[str]) -> str | None:
        if axis.name in roles:
            return axis.name
        for role, names in _USUAL_NAMES.items():
            if plain_name(axis.name) in names and (role in roles or role in self._numbers or role in self._first):
                # The imager's channels may be called just that.
                return "imager_channel" if role == "channel" and "imager_channel" in roles else role
        for role in roles:
            labels = self._labels_with_numbers(axis, role)
            if labels is not None and not is_index(labels):
                return role
        return None

    def _labels_with_numbers(self, axis: LabelledAxis, role: str) -> NDArray[Any] | None:
        for labels in (axis.labels, *axis.coordinates.values()) if role in self._numbers else ():
            if labels is not None and labels.dtype.kind in "iuf" and np.isin(self._numbers[role], labels).all():
                return labels
        return None

    def _find_picks(self, name: str, axis: LabelledAxis, role: str) -> NDArray[np.intp] | None:
        """Return the places along an axis that give the role's order, or None if it has that order already."""
        first_name, first = self._first.get(role, (name, None))
        wanted = first.labels if first else None
        numbered = self._labels_with_numbers(axis, role)
        if wanted is not None and axis.labels is not None and (numbered is None or set(wanted) == set(axis.labels)):
            return _find_labels(name, role, axis.labels, wanted, first_name)
        if numbered is not None:
            return _find_labels(name, role, numbered, self._numbers[role], f"{role}s")
        if role in self._numbers and axis.labels is not None:
            _require_order_of(self._numbers[role], name, role, axis.labels)
        if first is not None:
            _require_same(first.coordinates, axis.coordinates, name, first_name)
        if first is None or (first.labels is None and axis.labels is not None):
            self._first[role] = name, axis
        return None


def _find_labels(
    name: str, role: str, labels: NDArray[Any], wanted: NDArray[Any], owner: str
) -> NDArray[np.intp] | None:
    if _are_equal(labels, wanted):
        return None
    place_of = {label: place for place, label in enumerate(labels.tolist())}
    if len(labels) == len(wanted) and place_of.keys() != set(wanted.tolist()):
        if _are_alike(labels, wanted):
            return None
        if place_of.keys().isdisjoint(wanted.tolist()) or _is_count(labels) or _is_count(wanted):
            _warn_of_position(name, f"its {role} labels are not those of {owner}")
            return None
    if len(place_of) < len(labels):
        raise InputError(f"{name}: its {role} labels repeat and differ from those of {owner}, so it cannot be aligned")
    try:
        return np.array([place_of[label] for label in wanted.tolist()], np.intp)
    except KeyError as error:
        raise InputError(f"{name}: it lacks the {role} labelled {error}, which {owner} has") from None


def _are_alike(labels: NDArray[Any], others: NDArray[Any]) -> bool:
    """Return whether labels differ only in their rounding, or in the words around a number, as obs_16 and bg_16 do."""
    if labels.dtype.kind == others.dtype.kind == "f":
        return bool(np.allclose(labels, others, rtol=1e-7, atol=0))
    numbers = [[re.findall(r"\d+", str(label)) for label in names.tolist()] for names in (labels, others)]
    return numbers[0] == numbers[1] and all(numbers[0])


def _is_count(labels: NDArray[Any]) -> bool:
    """Return whether labels are those that pandas gives to rows that have none."""
    return labels.dtype.kind in "iu" and np.array_equal(labels, np.arange(len(labels)))


def _warn_of_position(name: str, reason: str) -> None:
    text = f"{reason}, so it was matched by position; give both the same labels, or give plain arrays"
    warn_of([Message(text, kind="matched_by_position", file=name)])


def _require_order_of(numbers: NDArray[Any], name: str, role: str, labels: NDArray[Any]) -> None:
    """Accept labels that are not the numbers only if they are names, a plain count, or wavenumbers in their order."""
    if labels.dtype.kind not in "iuf" or len(labels) != len(numbers):
        is_in_order = labels.dtype.kind not in "iuf"
    elif is_index(labels):
        is_in_order = bool((np.diff(labels.astype(float)) > 0).all())
    else:
        is_unrelated = labels.dtype.kind == "f" or not np.isin(labels, numbers).any()
        is_in_order = is_unrelated and np.array_equal(np.argsort(labels), np.argsort(numbers))
        if is_in_order and labels.dtype.kind != "f":
            _warn_of_position(name, f"its labels are not the numbers in {role}s")
    if not is_in_order:
        absent = numbers[~np.isin(numbers, labels)][0]
        raise InputError(f"{name}: its labels lack {role} {absent}, so it cannot be aligned with {role}s")


def _require_same(first: Mapping[str, Any], second: Mapping[str, Any], name: str, owner: str) -> None:
    for key in first.keys() & second.keys():
        if _are_equal(first[key], second[key]):
            continue
        reason = f"its coordinate {key} differs from that of {owner}, and it has no index"
        if set(first[key].tolist()) == set(second[key].tolist()):  # The same items, in another order.
            raise InputError(reason, file=name)
        _warn_of_position(name, reason)


def _are_equal(first: NDArray[Any], second: NDArray[Any]) -> bool:
    return np.array_equal(first, second, equal_nan=first.dtype.kind in "fM" and second.dtype.kind in "fM")
