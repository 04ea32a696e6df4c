"""A batch from start to end: what is left to do, where to do it, and the outcomes."""

import collections
import contextlib
import functools
import itertools
import os
import pickle
from collections.abc import Iterator
from os.path import realpath
from pathlib import Path
from typing import Any

from cloud_detect.batch import child, task
from cloud_detect.batch.cluster import Cluster, connect, run_tasks
from cloud_detect.batch.journal import Entry, Journal, open_journal
from cloud_detect.batch.report import DONE, FAILED, SKIPPED, FileOutcome
from cloud_detect.batch.task import BatchSettings, resolve_settings
from cloud_detect.core.errors import CloudDetectError, ClusterError, message_of
from cloud_detect.core.extras import require
from cloud_detect.core.messages import Message, Reporter
from cloud_detect.core.version import __version__
from cloud_detect.formats.streams.sink import make_folder
from cloud_detect.formats.streams.source import open_source
from cloud_detect.pipelines import precompile
from cloud_detect.pipelines.options import Options
from cloud_detect.runtime import signals, suspension
from cloud_detect.runtime.threads import usable_cores
from cloud_detect.settings.load import LoadedSettings
from cloud_detect.settings.releases import RELEASES


def run_batch(
    files: dict[str, str], folder: Path, options: Options, cluster: Cluster, timeout: float, reporter: Reporter
) -> list[FileOutcome]:
    """Screen ``files``, which are inputs by the names of their outputs, and return the outcomes in their order.

    ``timeout`` is in seconds, for each file.
    """
    uses_dask = bool(cluster.workers or cluster.scheduler)
    if uses_dask:
        require("distributed", "cluster")
        # Dask already gives each core a task.
        threads_per_task = max(usable_cores() // cluster.workers, 1) if cluster.workers else options.threads
        options = options._replace(threads=min(options.threads or 1, threads_per_task or 1))
    batch_settings = resolve_settings(options)
    with open_journal(folder) as journal, contextlib.ExitStack() as stack:
        batch = _Batch(files, folder, batch_settings, journal, reporter)
        stack.callback(batch.report_warnings)
        subfolders = {os.path.join(folder, os.path.dirname(name)) for name in files}
        stack.enter_context(signals.on_signal(lambda: journal.remove_temporary_files(subfolders)))
        if uses_dask:
            batch.screen_on_cluster(cluster, options, timeout)
        else:
            batch.screen_here(timeout)
        journal.remove_temporary_files(subfolders)
    return [batch.outcomes[name] for name in files]


class _Batch:
    def __init__(
        self, files: dict[str, str], folder: Path, batch_settings: BatchSettings, journal: Journal, reporter: Reporter
    ) -> None:
        self._files = files
        self._folder = folder
        self._journal = journal
        self._reporter = reporter
        self._unreported_settings = dict(batch_settings.settings)
        self._digests = batch_settings.digests()
        self._pickled_settings = pickle.dumps(batch_settings)
        #: By the text that files share: each of them, with its warning in full.
        self._warnings: dict[str, dict[str, str]] = collections.defaultdict(dict)
        self.outcomes: dict[str, FileOutcome] = {}

    def screen_here(self, timeout: float) -> None:
        inform = functools.cache(self._reporter.inform)
        try:
            with signals.on_signal(child.stop_children):
                for entry, arguments in self._tasks(timeout):
                    self._record(entry | child.screen_file(*arguments, inform=inform))
        finally:
            child.stop_children()

    def screen_on_cluster(self, cluster: Cluster, options: Options, timeout: float) -> None:
        """Screen on Dask. Its time limits run on while we are suspended, so if it then fails, it gets what is left."""
        inform = self._reporter.inform
        while True:
            tasks = self._tasks(timeout)
            first = next(tasks, None)
            if first is None:
                return
            if cluster.workers:  # Compile here, where the user can be told. The workers then use the cache.
                switches = options.switches._replace(errors=None)  # They suit one sensor, and change no kernel.
                precompile.precompile_screening(RELEASES[options.release], switches=switches)
            with suspension.noting_resumptions() as resumptions:
                try:
                    with connect(cluster, self._journal.path, inform) as client:
                        for entry, result in run_tasks(client, itertools.chain([first], tasks), inform):
                            self._record(entry | result)
                except (ClusterError, TimeoutError):
                    if not resumptions:
                        raise

    def _tasks(self, timeout: float) -> Iterator[tuple[Entry, tuple[Any, ...]]]:
        """Yield the start of a journal entry and the arguments of `child.screen_file`, for each file that needs it."""
        for name, path in self._files.items():
            if name in self.outcomes:
                continue
            # Not normalised, since ".." after a symbolic link leads elsewhere.
            absolute_path = os.path.join(os.getcwd(), path)
            output = os.path.join(os.getcwd(), self._folder / name)
            entry: Entry = {"output": name, "input": absolute_path, "input_stamp": task.file_stamp(absolute_path)}
            if finished := self._finished(entry, output):
                self._add_outcome(finished, SKIPPED)
                continue
            try:
                if entry["input_stamp"] is None:
                    with open_source(path):  # Raises an error that says why the file cannot be read.
                        entry["input_stamp"] = task.file_stamp(absolute_path)
                make_folder(Path(output).parent)
            except CloudDetectError as error:
                self._record(entry | task.failure(message_of(error)))
            else:
                yield entry, (__version__, self._pickled_settings, absolute_path, output, timeout)

    def _record(self, entry: Entry) -> None:
        if "error" in entry:
            self._add_outcome(entry, FAILED)
        else:
            self._journal.add(entry | {"settings": self._digests[entry["sensor"]]})
            self._add_outcome(entry, DONE)

    def report_warnings(self) -> None:
        """Warn of the files that were done. A warning that several share takes one line."""
        for text, files in self._warnings.items():
            first = min(files)
            warning = files[first] if len(files) == 1 else f"{len(files):,} files, such as {first}: {text}"
            self._reporter.warn(Message(warning))

    def _finished(self, entry: Entry, output: str) -> Entry | None:
        """Return the journal's entry, if the input, the settings and the output are all as they were then."""
        earlier = self._journal.find(entry["output"])
        if earlier is None or earlier["input_stamp"] != entry["input_stamp"]:
            return None
        if earlier["input"] != entry["input"] and realpath(earlier["input"]) != realpath(entry["input"]):
            return None
        if earlier["settings"] != self._digests.get(earlier["sensor"]):
            return None
        output_stamp = task.file_stamp(output)
        if output_stamp is None or earlier["output_stamp"] != output_stamp[:2]:
            return None
        return earlier

    def _add_outcome(self, entry: Entry, status: str) -> None:
        name = entry["output"]
        warnings = tuple(entry.get("warnings", ()))
        self.outcomes[name] = FileOutcome(
            input=self._files[name],
            output=os.path.join(self._folder, name),
            status=status,
            observations=entry.get("observations"),
            warnings=warnings,
            error=entry.get("error"),
            error_names_input=entry.get("file_at_fault") in (entry["input"], self._files[name]),
        )
        # A sensor's settings are reported with its first file only.
        loaded = self._unreported_settings.pop(entry.get("sensor", -1), None)
        if isinstance(loaded, LoadedSettings):
            self._reporter.inform(loaded.provenance)
            for warning in loaded.warnings:
                self._reporter.warn(warning)
        if status == DONE:
            for warning_text, general in zip(warnings, entry["general_warnings"], strict=True):
                self._warnings[general][entry["input"]] = warning_text
        self._reporter.advance(len(self.outcomes), len(self._files))
