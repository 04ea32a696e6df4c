"""Turn the command's messages into templates, which the executable completes with its own numbers and names."""

from collections.abc import Iterable
from typing import Any

from cloud_detect.core.messages import Message

INPUT = "cloud_detection_input.dat"
OUTPUT = "cloud_detection_output.dat"
#: They stand for the input and the current folder. A message can hold no control character of its own.
_INPUT = "\x01"
_FOLDER = "\x02"


class Placeholder:
    """A number that only the executable knows. It is formatted as a replacement field, such as ``{total:,}``."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __format__(self, style: str) -> str:
        return f"{{{self._name}:{style}}}"


TOTAL: Any = Placeholder("total")
COUNT: Any = Placeholder("count")
FIRST: Any = Placeholder("first")
LINE: Any = Placeholder("line")
#: A message that counts something is worded for each of these, since a noun may be singular.
TOTALS = (1, TOTAL)
COUNTS = (1, COUNT)


def note(text: str, folder: str) -> str:
    """Return the line of a note that may name the current folder, which is ``folder``."""
    return Message("cloud-detect: ", text).for_command().replace(Message(folder).for_command(), _FOLDER) + "\n"


def warnings(messages: Iterable[Message]) -> str:
    return "".join(f"cloud-detect: warning: {message.for_command()}\n" for message in messages)


def about_input(messages: Iterable[Message]) -> str:
    return warnings(message.about(INPUT) for message in messages).replace(INPUT, _INPUT)
