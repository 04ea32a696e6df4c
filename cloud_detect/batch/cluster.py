"""Run tasks on Dask, a bounded number at a time."""

import contextlib
import itertools
import logging
import multiprocessing
import os
import pkgutil
import queue
import signal
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar

from cloud_detect.batch.child import screen_file
from cloud_detect.batch.task import SHARED_PATHS_ADVICE, failure
from cloud_detect.core.errors import ClusterError
from cloud_detect.core.extras import require
from cloud_detect.core.messages import Message
from cloud_detect.core.version import __version__
from cloud_detect.runtime import signals, system_faults

Key = TypeVar("Key")

#: For each thread of the workers: one running and some waiting, so that no worker waits for the client.
TASKS_PER_THREAD = 3
_LOOPBACK = "127.0.0.1"
#: Seconds between counts of the workers, which may come and go.
_RECOUNT_SECONDS = 2.0
_LOCAL_CONFIG = {
    # Dask's own value returns each freed array to the system, and mapping it again takes a third of a worker's time.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 128 << 20,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 16 << 20,
    # Workers that were suspended for five minutes would be taken for dead.
    "distributed.scheduler.worker-ttl": None,
}
_NO_WEB_PAGES: dict[str, Any] = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
}


class Cluster(NamedTuple):
    """Where a batch runs. With neither ``workers`` nor ``scheduler`` it stays in this process."""

    workers: int | None = None
    scheduler: str | None = None
    dashboard: bool = False


@contextlib.contextmanager
def connect(cluster: Cluster, shared_path: str, inform: Callable[[str], None]) -> Iterator[Any]:
    """Yield a client whose workers have this version and can see ``shared_path``."""
    distributed = require("distributed", "cluster")
    config = require("dask.config", "cluster")
    with contextlib.ExitStack() as stack:
        # What goes wrong comes back as an error, and is reported once, in one line.
        logging.disable()
        stack.callback(logging.disable, logging.NOTSET)
        stack.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", module="distributed")
        try:
            if cluster.workers:
                dask_options = _LOCAL_CONFIG if cluster.dashboard else _LOCAL_CONFIG | _NO_WEB_PAGES
                stack.enter_context(config.set(dask_options))
                stack.enter_context(config.set({"temporary-directory": stack.enter_context(_workers_folder())}))
                target = stack.enter_context(_start_local(distributed, cluster))
            else:
                target = cluster.scheduler
            timeout = config.get("distributed.comm.timeouts.connect")
            # Dask's default is long to wait for a mistyped address, but our own cluster may need it on a busy machine.
            if not cluster.workers and timeout == "30s":
                timeout = "10s"
            client = stack.enter_context(distributed.Client(target, timeout=timeout, set_as_default=False))
        except Exception as error:
            system_faults.raise_if_out_of_memory(error)
            what = "start the workers" if cluster.workers else f"reach the scheduler at {cluster.scheduler}"
            raise ClusterError(f"cannot {what}: {_describe(error)}") from None
        if cluster.dashboard:
            inform(f"the dashboard is at {client.dashboard_link}")
        with _report_lost_scheduler(client):
            _check_cluster(client, shared_path)
        yield client


@contextlib.contextmanager
def _workers_folder() -> Iterator[str]:
    """Yield a folder for Dask's own files. If a signal ends us, the workers are ended and it is removed."""

    def clean_up() -> None:
        for worker in multiprocessing.active_children():
            worker.kill()
        folder.cleanup()

    # Dask's semaphores are then left to Python's tracker, which removes them. It need not say so.
    os.environ["PYTHONWARNINGS"] = ",".join(filter(None, [os.environ.get("PYTHONWARNINGS"), "ignore:resource_tracker"]))
    folder = tempfile.TemporaryDirectory(prefix="cloud-detect-", ignore_cleanup_errors=True)
    with folder as path, signals.on_signal(clean_up):
        yield path


