"""Screen files in a child process, so that one that crashes, hangs or stalls takes nothing else down.

Each thread that asks has a child of its own, which serves file after file.
"""

from __future__ import annotations

import atexit
import contextlib
import os
import signal
import threading
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any

import cloud_detect
from cloud_detect.batch import task
from cloud_detect.core.messages import Message, Option
from cloud_detect.runtime import cache, launcher, signals, supervision, suspension

#: Starting and compiling are not a file's fault, so each adds this to its time limit.
_SECONDS_TO_PREPARE = 120.0
_STARTED = "started"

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
        return task.failure(error)
    thread = threading.get_ident()
    if thread in _children and not _children[thread].process.is_alive():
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
        self._record = supervision.Record()
        log = self._record.log.fileno()
        self.process = launcher.Child(
            serve,
            os.environ,
            orphan_signal=signal.SIGTERM,  # So that it removes its temporary files.
            descriptors=[log, *_inherited_descriptors()],
            stderr=self._record.noise,
        )

    def screen(
        self, settings: bytes, input_path: str, output_path: str, timeout: float, inform: Callable[[str], None]
    ) -> dict[str, Any]:
        self._record.clear()
        try:
            self.process.connection.send((self._record.log.fileno(), settings, input_path, output_path))
            result = self._wait(timeout, inform)
        except (OSError, EOFError):
            result = self._explain_end(input_path)
        if result is None:
            self._kill()
            reason = Message(f"not done after {timeout:g} s; ", Option("timeout"), " allows more", file=input_path)
            return task.failure(reason)
        # A damaged file may have spoilt the library's memory, and the next must not get the blame.
        may_be_spoilt = self._record.last_file() or result.get("spoils_process")
        if "error" in result and (may_be_spoilt or not self.process.is_alive()):
            self._kill()
        return result

    def _wait(self, timeout: float, inform: Callable[[str], None]) -> dict[str, Any] | None:
        """Return the child's result, or None if it runs out of time."""
        connection = self.process.connection
        seconds = timeout + _SECONDS_TO_PREPARE
        while suspension.wait_until(connection.poll, seconds, self.process.is_suspended):
            message = connection.recv()
            if isinstance(message, dict):
                return message
            seconds = timeout
            if message != _STARTED:
                inform(message)
                seconds += _SECONDS_TO_PREPARE
        return None

    def _explain_end(self, input_path: str) -> dict[str, Any]:
        status = self.process.wait()
        if fault := self._record.blame(status):
            return task.system_failure(fault, input_path)
        ending = f"by {signal.strsignal(-status)!r}" if status < 0 else f"with status {status}"
        return task.failure(Message(f"the process that screened it ended {ending}", file=input_path))

    def _kill(self) -> None:
        self.process.kill()
        self._record.remove_temporary_files()

    def stop(self) -> None:
        self._kill()
        self.process.connection.close()
        self._record.close()


def _inherited_descriptors() -> list[int]:
    """Return those that our caller gave us, since a path such as /dev/fd/63 may stand for one."""
    inherited = []
    for name in os.listdir("/dev/fd") if os.path.isdir("/dev/fd") else ():
        with contextlib.suppress(OSError):
            if int(name) > 2 and os.get_inheritable(int(name)):
                inherited.append(int(name))
    return inherited


def serve(connection: Connection) -> None:
    """Be the child."""
    signals.handle_signals()
    cache.listen(connection.send)
    while True:
        log, *request = connection.recv()
        supervision.report_to(log)
        cache.tell.cache_clear()
        connection.send(_STARTED)
        connection.send(task.screen_file(*request))
