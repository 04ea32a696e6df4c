"""Variables and datasets, whatever library holds them."""

from __future__ import annotations

import dataclasses
import fnmatch
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Selection = tuple[slice, ...]


class TableRows(NamedTuple):
    """How the rows of a table were folded into spectra."""

    dimension: str
    #: Returns the observation and the column of each row. Both are -1 for one that is masked.
    locate: Callable[[], tuple[NDArray[np.int64], NDArray[np.int64]]]


@dataclasses.dataclass(frozen=True, eq=False)
class Variable:
    path: str  #: such as ``MetaData/latitude``
    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    attributes: Mapping[str, Any]
    #: Returns the values as they are stored, given a slice for each axis. Any thread may call it.
    read: Callable[[Selection], NDArray[Any]]
    nan_is_fill: bool = False  #: its fill values have already been turned into NaN
    #: For a value that the file repeats for every channel: the same, without that axis.
    by_observation: Variable | None = None
    #: Returns all the stored values as xarray holds them, which may be a Dask array. None for a file.
    array: Callable[[], Any] | None = None
    is_lazy: bool = False  #: whether reading it makes Dask compute
    rows: TableRows | None = None  #: if the file holds it as a list

    @property
    def units(self) -> str:
        return text_attribute(self.attributes, "units")

    @property
    def sizes(self) -> dict[str, int]:
        return dict(zip(self.dimensions, self.shape, strict=True))


def in_memory(path: str, dimensions: tuple[str, ...], values: NDArray[Any], **attributes: Any) -> Variable:
    return Variable(path, dimensions, values.shape, values.dtype, attributes, values.__getitem__)


def text_attribute(attributes: Mapping[str, Any], *names: str) -> str:
    """Return the first of some attributes that is there, as one line of text, or nothing."""
    for name in names:
        values = np.ravel(attributes.get(name, ()))
        if values.size:
            text = values[0].decode(errors="replace") if isinstance(values[0], bytes) else str(values[0])
            return " ".join(text.replace("\0", " ").split())[:200]
    return ""


def plain_name(name: str) -> str:
    """Return a name without what IODA's namings differ in: ``brightnessTemperature`` is ``brightness_temperature``."""
    return name.lower().replace("_", "")


class Dataset:
    def __init__(self, attributes: Mapping[str, Any], variables: Iterable[Variable], file: str = "") -> None:
        self.attributes = attributes
        self.variables = {variable.path: variable for variable in variables}
        self.file = file  #: a path by which the file can be read again
        self._by_plain_name = {plain_name(path): variable for path, variable in reversed(self.variables.items())}

    def replaced(self, variables: Iterable[Variable]) -> Dataset:
        return Dataset(self.attributes, variables, self.file)

    def find(
        self, *paths: str, standard_names: Collection[str] = (), among: Iterable[Variable] | None = None
    ) -> Variable | None:
        """Return the first of `find_all`, or None."""
        return next(iter(self.find_all(*paths, standard_names=standard_names, among=among)), None)

    def find_all(
        self, *paths: str, standard_names: Collection[str] = (), among: Iterable[Variable] | None = None
    ) -> list[Variable]:
        """Return the variables with some paths, and then those with some of CF's standard names.

        Letter case and underscores need not match in a path, and * is anything. With ``among``, only those variables
        count, in their own order, and a path need not have their group.
        """

        def has_standard_name(variable: Variable) -> bool:
            return text_attribute(variable.attributes, "standard_name") in standard_names

        def has_name(variable: Variable) -> bool:
            name = plain_name(variable.path.rpartition("/")[2])
            return any(fnmatch.fnmatchcase(name, plain_name(path)) for path in paths)

        if among is not None:
            return [variable for variable in among if has_name(variable) or has_standard_name(variable)]
        found = []
        for path in paths:
            path = path.strip("/")
            plain = plain_name(path)
            if path in self.variables:
                found.append(self.variables[path])
            elif plain in self._by_plain_name:
                found.append(self._by_plain_name[plain])
            elif "*" in path:
                found += [self._by_plain_name[name] for name in sorted(fnmatch.filter(self._by_plain_name, plain))]
        if standard_names:
            found += filter(has_standard_name, self.variables.values())
        return list(dict.fromkeys(found))
