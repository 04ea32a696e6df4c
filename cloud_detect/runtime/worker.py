"""A process that compiles kernels for this one.

numba compiles one function at a time in a process, and `lowering` spoils it for any other use. So a worker is a process
of its own. It writes no file.
"""

import gc
import importlib
import marshal
import os
import subprocess
import sys
import threading
from multiprocessing.connection import Connection
from typing import Any

from cloud_detect.runtime import cache, compiler, launcher, lowering, suspension

#: After this, the caller does without a worker that is suspended. A scheduler resumes a job's processes one by one.
_SECONDS_TO_RESUME = 3.0


class Worker:
    """The caller's side. One thread asks for code, and any thread may `stop` it."""

    def __init__(self, for_linker: bool = False) -> None:
        self._for_linker = for_linker
        self.failure = ""  #: why the last kernel could not be made, if the worker said
        self._child: launcher.Child | None = None
        self._lock = threading.Lock()
        self.is_stopped = False

    def compile(self, entry: cache.Entry) -> bytes | None:
        """Return a kernel's object code, or None if the worker cannot make it, for whatever reason."""
        function = entry.function
        if function.__module__ == "__main__" or not _can_start_python():
            return None
        try:
            child = self._start()
            child.connection.send((function.__module__, function.__qualname__, entry.layout, entry.key, entry.cpus))
            code, self.failure = _receive_answer(child)
            return code or None
        except (OSError, EOFError):
            self.stop()
        except Exception:  # The request cannot be pickled.
            pass
        return None

    def _start(self) -> launcher.Child:
        with self._lock:
            if self.is_stopped:
                raise EOFError
            if not self._child:
                self._child = launcher.Child(
                    serve,
                    _environment(self._for_linker),
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    start_new_session=True,  # An interrupt is for the caller, who then stops the worker.
                )
            return self._child

    def stop(self) -> None:
        with self._lock:
            self.is_stopped = True
        if self._child:
            self._child.kill()

    def close(self) -> None:
        """Stop the worker and let go of the socket. This is for the thread that asks."""
        self.stop()
        if self._child:
            self._child.connection.close()


def _receive_answer(child: launcher.Child) -> tuple[bytes, str]:
    # A worker may take as long as it needs. Only the time for which it is suspended is limited.
    if not suspension.wait_until(child.connection.poll, _SECONDS_TO_RESUME, lambda: not child.is_suspended()):
        raise TimeoutError
    answer: tuple[bytes, str] = child.connection.recv()
    return answer


def _can_start_python() -> bool:
    """Where Python is embedded or frozen, `sys.executable` is some other program."""
    return os.path.basename(sys.executable or "").lower().startswith("python") and not getattr(sys, "frozen", False)


def _environment(for_linker: bool) -> dict[str, str]:
    """Return the caller's variables, less those of numba that are not in the cache's key."""
    kept = {
        name: value
        for name, value in os.environ.items()
        if name in compiler.CPU_VARIABLES or not name.startswith("NUMBA_")
    }
    if for_linker:
        kept |= {"NUMBA_CPU_NAME": compiler.BASELINE_CPU, "NUMBA_CPU_FEATURES": ""}
    # Intel's vector library rounds differently, and saved code could not call it.
    return kept | {"NUMBA_DISABLE_INTEL_SVML": "1"}


def serve(connection: Connection) -> None:
    """Be a worker: answer each request with object code, or with why there is none."""
    gc.disable()  # Searching numba's many objects takes long, and the process is short-lived.
    lowering.stop_after_lowering()
    while True:
        request = connection.recv()
        try:
            answer = _compile(*request), ""
        except Exception as error:
            answer = b"", f"{type(error).__name__}: {error}"
        connection.send(answer)


def _compile(module: str, name: str, layout: Any, key: bytes, cpus: tuple[str, ...]) -> bytes:
    function = getattr(importlib.import_module(module), name).function
    entry = cache.make_entry(function, layout, cpus)
    if entry.key != key:
        raise RuntimeError("the source or a constant is not what the caller has")
    if cpus:
        return marshal.dumps(compiler.compile_for_linker(function, layout, entry.symbols))
    return compiler.compile_to_object_code(function, layout)
