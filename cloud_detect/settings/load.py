"""Find a sensor's namelist files and apply them over its defaults."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from cloud_detect.core.encodings import read_short_text
from cloud_detect.core.errors import SettingsError, message_of
from cloud_detect.core.messages import Message, Option
from cloud_detect.settings.arrays import default_arrays, to_settings
from cloud_detect.settings.base import BaseSettings
from cloud_detect.settings.grids import Grid
from cloud_detect.settings.model import Settings
from cloud_detect.settings.releases import RELEASES, Release, Sensor
from cloud_detect.settings.variables import SENSOR, Arrays, Group

_NOT_READ = "namelist_not_read"
_DOUBTFUL = "doubtful_setting"


class LoadedSettings(NamedTuple):
    settings: BaseSettings
    files: list[Path]  #: in the order in which they were applied
    provenance: str  #: one line that says which files were used, and which were not found
    warnings: list[Message]


def load_settings(
    release: Release,
    sensor: Sensor,
    folder: Path | None = None,
    files: Sequence[Path] = (),
    ignored: os.stat_result | None = None,
    kind: type[BaseSettings] = Settings,
    grid: Grid | None = None,
) -> LoadedSettings:
    """Apply to the defaults the files with the Fortran's names in ``folder``, and then every group in ``files``.

    A file in ``folder`` is skipped if it is the ``ignored`` one and empty. The defaults are numbered on ``grid``.
    """
    arrays = default_arrays(release, sensor)
    defaults = "the defaults"
    if grid:
        from cloud_detect.settings.renumbering import renumber_defaults

        renumber_defaults(arrays, sensor, grid)
        defaults += f", numbered {grid.description}"
    warnings: list[Message] = []
    sources: list[tuple[Path, Sequence[Group]]] = []
    absent: list[str] = []
    if folder is not None:
        if os.path.islink(folder) and not os.path.exists(folder):
            raise SettingsError("expected a folder of namelists, found a link that leads to nothing", file=folder)
        if not os.path.isdir(folder):
            raise SettingsError("expected a folder of namelists, but there is no such folder", file=folder)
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
    skipped: dict[Group, Path] = {}
    for path, groups in sources:
        for group in _apply_file(path, groups, release, sensor, arrays, warnings):
            if group in groups:
                applied.add(group)
            else:
                skipped[group] = path
    warnings += [
        Message(
            f"&{group.name} is not read from this file; it belongs in {sensor.name}{group.suffix}",
            kind=_NOT_READ,
            file=path,
        )
        for group, path in skipped.items()
        if group not in applied
    ]

    used = [path for path, _ in sources]
    names = ", ".join(map(str, used))
    try:
        settings = to_settings(arrays, release, sensor, kind)
    except SettingsError as error:
        raise SettingsError(message_of(error), file=names) from None
    warnings += [Message(warning, kind=_DOUBTFUL, file=names) for warning in settings._warnings()]
    provenance = f"{sensor} settings: " + (f"{names} over {defaults}" if used else defaults)
    if absent and folder is not None:
        provenance += f" (no {' or '.join(absent)} in {os.path.abspath(folder)})"
    return LoadedSettings(settings, used, provenance, warnings)


def names_looked_for(release: Release, sensor: Sensor) -> list[str]:
    """Return the name of each file that changes what `load_settings` gives for a folder, if only by a warning."""
    names = [f"{sensor.name}{group.suffix}" for other in (release, *RELEASES.values()) for group in other.groups]
    for group in release.groups:
        names += _misspellings(f"{sensor.name}{group.suffix}")
    return list(dict.fromkeys(names))


def _misspellings(name: str) -> tuple[str, ...]:
    return name.lower(), name.replace(".NL", ".nl"), name.replace("CRIS", "CrIS")


def _misnamed(path: Path) -> list[Message]:
    """Return a warning for each likely misspelling of an absent file's name that exists."""
    others = [path.with_name(name) for name in _misspellings(path.name)]
    return [
        Message(f"{other} is not read; its name must be {path.name}", kind=_NOT_READ)
        for other in others
        if os.path.exists(other)
    ]


def _of_other_releases(folder: Path, release: Release, sensor: Sensor) -> list[Message]:
    """Return a warning for each namelist file in ``folder`` that only another release reads."""
    release_by_suffix = {group.suffix: other.name for other in reversed(RELEASES.values()) for group in other.groups}
    own_suffixes = {group.suffix for group in release.groups}
    warnings = []
    for suffix, name in release_by_suffix.items():
        path = folder / f"{sensor.name}{suffix}"
        if suffix not in own_suffixes and os.path.exists(path):
            text = f"{path} is not read by release {release.name}; "
            warnings.append(Message(text, Option("release", name), " reads it", kind=_NOT_READ))
    return warnings


def _apply_file(
    path: Path, groups: Sequence[Group], release: Release, sensor: Sensor, arrays: Arrays, warnings: list[Message]
) -> list[Group]:
    """Apply those of ``groups`` that a file holds, and return all the release's groups that it holds."""
    # Imported late, so that a run with no namelist does not wait for f90nml.
    from cloud_detect.settings.namelist.assignment import apply_group
    from cloud_detect.settings.namelist.syntax import NamelistProblem, find_groups

    text = read_short_text(path, "namelist", SettingsError)
    starts = find_groups(text)
    present = [group for group in release.groups if group.name.lower() in starts]
    if not any(group in present for group in groups):
        expected = " or ".join(f"&{group.name}" for group in groups)
        if starts:
            found = f"&{next(iter(starts))[:40]}"
        elif text.strip():
            found = "no group"
        else:
            found = "an empty file"
        raise SettingsError(f"expected the group {expected}, found {found}", file=path)

    def locate(problem: NamelistProblem) -> Message:
        line = text.count("\n", 0, problem.offset) + 1
        return Message(problem.message, kind=_DOUBTFUL, file=path, line=line)

    for group in groups:
        if group not in present:
            continue
        first, *later = starts[group.name.lower()]
        try:
            problems = list(apply_group(text, first, group, release, arrays))[:1]
        except NamelistProblem as problem:
            raise SettingsError(locate(problem)) from None
        if later:
            message = f"&{group.name} appears again; only the first counts, as in Fortran"
            problems.append(NamelistProblem(later[0], message))
        named = int(arrays[SENSOR.name])
        if named != sensor.number:
            problems.append(NamelistProblem(first, f"{SENSOR.name} is {named}, but the group is applied to {sensor}"))
            arrays[SENSOR.name][()] = sensor.number
        warnings += map(locate, problems)
    return present
