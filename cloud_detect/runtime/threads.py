"""Run a stream of jobs on threads, in order and in flat memory.

Each thread takes one job through all its steps, so that the data stays in that core's cache. Where a step has to
see the jobs in order, the threads pass a turnstile. They soon fall out of step, and then seldom wait at it.
"""

from __future__ import annotations

import itertools
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import Generic, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

#: Calling a job may happen on any thread at any time. Iterating over what it returns happens in the jobs' order.
Job = Callable[[], Iterable[Item]]


def usable_cores() -> int:
    """Return how many cores this process may run on, which under a batch scheduler is not all of the machine's."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def ordered_map(
    jobs: Iterable[Job[Item]], process: Callable[[Item], Result], consume: Callable[[Result], None], threads: int
) -> None:
    """Process the items of the jobs in parallel, and consume the results in order, one at a time.

    The calling thread is one of ``threads``. Of several errors, the one raised is the one that one thread would meet.
    """
    team = _Workers(iter(jobs), process, consume)
    helpers = [threading.Thread(target=team.work, daemon=True) for _ in range(threads - 1)]
    try:
        for helper in helpers:
            try:
                helper.start()
            except RuntimeError:  # The process may have no more threads, and the work needs none.
                break
        team.work()
    except BaseException:
        team.give_up()
        raise
    finally:
        for helper in helpers:
            if helper.ident:
                helper.join()
    if team.error:
        raise team.error


class _GivenUp(BaseException):
    """An earlier job has failed."""


class _OrderGate:
    def __init__(self) -> None:
        self._turn = 0
        self._moved = threading.Condition(threading.Lock())
        self._closed = False

    def wait(self, number: int) -> None:
        with self._moved:
            while self._turn != number and not self._closed:
                self._moved.wait()
            if self._closed:
                raise _GivenUp

    def advance(self, close: bool = False) -> None:
        with self._moved:
            self._turn += 1
            self._closed |= close
            self._moved.notify_all()


class _Workers(Generic[Item, Result]):
    def __init__(
        self, jobs: Iterator[Job[Item]], process: Callable[[Item], Result], consume: Callable[[Result], None]
    ) -> None:
        self._jobs = jobs
        self._process = process
        self._consume = consume
        self._numbers = itertools.count()
        self._drawing = threading.Lock()
        self._unpacking = _OrderGate()
        self._consuming = _OrderGate()
        self.error: Exception | None = None

    def give_up(self) -> None:
        self._jobs = iter(())
        self._unpacking.advance(close=True)
        self._consuming.advance(close=True)

    def work(self) -> None:
        try:
            while self._take_a_job():
                pass
        except _GivenUp:
            pass

    def _take_a_job(self) -> bool:
        try:
            with self._drawing:
                number = next(self._numbers)
                job = next(self._jobs, None)
            if job:
                self._carry_out(number, job)
            return job is not None
        except Exception as error:
            self._consuming.wait(number)
            self.error = error
            self.give_up()
            return False

    def _carry_out(self, number: int, job: Job[Item]) -> None:
        items = job()
        self._unpacking.wait(number)
        last: list[Item] = []
        for item in items:
            if last:  # Rare. All but the last item are seen through at once, which bounds the memory.
                self._consuming.wait(number)
                self._consume(self._process(last.pop()))
            last.append(item)
        self._unpacking.advance()
        results = [self._process(item) for item in last]
        self._consuming.wait(number)
        for result in results:
            self._consume(result)
        self._consuming.advance()
