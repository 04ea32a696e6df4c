"""Screen one input: read its blocks, flag them, and pass them on."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from cloud_detect.core.block import Block, Header
from cloud_detect.core.data_warnings import WarningCounts
from cloud_detect.core.errors import naming
from cloud_detect.core.flags import FlagBlock
from cloud_detect.formats.interfaces import FlagContents, Reader
from cloud_detect.formats.writers import open_flag_writer
from cloud_detect.pipelines.inputs import FilePath, file_statuses, open_input
from cloud_detect.pipelines.options import Listener, Options
from cloud_detect.pipelines.schemes import choose_scheme
from cloud_detect.pipelines.streaming import stream
from cloud_detect.settings.base import BaseSettings
from cloud_detect.settings.configuration import Configuration
from cloud_detect.settings.load import LoadedSettings
from cloud_detect.settings.releases import Release, Sensor

T = TypeVar("T")
SettingsLoader = Callable[[Release, Sensor], LoadedSettings]


class Totals(NamedTuple):
    header: Header
    flagged: dict[str, int]  #: pairs of observation and channel, for each of the scheme's `totals`


class Screening:
    """An input, with the scheme and the settings for it."""

    def __init__(self, reader: Reader, settings: BaseSettings, options: Options, listener: Listener) -> None:
        self.reader = reader
        self.configuration = Configuration(reader.release, reader.sensor, reader.header, settings, options.switches)
        self.scheme = choose_scheme(reader.release, options.switches)
        self.inputs: list[os.stat_result] = []  #: the files that no output may overwrite
        self._options = options
        self._listener = listener
        self._warning_counts = WarningCounts()
        with naming(reader.channels_place):
            self.screener = self.scheme.make_screener(self.configuration)

    def run(self, process: Callable[[Block, FlagBlock], T], consume: Callable[[T], object]) -> None:
        """Screen every block, process it with its flags on the same thread, and consume the results in order."""

        def screen(block: Block) -> tuple[FlagBlock, T]:
            flags = self.screener(block)
            return flags, process(block, flags)

        def count_and_consume(screened: tuple[FlagBlock, T]) -> None:
            flags, result = screened
            self._warning_counts.add(flags.warning_bits)
            consume(result)

        stream(self.reader, screen, count_and_consume, self._options, self._listener)

    def warnings(self) -> list[str]:
        of_data = self.screener.warnings(self._warning_counts)
        return self.reader.warnings + [f"{self.reader.name}: {warning}" for warning in of_data]


def flag_contents(configuration: Configuration[BaseSettings]) -> FlagContents:
    scheme = choose_scheme(configuration.release, configuration.switches)
    return FlagContents(configuration, scheme.outputs, scheme.attributes(configuration))


@contextlib.contextmanager
def open_screening(
    path: FilePath, options: Options, listener: Listener, load: SettingsLoader | None = None
) -> Iterator[Screening]:
    """Open a file and load its sensor's settings. Raise `CloudDetectError` for a fault of the user's."""
    with open_input(path, options) as (reader, inputs):
        loaded = (load or options.load_settings)(reader.release, reader.sensor)
        screening = Screening(reader, loaded.settings, options, listener)
        screening.inputs += inputs + file_statuses(*loaded.files)
        yield screening
    # Said only now, so that a failed run prints its one error and nothing else.
    for note in (loaded.provenance, *reader.notes):
        listener.inform(note)
    for warning in loaded.warnings + screening.warnings():
        listener.warn(warning)


def run(
    input_path: FilePath,
    output_path: FilePath,
    options: Options,
    listener: Listener,
    load: SettingsLoader | None = None,
) -> Totals:
    """Screen a file into a file."""

    def encode(_: Block, flags: FlagBlock) -> tuple[object, dict[str, int]]:
        return writer.encode(flags), {name: int(np.count_nonzero(flags.arrays[name])) for name in flagged}

    def write(result: tuple[object, dict[str, int]]) -> None:
        encoded, counts = result
        writer.write(encoded)
        for name, count in counts.items():
            flagged[name] += count

    with open_screening(input_path, options, listener, load) as screening:
        flagged = dict.fromkeys(screening.scheme.totals, 0)
        with open_flag_writer(output_path, flag_contents(screening.configuration), screening.inputs) as writer:
            screening.run(encode, write)
    for warning in writer.warnings:
        listener.warn(f"{screening.reader.name}: {warning}")
    return Totals(screening.reader.header, flagged)
