"""Find a sensor's namelist files and apply them over its defaults."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from cloud_detect.core.encodings import read_short_text
from cloud_detect.core.errors import SettingsError
from cloud_detect.settings.arrays import default_arrays, to_settings
from cloud_detect.settings.base import BaseSettings
from cloud_detect.settings.model import Settings
from cloud_detect.settings.namelist.syntax import Fault, find_groups
from cloud_detect.settings.releases import RELEASES, Release, Sensor
from cloud_detect.settings.variables import SENSOR, Arrays, Group


class LoadedSettings(NamedTuple):
    settings: BaseSettings
    files: list[Path]  #: in the order in which they were applied
    provenance: str  #: one line that says which files were used, and which were looked for in vain
    warnings: list[str]


def load_settings(
    release: Release,
    sensor: Sensor,
    folder: Path | None = None,
    files: Sequence[Path] = (),
    ignored: os.stat_result | None = None,
    kind: type[BaseSettings] = Settings,
) -> LoadedSettings:
    """Apply to the defaults the files with the Fortran's names in ``folder``, and then every group in ``files``.

    A file in ``folder`` is passed over if it is the ``ignored`` one and empty.
    """
    arrays = default_arrays(release, sensor)
    warnings: list[str] = []
    sources: list[tuple[Path, Sequence[Group]]] = []
    absent: list[str] = []
    if folder is not None:
        if not os.path.isdir(folder):
            raise SettingsError(f"{folder}: expected a folder of namelists, but there is no such folder")
        for group in release.groups:
            path = folder / f"{sensor.name}{group.suffix}"
            if ignored and not ignored.st_size and os.path.exists(path) and os.path.samestat(ignored, path.stat()):
                continue
            if os.path.lexists(path):  # A broken link is a tuned namelist gone missing, so it must be an error.
                sources.append((path, [group]))
            else:
                absent.append(path.name)
                warnings += _misnamed(path)
        warnings += _of_other_releases(folder, release, sensor)
    sources += [(path, release.groups) for path in files]

    applied: set[Group] = set()
    passed_over: dict[Group, Path] = {}
    for path, groups in sources:
        for group in _apply_file(path, groups, release, sensor, arrays, warnings):
            if group in groups:
                applied.add(group)
            else:
                passed_over[group] = path
    warnings += [
        f"{path}: &{group.name} is not read from this file; it belongs in {sensor.name}{group.suffix}"
        for group, path in passed_over.items()
        if group not in applied
    ]

    used = [path for path, _ in sources]
    names = ", ".join(map(str, used))
    try:
        settings = to_settings(arrays, release, sensor, kind)
    except SettingsError as error:
        raise SettingsError(f"{names}: {error}") from None
    warnings += [f"{names}: {doubt}" for doubt in settings._warnings()]
    provenance = f"{sensor} settings: " + (f"{names} over the defaults" if used else "the defaults")
    if absent and folder is not None:
        provenance += f" (no {' or '.join(absent)} in {os.path.abspath(folder)})"
    return LoadedSettings(settings, used, provenance, warnings)


def _misnamed(path: Path) -> list[str]:
    """Return a warning for each likely misspelling of an absent file's name that exists."""
    spellings = (path.name.lower(), path.with_suffix(".nl").name, path.name.replace("CRIS", "CrIS"))
    others = [path.with_name(name) for name in spellings]
    return [f"{other} is not read; its name must be {path.name}" for other in others if os.path.exists(other)]


def _of_other_releases(folder: Path, release: Release, sensor: Sensor) -> list[str]:
    readers = {group.suffix: name for name, other in reversed(RELEASES.items()) for group in other.groups}
    return [
        f"{path} is not read by release {release.name}; --release {name} reads it"
        for suffix, name in readers.items()
        if all(group.suffix != suffix for group in release.groups)
        and os.path.exists(path := folder / f"{sensor.name}{suffix}")
    ]


def _apply_file(
    path: Path, groups: Sequence[Group], release: Release, sensor: Sensor, arrays: Arrays, warnings: list[str]
) -> list[Group]:
    """Apply those of ``groups`` that a file holds, and return all the release's groups that it holds."""
    # Imported late, so that a run with no namelist does not wait for f90nml.
    from cloud_detect.settings.namelist.assignment import apply_group

    text = read_short_text(path, "namelist", SettingsError)
    starts = find_groups(text)
    held = [group for group in release.groups if group.name.lower() in starts]
    if not any(group in held for group in groups):
        expected = " or ".join(f"&{group.name}" for group in groups)
        found = f"&{next(iter(starts))[:40]}" if starts else "no group" if text.strip() else "an empty file"
        raise SettingsError(f"{path}: expected the group {expected}, found {found}")

    def locate(fault: Fault) -> str:
        line = text.count("\n", 0, fault.offset) + 1
        return f"{path}:{line}: {fault}"

    for group in (group for group in groups if group in held):
        first, *later = starts[group.name.lower()]
        try:
            doubts = list(apply_group(text, first, group, release, arrays))[:1]
        except Fault as fault:
            raise SettingsError(locate(fault)) from None
        if later:
            doubts.append(Fault(later[0], f"&{group.name} appears again; only the first counts, as in Fortran"))
        if (named := int(arrays[SENSOR.name])) != sensor.number:
            doubts.append(Fault(first, f"{SENSOR.name} is {named}, but the group is applied to {sensor}"))
            arrays[SENSOR.name][()] = sensor.number
        warnings += map(locate, doubts)
    return held
