"""Run tasks on Dask, a bounded number at a time."""

from __future__ import annotations

import contextlib
import itertools
import logging
import os
import pkgutil
import queue
import signal
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar

from cloud_detect.batch.task import SHARING, screen_file
from cloud_detect.core.errors import ClusterError
from cloud_detect.core.extras import require
from cloud_detect.core.version import __version__

Key = TypeVar("Key")

#: For each thread of the workers: one running and some waiting, so that no worker waits for the client.
TASKS_PER_THREAD = 3
_LOOPBACK = "127.0.0.1"
#: Seconds between counts of the workers, which may come and go.
_RECOUNT = 2.0
_LOCAL = {
    # Dask's own value returns each freed array to the system, and mapping it again takes a third of a worker's time.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 128 << 20,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 16 << 20,
}
_NO_WEB_PAGES: dict[str, Any] = {f"distributed.{role}.http.routes": [] for role in ("scheduler", "worker")}
_NO_WEB_PAGES["distributed.worker.profile.enabled"] = False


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
        # What goes wrong comes back as an error, and is said once and in a line.
        logging.disable()
        stack.callback(logging.disable, logging.NOTSET)
        stack.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", module="distributed")
        try:
            if cluster.workers:
                stack.enter_context(config.set(_LOCAL | ({} if cluster.dashboard else _NO_WEB_PAGES)))
                target = stack.enter_context(_start_local(distributed, cluster))
            else:
                target = cluster.scheduler
            # Dask's default of 30 s is long to wait for a mistyped address. Any other setting is the user's.
            patience = str(config.get("distributed.comm.timeouts.connect")).replace("30s", "10s")
            client = stack.enter_context(distributed.Client(target, timeout=patience, set_as_default=False))
        except Exception as error:
            what = "start the workers" if cluster.workers else f"reach the scheduler at {cluster.scheduler}"
            raise ClusterError(f"cannot {what}: {_describe(error)}") from None
        if cluster.dashboard:
            inform(f"the dashboard is at {client.dashboard_link}")
        with _reporting_loss(client):
            _check(client, shared_path)
        yield client


def _start_local(distributed: Any, cluster: Cluster) -> Any:
    # Ctrl-C reaches the workers too. They inherit this, say nothing, and end when the client does.
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(ValueError):  # Not the main thread.
            stack.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, signal.SIG_IGN))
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
def _reporting_loss(client: Any) -> Iterator[None]:
    address = client.scheduler.address
    try:
        yield
    except Exception as error:
        if isinstance(error, ClusterError) or (client.status == "running" and not isinstance(error, OSError)):
            raise
        raise ClusterError(f"lost the scheduler at {address}; run the batch again to do what is left") from None


def _other_version(who: str, found: object) -> ClusterError:
    has = f"has cloud-detect {found}" if isinstance(found, str) else "cannot import cloud-detect"
    return ClusterError(f"{who} {has}, but this is {__version__}; install the same version everywhere")


def _check(client: Any, shared_path: str) -> None:
    """Ask with functions of the standard library, which a process has whatever else it lacks."""
    for address, found in client.run(pkgutil.resolve_name, "cloud_detect:__version__", on_error="return").items():
        if found != __version__ and not isinstance(found, OSError):  # That is a worker that has just gone.
            raise _other_version(f"the worker at {address}", found)
    try:  # The scheduler unpacks each task, so it needs the function too.
        client.run_on_scheduler(pkgutil.resolve_name, f"{screen_file.__module__}:{screen_file.__name__}")
    except (ImportError, AttributeError) as error:
        raise _other_version("the scheduler", error) from None
    for address, sees_it in client.run(os.path.exists, shared_path, on_error="ignore").items():
        if not sees_it:
            raise ClusterError(f"the worker at {address} cannot see {os.path.dirname(shared_path)}; {SHARING}")


def run_tasks(
    client: Any, tasks: Iterator[tuple[Key, tuple[Any, ...]]], inform: Callable[[str], None]
) -> Iterator[tuple[Key, dict[str, Any]]]:
    """Call `screen_file` with each task's arguments, and yield its key and its result as it ends."""
    in_flight: dict[Any, tuple[Key, str]] = {}
    ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threads = -1
    counted = -_RECOUNT
    with _reporting_loss(client):
        while True:
            if time.monotonic() - counted >= _RECOUNT:
                before = threads
                threads = sum(client.nthreads().values())
                counted = time.monotonic()
                if before and not threads:
                    inform("the scheduler has no workers; waiting for some")
            for key, arguments in itertools.islice(tasks, max(TASKS_PER_THREAD * max(threads, 1) - len(in_flight), 0)):
                future = client.submit(screen_file, *arguments, pure=False)
                in_flight[future] = key, arguments[2]
                future.add_done_callback(ended.put)
            if not in_flight:
                return
            with contextlib.suppress(queue.Empty):
                future = ended.get(timeout=_RECOUNT)
                key, path = in_flight.pop(future)
                yield key, _result(future, path)


def _result(future: Any, input_path: str) -> dict[str, Any]:
    try:
        result: dict[str, Any] = future.result()
    except Exception as error:
        if future.cancelled():
            raise ConnectionError from None
        killed = type(error).__name__ == "KilledWorker"
        return {"error": f"{input_path}: " + ("one worker after another died on it" if killed else _describe(error))}
    finally:
        future.release()
    if "other_version" in result:
        raise _other_version("a worker that joined late", result["other_version"])
    return result
