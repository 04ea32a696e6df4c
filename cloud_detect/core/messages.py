"""What an error or a warning says, as fields. It is put into words at the edge, for the command or for Python."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple

#: Those that a terminal obeys, and those that end a line or turn the direction of the text.
_CONTROL_CHARACTERS = "[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]"


class Option(NamedTuple):
    """A choice that a message names. The command spells it ``--missing-below 100``, Python ``missing_below=100``."""

    keyword: str
    value: str | float | Mapping[str, str] | None = None  #: the one to give; True for a switch
    placeholder: str = ""  #: stands for a value that the user has to choose, such as FILE

    def for_command(self) -> str:
        flag = f"--{self.keyword.replace('_', '-')}"
        if isinstance(self.value, Mapping):
            return " ".join(f"{flag} {shell_word(f'{key}={value}')}" for key, value in self.value.items())
        if self.value is None or self.value is True:
            return f"{flag} {self.placeholder}".rstrip()
        return f"{flag} {shell_word(str(self.value))}"

    def for_python(self) -> str:
        if self.value is None:
            return f"{self.keyword}={'...' if self.placeholder else ''}"
        return f"{self.keyword}={self.value!r}"


class Extent(NamedTuple):
    """How much of an input a warning is about."""

    observations: int | None  #: None where they cannot be counted
    words: str


class Message:
    """One line that stands on its own. Join messages by making one of both: a string would lose their fields."""

    def __init__(
        self, *parts: Part, kind: str = "", file: str | os.PathLike[str] | None = None, line: int | None = None
    ) -> None:
        self.parts = tuple(_flattened(parts))
        self.kind = kind  #: a name for what is the matter, which stays when the wording changes
        self.file = None if file is None else os.fspath(file)  #: or the argument, where there is no file
        self.line = line

    @property
    def option(self) -> str | None:
        """The keyword of the first option that it names."""
        return next((part.keyword for part in self.parts if isinstance(part, Option)), None)

    @property
    def count(self) -> int | None:
        """The number of observations that it is about."""
        return next((part.observations for part in self.parts if isinstance(part, Extent)), None)

    def about(self, file: str | os.PathLike[str], line: int | None = None) -> Message:
        """Return the message with a place, unless it has one."""
        return self if self.file is not None else Message(*self.parts, kind=self.kind, file=file, line=line)

    def within(self, file: str) -> Message:
        """Return the message for a report on one file, which need not name that file again."""
        is_only_file = self.file == file and self.line is None
        return Message(*self.parts, kind=self.kind) if is_only_file else self

    def in_general(self) -> Message:
        """Return what it would say of any file: no place, and no counts."""
        return Message(*(part for part in self.parts if not isinstance(part, Extent)), kind=self.kind)

    def for_command(self) -> str:
        return self._worded(Option.for_command)

    def for_python(self) -> str:
        return self._worded(Option.for_python)

    def _worded(self, spell: Callable[[Option], str]) -> str:
        words = [self._place()]
        for part in self.parts:
            if isinstance(part, Option):
                words.append(spell(part))
            else:
                words.append(f" ({part.words})" if isinstance(part, Extent) else part)
        return printable("".join(words))

    def _place(self) -> str:
        if self.file is None:
            return ""
        return f"{self.file}: " if self.line is None else f"{self.file}:{self.line}: "

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Message) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash(self.for_command())

    def __format__(self, _: str) -> str:
        raise TypeError("a Message has two wordings; make it a part of another Message, or choose one")

    def __repr__(self) -> str:
        return f"Message({self.for_python()!r})"


Part = str | Option | Extent | Message


def _flattened(parts: Iterable[Part]) -> Iterator[str | Option | Extent]:
    for part in parts:
        if isinstance(part, Message):
            yield part._place()
            yield from part.parts
        else:
            yield part if isinstance(part, Option | Extent) else str(part)


def joined(separator: str, parts: Iterable[Part]) -> Message:
    """As `str.join`."""
    separated = [piece for part in parts for piece in (separator, part)]
    return Message(*separated[1:])


def printable(text: str) -> str:
    """Return text with its control characters escaped, so that a name from a file cannot command a terminal."""
    if text.isprintable():
        return text
    return re.sub(_CONTROL_CHARACTERS, lambda match: match[0].encode("unicode_escape").decode(), text)


def shell_word(text: str) -> str:
    """Return printable text that a POSIX shell reads as one word, which is ``text``."""
    import shlex

    if printable(text) == text:
        return shlex.quote(text)
    octets = (chr(byte) if 32 <= byte < 127 and byte not in b"'\\" else f"\\{byte:03o}" for byte in os.fsencode(text))
    return f"$'{''.join(octets)}'"


def _ignore(*_: object) -> None:
    pass


class Reporter(NamedTuple):
    """The functions that receive a run's notes, warnings and progress."""

    inform: Callable[[Message | str], None] = _ignore
    warn: Callable[[Message], None] = _ignore
    advance: Callable[[int, int], None] = _ignore  #: observations done, and their total
