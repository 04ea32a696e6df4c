"""Read the header of a text input. It is plain Python, so that a wrong file is refused before anything compiles."""

import enum
import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from cloud_detect.core import limits
from cloud_detect.core.block import Header
from cloud_detect.core.errors import InputError, SettingsError, message_of, plural, quote
from cloud_detect.core.messages import Message, Option, Part
from cloud_detect.formats.streams.source import Source
from cloud_detect.formats.text.layout import LAYOUTS, TextLayout
from cloud_detect.formats.text.numerals import EMPTY_VALUE, ENDS_EARLY, describe_word
from cloud_detect.settings.releases import Release, Sensor, identify

_WINDOW = 1 << 16
_WORD = re.compile(rb"[^ \t,\r\n]*")
_LINE_END = re.compile(rb"\r\n?|\n")
_REMARK = rb"(?:!.*|/(?!\d).*)?"
_INTEGER = re.compile(rb"(?:(\d+)\*)?([+-]?\d+)" + _REMARK)
_PLAIN_INTEGER = re.compile(rb"[ \t]+\d{1,9}(?=[ \t\r\n])")
_FINITE = rb"(?:\d+\.?\d*|\.\d+)(?:[edq][+-]?\d+|[+-]\d+)?"
_NOT_FINITE = rb"(?:nan[qs]?|[qs]nan)(?:\(\w*\))?|inf|infinity|1\.#(?:[qs](?:nan|nb|o)|in[df]|io|r|j)0*(?:e\+0+)?"
_NUMBER = re.compile(rb"(?i)(?:(\d+)\*)?[+-]?(?:%b|%b)(%b)" % (_FINITE, _NOT_FINITE, _REMARK))
#: Degrees. A larger whole number after the channels can only be a count.
MAX_LONGITUDE = 360


def count_lines(text: bytes) -> int:
    """Return the number of line ends: LF, CR or the two together."""
    return text.count(b"\n") + text.count(b"\r") - text.count(b"\r\n")


class HeaderForm(enum.Enum):
    """What follows the list of channels."""

    COUNTED = enum.auto()  #: the number of observations, and perhaps an imager header
    UNCOUNTED = enum.auto()  #: the first observation
    UNCOUNTED_COLUMN = enum.auto()  #: the same, with one value to a line
    UNCOUNTED_IMAGER = enum.auto()  #: an imager header


class HeaderStart(NamedTuple):
    """The header up to the end of the list of channels."""

    release: Release
    sensor: Sensor
    channels: tuple[int, ...]
    ends_with_lone_number: bool  #: whether the last channel has a line to itself, as a count would
    line: int
    warnings: list[Message]


class TextHeader(NamedTuple):
    """The whole header, as one of its forms reads it."""

    header: Header
    has_count: bool
    next_line: int  #: the number of the line at which the source is left
    warnings: list[Message]
    release_mismatch: Message | None  #: why the file may be of another release
    #: False if counting stopped at a fault. The last observation in the count then has that fault.
    is_sound: bool = True


def read_start(source: Source, release_name: str) -> HeaderStart:
    """Read the header up to the end of the list of channels, and leave ``source`` there."""
    cursor = _Cursor(source)
    title = cursor.skip_title()
    line = cursor.line
    (sensor_number,) = cursor.integers("the sensor number", 1)
    try:
        release, sensor = identify(release_name, sensor_number)
    except SettingsError as error:
        raise InputError(message_of(error), title, file=source.name, line=line) from None
    channels = cursor.channel_list("channel", 1, limits.MAX_CHANNELS)
    source.unread(cursor.rest())
    return HeaderStart(release, sensor, channels, cursor.last_word_starts_line, cursor.line, cursor.warnings)


