"""Run a stream of jobs on threads, in order and in constant memory.

Each thread takes one job through all its steps, so that the data stays in that core's cache. Where a step has to
see the jobs in order, each thread waits for its turn. The threads are soon at different steps, and then seldom wait.
"""

import contextlib
import itertools
import math
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Generic, TypeVar

from cloud_detect.runtime import system_faults

Item = TypeVar("Item")
Result = TypeVar("Result")

#: Calling a job may happen on any thread at any time. Iterating over what it returns happens in the jobs' order.
Job = Callable[[], Iterable[Item]]
#: For a file whose screening is quick. A fifth of that has to go in order, so more threads only wait and use more CPU.
USEFUL_THREADS = 6

_MEMBERSHIPS = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")


def ordered_map(
    jobs: Iterable[Job[Item]], process: Callable[[Item], Result], consume: Callable[[Result], None], threads: int
) -> None:
    """Process the items of the jobs in parallel, and consume the results in order, one at a time.

    The calling thread is one of ``threads``. Of several errors, the one raised is the one that one thread would meet.
    """
    workers = _Workers(iter(jobs), process, consume)
    extra_threads = []
    try:
        for _ in range(threads - 1):
            if thread := start_thread(workers.work):
                extra_threads.append(thread)
        workers.work()
    except BaseException:
        workers.cancel()
        raise
    finally:
        for thread in extra_threads:
            thread.join()
    if workers.error:
        raise workers.error


def start_thread(work: Callable[[], object]) -> threading.Thread | None:
    """Start a thread that the caller can do without, unless the process may have no more or is short of memory."""
    # A thread takes some 70 MB of addresses from the work, and Python waits for ever for one that dies as it starts.
    if system_faults.memory_left() < system_faults.AMPLE_MEMORY:
        return None
    thread = threading.Thread(target=work, daemon=True)
    try:
        thread.start()
    except RuntimeError:
        return None
    return thread


def usable_cores() -> int:
    """Return the cores that this process may keep busy: the least of its affinity, its cgroups' quotas and Slurm's."""
    visible = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    allocated = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE") or ""
    limits = [visible, int(allocated) if allocated.isdecimal() else 0, *_quotas()]
    return min(limit for limit in limits if limit > 0)


def _quotas() -> Iterator[int]:
    """Yield those of cgroups of both versions, in cores. In a container, our own group may be mounted as the root."""
    memberships = ""
    with contextlib.suppress(OSError, ValueError):
        memberships = _MEMBERSHIPS.read_text()
    for line in memberships.splitlines():
        controllers, _, group = line.partition(":")[2].partition(":")
        if controllers and "cpu" not in controllers.split(","):
            continue
        names = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
        own = Path(group.lstrip("/"))
        for folder in (own, *own.parents):
            with contextlib.suppress(OSError, ValueError, ZeroDivisionError):  # "max" is no quota.
                quota, period = " ".join((_GROUPS / controllers / folder / name).read_text() for name in names).split()
                yield math.ceil(int(quota) / int(period))


class _Cancelled(BaseException):
    """An earlier job has failed."""


class _OrderGate:
    """Lets threads through one at a time, in the order of their jobs' numbers."""

    def __init__(self) -> None:
        self._turn = 0
        self._condition = threading.Condition(threading.Lock())
        self._closed = False

    def wait(self, number: int) -> None:
        with self._condition:
            while self._turn != number and not self._closed:
                self._condition.wait()
            if self._closed:
                raise _Cancelled

    def advance(self, close: bool = False) -> None:
        with self._condition:
            self._turn += 1
            self._closed |= close
            self._condition.notify_all()


class _Workers(Generic[Item, Result]):
    def __init__(
        self, jobs: Iterator[Job[Item]], process: Callable[[Item], Result], consume: Callable[[Result], None]
    ) -> None:
        self._jobs = jobs
        self._process = process
        self._consume = consume
        self._numbers = itertools.count()
        self._jobs_lock = threading.Lock()
        self._iterate_gate = _OrderGate()
        self._consume_gate = _OrderGate()
        self.error: Exception | None = None

    def cancel(self) -> None:
        self._jobs = iter(())
        self._iterate_gate.advance(close=True)
        self._consume_gate.advance(close=True)

    def work(self) -> None:
        with contextlib.suppress(_Cancelled):
            while self._run_next_job():
                pass

    def _run_next_job(self) -> bool:
        """Return whether there may be more to do."""
        try:
            with self._jobs_lock:
                number = next(self._numbers)
                job = next(self._jobs, None)
            if job is None:
                return False
            self._run_job(number, job)
            return True
        except Exception as error:
            self._consume_gate.wait(number)
            self.error = error
            self.cancel()
            return False

    def _run_job(self, number: int, job: Job[Item]) -> None:
        items = job()
        self._iterate_gate.wait(number)
        pending: list[Item] = []  # At most one.
        for item in items:
            if pending:  # Rare. All but the last item are finished at once, which bounds the memory.
                self._consume_gate.wait(number)
                self._consume(self._process(pending.pop()))
            pending.append(item)
        self._iterate_gate.advance()
        results = [self._process(item) for item in pending]
        self._consume_gate.wait(number)
        for result in results:
            self._consume(result)
        self._consume_gate.advance()
