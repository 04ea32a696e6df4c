"""What concerns a command's whole process: signals, exit status, and a quick start and end."""

from __future__ import annotations

import gc
import os
import signal
import sys
from collections.abc import Callable

from cloud_detect.cli.support.console import say
from cloud_detect.core.errors import CloudDetectError, PipeClosed
from cloud_detect.formats.streams.sink import discard_unfinished


def run_process(command: Callable[[], None]) -> None:
    """Run a command as the whole of this process."""
    # Nothing here uses BLAS, whose idle threads would spin on the cores that the kernels need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing makes many objects and no garbage. Searching them, now and at exit, takes a tenth of a short run.
    gc.set_threshold(200_000)
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) != signal.SIG_IGN:  # As under nohup.
            signal.signal(number, _exit_by_signal)
    try:
        command()
    except PipeClosed:
        _exit_by_signal(signal.SIGPIPE)
    except CloudDetectError as error:
        say(f"error: {error}")
        sys.exit(1)
    except MemoryError:
        say("error: out of memory")
        sys.exit(1)
    finally:
        gc.freeze()


def _exit_by_signal(number: int, _frame: object = None) -> None:
    """End as the signal would have ended us, so that a calling script sees it, but leave no temporary file."""
    discard_unfinished()
    signal.signal(number, signal.SIG_DFL)
    os.kill(os.getpid(), number)
    os._exit(128 + number)  # The first process of a container is not ended by its own signal.
