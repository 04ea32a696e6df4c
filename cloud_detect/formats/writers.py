"""Open an output. Its name tells the compression, and the format unless that is given."""

import contextlib
import os
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Generic, NamedTuple, TypeVar

from cloud_detect.core.block import Block
from cloud_detect.core.flags import FlagBlock
from cloud_detect.core.messages import Message
from cloud_detect.formats.contents import DERIVATION
from cloud_detect.formats.reader import Reader
from cloud_detect.formats.streams.compression import compression_of_name
from cloud_detect.formats.streams.sink import open_sink
from cloud_detect.settings import grids
from cloud_detect.settings.base import BaseSettings
from cloud_detect.settings.configuration import Configuration

T = TypeVar("T")
NETCDF_SUFFIXES = (".nc", ".nc4")


class FlagContents(NamedTuple):
    """What a file of flags will hold."""

    configuration: Configuration[BaseSettings]
    outputs: tuple[str, ...]  #: the names of the arrays
    attributes: dict[str, Any]  #: the scheme's options


class Writer(Generic[T]):
    """An open output. Encoding is apart from writing, so that threads can share it."""

    def __init__(self, encode: Callable[[T], Any], write: Callable[[Any], object]) -> None:
        self.encode = encode  #: for any thread, in any order
        self.write = write  #: for what that returns, in order
        self.warnings: list[Message] = []


def is_netcdf_name(path: str | os.PathLike[str]) -> bool:
    compression = compression_of_name(path)
    return os.fspath(path).lower().removesuffix(compression.suffix if compression else "").endswith(NETCDF_SUFFIXES)


@contextlib.contextmanager
def open_flag_writer(
    path: str | os.PathLike[str],
    contents: FlagContents,
    inputs: Iterable[os.stat_result] = (),
    output_format: str | None = None,
) -> Iterator[Writer[FlagBlock]]:
    if output_format == "netcdf" or (output_format is None and is_netcdf_name(path)):
        from cloud_detect.formats.netcdf.own_format import flags_layout
        from cloud_detect.formats.netcdf.writer import open_netcdf

        with open_netcdf(path, flags_layout(contents), contents.configuration.release.precision, inputs) as write:
            yield Writer(lambda block: block.select(contents.outputs), write)
    else:
        from cloud_detect.formats.text.flag_writer import FlagEncoder

        configuration = contents.configuration
        encoder = FlagEncoder(configuration.release, configuration.header, configuration.switches.corrected)
        with open_sink(path, inputs) as sink:
            writer: Writer[FlagBlock] = Writer(encoder.encode, sink.write)
            writer.warnings += encoder.warnings
            yield writer


@contextlib.contextmanager
def open_observation_writer(
    path: str | os.PathLike[str], reader: Reader, inputs: Iterable[os.stat_result] = ()
) -> Iterator[Writer[Block]]:
    """Open an output for what ``reader`` yields."""
    if is_netcdf_name(path):
        from cloud_detect.formats.netcdf.own_format import observations_layout
        from cloud_detect.formats.netcdf.writer import open_netcdf

        file = observations_layout(reader.contents.sensor, reader.header, reader.fields, reader.attributes)
        with open_netcdf(path, file, reader.contents.release.precision, inputs) as write:
            yield Writer(Block._asdict, write)
    else:
        with _open_text_of_observations(path, reader, inputs) as writer:
            yield writer


@contextlib.contextmanager
def _open_text_of_observations(
    path: str | os.PathLike[str], reader: Reader, inputs: Iterable[os.stat_result]
) -> Iterator[Writer[Block]]:
    from cloud_detect.formats.text import observation_writer

    release = reader.contents.release
    first_of_levels: Message | None = None

    def encode(block: Block) -> tuple[bytes | memoryview, Message | None]:
        text = observation_writer.encode_observations(release, reader.header, block)
        return text, observation_writer.warning_of_levels(release, block)

    def write(encoded: tuple[bytes | memoryview, Message | None]) -> None:
        nonlocal first_of_levels
        text, of_levels = encoded
        sink.write(text)
        first_of_levels = first_of_levels or of_levels

    writer: Writer[Block] = Writer(encode, write)
    if lost := observation_writer.fields_without_a_place(reader.fields):
        remark = f"text has no place for {', '.join(lost)}; netCDF keeps everything"
        writer.warnings.append(Message(remark, kind="not_written", file=path))
    writer.warnings += [warning.about(path) for warning in _loss_of_grid(reader)]
    with open_sink(path, inputs) as sink:
        sink.write(observation_writer.encode_header(reader.header, _derivations(reader)))
        yield writer
    if first_of_levels:
        writer.warnings.append(first_of_levels.about(path))


def _loss_of_grid(reader: Reader) -> list[Message]:
    """Return a warning if the channels are not numbered as the defaults are, which is how text is read."""
    known = reader.contents.sensor.grids
    if not (known and reader.header.wavenumbers):
        return []
    grid = grids.find_grid(reader.contents.sensor, reader.header.channels, reader.header.wavenumbers)
    if grid == known[0]:
        return []
    text = "text has no place for wavenumbers, and the channels are not numbered as the default bands are; "
    remedy = ("run it with ", grid.option) if grid and grid.option else ("netCDF keeps them",)
    return [Message(text, *remedy, kind="not_written")]


def _derivations(reader: Reader) -> str:
    """Say what was derived, as one line that is safe in a remark."""
    derived = {field: notes[DERIVATION] for field, notes in reader.attributes.items() if DERIVATION in notes}
    line = "; ".join(f"{field}: {derivation}" for field, derivation in derived.items())
    return " ".join(line.encode("ascii", "replace").decode().split())
