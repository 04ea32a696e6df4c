"""Write settings as namelists that the Fortran accepts too."""

from collections.abc import Iterator
from typing import Any

from cloud_detect.settings.instruments import HIRS, Sensor
from cloud_detect.settings.releases import Release
from cloud_detect.settings.variables import SENSOR, Group, NamelistVariable, values_in

_PER_LINE = 12


def format_group(settings: object, release: Release, sensor: Sensor, group: Group) -> str:
    """Return one group, with every variable set."""
    values = {SENSOR.name: sensor.number} | values_in(settings, group)
    lines: list[str] = []
    for variable in group.variables:
        lines += _assignments(variable, values[variable.name])
    title = f"! {sensor.name}{group.suffix}: {sensor}"
    if sensor != HIRS:
        title += f", release {release.name}"
    return "\n".join([title, f"&{group.name}", *lines, "/", ""])


def _assignments(variable: NamelistVariable, value: Any) -> Iterator[str]:
    if not variable.shape:
        yield f"  {variable.name} = {_literal(value)}"
    elif len(variable.shape) == 1:
        yield from _list(f"{variable.name}({variable.first}:{variable.first + len(value) - 1})", value)
    else:
        for number, items in enumerate(value, 1):
            subscripts = f"1:{len(items)},{number}" if variable.item_axis else f"{number},1:{len(items)}"
            yield from _list(f"{variable.name}({subscripts})", items)


def _list(target: str, items: Any) -> Iterator[str]:
    rows = [", ".join(map(_literal, items[start : start + _PER_LINE])) for start in range(0, len(items), _PER_LINE)]
    if rows:
        gap = " " if len(rows) == 1 else "\n    "
        yield f"  {target} ={gap}" + ",\n    ".join(rows)


def _literal(value: float) -> str:
    if isinstance(value, bool):
        return ".TRUE." if value else ".FALSE."
    return repr(value)
