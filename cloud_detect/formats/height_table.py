"""A table of heights by channel, as people type it, or as numpy, pandas, R or a spreadsheet saves it."""

import csv
import itertools
import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cloud_detect.core import units
from cloud_detect.core.block import Reals
from cloud_detect.core.encodings import read_short_text
from cloud_detect.core.errors import InputError, plural, quote
from cloud_detect.core.fill_values import LEAST_FILL

_QUOTED = re.compile(r'"[^"]*"')
_BEFORE_COMMENT = re.compile(r'(?:"[^"]*"|[^#!])*')
#: A quoted cell may hold line ends. Ditto marks, each alone at the end of its line, make no such cell.
_QUOTED_CELL = r'(?<![^\s,;])"(?!\n[^"]*[,;\t ]"\n)(?:[^"]|"")*+"(?![^\s,;])'
_LINE = re.compile(rf"(?:{_QUOTED_CELL}|[^\n#!])*+.*\n")
_UNIT = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_SPACE_BETWEEN_THOUSANDS = re.compile(r"(?<=\d)[\u00a0\u2009\u202f](?=\d{3}(?!\d))")
_COMMAS_BETWEEN_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_POINTS_BETWEEN_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+,\d*")
_EITHER_MARK = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


class Line(NamedTuple):
    path: Path
    number: int
    text: str
    is_comment: bool
    separator: str  #: a blank stands for any white space
    cells: list[str]  #: without quotes, a comment, or empty cells at the end
    headings: list[str]  #: the cells, if the line is taken for headings
    pair: tuple[str, str] | None  #: its numbers, if it holds just two, with any mix of blanks and commas around them

    def error(self, text: str) -> InputError:
        return InputError(text, file=self.path, line=self.number)


def read_lines(path: Path) -> list[Line]:
    """Return the lines that hold more than separators, rules or the marks of a comment."""
    text = read_short_text(path, "table of heights", InputError)
    lines = []
    layout: tuple[str, int, int] | None = None  # Of the last headings: the separator, and the two columns.
    next_number = 1
    for whole in _LINE.findall(f"{text}\n"):
        number, next_number = next_number, next_number + whole.count("\n")
        line = whole[:-1].replace("\n", " ")
        data = _BEFORE_COMMENT.findall(line)[0]
        is_comment = not re.search(r"\w", data)
        if is_comment:  # numpy.savetxt writes its headings as a comment.
            data = line.lstrip("#! \t")
        if not re.search(r"\w", data):
            continue
        if layout and not is_comment and (cells := _split_row(data, line, *layout)):
            lines.append(Line(path, number, line.strip(), False, layout[0], cells, [], _find_pair(data)))
            continue
        separator = _find_separator(data)
        cells = _split(data, separator)
        headings = _split(_UNIT.sub("", data), separator)
        if re.search(r"[a-zA-Z] ?#[,;\t]", line):  # As in "Channel #", which starts no comment.
            separator = _find_separator(line)
            headings = _split(_UNIT.sub("", line), separator)
        lines.append(Line(path, number, line.strip(), is_comment, separator, cells, headings, _find_pair(data)))
        channels = [column for column, heading in enumerate(headings) if _names_channel(heading)]
        heights = [column for column, heading in enumerate(headings) if _names_height(heading)]
        if len(headings) > 2 and channels and heights:
            layout = separator, channels[0], heights[0]
    return lines


def _split_row(data: str, line: str, separator: str, channel: int, height: int) -> list[str]:
    """Split a row as its headings are, since a note may hold any separator. Return nothing if it does not fit them."""
    cells = _split(data, separator)
    if len(cells) <= max(channel, height):  # A "#" in a note before those starts no comment.
        cells = _split(line, separator)
    numbers = {column for column, cell in enumerate(cells) if parse_number(cell, False) is not None}
    if separator == " " and (re.search(r"\d\t", data) or height not in numbers):  # That may be a title.
        return []
    return cells if channel in numbers else []


def _find_separator(data: str) -> str:
    unquoted = _QUOTED.sub("x", data)
    if ";" in unquoted:
        return ";"
    if "\t" in unquoted.rstrip() and not re.search(r",\t", unquoted):
        return "\t"
    return "," if "," in unquoted else " "


def _split(data: str, separator: str) -> list[str]:
    if separator == " ":
        data = " ".join(data.split())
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


