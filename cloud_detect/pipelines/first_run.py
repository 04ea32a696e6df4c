"""What a run does because its kernels may not be compiled yet: it foresees them, and refuses what it can before."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable, Iterator

from cloud_detect.formats.streams.sink import open_sink
from cloud_detect.formats.text.counting import before_counting
from cloud_detect.runtime import jit
from cloud_detect.settings.releases import Release, Sensor

SensorCheck = Callable[[Release, Sensor], object]


class _OnlyTrying(Exception):
    """Leaves an output unwritten."""


def expecting_text(release: Release, cores: int | None) -> contextlib.AbstractContextManager[None]:
    """Have the kernels that read text compiled together with any others."""

    def rehearse() -> None:
        from cloud_detect.pipelines.smallest_inputs import read_smallest_input

        read_smallest_input(release)

    return jit.expecting(rehearse, cores=cores)


@contextlib.contextmanager
def checking_before_counting(check: SensorCheck | None, cores: int | None) -> Iterator[None]:
    """A text header with no count needs kernels before the run has its settings. Call ``check`` before those."""

    def prepare(release: Release, sensor: Sensor) -> None:
        if check:
            check(release, sensor)
        stack.enter_context(expecting_text(release, cores))

    with contextlib.ExitStack() as stack:
        stack.callback(before_counting.reset, before_counting.set(prepare))
        yield


def try_output(path: str | os.PathLike[str]) -> None:
    """Raise the error that opening an output would, and leave no trace."""
    is_pipe_or_device = os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))
    if not is_pipe_or_device:  # Whoever reads a pipe would take the try for the whole output.
        with contextlib.suppress(_OnlyTrying), open_sink(path):
            raise _OnlyTrying
