"""How a process ends when it is told to: as the signal would have ended it, but with no temporary file left."""

import contextlib
import os
import signal
import sys
from collections.abc import Callable, Iterator

#: Those of terminals, and those by which Slurm, PBS, LSF and Grid Engine end a job or warn of its end.
SIGNALS = (
    signal.SIGHUP,
    signal.SIGINT,
    signal.SIGQUIT,
    signal.SIGTERM,
    signal.SIGALRM,
    signal.SIGUSR1,
    signal.SIGUSR2,
    signal.SIGXCPU,
)
_SET_PARENT_DEATH_SIGNAL = 1

_clean_ups: list[Callable[[], object]] = []


@contextlib.contextmanager
def on_signal(clean_up: Callable[[], object]) -> Iterator[None]:
    """Have ``clean_up`` called if a signal ends the process meanwhile. No stack unwinds then."""
    _clean_ups.append(clean_up)
    try:
        yield
    finally:
        _clean_ups.remove(clean_up)


def handle_signals() -> None:
    for number in SIGNALS:
        if signal.getsignal(number) != signal.SIG_IGN:  # As under nohup.
            signal.signal(number, exit_by_signal)


def exit_by_signal(number: int, _frame: object = None) -> None:
    """End by the signal itself, so that a calling script sees it."""
    for clean_up in _clean_ups[::-1]:
        with contextlib.suppress(Exception):
            clean_up()
    with contextlib.suppress(OSError):  # SIGKILL has no handler to reset.
        signal.signal(number, signal.SIG_DFL)
    os.kill(os.getpid(), number)
    os._exit(128 + number)  # The first process of a container is not ended by its own signal.


def end_with_parent(parent: int, number: int) -> None:
    """Have this process sent a signal when the thread that started it ends, even by SIGKILL. Only Linux can."""
    if sys.platform == "linux":
        import ctypes

        ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, ctypes.c_ulong(number), 0, 0, 0)
    if os.getppid() != parent:
        os._exit(1)
