"""The meanings of the flag words of PPS, as CF describes flags."""

from __future__ import annotations

from typing import NamedTuple

from cloud_detect.ctth import imagery
from cloud_detect.ctth.imagery import Quality, Status

#: For each flag word of `CloudTop`, its name in the file.
WORD_NAMES = {"status": "ctth_status_flag", "quality": "ctth_quality", "conditions": "ctth_conditions"}


class Flag(NamedTuple):
    """A flag as CF describes it: it is set where ``word & mask == value``."""

    mask: int
    value: int
    meaning: str


def _input_states(kind: str) -> list[str]:
    return [f"{kind}_input_{state}" for state in ("complete", "lacks_useful", "lacks_mandatory")]


#: For the first bit of each field, the meanings of its values from 1.
_CONDITIONS = {
    0: ["outside_swath"],
    1: ["night", "day", "twilight"],
    3: ["sunglint"],
    imagery.SURFACE: ["land", "sea", "coast"],
    6: ["high_terrain"],
    7: ["rough_terrain"],
    imagery.SATELLITE_INPUT: _input_states("satellite"),
    imagery.NWP_INPUT: _input_states("nwp"),
    imagery.PRODUCT_INPUT: _input_states("product"),
    imagery.AUXILIARY_INPUT: _input_states("auxiliary"),
}
#: Bits 3 to 5 of ``ctth_quality``.
_GRADE_MASK = 0b111000


def _status_flags(method: str) -> list[Flag]:
    """The bit that PPS sets for its arc is named for the method that set it here."""
    meanings = {bit: str(bit.name).lower() for bit in Status}
    meanings[Status.ARC_METHOD] = f"{method}_method"
    return [Flag(bit.value, bit.value, meaning) for bit, meaning in meanings.items()]


def _quality_flags() -> list[Flag]:
    flags = []
    for grade in Quality:
        mask = grade.value if grade is Quality.NO_VALUE else _GRADE_MASK
        flags.append(Flag(mask, grade.value, grade.name.lower()))
    return flags


def _condition_flags() -> list[Flag]:
    flags = []
    for first_bit, meanings in _CONDITIONS.items():
        mask = len(meanings) << first_bit  # One bit has one meaning, and two bits have three.
        for value, meaning in enumerate(meanings, 1):
            flags.append(Flag(mask, value << first_bit, meaning))
    return flags


def flags_by_word(method: str) -> dict[str, list[Flag]]:
    """Return the flags of each of `WORD_NAMES`, in a file that one method made."""
    return {"status": _status_flags(method), "quality": _quality_flags(), "conditions": _condition_flags()}
