"""The report of a batch: the outcome for each file."""

import collections
import contextlib
import json
import os
import re
from pathlib import Path
from typing import NamedTuple

from cloud_detect.core.errors import InputError, OutputError, plural
from cloud_detect.core.version import __version__
from cloud_detect.formats.streams.sink import inherited_descriptor, open_sink
from cloud_detect.formats.streams.source import open_source

NAME = "batch-report.json"
FORMAT_VERSION = 1
DONE = "done"
SKIPPED = "skipped"
FAILED = "failed"
STATUSES = (DONE, SKIPPED, FAILED)
_START = re.compile(rb'{\s*"format_version": \d+,\s*"version": "[^"]*",\s*"done": ')


class FileOutcome(NamedTuple):
    """What became of one input: a line of the report."""

    input: str
    output: str
    status: str
    observations: int | None = None
    warnings: tuple[str, ...] = ()
    error: str | None = None
    error_names_input: bool = False  #: not in the report


def _count(outcomes: list[FileOutcome]) -> dict[str, int]:
    return dict.fromkeys(STATUSES, 0) | collections.Counter(outcome.status for outcome in outcomes)


def summarise(outcomes: list[FileOutcome]) -> str:
    counts = ", ".join(f"{count:,} {status}" for status, count in _count(outcomes).items())
    return f"{plural(len(outcomes), 'file')}: {counts}"


def remove_old_report(path: Path) -> None:
    """Remove the report of an earlier batch, which would pass for this one's. Any other file is left alone."""
    if str(path) == "-" or not os.path.isfile(path) or inherited_descriptor(str(path)) is not None:
        return
    with contextlib.suppress(InputError), open_source(path, expected=()) as source:
        if not _START.match(source.read(200)):
            return
        if not os.access(path, os.W_OK):
            raise OutputError("cannot write: the earlier report is protected", file=path)
        try:
            path.resolve().unlink(missing_ok=True)  # A symbolic link stays, to lead to the new report.
        except OSError as error:
            raise OutputError(f"cannot remove the earlier report: {error.strerror}", file=path) from None


def write_report(path: Path, outcomes: list[FileOutcome]) -> None:
    """Write one JSON object, with a line for each file, so that grep works on it too."""
    head = json.dumps({"format_version": FORMAT_VERSION, "version": __version__, **_count(outcomes)})
    with open_sink("-" if str(path) == "-" else path) as sink:
        sink.write(f'{head[:-1]}, "files": ['.encode())
        for index, outcome in enumerate(outcomes):
            separator = ",\n" if index else "\n"
            fields = outcome._asdict()
            del fields["error_names_input"]
            sink.write(f"{separator}{json.dumps(fields)}".encode())
        sink.write(b"\n]}\n")
