"""Let a parent outlive a child that crashes or hangs, clean up after it, and say what happened.

The netCDF library and ecCodes can do both on a damaged file, and any library may crash for want of memory. Python can
neither catch the one nor interrupt the other, so commands do such work in a child process. The child keeps a log of its
temporary files and of the file that it is reading, and sets an alarm on its own CPU time for each call. A program that
only imports us has no supervisor, and none of this happens.
"""

import atexit
import contextlib
import math
import os
import signal
import sys
import threading
from collections.abc import Iterator
from typing import BinaryIO

from cloud_detect.runtime import signals, system_faults
from cloud_detect.runtime.system_faults import SystemFault

_TEMPORARY = b"T"
_READING = b"R"
_FORMAT = b"F"
_SHORT_OF_MEMORY = b"M"
_FINISHED = b"E"
_REFUSED = b"X"
_CRASHES = (signal.SIGSEGV, signal.SIGBUS, signal.SIGABRT, signal.SIGFPE, signal.SIGILL)


class _State:
    may_fork = False
    log: int | None = None  #: the descriptor of the supervisor's `Record`
    reading = ""
    has_memory_limit = False


_state = _State()


class Record:
    """What a child leaves for its supervisor: its log, and what libraries write to its standard error."""

    def __init__(self) -> None:
        self.log = _nameless_file()
        self.noise = _nameless_file()

    def close(self) -> None:
        self.log.close()
        self.noise.close()

    def _entries(self, kind: bytes) -> list[str]:
        return [os.fsdecode(entry[1:]) for entry in _content(self.log).split(b"\0") if entry.startswith(kind)]

    def remove_temporary_files(self) -> None:
        for path in self._entries(_TEMPORARY):
            with contextlib.suppress(OSError):
                os.unlink(path)

    def last_file(self) -> str:
        """Return the file that a library read last, if any."""
        return "".join(self._entries(_READING)[-1:])

    def has_refused(self) -> bool:
        return bool(self._entries(_REFUSED))

    def blame(self, status: int) -> SystemFault | None:
        """Return what ended a child with this exit status, if that was a file or a lack of memory."""
        if -status == signal.SIGKILL:
            reason = "killed (SIGKILL), which is how the system ends a process when it is out of memory"
            return SystemFault(reason, ending_signal=signal.SIGKILL)
        has_crashed = -status in _CRASHES
        was_ended_by_library = status > 0 and not self._entries(_FINISHED)
        if (has_crashed or was_ended_by_library) and self._was_short_of_memory():
            return system_faults.out_of_memory()
        has_hung = -status == signal.SIGVTALRM
        if not self.last_file() or not (has_crashed or has_hung):
            return None
        fault = "hangs" if has_hung else f"crashed ({signal.Signals(-status).name})"
        reason = f"cannot read as {self._entries(_FORMAT)[-1]}: the library {fault} on it; the file is probably damaged"
        return SystemFault(reason, self.last_file())

    def _was_short_of_memory(self) -> bool:
        if self._entries(_SHORT_OF_MEMORY):
            return True
        if system_faults.tells_of_no_memory(_content(self.noise).decode(errors="replace")):
            return True
        # The child had our limits, and may have died before it could note anything.
        return system_faults.memory_left() < system_faults.AMPLE_MEMORY

    def clear(self) -> None:
        for file in (self.log, self.noise):
            file.seek(0)
            file.truncate()


def _nameless_file() -> BinaryIO:
    if hasattr(os, "memfd_create"):
        return open(os.memfd_create("cloud-detect"), "r+b", 0)
    import tempfile

    return tempfile.TemporaryFile(buffering=0)


def _content(file: BinaryIO) -> bytes:
    return os.pread(file.fileno(), os.fstat(file.fileno()).st_size, 0)


def allow_fork() -> None:
    """Say that this process is a command's own, so that `supervise` may split it."""
    _state.may_fork = True
    # A launcher may leave this ignored, and the system then throws away the exit status of every child.
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    _reserve_standard_descriptors()


def _reserve_standard_descriptors() -> None:
    """Keep a file of ours from taking the number of a closed stream, and with it what libraries print.

    Each is opened the wrong way round, so that using it still fails.
    """
    for descriptor, mode in enumerate((os.O_WRONLY, os.O_RDONLY, os.O_RDONLY)):
        try:
            os.fstat(descriptor)
        except OSError:
            with contextlib.suppress(OSError):
                os.set_inheritable(os.open(os.devnull, mode), True)


def report_to(log: int) -> None:
    """Be the child of the supervisor who has that `Record.log`."""
    _state.log = log
    _state.may_fork = False
    _state.reading = ""
    _state.has_memory_limit = math.isfinite(system_faults.memory_left())
    signal.signal(signal.SIGVTALRM, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGVTALRM])


def note_temporary_file(path: str) -> None:
    _note(_TEMPORARY, os.path.abspath(path))


def note_refusal() -> None:
    """Say that the user has been told of an error, so that a crash on the way out adds no second one."""
    _note(_REFUSED)


def _note(kind: bytes, text: str = "") -> None:
    if _state.log is not None:
        with contextlib.suppress(OSError):
            os.write(_state.log, kind + os.fsencode(text) + b"\0")


@contextlib.contextmanager
def reading(name: str, cpu_seconds: float, kind: str = "netCDF") -> Iterator[None]:
    """Blame a file if the process crashes from now on, or if this block takes more CPU time than that.

    CPU time is what a loop with no end uses, and a slow disk does not. One thread at a time may be in this block.
    """
    if _state.log is None:
        yield
        return
    if name != _state.reading:
        _state.reading = name
        _note(_FORMAT, kind)
        _note(_READING, name)
    if _state.has_memory_limit and system_faults.memory_left() < system_faults.MEMORY_TO_READ:
        _note(_SHORT_OF_MEMORY)
    outer, _ = signal.setitimer(signal.ITIMER_VIRTUAL, cpu_seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, outer)


def supervise() -> None:
    """Go on in a child process. This one waits, and ends as the child does or raises the `SystemFault` of its end."""
    if not _state.may_fork or threading.active_count() > 1:
        return
    _state.may_fork = False
    parent = os.getpid()
    try:
        record = Record()
        child = os.fork()
    except OSError:  # No more processes are allowed, and the work needs none.
        return
    if child:
        _wait_for(child, record)
    signals.end_with_parent(parent, signal.SIGKILL)
    report_to(os.dup(record.log.fileno()))
    atexit.register(_note, _FINISHED)  # A library that exits by itself skips this.
    with contextlib.suppress(OSError, AttributeError):
        sys.stderr = open(os.dup(2), "w", 1, sys.stderr.encoding, "backslashreplace")  # noqa: SIM115
        os.dup2(record.noise.fileno(), 2)
    record.close()


def _wait_for(child: int, record: Record) -> None:
    def stop_child() -> None:
        with contextlib.suppress(OSError):
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
        record.remove_temporary_files()

    with signals.on_signal(stop_child):
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        record.remove_temporary_files()
    if -status in _CRASHES and record.has_refused():  # A damaged file can spoil the heap before it is refused.
        os._exit(1)
    if fault := record.blame(status):
        raise fault
    if status != 1:  # After an error, its one line says all.
        with contextlib.suppress(OSError), open(2, "wb", closefd=False) as log:
            log.write(_content(record.noise))
    if status < 0:
        signals.exit_by_signal(-status)
    os._exit(status)
