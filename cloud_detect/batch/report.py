"""The report of a batch: the outcome for each file."""

from __future__ import annotations

import collections
import json
from pathlib import Path
from typing import NamedTuple

from cloud_detect.core.errors import plural
from cloud_detect.core.version import __version__
from cloud_detect.formats.streams.sink import open_sink

NAME = "batch-report.json"
FORMAT_VERSION = 1
DONE = "done"
SKIPPED = "skipped"
FAILED = "failed"
STATUSES = (DONE, SKIPPED, FAILED)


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
