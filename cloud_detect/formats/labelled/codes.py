"""Decode a variable of codes by their meanings, which its file states as CF does, or else its layout declares."""

import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.errors import quote
from cloud_detect.core.flags import stated_codes
from cloud_detect.core.messages import Message, Option
from cloud_detect.formats.labelled.decoding import PACKING, computed
from cloud_detect.formats.labelled.variables import Variable

#: The quantity that says what the file's producer decided: 0 for clear, 1 for cloudy, and missing if it did not judge.
PRODUCER_FLAG = "producer_flag"

_NO_SURFACE = "missing|unknown|undefined|invalid|fill|no ?data"
_WATER = "sea|ocean|water|lakes?|rivers?"
_COAST = r"coast\w*|shore\w*"
#: For each quantity that codes can give, its value by the words of a meaning. The first pattern that is found counts.
_VALUES: dict[str, dict[str, float]] = {
    "land_fraction": {
        _NO_SURFACE: np.nan,
        f"{_COAST}|mixed": 0.5,
        "(no|non|not) land": 0,
        f"(no|non|not) ({_WATER})|land": 1,
        f"{_WATER}|seaice": 0,
    },
    "snow_ice_fraction": {
        _NO_SURFACE: np.nan,
        "(no|non|not) (snow|ice|sea ice|frozen)|(snow|ice) free": 0,
        "snow|ice|seaice|frozen|glacier": 1,
        f"land|{_WATER}|{_COAST}": 0,
    },
    PRODUCER_FLAG: {"clear": 0, "cloudy": 1},
}


class Codes(NamedTuple):
    """What the codes of one of a layout's variables mean, by the source of the program that writes it."""

    paths: tuple[str, ...]
    meanings: Mapping[int, str]  #: in the words of `_VALUES`. Any other code is missing
    beside: str = "*"  #: a path that the file must also have, for the codes to mean that
    doubt: str = ""  #: why they cannot be relied on


def decoded(name: str, variable: Variable, declared: Codes | None, warn: Callable[[Message], None]) -> Variable | None:
    """Return the quantity ``name`` from a variable of codes, or None if there are no meanings that give it."""
    if name not in _VALUES:
        return None
    meanings = declared.meanings if declared else {}
    codes, stated = stated_codes(variable.attributes)
    if codes and len(codes) == len(stated) and name != PRODUCER_FLAG and "flag_masks" not in variable.attributes:
        meanings = dict(zip(codes, stated, strict=True))
    values = {code: _value_of(name, meaning) for code, meaning in meanings.items()}
    known = {code: value for code, value in values.items() if value is not None}
    # Land and sea say nothing of snow, unless snow is among the choices.
    if not any(value == 1 for value in known.values()):
        return None
    doubts = [declared.doubt] if declared and declared.doubt else []
    if unknown := [meanings[code] for code in values if code not in known]:
        doubts.append(f"the codes for {quote(', '.join(unknown))} do not tell it, and count as missing")
    for doubt in doubts:
        warn(Message(f"the {name.replace('_', ' ')} is from {variable.path}, but {doubt}", kind="doubtful_codes"))

    def decode(stored: NDArray[Any]) -> NDArray[Any]:
        return np.select([stored == code for code in known], list(known.values()), np.nan)

    return computed(variable.path if name == PRODUCER_FLAG else f"the codes of {variable.path}", decode, variable)


def warn_if_codes(name: str, variable: Variable, declared: Codes | None, warn: Callable[[Message], None]) -> None:
    """Warn of a variable that is taken for a fraction as it is, and looks like codes."""
    has_scale = variable.units or any(key in variable.attributes for key in PACKING)
    is_whole = variable.dtype.kind in "iu" and not has_scale
    if name in _VALUES and (declared or is_whole or any(key.startswith("flag_") for key in variable.attributes)):
        text = (
            f"{variable.path} seems to hold codes, and no meaning that we know tells the {name.replace('_', ' ')}, so "
            "they were taken for fractions; give it CF's flag_values and flag_meanings, or confirm that with "
        )
        warn(Message(text, Option("units", {name: "1"}), kind="doubtful_codes"))


def _value_of(name: str, meaning: str) -> float | None:
    words = re.sub("[^a-z]+", " ", meaning.lower())
    return next((value for pattern, value in _VALUES[name].items() if re.search(rf"\b({pattern})\b", words)), None)
