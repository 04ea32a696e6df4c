"""Start a child process that answers requests over a socket, and that ends when the thread that started it does.

A child is a new interpreter. It is not forked, since the caller may have threads. Nor does it come from
`multiprocessing`, which would import the caller's main module again, and which a daemon such as a Dask worker may not
use.
"""

import contextlib
import importlib
import os
import signal
import subprocess
import sys
from collections.abc import Callable, Iterable, Mapping
from multiprocessing.connection import Connection, Pipe
from typing import Any

from cloud_detect.runtime import signals

_PROGRAM = f"import sys; sys.path[:] = sys.argv[5:]; from {__name__} import be_child; be_child(*sys.argv[1:5])"
#: Not even SIGKILL ends a wait for a lost file server.
_SECONDS_TO_DIE = 5


class Child:
    """The parent's side. The child calls ``serve``, a function at the top of a module, with its end of `connection`.

    It gets ``orphan_signal`` when the parent ends, and inherits ``descriptors``. ``options`` are those of `Popen`.
    """

    def __init__(
        self,
        serve: Callable[[Connection], None],
        environment: Mapping[str, str],
        orphan_signal: int = signal.SIGKILL,
        descriptors: Iterable[int] = (),
        **options: Any,
    ) -> None:
        self._is_killed = False
        self.connection, other_end = Pipe()
        arguments = [f"{serve.__module__}:{serve.__name__}", os.getpid(), int(orphan_signal), other_end.fileno()]
        with other_end:
            self._process = subprocess.Popen(
                [sys.executable, "-c", _PROGRAM, *map(str, [*arguments, *sys.path])],
                pass_fds=[other_end.fileno(), *descriptors],
                env={**environment, "OPENBLAS_NUM_THREADS": "1"},  # BLAS would start idle threads.
                **options,
            )

    def is_alive(self) -> bool:
        """One that was killed may linger, but must not be given more work."""
        return not self._is_killed and self._process.poll() is None

    def is_suspended(self) -> bool:
        """Return whether a signal or a debugger has stopped it. Only Linux tells."""
        try:
            with open(f"/proc/{self._process.pid}/stat", "rb") as file:
                after_name = file.read().rpartition(b") ")[2]
        except OSError:
            return False
        return after_name.startswith((b"T", b"t"))

    def wait(self) -> int:
        """Return its exit status, or minus the signal that ended it."""
        return self._process.wait()

    def kill(self) -> None:
        """Any thread may call this. Closing `connection` is left to the one that uses it."""
        self._is_killed = True
        self._process.kill()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(_SECONDS_TO_DIE)


def be_child(function: str, parent: str, orphan_signal: str, socket: str) -> None:
    # The socket would tell of the parent's end too late, and not at all if a fork of the parent holds it open.
    signals.end_with_parent(int(parent), int(orphan_signal))
    module, _, name = function.partition(":")
    serve = getattr(importlib.import_module(module), name)
    with contextlib.suppress(EOFError):
        serve(Connection(int(socket)))
