"""Batches on real Dask processes, which the tests start on loopback."""

import contextlib
import json
import os
import re
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import dask.config as dask_config
import distributed
import psutil
import pytest

from cloud_detect.batch import cluster
from tests.support import COMMAND, TINY, command

pytestmark = pytest.mark.slow

OUT = ("--output-dir", "out")


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return result


@pytest.fixture
def spawn():
    """Start a process in a group of its own, which is killed when the test ends."""
    with contextlib.ExitStack() as stack:

        def kill(process):
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)

        def spawn(*args, **options):
            options = {"stderr": subprocess.DEVNULL, "start_new_session": True, "text": True} | options
            process = stack.enter_context(subprocess.Popen(list(map(str, args)), **options))
            stack.callback(kill, process)
            return process

        yield spawn


def scheduler_address():
    """Return the address in the scheduler's file, or None if it has not been written yet."""
    text = "".join(path.read_text() for path in Path().glob("*.json"))
    match = re.search(r"tcp://127.0.0.1:\d+(?=\")", text)
    return match[0] if match else None


class Dask:
    def __init__(self, spawn):
        self._spawn = spawn
        self._common = ("--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard")
        self.scheduler = self._start("scheduler", "--port", 0, "--scheduler-file", "scheduler.json")
        self.address = wait_for(scheduler_address)
        self._workers = 0

    def _start(self, *args):
        return self._spawn(sys.executable, "-m", "dask", *args, *self._common)

    def add_workers(self, count, preload=""):
        Path("preload.py").write_text(preload)
        options = ("--nthreads", 1, "--no-nanny", "--local-directory", "scratch", "--preload", "preload.py")
        workers = [self._start("worker", self.address, *options) for _ in range(count)]
        self._workers += count
        with distributed.Client(self.address) as client:
            client.wait_for_workers(self._workers, timeout=120)
        return workers


@pytest.fixture
def dask(spawn):
    return Dask(spawn)


@contextlib.contextmanager
def stalling(path):
    """Make an input a pipe that stalls. Yield a function that waits for its reader and makes it a file again."""
    text = path.read_text()
    path.unlink()
    os.mkfifo(path)
    writers = []

    def reader():
        with contextlib.suppress(OSError):
            if not writers:
                writers.append(os.open(path, os.O_WRONLY | os.O_NONBLOCK))
            for process in psutil.Process().children(recursive=True):
                with contextlib.suppress(psutil.Error, OSError):
                    if any(os.path.samefile(link, path) for link in Path(f"/proc/{process.pid}/fd").iterdir()):
                        path.with_suffix(".new").write_text(text)
                        path.with_suffix(".new").replace(path)
                        return process
        return None

    try:
        yield lambda: wait_for(reader)
    finally:
        for writer in writers:
            os.close(writer)


needs_proc = pytest.mark.skipif(not Path("/proc/self/fd").is_dir(), reason="cannot tell who reads a pipe")


def outputs():
    assert not list(Path("out").glob(".*.tmp"))
    return {Path("in", path.stem + ".dat"): path.read_bytes() for path in Path("out").glob("*.out")}


@needs_proc
def test_a_worker_is_killed_in_mid_run(granules, spawn, dask):
    expected = granules(40)
    workers = dask.add_workers(2)
    with stalling(Path("in/g010.dat")) as find_reader:
        client = spawn(*COMMAND, "batch", *expected, *OUT, "--scheduler", dask.address, stderr=subprocess.PIPE)
        victim = find_reader()
        assert victim.ppid() in [worker.pid for worker in workers]
        victim.parent().kill()
        assert "40 files: 40 done" in client.communicate()[1]
    assert (client.returncode, outputs()) == (0, expected)


