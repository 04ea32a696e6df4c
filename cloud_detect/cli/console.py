"""What the commands say on standard error."""

from __future__ import annotations

import contextlib
import sys
import time
from collections.abc import Callable
from typing import Any

import click

#: Seconds. A bar that is gone sooner only flickers.
_PATIENCE = 0.5


def say(message: str) -> None:
    with contextlib.suppress(OSError):  # A log that cannot be written must not cost the run.
        click.echo(f"cloud-detect: {message}", err=True)


def warn(message: str) -> None:
    say(f"warning: {message}")


class Progress(contextlib.ExitStack):
    """A bar that appears on a terminal, once a run has proved long."""

    def __init__(self, enabled: bool, clock: Callable[[], float] = time.monotonic) -> None:
        super().__init__()
        self._enabled = enabled and sys.stderr is not None and sys.stderr.isatty()
        self._clock = clock
        self._first_block_time: float | None = None
        self._bar: Any = None

    def advance(self, done: int, total: int) -> None:
        if not self._enabled:
            return
        if self._first_block_time is None:  # Not from the start, which may include compiling.
            self._first_block_time = self._clock()
        if self._bar is None and done < total and self._clock() - self._first_block_time > _PATIENCE:
            self._bar = self.enter_context(click.progressbar(length=total, label="Screening", file=sys.stderr))
        if self._bar is not None:
            self._bar.update(done - self._bar.pos)
            if done == total:
                self.close()