_CHANNEL_WORDS = {"channel", "channels", "chan", "chans", "chn", "ch"}
#: Words that may stand beside those. "Index" is not one: an index need not be the channel's number.
_NUMBER_WORDS = {"number", "numbers", "num", "no", "nr", "id", "sensor", "airs", "iasi", "ng", "cris", "irs"}
_HEIGHT_WORDS = {"height", "heights", "pressure", "pressures", "level", "levels", "peak", "p", "hpa"}
_OTHER_QUANTITIES = {"tropopause", "boundary", "surface", "noise", "error", "std", "wavenumber", "wavelength"}
_ROW_NUMBER_HEADINGS: tuple[list[str], ...] = ([], ["index"], ["unnamed"], ["row"])
_USUAL_FILL = re.compile(r"-(1|9+(\.9+)?|888+|3276[78])|999+(\.9+)?|32767|65535")


class _Entry(NamedTuple):
    line: Line
    channel: str
    height: str
    height_column: int = 1


class HeightTable(NamedTuple):
    heights: Reals
    heading: str  #: of their column, if it has one
    unit: str  #: as that heading has it


def read_heights(path: Path, channels: tuple[int, ...]) -> HeightTable:
    """Return the height of each of ``channels``. Other channels may lack one."""
    above, rows = _find_rows(read_lines(path))
    entries = _read_entries(above, rows, channels) if rows else []
    decimal_comma = _has_decimal_commas(entries)
    found: dict[int, _Entry] = {}
    heights: dict[int, float] = {}
    for entry in entries:
        channel = _parse_channel(entry.channel, decimal_comma)
        if channel is None:
            raise _bad_row(entry.line)
        height = parse_number(entry.height, decimal_comma)
        found.setdefault(channel, entry)
        if height is None or not math.isfinite(height):
            continue
        if heights.setdefault(channel, height) != height:
            raise entry.line.error(f"expected one height for channel {channel}, found a second")
        found[channel] = entry
    if len(found) > 1 and list(found) == list(range(len(found))):
        raise rows[0].error("expected channel numbers, which start at 1, found row numbers")
    if absent := [channel for channel in channels if channel not in found]:
        raise InputError(
            f"found no height for {plural(len(absent), 'channel')} of the input, first {absent[0]}", file=path
        )
    fills = _fill_values(set(heights.values()))
    for channel in channels:
        if channel not in heights or heights[channel] in fills:
            entry = found[channel]
            cell = quote(entry.height) if entry.height else "an empty cell"
            raise entry.line.error(
                f"expected a height for channel {channel}, found {cell}; "
                "a channel of the input cannot have a missing height or a fill value"
            )
    heading, unit = _heading_and_unit(above, rows, entries[0].height_column)
    return HeightTable(np.array([heights[channel] for channel in channels]), heading, unit)


def _heading_and_unit(above: list[Line], rows: list[Line], column: int) -> tuple[str, str]:
    """Read a heading such as ``pressure (hPa)`` or ``height_km``. The unit may also have a line of its own."""
    heading = ""
    for line in above:
        headings = _align_headings(line, rows)
        if column < len(headings) and headings[column]:
            heading = headings[column]
            in_brackets = re.findall(rf"{re.escape(heading)}\s*[(\[]([^)\]]*)", line.text)
            candidates = [*in_brackets, re.split(r"[\s_/]", heading)[-1]]
        else:
            candidates = re.findall(r"[(\[]([^)\]]*)", line.text)[-1:] if len(rows[0].cells) == 2 else []
        for unit in candidates:
            if units.in_pascals(unit) or units.height_in_metres(unit):
                return heading, unit
    return heading, ""


def _bad_row(line: Line) -> InputError:
    message = f"expected a channel and its height, found {quote(line.text)}"
    if len(line.cells) > 2:
        message += "; further columns need headings, with 'channel' and 'height' among them"
    if re.search(r";|\d,\d", line.text):
        message += "; separate all lines alike, and by semicolons or tabs if they have decimal commas"
    return line.error(message)


def _is_number(cell: str) -> bool:
    return parse_number(cell, False) is not None or parse_number(cell, True) is not None


def _parse_channel(cell: str, decimal_comma: bool) -> int | None:
    if decimal_comma and re.fullmatch(r"\d\d?\.\d{3}", cell):  # For a whole number, the point can only group digits.
        cell = cell.replace(".", "")
    number = parse_number(cell, decimal_comma)
    return int(number) if number is not None and number.is_integer() else None


