"""Messages, results and the progress bar of the commands."""

import contextlib
import os
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

from cloud_detect.core.messages import Message, Part, Reporter
from cloud_detect.formats.streams.sink import open_sink

#: Seconds. A bar that is gone sooner only flickers.
_BAR_DELAY = 0.5


def say(*parts: Part) -> None:
    _write_to_log(f"cloud-detect: {Message(*parts).for_command()}\n")


def _write_to_log(text: str) -> None:
    with contextlib.suppress(OSError, AttributeError):  # A log that is full or closed must not stop the run.
        sys.stderr.write(text)
        sys.stderr.flush()


def warn(message: Message) -> None:
    say("warning: ", message)


def is_standard_output(path: str) -> bool:
    """Return whether an output is the file that standard output is, by whatever name."""
    try:
        return path == "-" or os.path.samestat(os.stat(path), os.fstat(1))
    except OSError:
        return False


def print_result(text: str) -> None:
    with open_sink("-") as stdout:
        stdout.write(text.encode(errors="surrogateescape"))


@contextlib.contextmanager
def listening(quiet: bool, label: str = "Screening") -> Iterator[Reporter]:
    """Yield a reporter that reports on standard error."""
    from cloud_detect.runtime import cache

    with Progress(not quiet, label) as progress:
        reporter = Reporter(warn=lambda message: progress.say("warning: ", message), advance=progress.advance)
        if not quiet:
            reporter = reporter._replace(inform=progress.say)
        cache.listen(reporter.inform)
        yield reporter


class Progress(contextlib.ExitStack):
    """A bar that appears on a terminal, once a run has lasted long enough."""

    def __init__(self, enabled: bool, label: str, clock: Callable[[], float] = time.monotonic) -> None:
        super().__init__()
        self._enabled = enabled and sys.stderr is not None and sys.stderr.isatty()
        self._label = label
        self._clock = clock
        self._first_block_time: float | None = None
        self._bar: Any = None

    def say(self, *parts: Part) -> None:
        """Put a message on a line of its own, above the bar."""
        is_showing = self._bar is not None and not self._bar.finished
        if is_showing:
            _write_to_log("\r\033[K")
        say(*parts)
        if is_showing:
            _write_to_log(self._bar.format_progress_line())

    def advance(self, done: int, total: int) -> None:
        if not self._enabled:
            return
        if self._first_block_time is None:  # Not from the start, which may include compiling.
            self._first_block_time = self._clock()
        if self._bar is None and done < total and self._clock() - self._first_block_time > _BAR_DELAY:
            import click

            self._bar = self.enter_context(click.progressbar(length=total, label=self._label, file=sys.stderr))
        if self._bar is not None:
            self._bar.update(done - self._bar.pos)
            if done == total:
                self.close()
