"""Which files a batch reads, and which it writes."""

from __future__ import annotations

import functools
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from cloud_detect.core.errors import InputError, OutputError
from cloud_detect.formats.streams.source import open_source

#: Neither matches ``*.dat``, so a pattern that finds the inputs does not find their outputs too.
SUFFIXES = {"text": ".out", "netcdf": ".out.nc"}
_ENDINGS = re.compile(r"(?<=[^/])(\.(dat|txt|nc4?|h5|hdf5?))?(\.(gz|bz2|xz))?$", re.IGNORECASE)


def read_list(path: str) -> Iterator[str]:
    """Yield the paths in a file, or for ``-`` on standard input, one to a line."""
    with open_source(path) as source:
        if source.is_netcdf:
            raise InputError(f"{source.name}: expected a list of paths, found netCDF")
        lines = b"".join(iter(functools.partial(source.read, 1 << 20), b"")).splitlines()
    for number, line in enumerate(lines, 1):
        if b"\0" in line:
            raise InputError(f"{source.name}:{number}: expected one path to a line, found binary data")
        if bare := line.strip():
            yield os.fsdecode(line if line != bare and os.path.lexists(line) else bare)


def name_outputs(inputs: Iterable[str], folder: Path, suffix: str, root: Path | None) -> dict[str, str]:
    """Return the inputs by the names of their outputs in ``folder``, or refuse a clash.

    With a ``root``, an output has the subfolders that its input has below that.
    """
    named: dict[str, str] = {}
    clashes = []
    prefix = root and os.path.join(os.path.abspath(root), "")
    for path in inputs:
        whole = os.path.abspath(path)
        if prefix and not whole.startswith(prefix):
            raise InputError(f"{path}: expected a path inside {root}, which --relative-to names")
        name = _ENDINGS.sub("", whole.removeprefix(prefix) if prefix else os.path.basename(whole), count=1) + suffix
        if name in named:
            clashes.append((name, named[name], path))
        named[name] = path
    if clashes:
        name, first, second = clashes[0]
        count = f" (the first of {len(clashes):,} clashes)" * (len(clashes) > 1)
        advice = "; --relative-to DIR keeps their folders apart" * (os.path.dirname(first) != os.path.dirname(second))
        raise OutputError(f"{first} and {second} would both be written to {folder / name}{count}{advice}")
    if not named:
        raise InputError("expected a list of inputs, found an empty one")
    _refuse_to_overwrite(named, folder, suffix)
    return named


def _refuse_to_overwrite(named: dict[str, str], folder: Path, suffix: str) -> None:
    for path in named.values():
        real = os.path.realpath(path) if path.endswith(suffix) or os.path.islink(path) else ""
        if real and (writer := named.get(os.path.relpath(real, os.path.realpath(folder)))):
            raise OutputError(f"{path} is an input, and would be overwritten by the output of {writer}")
