"""Turn the command's messages into templates, which the executable completes with its own numbers.

A message is worded with the stand-ins below. Each is then replaced by a control character, which no message can hold,
its index, and a letter for its style.
"""

from __future__ import annotations

from collections.abc import Iterable

from cloud_detect.core.messages import Message

INPUT = "cloud_detection_input.dat"
OUTPUT = "cloud_detection_output.dat"

#: Stand-ins for the numbers, in the order in which the executable gives them.
TOTAL, COUNT, FIRST, LINE = _NUMBERS = range(987_654_321_000, 987_654_321_004)
_MARK = "\x01"
_FOLDER = "\x02"


def note(text: str, folder: str) -> str:
    """Return the line of a note that may name the current folder, for which ``folder`` stands."""
    return template(Message("cloud-detect: ", text)).replace(Message(folder).for_command(), _FOLDER) + "\n"


def warnings(messages: Iterable[Message]) -> str:
    return "".join(template(Message("cloud-detect: warning: ", message)) + "\n" for message in messages)


def about_input(messages: Iterable[Message]) -> str:
    return warnings(message.about(INPUT) for message in messages)


def template(message: Message) -> str:
    text = message.for_command()
    for index, number in enumerate(_NUMBERS):
        for noun in ("observation", "record"):
            text = text.replace(f"{number:,} {noun}s", f"{number:,} {noun}{_MARK}{index}s")
        text = text.replace(f"{number:,}", f"{_MARK}{index},")
        text = text.replace(str(number), f"{_MARK}{index}d")
    return text
