"""The meanings of the flag words and the cloud types of PPS, as CF describes flags."""

from __future__ import annotations

from typing import NamedTuple

from cloud_detect.core import imagery
from cloud_detect.core.imagery import Quality, Status

#: From 1.
CLOUD_TYPES = (
    "cloud_free_land",
    "cloud_free_sea",
    "snow_over_land",
    "sea_ice",
    "very_low_cloud",
    "low_cloud",
    "mid_level_cloud",
    "high_opaque_cloud",
    "very_high_opaque_cloud",
    "fractional_cloud",
    "very_thin_cirrus",
    "thin_cirrus",
    "thick_cirrus",
    "cirrus_above_lower_cloud",
    "cirrus_above_snow_or_ice",
)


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


def _status_flags() -> list[Flag]:
    return [Flag(bit.value, bit.value, str(bit.name).lower()) for bit in Status]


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


#: For each flag word of `CloudTop`: its name in the file, and its flags.
FLAG_WORDS = {
    "status": ("ctth_status_flag", _status_flags()),
    "quality": ("ctth_quality", _quality_flags()),
    "conditions": ("ctth_conditions", _condition_flags()),
}
