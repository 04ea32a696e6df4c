"""Split the lines of a small table into cells, and read the numbers in them."""

from __future__ import annotations

import csv
import re
from typing import NamedTuple

_QUOTED = re.compile(r'"[^"]*"')
_BEFORE_COMMENT = re.compile(r'(?:"[^"]*"|[^#!])*')
_BLANK_SEPARATED = re.compile(r'"([^"]*)"|(\S+)')
_UNIT = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_SPACE_BETWEEN_THOUSANDS = re.compile(r"(?<=\d)[\u00a0\u2009\u202f](?=\d{3}(?!\d))")
_COMMAS_BETWEEN_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_POINTS_BETWEEN_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+,\d*")
_EITHER_MARK = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


class Line(NamedTuple):
    number: int
    text: str
    is_comment: bool
    separator: str  #: a blank stands for any white space
    cells: list[str]  #: without quotes, a comment, or empty cells at the end
    headings: list[str]  #: the cells, if the line is taken for headings
    pair: tuple[str, str] | None  #: its numbers, if it holds just two, with any mix of blanks and commas around them


def split_lines(text: str) -> list[Line]:
    """Return the lines that hold more than separators, rules or the marks of a comment."""
    lines = []
    for number, line in enumerate(text.split("\n"), 1):
        match = _BEFORE_COMMENT.match(line)
        data = match[0] if match else ""
        is_comment = not re.search(r"\w", data)
        if is_comment:  # numpy.savetxt writes its headings as a comment.
            data = line.lstrip("#! \t")
        if not re.search(r"\w", data):
            continue
        separator = _find_separator(data)
        cells = _split(data, separator)
        headings = _split(_UNIT.sub("", data), separator)
        if re.search(r"[a-zA-Z] ?#[,;\t]", line):  # As in "Channel #", which starts no comment.
            headings = _split(_UNIT.sub("", line), _find_separator(line))
        lines.append(Line(number, line.strip(), is_comment, separator, cells, headings, _find_pair(data)))
    return lines


def _find_separator(data: str) -> str:
    unquoted = _QUOTED.sub("x", data)
    if ";" in unquoted:
        return ";"
    if "\t" in unquoted.rstrip() and not re.search(r",\t", unquoted):
        return "\t"
    return "," if "," in unquoted else " "


def _split(data: str, separator: str) -> list[str]:
    if separator == " ":
        return [quoted or bare for quoted, bare in _BLANK_SEPARATED.findall(data)]
    try:
        (cells,) = csv.reader([data], delimiter=separator, skipinitialspace=True)
    except csv.Error:  # A cell is too long.
        return [data]
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _find_pair(data: str) -> tuple[str, str] | None:
    words = data.replace(",", " ").replace('"', " ").split()
    if len(words) != 2 or any(parse_number(word, False) is None for word in words):
        return None
    return words[0], words[1]


def parse_number(cell: str, decimal_comma: bool) -> float | None:
    """Return the number in a cell, which may be NaN, or None if it holds something else."""
    cell = _SPACE_BETWEEN_THOUSANDS.sub("", cell).replace("\uff0e", ".")  # The point of full-width digits.
    if decimal_comma:
        if "." in cell and not _POINTS_BETWEEN_THOUSANDS.fullmatch(cell):
            return None
        cell = cell.replace(".", "").replace(",", ".")
    elif _COMMAS_BETWEEN_THOUSANDS.fullmatch(cell):
        cell = cell.replace(",", "")
    try:
        return float(cell.lower().replace("d", "e"))  # Fortran writes 1.5D+02.
    except ValueError:
        return None


def shows_decimal_comma(cell: str) -> bool | None:
    """Return True if a number's decimal mark is surely a comma, False if it is surely a point, and else None."""
    with_comma = parse_number(cell, True) is not None
    with_point = parse_number(cell, False) is not None
    if with_comma == with_point or _EITHER_MARK.fullmatch(cell):
        return None
    return with_comma
