"""Locks between processes, which nobody waits on for long if their holder is suspended.

A holder keeps touching the file. Unlike the state of a process, that can be seen from another node or container.
"""

import contextlib
import fcntl
import itertools
import os
import threading
import time
from collections.abc import Iterator
from pathlib import Path

from cloud_detect.runtime import suspension
from cloud_detect.runtime.threads import start_thread

_SECONDS_BETWEEN_TOUCHES = 0.25
#: After this long without a touch, the holder is taken to be suspended. Some file systems keep times to 2 s.
_SECONDS_OF_PATIENCE = 5.0


@contextlib.contextmanager
def taking_turns(stem: Path) -> Iterator[None]:
    """Wait for any process that is in this block with the same path. Where locks do not work, all go ahead."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            # Those who give up on a suspended holder still take turns among themselves, at the next file.
            for number in itertools.count():
                path = stem.with_suffix(f".{number}.lock")
                descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o600)
                stack.callback(os.close, descriptor)
                if acquire(path, descriptor, fcntl.LOCK_EX):
                    break
            stack.enter_context(_touching(descriptor))
        yield


def acquire(path: Path, descriptor: int, mode: int) -> bool:
    """Lock an open file, in a mode of `fcntl.flock`. Return False if its holder shows no sign of life."""

    def lock_or_sleep(seconds: float) -> bool:
        try:
            fcntl.flock(descriptor, mode | fcntl.LOCK_NB)
        except BlockingIOError:
            time.sleep(seconds)
            return False
        return True

    last_touch = None
    while (touch := _time_of_touch(path)) != last_touch:
        last_touch = touch
        if suspension.wait_until(lock_or_sleep, _SECONDS_OF_PATIENCE):
            return True
    return False


def _time_of_touch(path: Path) -> int:
    with open(path, "rb") as file:  # Only opening a file makes NFS ask its server.
        return os.fstat(file.fileno()).st_mtime_ns


@contextlib.contextmanager
def _touching(descriptor: int) -> Iterator[None]:
    is_over = threading.Event()

    def keep_touching() -> None:
        with contextlib.suppress(OSError):
            while not is_over.wait(_SECONDS_BETWEEN_TOUCHES):
                os.utime(descriptor)

    thread = start_thread(keep_touching)
    try:
        yield
    finally:
        is_over.set()
        if thread:
            thread.join()