def possible_forms(source: Source, start: HeaderStart) -> list[HeaderForm]:
    """Return the forms that the next few lines allow, with the one to prefer first. ``source`` stays where it is."""
    lines = (match[0] for match in re.finditer(rb"[^ \t\r\n][^\r\n]*", source.peek(_WINDOW)))
    values = [_leading_values(line) for line in itertools.islice(lines, 5)]
    sizes = [len(on_line) for on_line in values]
    if len(values) < 2 or not values[0]:
        return [HeaderForm.COUNTED]
    layout = LAYOUTS[start.release.family]
    position_size = len(layout.records[0].fields)
    integer = _INTEGER.fullmatch(values[0][0])
    if sizes[0] > 1 and (not integer or int(integer[2]) < 0):
        return [HeaderForm.UNCOUNTED]
    if integer and int(integer[2]) > MAX_LONGITUDE:
        return [HeaderForm.COUNTED]
    has_usual_imager_header = len(sizes) == 5 and sizes[1] == sizes[3] == 1 and sizes[2] > 1
    position = values[4] if has_usual_imager_header else values[1]
    if sizes[0] == 1 and len(position) > 1 and b"." in b"".join(position):
        return [HeaderForm.COUNTED]

    forms = [HeaderForm.COUNTED]
    if sizes[0] >= position_size:
        forms.append(HeaderForm.UNCOUNTED)
    elif sizes[:position_size] == [1] * position_size:
        forms.append(HeaderForm.UNCOUNTED_COLUMN)
    if layout.may_have_imager and integer and sizes[0] == 1:
        forms.append(HeaderForm.UNCOUNTED_IMAGER)
    return forms


def peek_whole_number(source: Source) -> int | None:
    """Return the next value if it is a whole number. ``source`` stays where it is."""
    words = source.peek(_WINDOW).replace(b",", b" ").split(maxsplit=1)
    integer = _INTEGER.fullmatch(words[0][:256]) if words else None
    return int(integer[2]) if integer else None


def read_end(source: Source, start: HeaderStart, form: HeaderForm) -> TextHeader:
    """Read the rest of the header, and leave ``source`` before the first observation. A lacking count is given as 0."""
    cursor = _Cursor(source, start.line)
    layout = LAYOUTS[start.release.family]
    has_count = form is HeaderForm.COUNTED
    n_observations = 0
    has_imager = form is HeaderForm.UNCOUNTED_IMAGER
    if has_count:
        n_observations = cursor.count("the observation count", 0, limits.MAX_INTEGER)
        has_imager = layout.may_have_imager and cursor.has_imager_header()
    imager_channels: tuple[int, ...] = ()
    n_clusters = 0
    if has_imager:
        cursor.error_suffix = " (a lone whole number after the observation count starts an imager header)"
        imager_channels = cursor.channel_list("imager channel", 0, limits.MAX_IMAGER_CHANNELS)
        n_clusters = cursor.count("the cluster count", 0, limits.MAX_CLUSTERS)
    cursor.error_suffix = ""
    release_mismatch = cursor.check_release(layout) if n_observations or not has_count else None
    source.unread(cursor.rest())
    header = Header(start.sensor.number, start.channels, n_observations, imager_channels, n_clusters)
    header = header._replace(has_empty_imager=has_imager and not imager_channels)
    warnings = start.warnings + cursor.warnings
    return TextHeader(header, has_count, cursor.line, warnings, release_mismatch)


def _leading_values(line: bytes) -> list[bytes]:
    """Return the first few numbers of a line, up to any remark. A number with a repeat count comes repeatedly."""
    values: list[bytes] = []
    for word in line[:4096].replace(b",", b" ").split()[:6]:
        number = _NUMBER.fullmatch(word[:256])
        if not number:
            break
        values += [number[0]] * min(int(number[1] or 1), 6)
        if number[2]:
            break
    return values


def _leading_numbers(lines: list[bytes], index: int) -> list[bytes]:
    """Return the numbers, at most six, that a line starts with. There are none if there is no such line."""
    if index >= len(lines):
        return []
    words = lines[index].replace(b",", b" ").split()
    return list(itertools.takewhile(_NUMBER.fullmatch, words[:6]))