def _find_rows(lines: list[Line]) -> tuple[list[Line], list[Line]]:
    """Return the lines above the table, which are titles, headings or units, and the table's rows."""
    widths: set[int] = set()  # of the lines that name a channel column
    for index, line in enumerate(lines):
        # pandas numbers the columns that have no names.
        is_numbered_heading = line.cells in (["0", "1"], ["", "0", "1"])
        if not line.is_comment and not is_numbered_heading:
            are_numbers = [_is_number(cell) for cell in line.pair or line.cells if cell]
            starts_row = are_numbers[0] or len(line.cells) in widths
            # Below the headings, a row may lack its height.
            is_below_headings = are_numbers[0] and len(line.cells) <= max(widths, default=0)
            if is_below_headings or (starts_row and sum(are_numbers) >= 2):
                return lines[:index], [row for row in lines[index:] if not row.is_comment]
        if any(map(_names_channel, line.headings)):
            widths.add(len(line.headings))
    return lines, []


def _words(heading: str) -> list[str]:
    """Return the words of a heading such as ``sensorChannelNumber`` or ``Peak_height (hPa)``, without the unit."""
    name = re.split(r"[(\[]", heading)[0]
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", name)
    return re.findall(r"[^\W\d_]+", spaced.lower())


def _names_channel(heading: str) -> bool:
    words = set(_words(heading))
    return bool(words & _CHANNEL_WORDS) and words <= _CHANNEL_WORDS | _NUMBER_WORDS


def _names_height(heading: str) -> bool:
    words = set(_words(heading))
    return bool(words & _HEIGHT_WORDS) and not words & _OTHER_QUANTITIES


def _read_entries(above: list[Line], rows: list[Line], channels: tuple[int, ...]) -> list[_Entry]:
    """Return the two cells of each row that hold its channel and its height."""
    for row in rows:
        if (row.separator == ";") != (rows[0].separator == ";"):
            raise _bad_row(row)
    for line in reversed(above):
        headings = _align_headings(line, rows)
        if len(headings) > 2 and any(map(_names_channel, headings)):
            columns = _find_columns(line, headings)
            if columns and max(columns) < len(headings) - 1 and _ends_in_notes(headings, rows):
                return [_pick_cells(_without_note(row, len(headings)), len(headings) - 1, *columns) for row in rows]
            if columns:
                return [_pick_cells(row, len(headings), *columns) for row in rows]
            if not line.is_comment and not rows[0].pair:
                raise _no_heights(line)

    width = len(rows[0].cells)
    has_unnamed_column = any(len(line.cells) == 3 and not line.cells[0] for line in above[-1:])
    if width == 3 and not rows[0].pair and (has_unnamed_column or _has_row_numbers(rows, 0)):
        return [_pick_cells(row, 3, 1, 2) for row in rows]

    entries = [_Entry(row, *row.pair) if row.pair else _pick_cells(row, 2, 0, 1) for row in rows]
    for line in above:
        if _heights_come_first(line.headings, entries, channels):
            if _words(line.headings[0]) in _ROW_NUMBER_HEADINGS or _has_row_numbers(rows, 0):
                raise _no_heights(line)
            return [_Entry(entry.line, entry.height, entry.channel, 0) for entry in entries]
    return entries


def _no_heights(line: Line) -> InputError:
    return line.error(f"expected a column of heights, named 'height', found {quote(line.text)}")


def _has_row_numbers(rows: list[Line], first: int, column: int = 0) -> bool:
    return all(parse_number(row.cells[column], False) == number for number, row in enumerate(rows, first))


def _align_headings(line: Line, rows: list[Line]) -> list[str]:
    """Return a heading for each column, or none if the line does not fit the rows."""
    headings = line.headings
    width = max(len(row.cells) for row in rows)
    if len(headings) == width:
        return headings
    if len(headings) > width:
        separator = rows[0].separator
        has_empty_columns = separator != " " and (width > 2 or rows[0].text.endswith(separator))
        return headings if has_empty_columns else []
    if len(headings) == width - 1 and len(rows) > 1 and _has_row_numbers(rows, 0, column=-1):
        return [*headings, ""]
    if _ends_in_notes(headings, rows):
        return headings
    # R and a printed pandas table give the row numbers no heading. Among commas, 1,5,25 may be channel 1 at 5.25.
    is_numbered = _has_row_numbers(rows, 0) or (rows[0].separator != "," and _has_row_numbers(rows, 1))
    return ["", *headings] if is_numbered and len(headings) == width - 1 else []


