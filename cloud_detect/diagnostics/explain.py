"""Pick one observation out of an input, for the schemes to explain."""

from __future__ import annotations

from typing import Any

from cloud_detect.core.block import Block
from cloud_detect.core.errors import InputError, plural
from cloud_detect.pipelines.screening import Screening
from cloud_detect.pipelines.streaming import CHUNK_SIZE


class Explanation:
    """Why observation ``number``, counted from 1, got its flags. The input is read no further than that."""

    def __init__(self, screening: Screening, number: int) -> None:
        configuration = screening.configuration
        block = _find(screening, number)
        flags = screening.screener(block)
        self._explainer = screening.scheme.make_explainer(configuration, block, flags)
        cloudy = flags.arrays["cloudy"]
        self.title = (
            f"{configuration.sensor} observation {number}, at longitude "
            f"{block.longitude[0]:.3f}, latitude {block.latitude[0]:.3f}: "
            f"{(cloudy == 0).sum():,} of {plural(cloudy.size, 'channel')} clear"
        )

    def describe(self) -> str:
        return "\n\n".join([self.title, *self._explainer.paragraphs()]) + "\n"

    def draw(self, figure: Any) -> None:
        figure.suptitle(self.title)
        self._explainer.draw(figure)


def _find(screening: Screening, number: int) -> Block:
    reader = screening.reader
    if number > reader.header.n_observations:
        raise InputError(f"{reader.name}: there is no observation {number}; it has {reader.header.n_observations:,}")
    for job in reader.jobs(CHUNK_SIZE):
        for block in job():
            index = number - block.first_number
            if index < block.size:
                return block.part(index, index + 1)
    reader.finish()
    raise AssertionError("a reader that falls short of its count raises when it finishes")