@needs_proc
@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT])
def test_the_client_is_killed_and_resumes(granules, spawn, statuses, number):
    expected = granules(30)
    arguments = ("batch", *expected, *OUT, "--workers", 2, "--quiet")
    with stalling(Path("in/g020.dat")) as find_reader:
        client = spawn(
            *COMMAND,
            *arguments,
            stderr=subprocess.PIPE,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        worker = find_reader()
        processes = [psutil.Process(client.pid), *psutil.Process(client.pid).children(recursive=True)]
        listening = set()
        for process in processes:
            for connection in process.net_connections():
                if connection.status == psutil.CONN_LISTEN:
                    listening.add(connection.laddr.ip)
        assert listening == {"127.0.0.1"}
        assert worker in processes[1:]
        if number == signal.SIGKILL:
            os.kill(client.pid, number)
        else:
            os.killpg(client.pid, number)
        stderr = client.communicate()[1]  # It ends when the workers, which share the pipe, have gone too.
    assert client.returncode == -number
    assert "Traceback" not in stderr

    assert command(*arguments).returncode == 0
    assert statuses()[20] == "done"
    assert statuses().count("skipped") >= 14
    assert outputs() == expected


def test_the_tasks_in_flight_are_bounded(dask):
    dask.add_workers(1)
    started = []

    def tasks():
        for number in range(10**9):
            started.append(number)
            yield number, ("0.0", b"", "in", "out", 60)

    with distributed.Client(dask.address) as client, pytest.raises(cluster.ClusterError, match="joined late has"):
        next(cluster.run_tasks(client, tasks(), print))
    assert len(started) == cluster.TASKS_PER_THREAD


def refusal(dask, *inputs):
    done = command("batch", *inputs, *OUT, "--scheduler", dask.address)
    assert (done.returncode, len(done.stderr.splitlines())) == (1, 1)
    return done.stderr


def hiding(ending):
    """Return code with which a worker does not see some paths, as on a node that lacks a file system."""
    chosen = f"'/absent' if str(path).endswith({ending!r}) else path"
    return f"import os\nos.stat = lambda path, stat=os.stat, **options: stat({chosen}, **options)\n"


def test_a_worker_with_another_version(granules, dask):
    dask.add_workers(1, "import cloud_detect\ncloud_detect.__version__ = '0.0.1'\n")
    assert re.search(r"the worker at tcp://\S+ has cloud-detect 0.0.1, but this is", refusal(dask, *granules(2)))
    assert not outputs()


def test_an_output_folder_that_a_worker_cannot_see(granules, dask):
    dask.add_workers(1, hiding("-journal"))
    assert re.search(r"the worker at tcp://\S+ cannot see /\S+/out; ", refusal(dask, *granules(2)))


def test_an_input_that_a_worker_cannot_see(granules, dask):
    dask.add_workers(1, hiding("g000.dat"))
    assert command("batch", *granules(2), *OUT, "--scheduler", dask.address).returncode == 1
    hidden, seen = json.loads(Path("out/batch-report.json").read_text())["files"]
    assert "cannot see this path" in hidden["error"]
    assert seen["status"] == "done"


def test_a_scheduler_that_goes_away(granules, spawn, dask):
    options = {"stderr": subprocess.PIPE, "env": os.environ | {"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "2s"}}
    client = spawn(*COMMAND, "batch", *granules(2), *OUT, "--scheduler", dask.address, **options)
    assert "no workers; waiting" in client.stderr.readline()
    dask.scheduler.kill()
    assert re.fullmatch(r"cloud-detect: error: lost the scheduler at .*\n", client.communicate()[1])
    assert client.returncode == 1


@pytest.mark.parametrize(
    ("workers", "configured", "expected"), [(1, "30s", "30s"), (None, "30s", "10s"), (None, "130s", "130s")]
)
def test_only_the_default_wait_for_a_named_scheduler_is_shortened(monkeypatch, workers, configured, expected):
    def refuse(_, timeout, **options):
        raise OSError(f"waited {timeout}")

    monkeypatch.setenv("PYTHONWARNINGS", "")  # So that it is put back.
    monkeypatch.setattr(distributed, "LocalCluster", lambda **options: contextlib.nullcontext())
    monkeypatch.setattr(distributed, "Client", refuse)
    where = cluster.Cluster(workers, None if workers else "unused")
    with (
        dask_config.set({"distributed.comm.timeouts.connect": configured}),
        pytest.raises(cluster.ClusterError, match=f"waited {expected}$"),
        cluster.connect(where, ".", print),
    ):
        pass


def test_an_unreachable_scheduler():
    Path("input.dat").write_text(TINY)
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{not_listening.getsockname()[1]}"
        env = {"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "1s"}
        done = command("batch", "input.dat", *OUT, "--scheduler", address, env=env)
    assert done.returncode == 1
    assert re.fullmatch(rf"cloud-detect: error: cannot reach the scheduler at {address}: .*\n", done.stderr)
