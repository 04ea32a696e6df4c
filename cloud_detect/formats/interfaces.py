"""What every reader and every writer of sounder data looks like."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from cloud_detect.core.block import Block, Header
from cloud_detect.core.messages import Message
from cloud_detect.runtime.threads import Job
from cloud_detect.settings.base import BaseSettings
from cloud_detect.settings.configuration import Configuration
from cloud_detect.settings.releases import Release, Sensor

T = TypeVar("T")


class Reader(Protocol):
    name: str
    channels_line: int | None  #: where a message about the channel list should point
    release: Release
    sensor: Sensor
    header: Header
    fields: Sequence[str]  #: those of `Block` that it fills
    attributes: dict[str, dict[str, str]]  #: what a netCDF file should say of a field, beyond its usual attributes
    values_per_observation: int
    notes: list[Message]  #: of where things were found
    warnings: list[Message]  #: complete after `finish`

    def jobs(self, chunk_size: int) -> Iterator[Job[Block]]: ...

    def warm_up(self) -> None:
        """Call the kernels that reading needs, on no data."""

    def finish(self) -> None: ...


class FlagContents(NamedTuple):
    """What a file of flags will hold."""

    configuration: Configuration[BaseSettings]
    outputs: tuple[str, ...]  #: the names of the arrays
    attributes: dict[str, Any]  #: the scheme's options


class Writer(Generic[T]):
    def __init__(self, encode: Callable[[T], Any], write: Callable[[Any], object]) -> None:
        self.encode = encode  #: for any thread, in any order
        self.write = write  #: for what that returns, in order
        self.warnings: list[Message] = []