def _ends_in_notes(headings: list[str], rows: list[Line]) -> bool:
    """Return whether the last column, and no other, is mostly text. Its notes may then hold separators unquoted."""
    columns = itertools.zip_longest(*(row.cells[: len(headings)] for row in rows), fillvalue="")
    is_text = [2 * sum(map(_is_number, cells)) < sum(map(bool, cells)) for cells in columns]
    return len(is_text) > 2 and is_text[-1] and not any(is_text[:-1])


def _find_columns(line: Line, headings: list[str]) -> tuple[int, int] | None:
    """Return the columns of the channels and the heights, or None if no heading names heights."""
    channel_columns = []
    others = []
    for column, heading in enumerate(headings):
        if _names_channel(heading):
            channel_columns.append(column)
        elif _words(heading) not in _ROW_NUMBER_HEADINGS and not _OTHER_QUANTITIES.intersection(_words(heading)):
            others.append(column)
    height_columns = [column for column in others if _words(headings[column]) == ["height"]]
    if not height_columns:
        height_columns = [column for column in others if _names_height(headings[column])]
    if not height_columns and len(others) == 1 and _words(headings[0]) in _ROW_NUMBER_HEADINGS:
        height_columns = others
    if not height_columns:
        return None
    for noun, columns in (("channel", channel_columns), ("height", height_columns)):
        if len(columns) > 1:
            names = " and ".join(quote(headings[column]) for column in columns[:2])
            raise line.error(
                f"expected one column of {noun}s, found {names}; name only the right one {noun!r}, or remove the other"
            )
    return channel_columns[0], height_columns[0]


def _without_note(row: Line, width: int) -> Line:
    # With too many cells, 16,5,25,CO2 may have a decimal comma.
    if row.separator == "," and len(row.cells) > width and "".join(row.cells[width - 2 : width]).isdecimal():
        raise _bad_row(row)
    return row._replace(cells=row.cells[: width - 1])


def _pick_cells(row: Line, width: int, channel_column: int, height_column: int) -> _Entry:
    # Between blanks an empty cell leaves no trace, and the later cells would move into its place.
    may_have_moved = row.separator == " " and len(row.cells) < width
    if len(row.cells) > width or may_have_moved:
        raise _bad_row(row)
    cells = row.cells + [""] * width
    return _Entry(row, cells[channel_column], cells[height_column], height_column)


def _heights_come_first(headings: list[str], entries: list[_Entry], channels: tuple[int, ...]) -> bool:
    if len(headings) != 2 or not _names_channel(headings[1]):
        return False
    if _names_height(headings[0]):
        return True
    # The line may be a title, such as "IASI channels", so the numbers have to agree.
    first_column = {_parse_channel(entry.channel, False) for entry in entries}
    second_column = {_parse_channel(entry.height, False) for entry in entries}
    return second_column.issuperset(channels) and not first_column.issuperset(channels)


def _has_decimal_commas(entries: list[_Entry]) -> bool:
    """Return whether commas within the heights are decimal, and not between thousands. Refuse what may be either."""
    with_comma = [entry for entry in entries if "," in entry.height and _is_number(entry.height)]
    if not with_comma:
        return False
    telling = [entry.height for entry in entries if not _EITHER_MARK.fullmatch(entry.height)]
    readings = [[mark for mark in (True, False) if parse_number(cell, mark) is not None] for cell in telling]
    shown = {marks[0] for marks in readings if len(marks) == 1}
    if len(shown) == 1:
        decimal_comma = True in shown
    elif not shown and len(with_comma) == len(entries) and entries[0].line.separator == ";":
        decimal_comma = True  # Semicolons separate where commas are decimal.
    else:
        entry = with_comma[0]
        raise entry.line.error(
            f"the comma in {quote(entry.height)} may be decimal or stand between "
            "thousands; write all heights with decimal points, and without other marks"
        )
    for entry in entries:
        if _is_number(entry.height) and parse_number(entry.height, decimal_comma) is None:
            raise entry.line.error(
                f"expected one kind of decimal mark in all heights, "
                f"found {quote(entry.height)} and {quote(with_comma[0].height)}"
            )
    return decimal_comma


def _fill_values(heights: set[float]) -> set[float]:
    """Return those that stand for no height. 999 is a fine pressure, so it counts only far from the other heights."""
    fills = {height for height in heights if abs(height) >= LEAST_FILL}
    doubtful = {height for height in heights - fills if _USUAL_FILL.fullmatch(f"{height:.7g}")}
    ordinary = heights - fills - doubtful
    lowest = min(ordinary, default=0)
    largest = max(map(abs, ordinary), default=math.inf)
    return fills | {height for height in doubtful if height < 0 <= lowest or abs(height) > 5 * largest}