def _start_local(distributed: Any, cluster: Cluster) -> Any:
    # Ctrl-C reaches the workers too. They inherit this, say nothing, and end when the client does.
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(ValueError):  # Not the main thread.
            previous_handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
            stack.callback(signal.signal, signal.SIGINT, previous_handler)
        return distributed.LocalCluster(
            n_workers=cluster.workers,
            threads_per_worker=1,
            processes=True,
            host=_LOOPBACK,
            dashboard_address=f"{_LOOPBACK}:0",
            worker_dashboard_address=f"{_LOOPBACK}:0",  # Else older versions listen on every interface.
            dashboard=False,
            scheduler_kwargs={"dashboard": cluster.dashboard},
            memory_limit=0,
            silence_logs=logging.CRITICAL,
        )


def _describe(error: BaseException) -> str:
    return " ".join(str(error).split())[:200] or type(error).__name__


@contextlib.contextmanager
def _report_lost_scheduler(client: Any) -> Iterator[None]:
    address = client.scheduler.address
    try:
        yield
    except Exception as error:
        if isinstance(error, ClusterError) or (client.status == "running" and not isinstance(error, OSError)):
            raise
        raise ClusterError(f"lost the scheduler at {address}; run the batch again to do what is left") from None


def _version_error(who: str, found: object) -> ClusterError:
    has = f"has cloud-detect {found}" if isinstance(found, str) else "cannot import cloud-detect"
    return ClusterError(f"{who} {has}, but this is {__version__}; install the same version everywhere")


def _check_cluster(client: Any, shared_path: str) -> None:
    """Check versions and shared files, using only the standard library, since a worker may lack this package."""
    versions = client.run(pkgutil.resolve_name, "cloud_detect:__version__", on_error="return")
    for address, found in versions.items():
        if found != __version__ and not isinstance(found, OSError):  # That is a worker that has just gone.
            raise _version_error(f"the worker at {address}", found)
    try:  # The scheduler unpacks each task, so it needs the function too.
        client.run_on_scheduler(pkgutil.resolve_name, f"{screen_file.__module__}:{screen_file.__name__}")
    except (ImportError, AttributeError) as error:
        raise _version_error("the scheduler", error) from None
    for address, exists in client.run(os.path.exists, shared_path, on_error="ignore").items():
        if not exists:
            raise ClusterError(
                f"the worker at {address} cannot see {os.path.dirname(shared_path)}; {SHARED_PATHS_ADVICE}"
            )


def run_tasks(
    client: Any, tasks: Iterator[tuple[Key, tuple[Any, ...]]], inform: Callable[[str], None]
) -> Iterator[tuple[Key, dict[str, Any]]]:
    """Call `screen_file` with each task's arguments, and yield its key and its result as it ends."""
    in_flight: dict[Any, tuple[Key, str]] = {}
    ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threads = -1
    last_count_time = -_RECOUNT_SECONDS
    with _report_lost_scheduler(client):
        while True:
            if time.monotonic() - last_count_time >= _RECOUNT_SECONDS:
                previous_threads = threads
                threads = sum(client.nthreads().values())
                last_count_time = time.monotonic()
                if previous_threads and not threads:
                    inform("the scheduler has no workers; waiting for some")
            max_in_flight = TASKS_PER_THREAD * max(threads, 1)
            free_slots = max(max_in_flight - len(in_flight), 0)
            for key, arguments in itertools.islice(tasks, free_slots):
                future = client.submit(screen_file, *arguments, pure=False)
                input_path = arguments[2]
                in_flight[future] = (key, input_path)
                future.add_done_callback(ended.put)
            if not in_flight:
                return
            with contextlib.suppress(queue.Empty):
                future = ended.get(timeout=_RECOUNT_SECONDS)
                key, path = in_flight.pop(future)
                yield key, _result(future, path)


def _result(future: Any, input_path: str) -> dict[str, Any]:
    try:
        result: dict[str, Any] = future.result()
    except Exception as error:
        if future.cancelled():
            raise ConnectionError from None
        if type(error).__name__ == "KilledWorker":
            return failure(Message("one worker after another died on it", file=input_path))
        return failure(Message(_describe(error), file=input_path))
    finally:
        future.release()
    if "other_version" in result:
        raise _version_error("a worker that joined late", result["other_version"])
    return result
