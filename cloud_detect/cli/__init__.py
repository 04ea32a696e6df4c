"""The commands, and how each starts and ends its process.

They import numpy and the kernels late, so that ``--help`` is instant, and click only for options.
"""

import atexit
import contextlib
import gc
import os
import signal
import sys
from collections.abc import Callable

from cloud_detect.cli.support.console import say
from cloud_detect.cli.support.screening import drop_in
from cloud_detect.core.errors import CloudDetectError, PipeClosed, message_of
from cloud_detect.core.messages import Message
from cloud_detect.runtime import signals, supervision, system_faults

#: Bytes that are kept back, so that there is room to say that memory ran out. They are never touched.
_RESERVE = 2 << 20


def main() -> None:
    """The ``cloud-detect`` command."""
    run_process(_run_group)


def cloud_detect_2_3() -> None:
    """The ``Cloud_Detect`` command."""
    run_process(lambda: drop_in("Cloud_Detect", "2.3"))


def cads_3_2() -> None:
    """The ``CADS`` command."""
    run_process(lambda: drop_in("CADS", "3.2"))


def _run_group() -> None:
    from cloud_detect.cli.support.group import cli

    try:
        cli(prog_name="cloud-detect")
    except SystemExit as ending:
        if ending.code or sys.argv[1:2] != ["run"]:  # Others may have threads or clusters to wind up.
            raise


def run_process(command: Callable[[], None]) -> None:
    """Run a command as the whole of this process, which ends at once if the command returns."""
    # Nothing here uses BLAS, whose idle threads would spin on the cores that the kernels need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Each block gets new arrays, and clearing huge pages for them takes longer than filling them.
    os.environ.setdefault("NUMPY_MADVISE_HUGEPAGE", "0")
    # Importing makes many objects and no garbage. Searching them, now and at exit, takes a tenth of a short run.
    gc.set_threshold(200_000)
    signals.handle_signals()
    supervision.allow_fork()
    reserve = bytes(_RESERVE)
    try:
        if system_faults.memory_left() < system_faults.AMPLE_MEMORY:
            supervision.supervise()  # Any library may now crash, even as it is imported.
        command()
    except PipeClosed:
        signals.exit_by_signal(signal.SIGPIPE)
    except CloudDetectError as error:
        say("error: ", message_of(error))
        supervision.note_refusal()
        sys.exit(1)
    except Exception as error:
        del reserve
        fault = system_faults.explain(error)
        if fault is None:
            raise
        say("error: ", Message(fault.reason, file=fault.file))
        if fault.ending_signal:
            signals.exit_by_signal(fault.ending_signal)
        sys.exit(1)
    finally:
        gc.freeze()
    # Freeing each module's objects would take a twentieth of a granule's time.
    atexit._run_exitfuncs()
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError, AttributeError):  # Results have been written, and any fault reported.
            stream.flush()
    os._exit(0)
