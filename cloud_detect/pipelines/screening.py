"""Screen one input: read its blocks, flag them, and pass them on. Start reading the package here, at `run`.

1. `open_contents` tells the format of a file, and gives its `Contents`: what is there, and in which units.
2. `start_reading` plans how that becomes what the scheme needs, and gives a `Reader` of `Block`s.
3. The scheme's `Screener` turns each `Block` into a `FlagBlock`. McNally and Watts's is in `sounder.ranked`.
4. `stream` does so on several threads, and hands the flags to a `Writer` in the order of the input.
"""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from cloud_detect.core.block import Block, Header
from cloud_detect.core.data_warnings import WarningCounts
from cloud_detect.core.errors import errors_about
from cloud_detect.core.flags import FlagBlock
from cloud_detect.core.messages import Message, Reporter
from cloud_detect.formats.reader import Reader
from cloud_detect.formats.registry import open_contents
from cloud_detect.formats.streams.sink import check_folder_of
from cloud_detect.formats.writers import FlagContents, Writer, open_flag_writer
from cloud_detect.pipelines.options import Options
from cloud_detect.pipelines.reading.inputs import FilePath, file_statuses, start_reading
from cloud_detect.pipelines.schemes import choose_scheme
from cloud_detect.runtime import jit
from cloud_detect.runtime.threads import USEFUL_THREADS, ordered_map, usable_cores
from cloud_detect.settings.base import BaseSettings
from cloud_detect.settings.configuration import Configuration
from cloud_detect.settings.load import LoadedSettings
from cloud_detect.settings.releases import Release, Sensor

T = TypeVar("T")
SettingsLoader = Callable[[Release, Sensor], LoadedSettings]

#: Bytes of text in a chunk: enough for the Python between the kernels not to count.
CHUNK_SIZE = 4 << 20
_MIN_CHUNK_SIZE = 256 << 10
#: In a run of fewer values, mapping the memory of large chunks takes longer than the Python between small ones.
_VALUES_IN_SHORT_RUN = 8_000_000
_CHUNK_OF_SHORT_RUN = 1 << 20
#: Bytes of text in memory at once, which bounds the memory on a machine with many cores.
_MAX_TEXT_IN_MEMORY = 32 << 20
#: Values that are not worth a thread of their own.
_VALUES_PER_THREAD = 200_000


class Totals(NamedTuple):
    """What a run screened, for its closing statistics."""

    header: Header
    flagged: dict[str, int]  #: pairs of observation and channel, for each of the scheme's `totals`


def run(
    input_path: FilePath,
    output_path: FilePath,
    options: Options,
    reporter: Reporter,
    load: SettingsLoader | None = None,
) -> Totals:
    """Screen a file of observations into a file of flags, and return how many were flagged."""

    def encode(_: Block, flags: FlagBlock) -> tuple[object, dict[str, int]]:
        return writer.encode(flags), {name: int(np.count_nonzero(flags.arrays[name])) for name in flagged}

    def write(result: tuple[object, dict[str, int]]) -> None:
        encoded, counts = result
        writer.write(encoded)
        for name, count in counts.items():
            flagged[name] += count

    with open_screening(input_path, options, reporter, load, output_path) as screening:
        flagged = dict.fromkeys(screening.scheme.totals, 0)
        with _open_output(output_path, screening, options.output_format) as writer:
            screening.run(encode, write)
    for warning in writer.warnings:
        reporter.warn(warning.about(screening.contents.name))
    return Totals(screening.reader.header, flagged)


@contextlib.contextmanager
def open_screening(
    path: FilePath,
    options: Options,
    reporter: Reporter,
    load: SettingsLoader | None = None,
    output_path: FilePath | None = None,
) -> Iterator[Screening]:
    """Open a file and load its sensor's settings. Raise `CloudDetectError` for a fault of the user's."""
    load = load or options.load_settings
    with open_contents(path, options.release, options.input_options) as contents:
        # What can be refused at once comes first. From `start_reading` on, a first run spends seconds compiling.
        if not contents.knows_sensor:
            start_reading(contents, options)  # It refuses the input, and names all else that is lacking.
        loaded = load(contents.release, contents.sensor)
        if output_path is not None:
            check_folder_of(output_path)
        screening = Screening(start_reading(contents, options), loaded.settings, options, reporter)
        screening.inputs += file_statuses(*loaded.files)
        yield screening
    # Reported only now, so that a failed run prints its one error and nothing else.
    reporter.inform(loaded.provenance)
    for note in screening.reader.notes:
        reporter.inform(note)
    for warning in loaded.warnings + screening.warnings():
        reporter.warn(warning)


