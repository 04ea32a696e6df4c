"""Compile the kernels that the cache lacks, side by side, and save them. A warm run never imports this."""

import collections
import contextlib
import functools
import marshal
from collections.abc import Callable, Iterable
from pathlib import Path

from cloud_detect.runtime import cache, compiler, locks
from cloud_detect.runtime.cache import Entry
from cloud_detect.runtime.dependencies import find_dependencies
from cloud_detect.runtime.system_faults import SystemFault
from cloud_detect.runtime.threads import start_thread, usable_cores
from cloud_detect.runtime.worker import Worker

#: Each takes over 200 MB, and more would only wait for the largest kernel.
_MAX_WORKERS = 4

#: Code by its key, for when the cache cannot keep it until it is called.
_built: dict[bytes, bytes] = {}
#: The keys that workers have been asked for.
_tried: set[bytes] = set()


def build_ahead(entries: list[Entry], cores: int | None) -> None:
    """Compile kernels on up to ``cores``. Any that a worker cannot make is left to `build`."""
    if untried := [entry for entry in entries if entry.key not in _tried]:
        _announce(cache.cache_folder())
        _tried.update(entry.key for entry in untried)
        _build_in_workers(untried, cache.cache_folder(), cores)


def build(entry: Entry) -> bytes:
    """Return a kernel's object code."""
    if entry.key not in _built:
        build_ahead([entry], cores=1)
    return _built.get(entry.key) or _build_here(entry, cache.cache_folder())


def fill(folder: Path | None, entries: list[Entry], shared: bool) -> None:
    """Put each kernel into a folder, even if it is saved elsewhere. If ``shared``, every user may read it."""
    if missing := _missing(entries):
        _announce(folder)
        _build_in_workers(missing, folder, None)
    for entry in entries:
        code = _built.get(entry.key) or cache.find(entry) or _build_here(entry, folder)
        if folder and (shared or not cache.read(folder, entry)):
            cache.save(folder, entry, code, 0o644 if shared else 0o600)


def build_for_linker(entries: list[Entry], advance: Callable[[int, int], None] = lambda *_: None) -> list[list[bytes]]:
    """Return each kernel's object files, one for each of its CPUs. ``advance`` is told how many of all are done."""
    missing = _missing(entries)
    failures: list[str] = []

    def report(worker: Worker) -> None:
        failures.append(worker.failure)
        advance(len(failures), len(missing))

    if missing:
        advance(0, len(missing))
        _build_in_workers(missing, cache.cache_folder(), None, report)
    objects = []
    for entry in entries:
        code = _built.get(entry.key) or cache.find(entry)
        if not code:  # This process cannot stand in for a worker, since its numba is set to this CPU.
            reason = next(filter(None, failures), "the process that compiles it ended early")
            raise SystemFault(f"cannot compile {entry.function.__name__}: {reason.splitlines()[0]}")
        objects.append(marshal.loads(code))
    return objects


def _missing(entries: Iterable[Entry]) -> list[Entry]:
    return [entry for entry in entries if entry.key not in _built and not cache.find(entry)]


def _announce(folder: Path | None) -> None:
    if folder:
        cache.tell(f"compiling for this CPU, once; the code is kept in {folder}")
    else:
        cache.note_problem(f"compiling, as every run will until {cache.CACHE_VARIABLE} names a writable folder")


def _build_here(entry: Entry, folder: Path | None) -> bytes:
    _build_once(entry, folder, lambda _: compiler.compile_to_object_code(entry.function, entry.layout))
    return _built[entry.key]


def _build_once(entry: Entry, folder: Path | None, make_code: Callable[[Entry], bytes | None]) -> None:
    """Put a kernel's code into `_built`, unless ``make_code`` gives none. Another process may be making it now."""
    with locks.taking_turns(folder / entry.file_name) if folder else contextlib.nullcontext():
        code = cache.read(folder, entry) if folder else None
        if not code:
            code = make_code(entry)
            if code and folder:
                cache.save(folder, entry, code)
    if code:
        _built[entry.key] = code


def _build_in_workers(
    entries: list[Entry], folder: Path | None, cores: int | None, after_each: Callable[[Worker], None] = lambda _: None
) -> None:
    """Build what workers can. They have all ended when this does."""
    distinct = {entry.key: entry for entry in entries}.values()
    # With the largest first, the workers finish at about the same time.
    waiting = collections.deque(sorted(distinct, key=_size, reverse=True))

    def keep_busy(worker: Worker) -> None:
        with contextlib.closing(worker), contextlib.suppress(IndexError):
            while not worker.is_stopped:
                _build_once(waiting.popleft(), folder, worker.compile)
                after_each(worker)

    count = min(len(waiting), usable_cores(), cores or _MAX_WORKERS, _MAX_WORKERS)
    workers = [Worker(for_linker=bool(entries[0].cpus)) for _ in range(count)]
    threads = []
    try:
        for worker in workers[1:]:
            if thread := start_thread(functools.partial(keep_busy, worker)):
                threads.append(thread)
        keep_busy(workers[0])
        for thread in threads:
            thread.join()
    finally:
        for worker in workers:
            worker.stop()


def _size(entry: Entry) -> int:
    """Return the length of a kernel's bytecode, with that of its helpers, as a measure of the time to compile it."""
    functions = [entry.function, *find_dependencies(entry.function).helpers]
    return sum(len(function.__code__.co_code) for function in functions)
