"""Apply a group's assignments as Fortran does: in order, element by element, with the first subscript fastest."""

import functools
import itertools
import math
import re
from collections.abc import Iterator
from decimal import Decimal

import numpy as np
from f90nml import fpy

from cloud_detect.core.errors import plural, quote, suggestion
from cloud_detect.core.limits import MAX_INTEGER, MAX_NAMELIST_VALUES, MAX_NUMBER_LENGTH
from cloud_detect.core.messages import Message, Option, Part, joined
from cloud_detect.settings.namelist.syntax import Assignment, NamelistProblem, Value, assignments
from cloud_detect.settings.releases import RELEASES, Release
from cloud_detect.settings.variables import Arrays, Group, NamelistVariable

_INTEGER = re.compile(r"[+-]?[0-9]+")
_FORMS = {
    int: (_INTEGER, "a whole number"),
    float: (re.compile(r"([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))(?:(?:[edq]|(?=[+-]))([+-]?[0-9]+))?", re.I), "a number"),
    bool: (re.compile(r"\.?[tf][a-z]*\.?", re.I), ".TRUE. or .FALSE."),
}
_SUBSCRIPT = re.compile(r"([+-]?[0-9]{1,10})?(?:(:)([+-]?[0-9]{1,10})?(?::([+-]?[0-9]{1,10}))?)?")


