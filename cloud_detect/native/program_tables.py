"""Write the executable's data as C: the look of its output, its messages, and where its Python is."""

import sys
from collections.abc import Iterable

from cloud_detect.core import data_warnings, limits
from cloud_detect.core.block import Header
from cloud_detect.core.data_warnings import WarningCounts, extent_of
from cloud_detect.core.messages import Extent, Message
from cloud_detect.formats.streams.compression import COMPRESSIONS
from cloud_detect.formats.text import chunks, numerals, reader, records
from cloud_detect.formats.text.flag_writer import FlagEncoder
from cloud_detect.formats.text.header import MAX_LONGITUDE
from cloud_detect.formats.text.layout import LAYOUTS
from cloud_detect.formats.writers import NETCDF_SUFFIXES
from cloud_detect.native import c_text, catalogue, messages, python_fallback
from cloud_detect.native.messages import COUNT, COUNTS, FIRST, LINE, TOTALS
from cloud_detect.native.python_fallback import RELEASE
from cloud_detect.runtime import cache, signals
from cloud_detect.runtime.threads import USEFUL_THREADS
from cloud_detect.settings.load import names_looked_for
from cloud_detect.settings.variables import MAX_BANDS
from cloud_detect.sounder.channel_checks import is_window
from cloud_detect.sounder.data_checks import describe_empty_bands

_EXTENTS = [extent_of(COUNT, total, FIRST) for total in TOTALS]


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
        "USUAL_INPUT": c_text.string(messages.INPUT),
        "USUAL_OUTPUT": c_text.string(messages.OUTPUT),
        "OTHER_SUFFIXES": ", ".join(map(c_text.string, [*NETCDF_SUFFIXES, *(each.suffix for each in COMPRESSIONS)])),
        "PYTHON": c_text.string(sys.executable),
        "STAMP": c_text.string(python_fallback.stamp()),
        "CACHE_VARIABLE": c_text.string(cache.CACHE_VARIABLE),
    }
    return "\n".join([c_text.GENERATED, "#pragma once\n", c_text.defines(values)])


def sensor_table() -> str:
    rows = []
    for sensor in RELEASE.sensors:
        grid = sensor.grids[0]
        windows = is_window(grid.wavenumbers(range(1, grid.n_channels + 1))).tobytes()
        answer = python_fallback.answer_for(sensor, Header(sensor.number, (), 1), {})
        without_namelists = f"{{{c_text.string(answer)}, {len(answer)}}}"
        names = ", ".join([*map(c_text.string, names_looked_for(RELEASE, sensor)), "NULL"])
        rows.append(
            [
                sensor.number,
                f"{{{c_text.string(windows)}, {len(windows)}}}",
                without_namelists,
                f"(const char *const[]){{{names}}}",
            ]
        )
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
    def __init__(self, bit: int, extent: Extent) -> None:
        super().__init__()
        self._bit = bit
        self._extent = extent

    def has_seen(self, bit: int) -> bool:
        return bit == self._bit

    def extent(self, bit: int) -> Extent:
        return self._extent


def _wordings(texts: Iterable[str]) -> str:
    """Return the initialiser of a `Wordings`: the template for one thing, and that for any other number."""
    return f"{{{', '.join(map(c_text.string, texts))}}}"


def _about_input(wordings: Iterable[Message]) -> str:
    return _wordings(messages.about_input([message]) for message in wordings)


def _empty_bands() -> str:
    """Return the opening of the warning of empty bands, and what each band adds to it."""
    rows = []
    for band in range(MAX_BANDS):
        bit = data_warnings.EMPTY_BAND << band
        parts = [describe_empty_bands(_OneEmptyBand(bit, extent))[0].parts for extent in _EXTENTS]
        rows.append([f"{bit}u", _wordings(Message(*each[1:]).for_command() for each in parts)])
    opening = messages.about_input([Message(parts[0][0])]).removesuffix("\n")
    return c_text.defines({"EMPTY_BANDS_OPENING": c_text.string(opening)}) + c_text.table(
        "Warning", "EMPTY_BANDS", rows
    )


def message_table() -> str:
    too_many = 10 ** LAYOUTS[RELEASE.family].flags.number_width
    overflow = FlagEncoder(RELEASE, Header(0, (1,), too_many), corrected=False).warnings
    place = reader.place_of(LINE, FIRST)
    surplus_numbers = [Message(reader.describe_surplus_numbers(count, place)) for count in COUNTS]
    surplus = [Message(reader.describe_surplus_observations(total), file=messages.INPUT, line=LINE) for total in TOTALS]
    of_data = []
    for bit, warning in data_warnings.MEANINGS.items():
        of_data.append([f"{bit}u", _about_input(warning.message(extent) for extent in _EXTENTS)])
    values = {
        "TOO_MANY_TO_NUMBER": too_many,
        "OVERFLOW_WARNING": c_text.string(messages.about_input(overflow)),
        "SURPLUS_NUMBERS_WARNING": f"(Wordings){_about_input(surplus_numbers)}",
        "SURPLUS_OBSERVATIONS_WARNING": f"(Wordings){_about_input(surplus)}",
    }
    tables = [_empty_bands(), c_text.table("Warning", "DATA_WARNINGS", of_data)]
    return "\n".join([c_text.GENERATED, c_text.defines(values), *tables])
