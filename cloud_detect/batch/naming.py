"""Which files a batch reads, and which it writes."""

import functools
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from cloud_detect.core.errors import InputError, OutputError
from cloud_detect.core.messages import Message, Option
from cloud_detect.formats.streams.source import open_source

#: None matches ``*.dat``, nor the last ``*.nc*``, so a pattern that finds the inputs does not find their outputs too.
#: JEDI's reader takes a file of any name.
SUFFIXES = {"text": ".out", "netcdf": ".out.nc", "ioda": ".out.ioda"}
_ENDINGS = re.compile(r"(?<=[^/])(\.(dat|txt|nc4?|h5|hdf5?))?(\.(gz|bz2|xz|zst))?$", re.IGNORECASE)


def read_list(path: str) -> Iterator[str]:
    """Yield the paths in a file, or for ``-`` on standard input, one to a line."""
    with open_source(path) as source:
        if source.is_netcdf:
            raise InputError("expected a list of paths, found netCDF", file=source.name)
        lines = b"".join(iter(functools.partial(source.read, 1 << 20), b"")).splitlines()
    for number, line in enumerate(lines, 1):
        if b"\0" in line:
            raise InputError("expected one path to a line, found binary data", file=source.name, line=number)
        stripped = line.strip()
        if not stripped:
            continue
        blanks_are_in_name = line != stripped and os.path.lexists(line)
        yield os.fsdecode(line if blanks_are_in_name else stripped)


def path_of_list(path: str | None) -> Path | None:
    """Return a path of the file that `read_list` reads, so that no output overwrites it."""
    return Path("/dev/stdin" if path == "-" else path) if path else None


def name_outputs(inputs: Iterable[str], folder: Path, suffix: str, root: Path | None) -> dict[str, str]:
    """Return the inputs by the names of their outputs in ``folder``, or refuse a clash.

    With a ``root``, an output has the subfolders that its input has below that.
    """
    inputs_by_output: dict[str, str] = {}
    clashes = []
    prefix = os.path.join(os.path.abspath(root), "") if root else None
    for path in inputs:
        absolute_path = os.path.abspath(path)
        if prefix and not absolute_path.startswith(prefix):
            raise InputError(f"expected a path inside {root}, which ", Option("relative_to"), " names", file=path)
        relative_path = absolute_path.removeprefix(prefix) if prefix else os.path.basename(absolute_path)
        name = _ENDINGS.sub("", relative_path, count=1) + suffix
        if name in inputs_by_output:
            clashes.append((name, inputs_by_output[name], path))
        inputs_by_output[name] = path
    if clashes:
        name, first, second = clashes[0]
        message = Message(f"{first} and {second} would both be written to {folder / name}")
        if len(clashes) > 1:
            message = Message(message, f" (the first of {len(clashes):,} clashes)")
        if os.path.dirname(first) != os.path.dirname(second):
            message = Message(message, "; ", Option("relative_to", placeholder="DIR"), " keeps their folders apart")
        raise OutputError(message)
    if not inputs_by_output:
        raise InputError("expected a list of inputs, found an empty one")
    _refuse_to_overwrite(inputs_by_output, folder)
    return inputs_by_output


def identity(path: str | os.PathLike[str]) -> tuple[int, int] | str:
    """Return what all the names of one file share: its device and inode, or its real path if it is not there yet."""
    try:
        status = os.stat(path)
    except OSError:
        return os.path.realpath(path)
    return status.st_dev, status.st_ino


def _refuse_to_overwrite(inputs_by_output: dict[str, str], folder: Path) -> None:
    inputs = {identity(path): path for path in inputs_by_output.values()}
    for name, other_input in inputs_by_output.items():
        if path := inputs.get(identity(folder / name)):
            raise OutputError(f"{path} is an input, and would be overwritten by the output of {other_input}")