def _describe_non_integer(word: bytes) -> str:
    if not word:
        return EMPTY_VALUE
    if _NUMBER.fullmatch(word):
        return f"{describe_word(word)}, which is not a whole number"
    return describe_word(word)


class _Cursor:
    """A place in the input, with a window of the bytes after it. No line is ever held whole."""

    def __init__(self, source: Source, line: int = 1) -> None:
        self._source = source
        self._text = b""
        self._position = 0
        self.line = line
        self._last_word_line = line
        self.last_word_starts_line = False  #: never for the first word of a record
        self.error_suffix = ""  #: added to every error message
        self.warnings: list[Message] = []

    def rest(self) -> bytes:
        return self._text[self._position :]

    def skip_title(self) -> str:
        """Skip the lines that do not start with a number, and return a remark on them for an error message."""
        self._skip_blanks()
        if not self._peek():
            raise self._error("expected the sensor number, found an empty file")
        first_line = self.line
        first_word = self._word()
        for skipped in range(limits.MAX_TITLE_LINES + 1):
            if not self._peek():
                break
            word, *others = self._words_on_line(2) or [b""]
            is_data = _INTEGER.fullmatch(word.split(b";")[0]) or (_NUMBER.fullmatch(word) and not others)
            if is_data:
                return f" (line {first_line}, {quote(first_word)}, was taken for a title)" if skipped else ""
            self._skip_line()
            self._skip_blanks()
        raise self._error(f"expected the sensor number, found {describe_word(first_word or b',')}", first_line)

    def count(self, what: str, minimum: int, maximum: int) -> int:
        (count,) = self.integers(what, 1)
        if not minimum <= count <= maximum:
            limit = f"from {minimum} up to the limit of {maximum:,}"
            raise self._error(f"expected {what}, {limit}, found {count}", self._last_word_line)
        return count

    def channel_list(self, noun: str, minimum: int, maximum: int) -> tuple[int, ...]:
        size = self.count(f"the {noun} count", minimum, maximum)
        if size == 0:  # The Fortran passes a line even for an empty list.
            line_end = _LINE_END.match(self._peek())
            self._position += line_end.end() if line_end else 0
            self.line += 1
            if any(map(_NUMBER.fullmatch, self._words_on_line(1))):
                raise self._error(f"expected a blank line for the list of 0 {noun} numbers, found a number")
            self._skip_line()
            return ()
        channels: dict[int, None] = {}
        for channel in self.integers(plural(size, f"{noun} number"), size, warn_of_surplus=True):
            if channel in channels:
                raise self._error(f"expected distinct {noun} numbers, found {channel} twice")
            channels[channel] = None
        return tuple(channels)

    def has_imager_header(self) -> bool:
        """Return whether the next line that is not blank starts with exactly one number, written without a point."""
        self._skip_blanks()
        first, *others = self._words_on_line(2) or [b""]
        integer = _INTEGER.fullmatch(first)
        if not integer or int(integer[1] or 1) != 1:
            return False
        has_remark = b"!" in first or b"/" in first
        number_follows = bool(others and _NUMBER.fullmatch(others[0]))
        return has_remark or not number_follows

    def check_release(self, layout: TextLayout) -> Message | None:
        """Refuse a first observation that is surely of the other release, or return a note if it only may be.

        Up to 2.3 it starts with two records of two numbers, and in 3.2 with one of five. But remarks can be numbers.
        """
        self._skip_blanks()
        lines = [line for line in _LINE_END.split(self._peek(4096)) if line.strip()]
        first = _leading_numbers(lines, 0)
        second = _leading_numbers(lines, 1)
        first_fields = {field for record in layout.records[:2] for field in record.fields}
        if "land_fraction" in first_fields and len(first) == 2 and not any(b"*" in word for word in first):
            reason = Message("it has no land fraction, as in a file for ", Option("release", "2.3"))
            is_sure = len(second) == 2
        elif "land_fraction" not in first_fields and "tropopause" in first_fields and len(first) == 5:
            reason = Message("it starts with five numbers, as in a file for ", Option("release", "3.2"))
            is_sure = len(second) > 2 and b"." in second[0]
        else:
            return None
        if is_sure:
            raise self._error(Message("observation 1: expected the layout of this release, but ", reason))
        return Message("observation 1 suggests another release: ", reason)

    def integers(self, what: str, size: int, warn_of_surplus: bool = False) -> Iterator[int]:
        """Yield the values of a record, and then skip the rest of its line."""
        filled = 0
        while filled < size:
            self._skip_blanks()
            if filled and self._peek().startswith(b","):
                self._position += 1
                self._skip_blanks()
            word = self._word()
            expected = f"expected {what}, but after {filled:,}" if filled else f"expected {what},"
            if not word and not self._peek():
                raise self._error(f"{expected} found the end of the file; {ENDS_EARLY}", self._last_word_line)
            match = _INTEGER.fullmatch(word)
            if not match or len(word) > limits.MAX_NUMBER_LENGTH:
                raise self._error(f"{expected} found {_describe_non_integer(word)}")
            repeat = int(match[1] or 1)
            value = int(match[2])
            remark_comes_early = match.end(2) < len(word) and filled + repeat < size
            if remark_comes_early or not 1 <= repeat <= limits.MAX_REPEAT:
                raise self._error(f"{expected} found {describe_word(word)}")
            if abs(value) > limits.MAX_INTEGER:
                raise self._error(
                    f"{expected} found {quote(word)}, which is beyond the limit of {limits.MAX_INTEGER:,}"
                )
            self._position += len(word)
            self.last_word_starts_line = filled > 0 and self.line > self._last_word_line
            self._last_word_line = self.line
            yield from [value] * min(repeat, size - filled)
            filled += repeat
            plain = self._take_plain_integers(size - filled - 1)
            yield from plain
            filled += len(plain)
        if warn_of_surplus and (filled > size or any(map(_NUMBER.fullmatch, self._words_on_line(1)))):
            text = f"surplus numbers after the {what} were ignored"
            self.warnings.append(Message(text, kind="surplus_numbers", file=self._source.name, line=self.line))
        self._skip_line()

    def _take_plain_integers(self, maximum: int) -> list[int]:
        """Pass up to so many small whole numbers that follow on this line. That is quicker than taking each alone."""
        text = self._peek()
        values: list[int] = []
        end = 0
        while len(values) < maximum and (match := _PLAIN_INTEGER.match(text, end)):
            values.append(int(match[0]))
            end = match.end()
        self._position += end
        return values

    def _error(self, message: Part, line: int | None = None) -> InputError:
        return InputError(message, self.error_suffix, file=self._source.name, line=line or self.line)

    def _peek(self, size: int = 256) -> bytes:
        """Return the next bytes, which are fewer than ``size`` only at the end of the input."""
        if len(self._text) - self._position < size:
            self._text = self.rest() + self._source.read(_WINDOW)
            self._position = 0
        return self._text[self._position : self._position + size]

    def _word(self) -> bytes:
        match = _WORD.match(self._peek())
        return match[0] if match else b""

    def _words_on_line(self, maximum: int) -> list[bytes]:
        line = _LINE_END.split(self._peek(4096), maxsplit=1)[0]
        return [word[:256] for word in line.replace(b",", b" ").split(maxsplit=maximum)[:maximum]]

    def _skip_blanks(self) -> None:
        size = 256
        while text := self._peek(size):
            blanks = text[: len(text) - len(text.lstrip(b" \t\r\n"))]
            if len(blanks) == size and blanks.endswith(b"\r"):
                blanks = blanks[:-1]  # Its LF may come next.
            self._position += len(blanks)
            self.line += count_lines(blanks)
            if len(blanks) < size - 1:
                return
            size = _WINDOW

    def _skip_line(self) -> None:
        """Go to the end of this line."""
        while self._peek():
            positions = [self._text.find(byte, self._position) for byte in b"\n\r"]
            ends = [position for position in positions if position >= 0]
            self._position = min(ends, default=len(self._text))
            if ends:
                return
