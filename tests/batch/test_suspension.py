"""Time for which a job is suspended counts against no limit."""

import fcntl
import os
import signal
import subprocess
import time
from pathlib import Path

import psutil
import pytest

from cloud_detect.batch import journal, runner
from cloud_detect.core.errors import ClusterError
from cloud_detect.runtime import locks
from tests.support import COMMAND, TINY, TINY_OUTPUT

OUT = ("--output-dir", "out")


@pytest.mark.skipif(not Path("/proc/self/stat").exists(), reason="cannot tell that a child is suspended")
@pytest.mark.parametrize("is_whole_job", [True, False], ids=["the whole job", "only the child"])
def test_a_suspension_longer_than_the_timeout(run, is_whole_job):
    run(TINY)
    os.mkfifo("slow.dat")
    with subprocess.Popen([*COMMAND, "batch", "slow.dat", *OUT, "--timeout", "1.5"]) as job:
        with open("slow.dat", "w") as pipe:  # This waits until the child is at work on the file.
            client = psutil.Process(job.pid)
            suspended = [client, *client.children()] if is_whole_job else client.children()
            for process in suspended:
                process.suspend()
            time.sleep(1.7)
            pipe.write(TINY)
        for process in suspended:
            process.resume()
    assert job.returncode == 0
    assert Path("out/slow.out").read_bytes() == TINY_OUTPUT


def test_a_batch_that_was_suspended_with_the_journal_locked(cli, granules, monkeypatch):
    monkeypatch.setattr(locks, "_SECONDS_OF_PATIENCE", 0.05)
    os.mkdir("out")
    with Path("out", journal.NAME).open("w") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        assert cli("batch", *granules(1), *OUT).status == 0


def test_a_cluster_that_is_lost_over_a_suspension_gets_what_is_left(cli, granules, statuses, monkeypatch):
    def lose_the_cluster_after_one_file(client, tasks, inform):
        yield from run_tasks(client, iter([next(tasks)]), inform)
        monkeypatch.setattr(runner, "run_tasks", run_tasks)
        signal.raise_signal(signal.SIGCONT)
        raise ClusterError("lost the scheduler")

    run_tasks = runner.run_tasks
    monkeypatch.setattr(runner, "run_tasks", lose_the_cluster_after_one_file)
    cli("batch", *granules(2), *OUT, "--workers", 1)
    assert statuses() == ["done", "done"]