class Screening:
    """An open input, with the scheme, the settings and the screener for it."""

    def __init__(
        self, reader: Reader, settings: BaseSettings, options: Options, reporter: Reporter, ignored_warnings: int = 0
    ) -> None:
        self.reader = reader
        self.contents = contents = reader.contents
        release, sensor = contents.release, contents.sensor
        if reader.header.wavenumbers:
            from cloud_detect.settings.renumbering import fit_to_wavenumbers

            settings, notes, warnings = fit_to_wavenumbers(settings, release, sensor, reader.header)
            reader.notes += [note.about(contents.name) for note in notes]
            reader.warnings += [warning.about(contents.name) for warning in warnings]
        self.configuration = Configuration(release, sensor, reader.header, settings, options.switches)
        self.scheme = choose_scheme(release, options.switches)
        self.inputs: list[os.stat_result] = list(contents.files)  #: the files that no output may overwrite
        if options.switches.errors:
            self.inputs += file_statuses(options.switches.errors.file)
        self._options = options
        self._reporter = reporter
        self.ignored_warnings = ignored_warnings
        self.warning_counts = WarningCounts(ignored_warnings)
        with errors_about(contents.name, contents.channels_line):
            self.screener = self.scheme.make_screener(self.configuration)

    def run(self, process: Callable[[Block, FlagBlock], T], consume: Callable[[T], object]) -> None:
        """Screen every block, process it with its flags on the same thread, and consume the results in order."""

        def screen(block: Block) -> tuple[FlagBlock, T]:
            flags = self.screener(block)
            return flags, process(block, flags)

        def count_and_consume(screened: tuple[FlagBlock, T]) -> None:
            flags, result = screened
            self.warning_counts.add(flags.warning_bits)
            consume(result)

        stream(self.reader, screen, count_and_consume, self._options, self._reporter, self.scheme.useful_threads)

    def compile(self) -> None:
        """Get ready for a caller who takes the blocks from the reader to the screener itself."""
        compile_for(self.reader, self.screener, self._options)

    def empty_flags(self) -> FlagBlock:
        """Return the flags of no observations, which show the shape and the type of each output."""
        self.compile()
        return self.screener(self.reader.empty_block())

    def run_first_block(self) -> Block:
        """Screen the first block alone, for the warnings and errors that it gives, and return it."""
        self.compile()
        for job in self.reader.jobs(CHUNK_SIZE):
            for block in job():
                self.warning_counts.add(self.screener(block).warning_bits)
                return block
        self.reader.finish()
        return self.reader.empty_block()

    def warnings(self) -> list[Message]:
        """Return the warnings about the input, and about the data that has been screened so far."""
        of_data = self.screener.warnings(self.warning_counts)
        return self.reader.warnings + [warning.about(self.contents.name) for warning in of_data]


def compile_for(reader: Reader, process: Callable[[Block], object], options: Options) -> None:
    """Have the kernels that read and process blocks compiled side by side. A block of no observations shows them."""
    jit.compile_ahead(reader.warm_up, lambda: process(reader.empty_block()), cores=options.threads)


def stream(
    reader: Reader,
    process: Callable[[Block], T],
    consume: Callable[[T], object],
    options: Options,
    reporter: Reporter,
    useful_threads: int = USEFUL_THREADS,
) -> None:
    """Process every block on some thread, and consume the results in order and in flat memory."""
    compile_for(reader, process, options)
    total = reader.header.n_observations
    done = 0

    def consume_and_report(sized_result: tuple[int, T]) -> None:
        nonlocal done
        size, result = sized_result
        consume(result)
        done += size
        reporter.advance(done, total)

    n_values = total * reader.values_per_observation
    worthwhile = 1 + n_values // _VALUES_PER_THREAD
    threads = min(
        options.threads or min(usable_cores(), useful_threads), worthwhile, _MAX_TEXT_IN_MEMORY // _MIN_CHUNK_SIZE
    )
    chunk_size = _CHUNK_OF_SHORT_RUN if n_values < _VALUES_IN_SHORT_RUN else CHUNK_SIZE
    jobs = reader.jobs(options.chunk_size or min(chunk_size, _MAX_TEXT_IN_MEMORY // threads))
    ordered_map(jobs, lambda block: (block.size, process(block)), consume_and_report, threads)
    reader.finish()


def flag_contents(configuration: Configuration[BaseSettings]) -> FlagContents:
    """Return what a file of flags will hold for a configuration."""
    scheme = choose_scheme(configuration.release, configuration.switches)
    sources = {f"{field}_source": derivation for field, derivation in configuration.header.derivations}
    outputs = (*scheme.output_fields(configuration.header), "clear")
    return FlagContents(configuration, outputs, scheme.attributes(configuration) | sources)


def _open_output(
    path: FilePath, screening: Screening, output_format: str | None
) -> contextlib.AbstractContextManager[Writer[FlagBlock]]:
    contents = flag_contents(screening.configuration)
    if output_format == "ioda":
        from cloud_detect.formats.netcdf.ioda_writer import open_ioda_writer

        return open_ioda_writer(path, screening.contents, contents, screening.inputs)
    return open_flag_writer(path, contents, screening.inputs, output_format)
