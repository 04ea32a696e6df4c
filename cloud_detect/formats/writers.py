"""Open an output, whose format is told by its name."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Generic, TypeVar

from cloud_detect.core.block import Block, Header
from cloud_detect.core.flags import FlagBlock
from cloud_detect.formats.streams.sink import open_sink
from cloud_detect.formats.text.flag_writer import FlagEncoder
from cloud_detect.settings.base import BaseSettings
from cloud_detect.settings.releases import Release, identify
from cloud_detect.settings.switches import Switches

T = TypeVar("T")


class Writer(Generic[T]):
    def __init__(self, encode: Callable[[T], Any], write: Callable[[Any], object]) -> None:
        self.encode = encode  #: for any thread, in any order
        self.write = write  #: for what that returns, in order
        self.warnings: list[str] = []


def is_netcdf_name(path: str | os.PathLike[str]) -> bool:
    return os.fspath(path).lower().endswith((".nc", ".nc4"))


@contextlib.contextmanager
def open_flag_writer(
    path: str | os.PathLike[str],
    settings: BaseSettings,
    switches: Switches,
    header: Header,
    inputs: Iterable[os.stat_result] = (),
) -> Iterator[Writer[FlagBlock]]:
    if is_netcdf_name(path):
        from cloud_detect.formats.netcdf import writer as netcdf_output

        with netcdf_output.open_flags(path, settings, switches, header, inputs) as write:
            yield Writer(lambda flags: flags, write)
    else:
        encoder = FlagEncoder(identify(settings.release, settings.sensor)[0].family, header, switches.corrected)
        with open_sink(path, inputs) as sink:
            writer: Writer[FlagBlock] = Writer(encoder.encode, sink.write)
            writer.warnings += encoder.warnings
            yield writer


@contextlib.contextmanager
def open_observation_writer(
    path: str | os.PathLike[str], release: Release, header: Header, inputs: Iterable[os.stat_result] = ()
) -> Iterator[Writer[Block]]:
    if is_netcdf_name(path):
        from cloud_detect.formats.netcdf import writer as netcdf_output

        with netcdf_output.open_observations(path, release, header, inputs) as write:
            yield Writer(lambda block: block, write)
    else:
        from cloud_detect.formats.text.observation_writer import encode_header, encode_observations

        with open_sink(path, inputs) as sink:
            sink.write(encode_header(header))
            yield Writer(lambda block: encode_observations(release.family, header, block), sink.write)
