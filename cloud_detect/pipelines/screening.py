"""Screen one input: read blocks, screen them and pass them on, on threads, in order and in flat memory."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from cloud_detect.core.block import Block, Header
from cloud_detect.core.data_warnings import WarningCounts
from cloud_detect.core.errors import naming
from cloud_detect.core.flags import FlagBlock
from cloud_detect.formats.input_options import InputOptions
from cloud_detect.formats.registry import Reader, open_reader
from cloud_detect.formats.streams.source import open_source
from cloud_detect.formats.writers import open_flag_writer, open_observation_writer
from cloud_detect.runtime.threads import ordered_map, usable_cores
from cloud_detect.settings.hirs import HirsSettings
from cloud_detect.settings.load import LoadedSettings, load_settings
from cloud_detect.settings.model import Settings
from cloud_detect.settings.releases import DEFAULT_RELEASE, Release, Sensor, identify
from cloud_detect.settings.switches import Switches

T = TypeVar("T")
FilePath = str | os.PathLike[str]

#: Bytes of text in a chunk: enough for the Python between the kernels not to count.
CHUNK_SIZE = 4 << 20
_LEAST_CHUNK_SIZE = 256 << 10
#: Bytes of text in hand at once, which bounds the memory on a machine with many cores.
_IN_HAND = 32 << 20
#: Values that are not worth a thread of their own.
_VALUES_PER_THREAD = 200_000


class Options(NamedTuple):
    release: str = DEFAULT_RELEASE
    namelist_dir: Path | None = None
    namelists: tuple[Path, ...] = ()
    switches: Switches = Switches()
    input_options: InputOptions = InputOptions()
    threads: int | None = None  #: all the usable cores if None
    chunk_size: int | None = None

    def load(self, release: Release, sensor: Sensor) -> LoadedSettings:
        return load_settings(release, sensor, self.namelist_dir, self.namelists)


def _ignore(*_: object) -> None:
    pass


class Listener(NamedTuple):
    """Where a run reports to."""

    inform: Callable[[str], None] = _ignore
    warn: Callable[[str], None] = _ignore
    advance: Callable[[int, int], None] = _ignore  #: observations done, and their total


class Totals(NamedTuple):
    header: Header
    flagged: list[int]  #: pairs of observation and channel, for each of release 3.2's detectors; else empty


class _Scheme(Protocol):
    def __call__(self, block: Block) -> FlagBlock: ...

    def warnings(self, tally: WarningCounts) -> list[str]: ...


def stream(
    reader: Reader, process: Callable[[Block], T], consume: Callable[[T], object], options: Options, listener: Listener
) -> None:
    """Process every block on some thread, and consume the results in order."""
    total = reader.header.n_observations
    done = 0

    def consume_and_report(result: tuple[int, T]) -> None:
        nonlocal done
        consume(result[1])
        done += result[0]
        listener.advance(done, total)

    worthwhile = 1 + total * reader.values_per_observation // _VALUES_PER_THREAD
    threads = min(options.threads or usable_cores(), worthwhile, _IN_HAND // _LEAST_CHUNK_SIZE)
    jobs = reader.jobs(options.chunk_size or min(CHUNK_SIZE, _IN_HAND // threads))
    ordered_map(jobs, lambda block: (block.size, process(block)), consume_and_report, threads)
    reader.finish()


class Screening:
    """An input, with the scheme and the settings for it."""

    def __init__(self, reader: Reader, settings: Settings | HirsSettings, options: Options, listener: Listener) -> None:
        self.reader = reader
        self.settings = settings
        self.options = options
        self._listener = listener
        self.inputs: list[os.stat_result] = []  #: the files that no output may overwrite
        self.tally = WarningCounts()
        self.scheme: _Scheme
        with naming(reader.channels_place):
            if isinstance(settings, HirsSettings):
                from cloud_detect.hirs.screen import HirsScreener

                self.scheme = HirsScreener(settings, reader.header, options.switches)
            else:
                from cloud_detect.sounder.ranked.screen import Screener

                self.scheme = Screener(settings, reader.header, options.switches)

    def run(self, process: Callable[[Block, FlagBlock], T], consume: Callable[[T], object]) -> None:
        """Screen every block, process it with its flags on the same thread, and consume the results in order."""

        def screen(block: Block) -> tuple[FlagBlock, T]:
            flags = self.scheme(block)
            return flags, process(block, flags)

        def tally(result: tuple[FlagBlock, T]) -> None:
            self.tally.add(result[0].warning_bits)
            consume(result[1])

        stream(self.reader, screen, tally, self.options, self._listener)

    def warnings(self) -> list[str]:
        return self.reader.warnings + [f"{self.reader.name}: {it}" for it in self.scheme.warnings(self.tally)]


@contextlib.contextmanager
def open_screening(
    path: FilePath,
    options: Options,
    listener: Listener,
    load: Callable[[Release, Sensor], LoadedSettings] | None = None,
) -> Iterator[Screening]:
    """Open a file and load its sensor's settings. Raise `CloudDetectError` for a fault of the user's."""
    with open_source(path) as source, open_reader(source, options.release, options.input_options) as reader:
        loaded = (load or options.load)(*identify(options.release, reader.header.sensor))
        screening = Screening(reader, loaded.settings, options, listener)
        screening.inputs += [source.status, *_statuses(*loaded.files, options.input_options.height_table)]
        yield screening
    # Said only now, so that a failed run prints its one error and nothing else.
    for note in (loaded.provenance, *reader.notes):
        listener.inform(note)
    for warning in loaded.warnings + screening.warnings():
        listener.warn(warning)


def _statuses(*paths: Path | None) -> list[os.stat_result]:
    return [path.stat() for path in paths if path and os.path.exists(path)]


def run(
    input_path: FilePath,
    output_path: FilePath,
    options: Options,
    listener: Listener,
    load: Callable[[Release, Sensor], LoadedSettings] | None = None,
) -> Totals:
    """Screen a file into a file."""
    counts: list[int] = []

    def encode(_: Block, flags: FlagBlock) -> tuple[object, list[int]]:
        return writer.encode(flags), [int(np.count_nonzero(it)) for it in flags.by_channel if flags.cads]

    def write(result: tuple[object, list[int]]) -> None:
        writer.write(result[0])
        counts[:] = map(sum, zip(counts, result[1], strict=True)) if counts else result[1]

    with open_screening(input_path, options, listener, load) as screening:
        header = screening.reader.header
        with open_flag_writer(output_path, screening.settings, options.switches, header, screening.inputs) as writer:
            screening.run(encode, write)
    for warning in writer.warnings:
        listener.warn(f"{screening.reader.name}: {warning}")
    return Totals(header, counts)


def convert(input_path: FilePath, output_path: FilePath, options: Options, listener: Listener) -> None:
    """Write a file's observations in another format."""
    with open_source(input_path) as source, open_reader(source, options.release, options.input_options) as reader:
        inputs = [source.status, *_statuses(options.input_options.height_table)]
        with open_observation_writer(output_path, reader.release, reader.header, inputs) as writer:
            stream(reader, writer.encode, writer.write, options, listener)
    for note in reader.notes:
        listener.inform(note)
    for warning in reader.warnings:
        listener.warn(warning)
