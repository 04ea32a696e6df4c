"""Open a file of observations, for what its scheme needs."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from cloud_detect.formats.interfaces import Reader
from cloud_detect.formats.registry import open_reader
from cloud_detect.formats.streams.source import open_source
from cloud_detect.pipelines.options import Options
from cloud_detect.pipelines.schemes import choose_scheme

FilePath = str | os.PathLike[str]


@contextlib.contextmanager
def open_input(path: FilePath, options: Options) -> Iterator[tuple[Reader, list[os.stat_result]]]:
    """Yield a reader, and the files that it reads, which no output may overwrite."""
    with (
        open_source(path) as source,
        open_reader(source, options.release, options.input_options, choose_scheme) as reader,
    ):
        yield reader, [source.status, *file_statuses(options.input_options.height_table)]


def file_statuses(*paths: Path | None) -> list[os.stat_result]:
    return [path.stat() for path in paths if path and os.path.exists(path)]
