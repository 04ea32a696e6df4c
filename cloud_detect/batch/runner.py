"""A batch from start to end: what is left to do, where to do it, and what came of it."""

from __future__ import annotations

import contextlib
import itertools
import os
import pickle
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from cloud_detect.batch import task
from cloud_detect.batch.cluster import Cluster, connect, run_tasks
from cloud_detect.batch.journal import Entry, Journal, open_journal
from cloud_detect.batch.recipe import Recipe, resolve
from cloud_detect.batch.report import DONE, FAILED, SKIPPED, Outcome
from cloud_detect.core.errors import CloudDetectError
from cloud_detect.core.extras import require
from cloud_detect.core.version import __version__
from cloud_detect.formats.streams.sink import make_folder
from cloud_detect.formats.streams.source import open_source
from cloud_detect.pipelines import precompile
from cloud_detect.pipelines.options import Listener, Options
from cloud_detect.runtime.threads import usable_cores
from cloud_detect.settings.releases import RELEASES


def run_batch(
    files: dict[str, str], folder: Path, options: Options, cluster: Cluster, listener: Listener
) -> list[Outcome]:
    """Screen ``files``, which are inputs by the names of their outputs, and return the outcomes in their order."""
    uses_dask = bool(cluster.workers or cluster.scheduler)
    if uses_dask:
        require("distributed", "cluster")
        # Dask already gives each core a task.
        share = max(usable_cores() // cluster.workers, 1) if cluster.workers else options.threads
        options = options._replace(threads=min(options.threads or 1, share or 1))
    recipe = resolve(options)
    with open_journal(folder) as journal, contextlib.ExitStack() as stack:
        batch = _Batch(files, folder, recipe, journal, listener)
        tasks = batch.tasks()
        first = list(itertools.islice(tasks, 1))
        tasks = itertools.chain(first, tasks)
        if first and uses_dask:
            if cluster.workers:  # Here, where it can be said. The workers then find the code in the cache.
                precompile.precompile_screening(RELEASES[options.release])
            client = stack.enter_context(connect(cluster, journal.path, listener.inform))
            results = run_tasks(client, tasks, listener.inform)
        else:
            results = ((entry, task.screen_file(*arguments)) for entry, arguments in tasks)
        for entry, result in results:
            batch.record(entry | result)
        journal.sweep(os.path.join(folder, name) for name in set(map(os.path.dirname, files)))
    return [batch.outcomes[name] for name in files]


class _Batch:
    def __init__(
        self, files: dict[str, str], folder: Path, recipe: Recipe, journal: Journal, listener: Listener
    ) -> None:
        self._files = files
        self._folder = folder
        self._journal = journal
        self._listener = listener
        self._unannounced = dict(recipe.settings)
        self._digests = recipe.digests()
        self._recipe = pickle.dumps(recipe)
        self.outcomes: dict[str, Outcome] = {}

    def tasks(self) -> Iterator[tuple[Entry, tuple[Any, ...]]]:
        """Yield the start of a journal entry and the arguments of `task.screen_file`, for each file that needs it."""
        for name, path in self._files.items():
            # Not normalised, since ".." after a symbolic link leads elsewhere.
            whole, output = (os.path.join(os.getcwd(), it) for it in (path, self._folder / name))
            entry: Entry = {"output": name, "input": whole, "input_stamp": task.stamp(whole)}
            if finished := self._finished(entry, output):
                self._note(finished, SKIPPED)
                continue
            try:
                if entry["input_stamp"] is None:
                    with open_source(path):  # For its reason.
                        entry["input_stamp"] = task.stamp(whole)
                make_folder(Path(output).parent)
            except CloudDetectError as error:
                self.record(entry | {"error": str(error)})
            else:
                yield entry, (__version__, self._recipe, whole, output)

    def record(self, entry: Entry) -> None:
        if "error" not in entry:
            self._journal.add(entry | {"settings": self._digests[entry["sensor"]]})
        self._note(entry, FAILED if "error" in entry else DONE)

    def _finished(self, entry: Entry, output: str) -> Entry | None:
        """Return the journal's entry, if the input, the settings and the output are all as they were then."""
        earlier = self._journal.find(entry["output"])
        is_current = (
            earlier
            and earlier["input_stamp"] == entry["input_stamp"]
            and (earlier["input"] == entry["input"] or _same_place(earlier["input"], entry["input"]))
            and earlier["settings"] == self._digests.get(earlier["sensor"])
            and earlier["output_stamp"] == (task.stamp(output) or [-1])[:2]
        )
        return earlier if is_current else None

    def _note(self, entry: Entry, status: str) -> None:
        name = entry["output"]
        warnings = tuple(entry.get("warnings", ()))
        paths = self._files[name], os.path.join(self._folder, name)
        self.outcomes[name] = Outcome(*paths, status, entry.get("observations"), warnings, entry.get("error"))
        loaded = self._unannounced.pop(entry.get("sensor", -1), "")
        if not isinstance(loaded, str):
            self._listener.inform(loaded.provenance)
            for warning in loaded.warnings:
                self._listener.warn(warning)
        for warning in warnings if status == DONE else ():
            self._listener.warn(warning)
        self._listener.advance(len(self.outcomes), len(self._files))


def _same_place(first: str, second: str) -> bool:
    return os.path.realpath(first) == os.path.realpath(second)
