"""Write the executable's data as C: the look of its output, its messages, and where its Python is."""

from __future__ import annotations

import sys

from cloud_detect.core import data_warnings, limits
from cloud_detect.core.block import Header
from cloud_detect.core.data_warnings import WarningCounts, extent_of
from cloud_detect.core.messages import Extent, Message
from cloud_detect.formats.streams import chunks
from cloud_detect.formats.text import numerals, reader, records
from cloud_detect.formats.text.flag_writer import FlagEncoder
from cloud_detect.formats.text.header import MAX_LONGITUDE
from cloud_detect.formats.text.layout import LAYOUTS
from cloud_detect.native import c_text, catalogue, messages, python_fallback
from cloud_detect.native.python_fallback import RELEASE
from cloud_detect.runtime import cache, signals
from cloud_detect.runtime.threads import USEFUL_THREADS
from cloud_detect.settings.grids import grids_of
from cloud_detect.settings.load import names_looked_for
from cloud_detect.settings.variables import MAX_BANDS
from cloud_detect.sounder.data_checks import describe_empty_bands

_EXTENT = extent_of(messages.COUNT, messages.TOTAL, messages.FIRST)


def constants() -> str:
    names = ("MAX_CHANNELS", "MAX_IMAGER_CHANNELS", "MAX_CLUSTERS", "MAX_NAMELIST_BYTES")
    values = {name: getattr(limits, name) for name in names}
    values |= {name: getattr(records, name) for name in ("CHUNK_USED", "TABLE_FULL", "ALL_READ")}
    values |= {
        "NOT_A_NUMBER": numerals.NOT_A_NUMBER,
        "MAX_LONGITUDE": MAX_LONGITUDE,
        "CHUNK_SIZE": catalogue.CHUNK_SIZE,
        "OVERLAP": chunks.OVERLAP,
        "MARGIN": chunks.MARGIN,
        "USEFUL_THREADS": USEFUL_THREADS,
        "ENDING_SIGNALS": ", ".join(signal.name for signal in signals.SIGNALS),
        "INPUT": c_text.string(messages.INPUT),
        "OUTPUT": c_text.string(messages.OUTPUT),
        "PYTHON": c_text.string(sys.executable),
        "STAMP": c_text.string(python_fallback.stamp()),
        "CACHE_VARIABLE": c_text.string(cache.CACHE_VARIABLE),
    }
    return "\n".join([c_text.GENERATED, "#pragma once\n", c_text.defines(values)])


def sensor_table() -> str:
    rows = []
    for sensor in RELEASE.sensors:
        first, *others = grids_of(sensor)
        last_sure = first.n_channels if others else limits.MAX_INTEGER
        _, without_namelists = python_fallback.load_from(sensor, {})
        names = ", ".join([*map(c_text.string, names_looked_for(RELEASE, sensor)), "NULL"])
        rows.append([sensor.number, last_sure, c_text.string(without_namelists), f"(const char *const[]){{{names}}}"])
    return "\n".join([c_text.GENERATED, c_text.table("Sensor", "SENSORS", rows)])


def output_layout() -> str:
    """Return the output for the most channels. That for fewer is the same up to the last flag, and ends alike."""
    header = Header(0, tuple(range(limits.MAX_CHANNELS)), 0)
    layout = FlagEncoder(RELEASE, header, corrected=False).layout
    after_flags = layout.flag_places[0, -1] + 1
    values = {
        "LONGITUDE_PLACE": layout.coordinate_places[0],
        "LATITUDE_PLACE": layout.coordinate_places[1],
        "DECIMALS": layout.decimals,
        "NUMBER_WIDTH": layout.number_width,
        "AEROSOL_PLACE_IN_ENDING": layout.aerosol_place - after_flags,
    }
    arrays = [
        c_text.array("uint8_t", "HEAD", layout.head),
        c_text.array("uint8_t", "LONGEST_BODY", layout.body[:after_flags]),
        c_text.array("uint8_t", "ENDING", layout.body[after_flags:]),
        c_text.array("uint32_t", "FLAG_PLACES", layout.flag_places[0]),
    ]
    return "\n".join([c_text.GENERATED, "#include <stdint.h>\n", c_text.defines(dict(values)), *arrays])


class _OneEmptyBand(WarningCounts):
    def __init__(self, bit: int) -> None:
        super().__init__()
        self._bit = bit

    def has_seen(self, bit: int) -> bool:
        return bit == self._bit

    def extent(self, bit: int) -> Extent:
        return _EXTENT


def message_table() -> str:
    too_many = 10 ** LAYOUTS[RELEASE.family].flags.number_width
    overflow = FlagEncoder(RELEASE, Header(0, (1,), too_many), corrected=False).warnings
    surplus_numbers = reader.describe_surplus_numbers(messages.COUNT, reader.place_of(messages.LINE, messages.FIRST))
    surplus = Message(reader.describe_surplus_observations(messages.TOTAL), file=messages.INPUT, line=messages.LINE)
    bands = []
    for band in range(MAX_BANDS):
        line = messages.about_input(describe_empty_bands(_OneEmptyBand(data_warnings.EMPTY_BAND << band)))
        opening, name, rest = line.rstrip().partition(f"band {band + 1}")
        bands.append([f"{data_warnings.EMPTY_BAND << band}u", c_text.string(name + rest)])
    of_data = []
    for bit, (_, *parts) in data_warnings.MEANINGS.items():
        of_data.append([f"{bit}u", c_text.string(messages.about_input([Message(*parts, _EXTENT)]))])
    values = {
        "TOO_MANY_TO_NUMBER": too_many,
        "OVERFLOW_WARNING": c_text.string(messages.about_input(overflow)),
        "SURPLUS_NUMBERS_WARNING": c_text.string(messages.about_input([Message(surplus_numbers)])),
        "SURPLUS_OBSERVATIONS_WARNING": c_text.string(messages.warnings([surplus])),
        "EMPTY_BANDS_OPENING": c_text.string(opening),
    }
    tables = [c_text.table("Warning", "EMPTY_BANDS", bands), c_text.table("Warning", "DATA_WARNINGS", of_data)]
    return "\n".join([c_text.GENERATED, c_text.defines(values), *tables])
