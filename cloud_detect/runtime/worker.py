"""A process that compiles kernels for this one.

numba compiles one function at a time in a process, and `lowering` spoils it for any other use. So a worker is a new
interpreter. It is not forked, since the caller may have threads, and does not come from `multiprocessing`, which would
import the caller's main module again. It writes no file, and ends when the caller does.
"""

from __future__ import annotations

import contextlib
import gc
import importlib
import multiprocessing.connection
import os
import subprocess
import sys
import threading
import time
from typing import Any

from cloud_detect.runtime import cache, compiler, lowering

_PROGRAM = f"import sys; sys.path[:] = sys.argv[2:]; from {__name__} import serve; serve(int(sys.argv[1]))"
_SECONDS_BETWEEN_LOOKS = 0.1


class Worker:
    """The caller's side. One thread asks for code, and any thread may `stop` it."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._connection: Any = None
        self._lock = threading.Lock()
        self.is_stopped = False

    def compile(self, entry: cache.Entry) -> bytes | None:
        """Return a kernel's object code, or None if the worker cannot make it, for whatever reason."""
        function = entry.function
        if function.__module__ == "__main__" or not _can_start_python():
            return None
        try:
            self._start()
            self._connection.send((function.__module__, function.__qualname__, entry.layout, entry.key))
            return self._connection.recv_bytes() or None
        except (OSError, EOFError):
            self.stop()
        except Exception:  # The request cannot be pickled.
            pass
        return None

    def _start(self) -> None:
        with self._lock:
            if self._process or self.is_stopped:
                return
            self._connection, other_end = multiprocessing.connection.Pipe()
            with other_end:
                self._process = subprocess.Popen(
                    [sys.executable, "-c", _PROGRAM, str(os.getpid()), *map(str, sys.path)],
                    stdin=other_end.fileno(),  # A socket, which also takes the replies.
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    env=_environment(),
                    start_new_session=True,  # An interrupt is for the caller, who then stops the worker.
                )

    def stop(self) -> None:
        with self._lock:
            self.is_stopped = True
        if self._process:
            self._process.kill()
            self._process.wait()

    def close(self) -> None:
        """Stop the worker and let go of the socket. This is for the thread that asks."""
        self.stop()
        if self._connection:
            self._connection.close()


def _can_start_python() -> bool:
    """Where Python is embedded or frozen, `sys.executable` is some other program."""
    return os.path.basename(sys.executable or "").lower().startswith("python") and not getattr(sys, "frozen", False)


def _environment() -> dict[str, str]:
    """Return the caller's variables, less those of numba that are not in the cache's key."""
    kept = {
        name: value
        for name, value in os.environ.items()
        if name in compiler.CPU_VARIABLES or not name.startswith("NUMBA_")
    }
    # Intel's vector library rounds differently, and saved code could not call it. BLAS would start idle threads.
    return kept | {"NUMBA_DISABLE_INTEL_SVML": "1", "OPENBLAS_NUM_THREADS": "1"}


def serve(caller: int) -> None:
    """Be a worker: answer each request with object code, or with nothing."""
    threading.Thread(target=_end_with, args=(caller,), daemon=True).start()
    gc.disable()  # Searching numba's many objects takes long, and the process is short-lived.
    lowering.stop_after_lowering()
    connection = multiprocessing.connection.Connection(0)
    while True:
        request = connection.recv()
        code = b""
        with contextlib.suppress(Exception):  # The caller tries for itself, and so meets the error.
            code = _compile(*request)
        connection.send_bytes(code)


def _compile(module: str, name: str, layout: Any, key: bytes) -> bytes:
    function = getattr(importlib.import_module(module), name).function
    if cache.make_entry(function, layout).key != key:
        raise RuntimeError("the source or a constant is not what the caller has")
    return compiler.compile_to_object_code(function, layout)


def _end_with(caller: int) -> None:
    """The socket would tell of the caller's end too late, and not at all if a fork of the caller holds it open."""
    while os.getppid() == caller:
        time.sleep(_SECONDS_BETWEEN_LOOKS)
    os._exit(1)
