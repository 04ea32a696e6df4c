"""Write settings as namelists that the Fortran accepts too."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from cloud_detect.settings.arrays import to_values
from cloud_detect.settings.model import Settings
from cloud_detect.settings.variables import Group, Variable

_PER_LINE = 12


def format_group(settings: Settings, group: Group) -> str:
    """Return one group, with every variable set."""
    values = to_values(settings)
    lines = [line for variable in group.variables for line in _assignments(variable, values[variable.name])]
    title = f"! {settings.sensor.name}{group.suffix}: {settings.sensor}, release {settings.release.name}"
    return "\n".join([title, f"&{group.name}", *lines, "/", ""])


def format_namelists(settings: Settings) -> str:
    """Return all the groups. The text serves as any of the files, since each is only searched for its own group."""
    return "\n".join(format_group(settings, group) for group in settings.release.groups)


def _assignments(variable: Variable, value: Any) -> Iterator[str]:
    if not variable.shape:
        yield f"  {variable.name} = {_literal(value)}"
    elif len(variable.shape) == 1:
        yield from _list(variable.name, "1:{}", value)
    else:
        for number, items in enumerate(value, 1):
            yield from _list(variable.name, f"1:{{}},{number}" if variable.item_axis else f"{number},1:{{}}", items)


def _list(name: str, subscripts: str, items: Any) -> Iterator[str]:
    rows = [", ".join(map(_literal, items[start : start + _PER_LINE])) for start in range(0, len(items), _PER_LINE)]
    if rows:
        gap = " " if len(rows) == 1 else "\n    "
        yield f"  {name}({subscripts.format(len(items))}) ={gap}" + ",\n    ".join(rows)


def _literal(value: float) -> str:
    return (".TRUE." if value else ".FALSE.") if isinstance(value, bool) else repr(value)
