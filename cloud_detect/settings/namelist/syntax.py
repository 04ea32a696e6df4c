"""Split a namelist group into its assignments, keeping their order and their lines.

f90nml only converts the values. Reading a whole group, it drops values that run on past a single element and
misplaces others; it also expands a repeat count before anything can check it, and does not say where an error is.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from cloud_detect.core.errors import quote
from cloud_detect.core.messages import Part

_COMMENT = r"![^\n]*"
_GROUP_START = re.compile(rf"{_COMMENT}|[&$](\w+)")
_ITEM = re.compile(
    rf"""(?P<comma>,)
    | (?P<name>[A-Za-z]\w*) \s* (?:\((?P<subscripts>[^()=]*)\) \s*)? =
    | (?P<end>/(?!\d)|[&$]end\b|\$(?!\w))
    | (?P<value>[^\s,!/&$]+(?:/\d[^\s,!]*)?|[&$/]\w*)
    | {_COMMENT}""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)


class NamelistProblem(Exception):
    """An error, or a cause for a warning, at an offset in a namelist's text."""

    def __init__(self, offset: int, message: Part) -> None:
        super().__init__(message)
        self.message = message
        self.offset = offset


class Value(NamedTuple):
    text: str  #: empty where two commas leave an element alone
    offset: int
    after_comma: bool  #: whether a comma comes directly before it


class Assignment(NamedTuple):
    name: str
    subscripts: str | None
    values: list[Value]
    offset: int


def find_groups(text: str) -> dict[str, list[int]]:
    """Return the offsets at which the bodies of the groups start, by name in lower case."""
    starts: dict[str, list[int]] = {}
    for match in _GROUP_START.finditer(text):
        if match[1] and match[1].lower() != "end":
            starts.setdefault(match[1].lower(), []).append(match.end())
    return starts


def assignments(text: str, start: int) -> Iterator[Assignment]:
    """Yield the assignments of the group whose body starts at ``start``."""
    current: Assignment | None = None
    awaits_value = False
    for item in _ITEM.finditer(text, start):
        kind = item.lastgroup
        if kind == "value":
            if item[0][0] in "&$":
                raise NamelistProblem(item.start(), f"expected '/' to end the group, found {quote(item[0])}")
            if current is None:
                raise NamelistProblem(item.start(), f"expected a name and '=', found {quote(item[0])}")
            current.values.append(Value(item[0], item.start(), text[item.start() - 1] == ","))
            awaits_value = False
        elif kind == "comma":
            if current and awaits_value:
                current.values.append(Value("", item.start(), False))
            awaits_value = True
        elif kind is not None:
            if current:
                yield current
            if kind == "end":
                return
            current = Assignment(item["name"], item["subscripts"], [], item.start())
            awaits_value = True
    if current:
        yield current
    raise NamelistProblem(len(text.rstrip()), "expected '/' to end the group, found the end of the file")
