"""Nobody waits for ever on a lock whose holder is suspended."""

import fcntl
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from cloud_detect.runtime import locks, suspension

HOLDER = """
import pathlib, sys
from cloud_detect.runtime import locks

locks._SECONDS_BETWEEN_TOUCHES = 0.01
with locks.taking_turns(pathlib.Path("kernel.o")):
    print(flush=True)
    sys.stdin.read()
"""


@pytest.fixture
def holder():
    with subprocess.Popen([sys.executable, "-c", HOLDER], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        yield process
        process.kill()


def test_a_suspended_holder_is_passed_by_and_the_others_still_take_turns(holder, monkeypatch):
    monkeypatch.setattr(locks, "_SECONDS_OF_PATIENCE", 0.05)
    holder.send_signal(signal.SIGSTOP)
    with locks.taking_turns(Path("kernel.o")), open("kernel.1.lock") as other, pytest.raises(BlockingIOError):
        fcntl.flock(other, fcntl.LOCK_EX | fcntl.LOCK_NB)


def test_a_holder_at_work_is_waited_for_beyond_the_limit(holder, monkeypatch):
    path = Path("kernel.0.lock")
    limits = []

    def run_out_twice(is_done, seconds):
        limits.append(seconds)
        before = path.stat().st_mtime_ns
        while path.stat().st_mtime_ns == before:
            assert not is_done(0.01)
        return len(limits) > 2

    monkeypatch.setattr(suspension, "wait_until", run_out_twice)
    with path.open() as file:
        assert locks.acquire(path, file.fileno(), fcntl.LOCK_EX)
