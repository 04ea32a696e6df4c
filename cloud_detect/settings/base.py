"""What the settings of every scheme can do: check their types, make a changed copy, and write themselves out."""

import dataclasses
import numbers
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

import numpy as np

from cloud_detect.core.errors import SettingsError, suggestion
from cloud_detect.core.limits import MAX_INTEGER
from cloud_detect.settings.releases import identify
from cloud_detect.settings.variables import COLLECTIONS, NamelistVariable

S = TypeVar("S", bound="BaseSettings")


@dataclasses.dataclass(frozen=True, repr=False)
class BaseSettings:
    release: str
    sensor: str  #: as in the names of namelist files

    def __post_init__(self) -> None:
        """Turn lists and numpy values into the plain types that a namelist gives, and refuse what none could."""
        release, _ = identify(self.release, self.sensor)
        largest = float(np.finfo(release.precision).max)
        for variable in release.variables:
            collection, _, field = variable.setting.rpartition(".")
            if field:
                shape = list(variable.shape)
                if collection:
                    del shape[variable.item_axis]
                owners = self._items(collection) if collection else (self,)
                for owner in owners:
                    value = _to_builtin(getattr(owner, field), variable, shape, largest)
                    object.__setattr__(owner, field, value)

    def __repr__(self) -> str:
        bands = ", ".join(map(str, self.searched_bands))
        return (
            f"<{type(self).__name__}: {self.sensor}, release {self.release}, searching band {bands}; see to_namelist()>"
        )

    def _items(self, collection: str) -> tuple[Any, ...]:
        items = getattr(self, collection)
        _, max_items = COLLECTIONS[collection]
        is_short_sequence = isinstance(items, list | tuple) and len(items) <= max_items
        if not (is_short_sequence and all(map(dataclasses.is_dataclass, items))):
            raise SettingsError(f"{collection}: expected a sequence of at most {max_items} of its items")
        object.__setattr__(self, collection, tuple(items))
        return tuple(items)

    def replace(self: S, **changes: Any) -> S:
        """Return a copy with some settings changed.

        Parameters
        ----------
        **changes
            New values, by the names of the attributes. An attribute of `Band` takes one value for all the bands, or a
            mapping from band number to value. A list takes a whole new sequence, or a mapping from its namelist's
            subscript to value.

        Examples
        --------
        >>> cloud_detect.load_settings("CrIS").replace(quick_exit=False).quick_exit
        False
        """
        release, _ = identify(self.release, self.sensor)
        variables = {variable.setting: variable for variable in release.variables}
        fields: dict[str, Any] = {}
        # New bands go first, so that the changes to each band apply to them.
        for name, value in sorted(changes.items(), key=lambda change: change[0] != "bands"):
            if name in variables and isinstance(value, Mapping) and variables[name].shape:
                fields[name] = _updated(getattr(self, name), value, variables[name].first, name)
            elif name in variables or any(setting.startswith(f"{name}.") for setting in variables):
                fields[name] = value
            elif f"bands.{name}" in variables:
                bands = fields.get("bands", vars(self)["bands"])
                values = value if isinstance(value, Mapping) else dict.fromkeys(range(1, len(bands) + 1), value)
                each = _updated([getattr(band, name) for band in bands], values, 1, name)
                fields["bands"] = [dataclasses.replace(band, **{name: each[i]}) for i, band in enumerate(bands)]
            else:
                raise SettingsError(_describe_unknown(name, variables.values(), self))
        return dataclasses.replace(self, **fields)

    @property
    def searched_bands(self) -> tuple[int, ...]:
        """The numbers, from 1, of the bands that are searched, and not decided by another band."""
        return (1,)

    def to_namelist(self) -> str:
        """Return every setting as namelist text, which serves as any of the sensor's namelist files."""
        from cloud_detect.settings.namelist.writing import format_group

        # Each file is only searched for its own group.
        release, sensor = identify(self.release, self.sensor)
        return "\n".join(format_group(self, release, sensor, group) for group in release.groups)

    def _warnings(self) -> list[str]:
        """Return warnings of settings that work, but are probably mistakes."""
        return []


def require_at_least(minimum: int, value: int, name: str, because: str = "") -> None:
    if value < minimum:
        raise SettingsError(f"{name} is {value}; expected at least {minimum}{because}")


def _to_builtin(value: Any, variable: NamelistVariable, shape: list[int], largest: float) -> Any:
    """Return a value as a bool, int or float, or tuples of those. Raise `SettingsError` if it does not fit."""
    kind = variable.kind
    if shape:
        max_length = variable.length if isinstance(variable.length, int) else shape[0]
        min_length = 0 if isinstance(variable.length, str) else max_length
        if isinstance(value, Iterable) and not isinstance(value, str | Mapping):
            items = tuple(value)
            if min_length <= len(items) <= max_length:
                return tuple(_to_builtin(item, variable, shape[1:], largest) for item in items)
        if min_length < max_length:
            expected = f"a sequence of at most {max_length:,} values"
        else:
            expected = f"a sequence of {max_length:,} values"
    elif kind is bool:
        if isinstance(value, bool | np.bool_):
            return bool(value)
        expected = "True or False"
    else:
        fits = type(value) is kind or isinstance(value, numbers.Integral if kind is int else numbers.Real)
        if fits and not isinstance(value, bool) and abs(value) <= (MAX_INTEGER if kind is int else largest):
            return kind(value)
        expected = "a whole number" if kind is int else "a finite number"
    raise SettingsError(f"{variable.setting}: expected {expected}, found {value!r:.60}")


def _updated(values: Iterable[Any], changes: Mapping[Any, Any], first: int, name: str) -> list[Any]:
    by_subscript = dict(enumerate(values, first))
    if unknown := [key for key in changes if key not in by_subscript]:
        raise SettingsError(
            f"{name}: expected keys from {first} to {first + len(by_subscript) - 1}, found {unknown[0]}"
        )
    return list({**by_subscript, **changes}.values())


def _describe_unknown(name: str, variables: Iterable[NamelistVariable], settings: BaseSettings) -> str:

    keywords = {}
    for variable in variables:
        keyword = variable.setting.removeprefix("bands.").partition(".")[0]
        if keyword:
            keywords[keyword] = keyword
            keywords[variable.name.lower()] = keyword
    nearest = keywords[suggestion(name, keywords, cutoff=0)]
    return f"{settings.sensor} has no setting {name!r} in release {settings.release}; the nearest is {nearest}"
