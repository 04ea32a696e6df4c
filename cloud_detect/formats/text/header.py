"""Read the header of a text input. It is plain Python, so that a wrong file is refused before anything compiles."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from cloud_detect.core import limits
from cloud_detect.core.block import Header
from cloud_detect.core.errors import InputError, SettingsError, plural, quote
from cloud_detect.formats.streams.source import Source
from cloud_detect.formats.text.faults import EMPTY_VALUE, describe_word
from cloud_detect.formats.text.layout import LAYOUTS, TextLayout
from cloud_detect.settings.releases import Release, Sensor, identify

_WINDOW = 1 << 16
_WORD = re.compile(rb"[^ \t,\r\n]*")
_LINE_END = re.compile(rb"\r\n?|\n")
_REMARK = rb"(?:!.*|/(?!\d).*)?"
_INTEGER = re.compile(rb"(?:(\d+)\*)?([+-]?\d+)" + _REMARK)
_NUMBER = re.compile(
    rb"(?i)(?:\d+\*)?[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:[edq][+-]?\d+|[+-]\d+)?|nan|inf|infinity)" + _REMARK
)


def count_lines(text: bytes) -> int:
    """Return the number of line ends: LF, CR or the two together."""
    return text.count(b"\n") + text.count(b"\r") - text.count(b"\r\n")


class TextHeader(NamedTuple):
    release: Release
    sensor: Sensor
    header: Header
    channels_line: int
    next_line: int  #: the number of the line at which the source is left
    warnings: list[str]
    doubt: str  #: why the file may be of another release, if there is a reason


def read_header(source: Source, release_name: str) -> TextHeader:
    """Read the header, and leave ``source`` just before the first observation."""
    cursor = _Cursor(source)
    title = cursor.skip_title()
    line = cursor.line
    (sensor_number,) = cursor.record("the sensor number", 1)
    try:
        release, sensor = identify(release_name, sensor_number)
    except SettingsError as error:
        raise InputError(f"{source.name}:{line}: {error}{title}") from None
    channels = cursor.channel_list("channel", limits.MAX_CHANNELS)
    channels_line = cursor.line
    n_observations = cursor.count("the observation count", 0, limits.MAX_INTEGER)
    imager_channels: tuple[int, ...] = ()
    n_clusters = 0
    layout = LAYOUTS[release.family]
    if layout.may_have_imager and cursor.has_imager_header():
        cursor.hint = " (a lone whole number after the observation count starts an imager header)"
        imager_channels = cursor.channel_list("imager channel", limits.MAX_IMAGER_CHANNELS)
        n_clusters = cursor.count("the cluster count", 0, limits.MAX_CLUSTERS)
    cursor.hint = ""
    doubt = cursor.doubt_release(layout) if n_observations else ""
    source.unread(cursor.rest())
    header = Header(sensor.number, channels, n_observations, imager_channels, n_clusters)
    return TextHeader(release, sensor, header, channels_line, cursor.line, cursor.warnings, doubt)


class _Cursor:
    """A place in the input, with a window of the bytes after it. No line is ever held whole."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._text = b""
        self._place = 0
        self.line = self._last_word_line = 1
        self.hint = ""
        self.warnings: list[str] = []

    def rest(self) -> bytes:
        return self._text[self._place :]

    def skip_title(self) -> str:
        """Pass the lines that do not start with a number, and return a remark on them for an error message."""
        self._skip_blanks()
        if not self._look():
            raise self._fault("expected the sensor number, found an empty file")
        first_line = self.line
        first_word = self._word()
        for skipped in range(limits.MAX_TITLE_LINES + 1):
            if not self._look():
                break
            word, *others = self._words_on_line(2) or [b""]
            is_data = _INTEGER.fullmatch(word.split(b";")[0]) or (_NUMBER.fullmatch(word) and not others)
            if is_data:
                return f" (line {first_line}, {quote(first_word)}, was taken for a title)" * bool(skipped)
            self._skip_line()
            self._skip_blanks()
        raise self._fault(f"expected the sensor number, found {describe_word(first_word or b',')}", first_line)

    def count(self, what: str, least: int, most: int) -> int:
        (count,) = self.record(what, 1)
        if not least <= count <= most:
            limit = f"from {least} up to the limit of {most:,}"
            raise self._fault(f"expected {what}, {limit}, found {count}", self._last_word_line)
        return count

    def channel_list(self, noun: str, most: int) -> tuple[int, ...]:
        size = self.count(f"the {noun} count", 1, most)
        channels: dict[int, None] = {}
        for channel in self._integers(plural(size, f"{noun} number"), size, warn_of_surplus=True):
            if channel in channels:
                raise self._fault(f"expected distinct {noun} numbers, found {channel} twice")
            channels[channel] = None
        return tuple(channels)

    def record(self, what: str, size: int) -> list[int]:
        return list(self._integers(what, size))

    def has_imager_header(self) -> bool:
        """Return whether the next line that is not blank starts with exactly one number, written without a point."""
        self._skip_blanks()
        first, *others = self._words_on_line(2) or [b""]
        alone = re.search(rb"[!/]", first) or not (others and _NUMBER.fullmatch(others[0]))
        integer = _INTEGER.fullmatch(first)
        return bool(alone and integer and int(integer[1] or 1) == 1)

    def doubt_release(self, layout: TextLayout) -> str:
        """Refuse a first observation that is surely of the other release, and say so if it only may be.

        Up to 2.3 it starts with two records of two numbers, and in 3.2 with one of five. But remarks can be numbers.
        """
        self._skip_blanks()
        lines = [line.replace(b",", b" ").split() for line in _LINE_END.split(self._look(4096)) if line.strip()]
        first, second = ([*itertools.takewhile(_NUMBER.fullmatch, words[:6])] for words in [*lines, [], []][:2])
        opening = {field for record in layout.records[:2] for field in record.fields}
        if "land_fraction" in opening and len(first) == 2 and not any(b"*" in word for word in first):
            doubt = "it has no land fraction, as in a file for --release 2.3"
            is_sure = len(second) == 2
        elif "land_fraction" not in opening and "tropopause" in opening and len(first) == 5:
            doubt = "it starts with five numbers, as in a file for --release 3.2"
            is_sure = len(second) > 2 and b"." in second[0]
        else:
            return ""
        if is_sure:
            raise self._fault(f"observation 1: expected the layout of this release, but {doubt}")
        return f"observation 1 suggests another release: {doubt}"

    def _integers(self, what: str, size: int, warn_of_surplus: bool = False) -> Iterator[int]:
        """Yield the values of a record, and then pass the rest of its line."""
        filled = 0
        while filled < size:
            self._skip_blanks()
            if filled and self._look().startswith(b","):
                self._place += 1
                self._skip_blanks()
            word = self._word()
            expected = f"expected {what}" + f", but after {filled:,}" * bool(filled) + ("" if filled else ",")
            if not word and not self._look():
                raise self._fault(f"{expected} found the end of the file; it may be cut off", self._last_word_line)
            match = _INTEGER.fullmatch(word) if len(word) <= limits.MAX_NUMBER_LENGTH else None
            repeat, value = (int(match[1] or 1), int(match[2])) if match else (0, 0)
            if (
                not match
                or not 1 <= repeat <= limits.MAX_REPEAT
                or (match.end(2) < len(word) and filled + repeat < size)
            ):
                whole = ", which is not a whole number" * bool(not match and _NUMBER.fullmatch(word))
                raise self._fault(f"{expected} found {describe_word(word) + whole if word else EMPTY_VALUE}")
            if abs(value) > limits.MAX_INTEGER:
                raise self._fault(
                    f"{expected} found {quote(word)}, which is beyond the limit of {limits.MAX_INTEGER:,}"
                )
            self._place += len(word)
            self._last_word_line = self.line
            yield from [value] * min(repeat, size - filled)
            filled += repeat
        if warn_of_surplus and (filled > size or any(map(_NUMBER.fullmatch, self._words_on_line(1)))):
            self.warnings.append(f"{self._source.name}:{self.line}: surplus numbers after the {what} were ignored")
        self._skip_line()

    def _fault(self, message: str, line: int | None = None) -> InputError:
        return InputError(f"{self._source.name}:{line or self.line}: {message}{self.hint}")

    def _look(self, size: int = 256) -> bytes:
        """Return the next bytes, which are fewer than ``size`` only at the end of the input."""
        if len(self._text) - self._place < size:
            self._text = self.rest() + self._source.read(_WINDOW)
            self._place = 0
        return self._text[self._place : self._place + size]

    def _word(self) -> bytes:
        match = _WORD.match(self._look())
        return match[0] if match else b""

    def _words_on_line(self, most: int) -> list[bytes]:
        line = _LINE_END.split(self._look(4096), maxsplit=1)[0]
        return [word[:256] for word in line.replace(b",", b" ").split(maxsplit=most)[:most]]

    def _skip_blanks(self) -> None:
        size = 256
        while text := self._look(size):
            blanks = text[: len(text) - len(text.lstrip(b" \t\r\n"))]
            if len(blanks) == size and blanks.endswith(b"\r"):
                blanks = blanks[:-1]  # Its LF may come next.
            self._place += len(blanks)
            self.line += count_lines(blanks)
            if len(blanks) < size - 1:
                return
            size = _WINDOW

    def _skip_line(self) -> None:
        """Go to the end of this line."""
        while self._look():
            ends = [end for end in (self._text.find(byte, self._place) for byte in b"\n\r") if end >= 0]
            self._place = min(ends, default=len(self._text))
            if ends:
                return
