"""The record, in the output folder, of what is finished. It is only ever appended to, a line of JSON for each file.

A line is written after its output is in place. So a kill can lose a line, and with it a little time, but never
make a line untrue.
"""

import contextlib
import fcntl
import json
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

from cloud_detect.batch.task import TEMPORARY_PREFIX
from cloud_detect.core.errors import OutputError
from cloud_detect.formats.streams.sink import make_folder
from cloud_detect.runtime import locks

NAME = ".cloud-detect-journal"
_TEMPORARY_FILES = f"{TEMPORARY_PREFIX}*.tmp"
Entry = dict[str, Any]
_ENTRY_TYPES: dict[str, type] = {
    "output": str,
    "input": str,
    "input_stamp": list,
    "output_stamp": list,
    "settings": str,
    "sensor": int,
    "observations": int,
    "warnings": list,
}


class Journal:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.path = os.path.abspath(file.name)
        self._lines: dict[str, bytes] = {}  # Unparsed, a million take a fifth of the memory.
        file.seek(0)
        line = b"\n"
        for line in file:
            with contextlib.suppress(ValueError, AttributeError):  # A line that was cut off, or is not ours.
                entry = json.loads(line)
                if all(isinstance(entry.get(key), kind) for key, kind in _ENTRY_TYPES.items()):
                    self._lines[entry["output"]] = line
        if not line.endswith(b"\n"):
            self._append(b"\n")

    def find(self, output: str) -> Entry | None:
        return json.loads(self._lines[output]) if output in self._lines else None

    def add(self, entry: Entry) -> None:
        self._append(json.dumps(entry, separators=(",", ":")).encode() + b"\n")

    def remove_temporary_files(self, folders: Iterable[str]) -> None:
        """Remove what killed workers left half written, unless another batch is at work in the same folder."""
        with contextlib.suppress(OSError):
            # They are listed first, so that a batch that starts from here on loses none and need not wait for us.
            paths = [path for folder in filter(os.path.isdir, folders) for path in Path(folder).glob(_TEMPORARY_FILES)]
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            fcntl.flock(self._file, fcntl.LOCK_UN)
            for path in paths:
                path.unlink(missing_ok=True)

    def _append(self, data: bytes) -> None:
        try:
            os.write(self._file.fileno(), data)
        except OSError as error:
            raise OutputError(f"cannot write: {error.strerror}", file=self.path) from None


@contextlib.contextmanager
def open_journal(folder: Path) -> Iterator[Journal]:
    make_folder(folder)
    with contextlib.ExitStack() as stack:
        try:
            file = stack.enter_context(open(folder / NAME, "a+b"))
            with contextlib.suppress(OSError):  # Some cluster file systems have no locks. Then nothing is removed.
                locks.acquire(folder / NAME, file.fileno(), fcntl.LOCK_SH)
            journal = Journal(file)
        except OSError as error:
            raise OutputError(f"cannot write: {error.strerror}", file=folder / NAME) from None
        yield journal
