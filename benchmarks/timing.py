"""Time rivals in turn, so that a busy moment on the machine falls on all of them."""

from __future__ import annotations

import filecmp
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

COMMAND = str(Path(sys.executable).with_name("cloud-detect"))

# A child's peak memory starts from its parent's size, so a bare interpreter starts the command.
_MEASURING_SCRIPT = """
import os, sys, time
start = time.perf_counter()
quiet = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ, file_actions=quiet), 0)
print(time.perf_counter() - start, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))
sys.exit(status != 0)
"""


class Setup(NamedTuple):
    folder: Path  #: for scratch files
    fortran: Path | None
    rounds: int
    scale: float  #: of the large inputs
    previous: Path | None = None  #: an earlier version's cloud-detect command
    fortran_calls: Path | None = None  #: timed_calls.f90, linked with the Fortran's own subroutines

    def large(self, count: int) -> int:
        return max(round(count * self.scale), 1)


class Cost(NamedTuple):
    seconds: float
    mebibytes: float = 0.0


Rival = Callable[[], Cost]


def process(*args: object, folder: Path, output: str | None = None) -> Rival:
    """Return a rival that is a whole process. ``output`` is removed first, so that each run writes a new file."""

    def run() -> Cost:
        if output:
            (folder / output).unlink(missing_ok=True)
        command = [sys.executable, "-S", "-c", _MEASURING_SCRIPT, *map(str, args)]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
        if done.returncode:
            sys.exit(f"{args[0]} failed:\n{done.stderr}")
        return Cost(*map(float, done.stdout.split()))

    return run


def call(function: Callable[[], object]) -> Rival:
    def run() -> Cost:
        start = time.perf_counter()
        function()
        return Cost(time.perf_counter() - start)

    return run


def race(rivals: Sequence[Rival], rounds: int) -> list[Cost]:
    """Return each rival's median time and greatest memory."""
    costs_by_rival: list[list[Cost]] = [[] for _ in rivals]
    for _ in range(rounds):
        for rival, costs in zip(rivals, costs_by_rival, strict=True):
            costs.append(rival())
    return [
        Cost(statistics.median(cost.seconds for cost in costs), max(cost.mebibytes for cost in costs))
        for costs in costs_by_rival
    ]


def require_equal(first: Path, second: Path) -> None:
    if not filecmp.cmp(first, second, shallow=False):
        sys.exit(f"{first} and {second} differ")


def print_table(heading: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print Markdown, a row at a time as it is measured."""
    print(f"\n| {' | '.join(heading)} |\n{'|---' * len(heading)}|")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
