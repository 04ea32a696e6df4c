"""Screen files in a child process, so that one that crashes, hangs or stalls takes nothing else down.

Each thread that asks has a child of its own, which serves file after file. It is a new interpreter: a Dask worker has
threads, so it cannot safely fork, and as a daemon it may not use `multiprocessing`'s processes.
"""

from __future__ import annotations

import atexit
import contextlib
import multiprocessing.connection
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

import cloud_detect
from cloud_detect.batch import task
from cloud_detect.core import endings, supervision
from cloud_detect.runtime import cache

_PROGRAM = f"import sys; sys.path[:] = sys.argv[4:]; from {__name__} import serve; serve(*map(int, sys.argv[1:4]))"
#: Starting and compiling are not a file's fault, so each adds this to its time limit.
_SECONDS_TO_PREPARE = 120.0
_STARTED = "started"
#: Seconds. A system call cannot wait for ever.
_LONGEST_WAIT = 3600.0

_children: dict[int, _Child] = {}  # By thread.


def screen_file(
    version: str,
    settings: bytes,
    input_path: str,
    output_path: str,
    timeout: float,
    *,
    inform: Callable[[str], None] = lambda _: None,
) -> dict[str, Any]:
    """Return ``other_version``, or what `task.screen_file` does. Only plain values, so any version can read them."""
    if version != cloud_detect.__version__:
        return {"other_version": cloud_detect.__version__}
    if error := task.check_paths(settings, input_path, output_path):
        return {"error": error}
    thread = threading.get_ident()
    if thread in _children and not _children[thread].is_running():
        _children.pop(thread).stop()
    try:
        if thread not in _children:
            _children[thread] = _Child()
    except OSError:  # No more processes are allowed. The work can still be done, unprotected.
        return task.screen_file(settings, input_path, output_path)
    return _children[thread].screen(settings, input_path, output_path, timeout, inform)


@atexit.register
def stop_children() -> None:
    while _children:
        _children.popitem()[1].stop()


class _Child:
    def __init__(self) -> None:
        self._is_killed = False
        self._record = supervision.Record()
        self._connection, other_end = multiprocessing.connection.Pipe()
        descriptors = [other_end.fileno(), self._record.log.fileno()]
        with other_end:
            self._process = subprocess.Popen(
                [sys.executable, "-c", _PROGRAM, *map(str, [os.getpid(), *descriptors, *sys.path])],
                pass_fds=[*descriptors, *_inherited_descriptors()],
                stderr=self._record.noise,
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            )

    def is_running(self) -> bool:
        return not self._is_killed and self._process.poll() is None

    def screen(
        self, settings: bytes, input_path: str, output_path: str, timeout: float, inform: Callable[[str], None]
    ) -> dict[str, Any]:
        self._record.clear()
        try:
            self._connection.send((settings, input_path, output_path))
            result = self._wait(timeout, inform)
        except (OSError, EOFError):
            status = self._process.wait()
            ending = f"by {signal.strsignal(-status)!r}" if status < 0 else f"with status {status}"
            result = {
                "error": self._record.blame(status) or f"{input_path}: the process that screened it ended {ending}"
            }
        if result is None:
            result = {"error": f"{input_path}: not done after {timeout:g} s; --timeout allows more"}
            self._kill()
        elif "error" in result and (self._record.last_file() or not self.is_running()):
            self._kill()  # A damaged file may have spoilt the library's memory, and the next must not get the blame.
        return result

    def _wait(self, timeout: float, inform: Callable[[str], None]) -> dict[str, Any] | None:
        deadline = time.monotonic() + timeout + _SECONDS_TO_PREPARE
        while (left := deadline - time.monotonic()) > 0:
            if self._connection.poll(min(left, _LONGEST_WAIT)):
                message = self._connection.recv()
                if isinstance(message, dict):
                    return message
                deadline = time.monotonic() + timeout
                if message != _STARTED:
                    inform(message)
                    deadline += _SECONDS_TO_PREPARE
        return None

    def _kill(self) -> None:
        self._is_killed = True  # It may linger, and must not be given the next file.
        self._process.kill()
        with contextlib.suppress(subprocess.TimeoutExpired):  # Not even that ends a wait for a lost file server.
            self._process.wait(5)
        self._record.remove_temporary_files()

    def stop(self) -> None:
        self._kill()
        self._connection.close()
        self._record.close()


def _inherited_descriptors() -> list[int]:
    """Return those that our caller gave us, since a path such as /dev/fd/63 may stand for one."""
    inherited = []
    for name in os.listdir("/dev/fd") if os.path.isdir("/dev/fd") else ():
        with contextlib.suppress(OSError):
            if int(name) > 2 and os.get_inheritable(int(name)):
                inherited.append(int(name))
    return inherited


def serve(parent: int, socket: int, log: int) -> None:
    """Be the child."""
    endings.handle_signals()
    endings.end_with_parent(parent, signal.SIGTERM)
    supervision.report_to(log)
    connection = multiprocessing.connection.Connection(socket)
    cache.listen(connection.send)
    with contextlib.suppress(EOFError):
        while True:
            request = connection.recv()
            supervision.report_to(log)
            cache.tell.cache_clear()
            connection.send(_STARTED)
            connection.send(task.screen_file(*request))
