"""Pick one observation out of an input, and have its scheme explain it."""

from collections.abc import Callable
from typing import Any

from cloud_detect.core.block import Block
from cloud_detect.core.data_warnings import WarningCounts
from cloud_detect.core.errors import InputError, plural
from cloud_detect.core.flags import FlagBlock
from cloud_detect.core.messages import Message
from cloud_detect.diagnostics.figures import Report, bullets
from cloud_detect.formats.reader import ArrayReader
from cloud_detect.pipelines.screening import CHUNK_SIZE, Screening
from cloud_detect.settings.grids import exact_wavenumbers


class Explanation(Report):
    """Why one observation, or one of its channels, got its flags. Get one from `explain`, and print it or `plot` it.

    The panels of its plot are the search of each band, and last, for a hyperspectral sounder, the spectrum of
    departures.

    Attributes
    ----------
    warnings : list of str
        What is suspicious in this observation or its input.
    """

    def __init__(
        self, screening: Screening, number: int, channel: int | None, worded: Callable[[Message], str], name: str = ""
    ) -> None:
        """Explain one observation.

        ``number`` counts from 1, and the input is read no further than that. ``name`` replaces it in the title.
        """
        configuration = screening.configuration
        self._worded = worded
        self._column = _find_column(screening, channel)
        screening.compile()
        block = _find_observation(screening, number)
        flags = screening.screener(block)
        self._explainer = screening.scheme.make_explainer(configuration, block, flags)
        self._n_panels = self._explainer.n_panels

        counts = WarningCounts(screening.ignored_warnings, place="in this observation")
        counts.add(flags.warning_bits)
        found = screening.reader.warnings + screening.screener.warnings(counts)
        self.warnings: list[str] = [worded(warning.within(screening.contents.name)) for warning in found]

        clear = flags.find_clear()
        position = f", at longitude {block.longitude[0]:.3f}, latitude {block.latitude[0]:.3f}"
        self._title = (
            f"{configuration.sensor} observation {name or number}{'' if 'nan' in position else position}: "
            f"{clear.sum():,} of {plural(clear.size, 'channel')} clear"
        )
        self._paragraphs = self._explainer.paragraphs()
        if self._column is not None:
            self._paragraphs.insert(0, self._describe_channel(screening, block, flags, self._column))
        if self.warnings:
            self._paragraphs.append(bullets("Warnings", self.warnings))

    def _describe_channel(self, screening: Screening, block: Block, flags: FlagBlock, column: int) -> str:
        configuration = screening.configuration
        name = f"Channel {configuration.header.channels[column]}"
        wavenumbers = exact_wavenumbers(configuration.sensor, configuration.header)
        if wavenumbers is not None and wavenumbers[column] > 0:
            name += f", at {wavenumbers[column]:g} cm-1,"
        flag = flags.arrays["cloudy"][0, column]
        observed = float(block.observed[0, column])
        background = float(block.background[0, column])
        values = f"It is observed at {observed:.3f} K, against a background of {background:.3f} K"
        if flags.find_usable()[0, column]:
            verdict = "cloudy" if flag else "clear"
            values += f": a departure of {observed - background:+.3f} K."
        else:
            verdict = "not usable"
            values += ". A value that the scheme needs is missing or not finite."
        steps = [self._worded(Message(step)) for step in self._explainer.describe_channel(column)]
        return bullets(f"{name} is {verdict}, with the flag {flag}", [values, *steps])

    def __str__(self) -> str:
        return "\n\n".join([self._title, *self._paragraphs])

    def _draw(self, axes: Any, panel: int) -> None:
        self._explainer.draw(axes, panel, self._column)


def _find_column(screening: Screening, channel: int | None) -> int | None:
    channels = screening.reader.header.channels
    if channel is None:
        return None
    if channel not in channels:
        nearest = min(channels, key=lambda other: abs(other - channel))
        raise InputError(f"there is no channel {channel}; the nearest is {nearest}", file=screening.contents.name)
    return channels.index(channel)


def _find_observation(screening: Screening, number: int) -> Block:
    reader = screening.reader
    if number > reader.header.n_observations:
        raise InputError(
            f"there is no observation {number}; it has {reader.header.n_observations:,}", file=reader.contents.name
        )
    if isinstance(reader, ArrayReader):
        return reader.read(number - 1, number)[0]
    for job in reader.jobs(CHUNK_SIZE):
        for block in job():
            index = number - block.first_number
            if index < block.size:
                return block.part(index, index + 1)
    reader.finish()
    raise AssertionError("a reader that falls short of its count raises when it finishes")
