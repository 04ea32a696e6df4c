"""Pick one observation out of an input, for the schemes to explain."""

from __future__ import annotations

from typing import Any, Protocol

from cloud_detect.core.block import Block
from cloud_detect.core.errors import InputError, plural
from cloud_detect.diagnostics.explain_hirs import HirsExplanation
from cloud_detect.diagnostics.explain_sounder import SounderExplanation
from cloud_detect.pipelines.screening import CHUNK_SIZE, Screening
from cloud_detect.settings.hirs import HirsSettings
from cloud_detect.settings.releases import identify


class _Scheme(Protocol):
    def paragraphs(self) -> list[str]: ...

    def draw(self, figure: Any) -> None: ...


class Explanation:
    """Why observation ``number``, counted from 1, got its flags. The input is read no further than that."""

    def __init__(self, screening: Screening, number: int) -> None:
        settings = screening.settings
        header = screening.reader.header
        switches = screening.options.switches
        block = _find(screening, number)
        flags = screening.scheme(block)
        self._scheme: _Scheme = (
            HirsExplanation(settings, header, switches, block)
            if isinstance(settings, HirsSettings)
            else SounderExplanation(settings, header, switches, block, flags)
        )
        self.title = (
            f"{identify(settings.release, settings.sensor)[1]} observation {number}, at longitude "
            f"{block.longitude[0]:.3f}, latitude {block.latitude[0]:.3f}: "
            f"{(flags.cloudy == 0).sum():,} of {plural(len(header.channels), 'channel')} clear"
        )

    def describe(self) -> str:
        return "\n\n".join([self.title, *self._scheme.paragraphs()]) + "\n"

    def draw(self, figure: Any) -> None:
        figure.suptitle(self.title)
        self._scheme.draw(figure)


def _find(screening: Screening, number: int) -> Block:
    reader = screening.reader
    if number > reader.header.n_observations:
        raise InputError(f"{reader.name}: there is no observation {number}; it has {reader.header.n_observations:,}")
    for job in reader.jobs(CHUNK_SIZE):
        for block in job():
            if (index := number - block.first_number) < block.size:
                return block.part(index, index + 1)
    reader.finish()
    raise AssertionError("a reader that falls short of its count raises when it finishes")
