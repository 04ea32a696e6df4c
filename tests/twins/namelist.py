"""Namelist input, onto a dictionary for each variable. It raises ValueError for what is not valid."""

import itertools
import re

from tests.twins.text import nearest


def _elements(shape, subscripts):
    """Return the subscripts of the elements that an assignment fills, in order."""

    def in_fortran_order(axes):
        return (index[::-1] for index in itertools.product(*axes[::-1]))

    everything = in_fortran_order([range(1, extent + 1) for extent in shape])
    if subscripts is None:
        return everything
    if ":" not in subscripts:
        first = tuple(map(int, subscripts.split(",")))
        return itertools.dropwhile(lambda index: index != first, everything)
    axes = []
    for part, extent in zip(subscripts.split(","), shape, strict=True):
        first, last, step = [*map(str.strip, part.split(":")), "", ""][:3]
        first = int(first or 1)
        last = int(last or extent) if ":" in part else first
        step = int(step or 1)
        axes.append(range(first, last + (1 if step > 0 else -1), step))
    return in_fortran_order(axes)


def _value(text, kind):
    if kind is bool:
        return {"t": True, "f": False}[text.lstrip(".")[0].lower()]
    return int(text) if kind is int else nearest(text)


def read(text, group, variables):
    """Return ``{name: {subscripts: value}}`` for the first ``group``. ``variables`` maps names to (type, shape)."""
    text = re.sub(r"![^\r\n]*", "", text)
    body = re.search(rf"[&$]{group}(?!\w)(.*?)(/|[&$]end|\$)", text, re.I | re.S)[1]
    _, *parts = re.split(r"(?<![\w.*+-])([a-z]\w*)\s*(?:\(([^()]*)\))?\s*=", body, flags=re.I)
    names = {name.lower().replace("__", "_"): name for name in variables}
    found = {}
    for spelling, subscripts, values in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
        name = names[spelling.lower().replace("__", "_")]
        kind, shape = variables[name]
        elements = _elements(shape, subscripts)
        words = []
        for field in values.split(","):
            words += field.split() or [""]
        for word in words:
            count, _, literal = word.rpartition("*")
            for index in itertools.islice(elements, int(count or 1)):
                if literal:
                    found.setdefault(name, {})[index] = _value(literal, kind)
    return found