def apply_group(text: str, start: int, group: Group, release: Release, arrays: Arrays) -> Iterator[NamelistProblem]:
    """Apply the group whose body starts at ``start``. Yield what deserves a warning, and raise what is wrong."""
    variables = {_key(variable.name): variable for variable in group.variables}
    single = release.precision is np.float32
    values_left = MAX_NAMELIST_VALUES
    for assignment in assignments(text, start):
        variable = variables.get(_key(assignment.name))
        if variable is None:
            raise NamelistProblem(assignment.offset, _describe_unknown(assignment.name, group, release))
        try:
            rows, columns = _section(variable, assignment.subscripts)
        except ValueError as error:
            raise NamelistProblem(assignment.offset, f"{_target(assignment)}: {error}") from None
        capacity = len(rows) * len(columns)
        if variable.kind is float:
            yield from _check_decimal_commas(assignment, capacity)
        elements = arrays[variable.key].reshape(-1, order="F")
        filled = 0
        for value in assignment.values:
            try:
                repeat, item = _convert(value.text, variable.kind, single)
            except ValueError as error:
                raise NamelistProblem(value.offset, f"{_target(assignment)}: {error}") from None
            if item is not None:
                if filled + repeat > capacity:
                    surplus = f"too many values; expected at most {capacity:,}, but found {quote(value.text)} too"
                    raise NamelistProblem(value.offset, f"{_target(assignment)}: {surplus}")
                values_left -= repeat
                if values_left < 0:
                    raise NamelistProblem(
                        value.offset, f"the group assigns more than the limit of {MAX_NAMELIST_VALUES:,} values"
                    )
                for position in range(filled, filled + repeat):
                    elements[rows[position % len(rows)] + columns[position // len(rows)]] = item
            filled += repeat


def _key(name: str) -> str:
    """Return a name in the form in which it is looked up.

    The user guide spells the names with one underscore, and the Fortran with two.
    """
    return name.lower().replace("__", "_", 1)


def _target(assignment: Assignment) -> str:
    subscripts = "" if assignment.subscripts is None else f"({quote(assignment.subscripts)[1:-1]})"
    return assignment.name + subscripts


def _describe_unknown(name: str, group: Group, release: Release) -> Part:
    unknown = f"unknown name {quote(name)} in &{group.name}"

    def has_name(candidate: Group) -> bool:
        return any(_key(variable.name) == _key(name) for variable in candidate.variables)

    locations: list[Part] = [f"in &{other.name}" for other in release.groups if has_name(other)]
    for other_release in RELEASES.values():
        shares_sensors = not set(release.sensors).isdisjoint(other_release.sensors)
        if shares_sensors and any(other.name == group.name and has_name(other) for other in other_release.groups):
            option = Option("release", other_release.name)
            locations.append(Message("to a namelist of another release, which ", option, " reads"))
    if locations:
        return Message(f"{unknown}; it belongs ", joined(", or ", locations[:2]))
    names = {_key(variable.name): variable.name for variable in group.variables}
    nearest = suggestion(_key(name), names, cutoff=0)
    return f"{unknown}; the nearest is {names[nearest]}"


@functools.lru_cache(maxsize=1024)
def _section(variable: NamelistVariable, subscripts: str | None) -> tuple[range, range]:
    """Return the named elements as flat offsets: each of the first range, added to each of the second in turn."""
    size = math.prod(variable.shape)
    if subscripts is None:
        return range(size), range(1)
    parts = subscripts.split(",")
    if len(parts) != len(variable.shape):
        raise ValueError(f"expected {plural(len(variable.shape), 'subscript')}, found {len(parts)}")
    axes = [range(1), range(1)]
    stride = 1
    for axis, (part, extent) in enumerate(zip(parts, variable.shape, strict=True)):
        match = _SUBSCRIPT.fullmatch(re.sub(r"\s*:\s*", ":", part.strip()))
        lowest = 1 if axis else variable.first
        highest = lowest + extent - 1
        if not match or not match[0]:
            raise ValueError(f"expected a subscript from {lowest} to {highest}, or a range, found {quote(part)}")
        first = int(match[1] or lowest)
        step = int(match[4] or 1)
        last = int(match[3] or highest) if match[2] else first
        for subscript in (first, last):
            if not lowest <= subscript <= highest:
                raise ValueError(f"subscript {subscript} is out of range; expected {lowest} to {highest}")
        if step == 0 or (last - first) * step < 0:
            raise ValueError(f"the range {part.strip()} holds no element")
        start = (first - lowest) * stride
        stop = (last - lowest) * stride + (1 if step > 0 else -1)
        axes[axis] = range(start, stop, step * stride)
        stride *= extent
    if ":" not in subscripts:  # Values run on from a single element to the end of the array.
        return range(axes[0].start + axes[1].start, size), range(1)
    return axes[0], axes[1]


@functools.lru_cache(maxsize=4096)
def _convert(text: str, kind: type, single: bool) -> tuple[int, float | None]:
    """Return the repeat count and the value, which is None if it is empty."""
    if len(text) > MAX_NUMBER_LENGTH:
        raise ValueError(f"{quote(text)} is longer than the limit of {MAX_NUMBER_LENGTH} characters")
    count, star, literal = text.rpartition("*")
    form, expected = _FORMS[kind]
    match = form.fullmatch(literal)
    bad_literal = literal and not match
    bad_count = star and not (count.isascii() and count.isdigit() and int(count))
    if bad_literal or bad_count:
        advice = "; separate values with commas or blanks, not semicolons" if ";" in text else ""
        raise ValueError(f"expected {expected}, found {quote(text)}{advice}")
    repeat = int(count or 1)
    if not match:
        return repeat, None
    if kind is bool:
        return repeat, fpy.pybool(literal, strict_logical=False)
    number = fpy.pyfloat(literal.lower().replace("q", "e")) if kind is float else int(literal)
    largest_real = float(np.finfo(np.float32 if single else np.float64).max)
    if abs(number) > (MAX_INTEGER if kind is int else largest_real):
        raise ValueError(f"{quote(literal)} is too large")
    if kind is float and single and number and (math.frexp(number)[0] * 2**25).is_integer():
        # The double may lie halfway between two 32-bit floats where the text does not. Step towards the text, so
        # that rounding twice gives what rounding once does.
        side = Decimal(f"{match[1]}e{match[2] or 0}").compare(Decimal(number))
        if side:
            number = math.nextafter(number, math.copysign(math.inf, side))
    return repeat, number


def _could_be_one_number(whole: Value, fraction: Value) -> bool:
    """Return whether two values are digits with only a comma between them."""
    if not fraction.after_comma or fraction.offset != whole.offset + len(whole.text) + 1:
        return False
    if not _INTEGER.fullmatch(whole.text.rpartition("*")[2]):
        return False
    return fraction.text[:1].isdigit() and "." not in fraction.text and "*" not in fraction.text


def _check_decimal_commas(assignment: Assignment, capacity: int) -> Iterator[NamelistProblem]:
    """Fortran reads ``0,5`` as two values. Refuse that where it cannot be meant, and warn where it might be."""
    values = assignment.values
    pairs = [pair for pair in itertools.pairwise(values) if _could_be_one_number(*pair)]
    if not pairs or any("." in value.text for value in values):
        return
    for whole, fraction in pairs:
        below_one = whole.text.rpartition("*")[2].lstrip("+-") == "0" and fraction.text.strip("0")
        padded = fraction.text.startswith("0") and len(fraction.text) > 1
        if padded or capacity < len(values) <= 2 * capacity or (below_one and len(values) != capacity):
            found = quote(f"{whole.text},{fraction.text}")
            message = f"{_target(assignment)}: {found} looks like a decimal comma; use a decimal point"
            raise NamelistProblem(whole.offset, message)
    whole, fraction = pairs[0]
    found = quote(f"{whole.text},{fraction.text}")
    yield NamelistProblem(whole.offset, f"{_target(assignment)}: {found} is read as two values, not as a decimal comma")
