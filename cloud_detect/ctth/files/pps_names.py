"""Which overpass a file is of, and how PPS spells that in names and attributes."""

import datetime
import os
import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from cloud_detect.core.errors import InputError, quote
from cloud_detect.formats.labelled.variables import text_attribute

_NAME = re.compile(r"S_NWC_[^_]+_([a-z0-9-]+)_(\d{5,})_(\d{8}T\d{7})Z_(\d{8}T\d{7})Z\.nc", re.ASCII)
_TIME = re.compile(
    r"(\d{4})-?(\d\d)-?(\d\d)[ T](\d\d):?(\d\d)(?::?(\d\d)\.?(\d?)\d*)? ?(?:Z|UTC|([+-]\d\d):?(\d\d))?", re.ASCII
)
_GEOSTATIONARY = re.compile("goes|meteosat|himawari|mtsat|gms|fy-?[24]|gk-?2|geo-?kompsat|insat|electro", re.IGNORECASE)
#: The attributes that may state each fact, the most trusted first.
_ATTRIBUTES = {
    "platform": ("platform_name", "platform"),
    "orbit_number": ("orbit_number", "start_orbit"),
    "start_time": ("start_time", "time_coverage_start"),
    "end_time": ("end_time", "time_coverage_end"),
}
#: The platforms whose imager satpy's reader knows. The keys are the spellings of level-1c files.
_PLATFORMS = {
    **{f"noaa{number}": f"NOAA-{number}" for number in (15, 18, 19, 20, 21, 22, 23)},
    **{f"metopsga{number}": f"Metop-SG-A{number}" for number in (1, 2, 3)},
    **{f"meteosat{number}": f"Meteosat-{number}" for number in range(8, 13)},
    **{f"msg{number}": f"Meteosat-{number + 7}" for number in range(1, 5)},
    **{f"{prefix}{number}": f"GOES-{number}" for prefix in ("goes", "g") for number in (16, 17)},
    **{f"{prefix}{number}": f"Himawari-{number}" for prefix in ("himawari", "himawari0", "h0") for number in (8, 9)},
    **dict.fromkeys(("mtgi1", "mti1"), "Meteosat-12"),
    **dict.fromkeys(("jpss1", "j01"), "NOAA-20"),
    **dict.fromkeys(("jpss2", "j02"), "NOAA-21"),
    **dict.fromkeys(("metopa", "metop02"), "Metop-A"),
    **dict.fromkeys(("metopb", "metop01"), "Metop-B"),
    **dict.fromkeys(("metopc", "metop03"), "Metop-C"),
    **dict.fromkeys(("npp", "snpp", "suominpp"), "Suomi-NPP"),
    **dict.fromkeys(("eos1", "terra", "eosterra"), "EOS-Terra"),
    **dict.fromkeys(("eos2", "aqua", "eosaqua"), "EOS-Aqua"),
}


class Overpass(NamedTuple):
    platform: str  #: in lower case, letters and digits only
    orbit: int
    start: datetime.datetime  #: UTC
    end: datetime.datetime

    @property
    def output_name(self) -> str:
        return f"S_NWC_CTTH_{self.platform}_{self.orbit:05}_{stamp(self.start)}_{stamp(self.end)}.nc"

    @property
    def platform_label(self) -> str:
        return spell_platform(self.platform)

    @property
    def middle(self) -> datetime.datetime:
        """The time halfway through the overpass. The start, if the end is said to be before it."""
        return self.start + (max(self.end, self.start) - self.start) / 2

    @property
    def is_geostationary(self) -> bool:
        return bool(_GEOSTATIONARY.match(self.platform_label))

    @property
    def is_known_to_satpy(self) -> bool:
        return self.platform in _PLATFORMS


def stamp(time: datetime.datetime) -> str:
    return f"{time:%Y%m%dT%H%M%S}{time.microsecond // 100_000}Z"


def spell_platform(name: str) -> str:
    """Return a platform's name as satpy spells it, such as ``GOES-18`` for ``goes18``."""
    plain = _plain_platform(name)
    if plain in _PLATFORMS:
        return _PLATFORMS[plain]
    match = re.fullmatch(r"([a-z]+)0?(\d+[a-z]?)", plain)
    if not match:
        return plain.upper()
    family = match[1].upper()
    if match[1] in ("himawari", "meteosat", "sentinel"):
        family = match[1].capitalize()
    family = {"G": "GOES", "GEOKOMPSAT": "GEO-KOMPSAT"}.get(family, family)
    return f"{family}-{match[2].upper()}"


def facts_in_name(path: str) -> dict[str, str]:
    """Return the platform, orbit_number, start_time and end_time of a name in the form of PPS, or else nothing."""
    match = _NAME.match(os.path.basename(path))
    return dict(zip(_ATTRIBUTES, match.groups(), strict=True)) if match else {}


def facts_in_attributes(holders: Iterable[Mapping[str, Any]]) -> dict[str, str]:
    """Return those of the same facts that some sets of attributes state. The first set that has one counts."""
    facts: dict[str, str] = {}
    for attributes in holders:
        for fact, names in _ATTRIBUTES.items():
            if text := text_attribute(attributes, *names):
                facts.setdefault(fact, text)
    return facts


def identify_overpass(path: str, holders: Iterable[Mapping[str, Any]]) -> Overpass:
    """Return the platform, the orbit and the times of a scene.

    Use the attributes, and the file's name for what they lack. In PPS, only the name has tenths of a second.
    """
    named = facts_in_name(path)
    text = named | facts_in_attributes(holders)
    if "start_time" not in text:
        raise InputError("expected the attribute start_time, or a name in the form of PPS; found neither")
    text.setdefault("end_time", text["start_time"])

    def time(key: str) -> datetime.datetime:
        stated = parse_time(text[key])
        in_name = parse_time(named.get(key, ""))
        if stated is None:
            raise InputError(f"{key}: expected a time such as '2018-11-01 10:42:08', found {quote(text[key])}")
        return in_name if in_name and abs((in_name - stated).total_seconds()) < 1 else stated

    start = time("start_time")
    end = time("end_time")
    # A converter that does not know the orbit writes 0, where the name may have it.
    orbit = _parse_orbit(text.get("orbit_number", "")) or _parse_orbit(named.get("orbit_number", ""))
    return Overpass(_plain_platform(text.get("platform", "")), orbit, start, end)


def _plain_platform(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", name.lower())[:40] or "unknown"


def _parse_orbit(text: str) -> int:
    """Return the orbit's number, or 0 if the text is not one."""
    match = re.fullmatch(r"0*([1-9][0-9]{0,8})(?:\.0)?", text)
    return int(match[1]) if match else 0


def parse_time(text: str) -> datetime.datetime | None:
    """Return a time in UTC, to a tenth of a second, or None if the text is not one."""
    match = _TIME.fullmatch(text)
    if not match:
        return None
    year, month, day, hour, minute, second, tenths = (int(part or 0) for part in match.groups()[:7])
    zone = datetime.timedelta()
    if match[8]:
        sign = match[8][0]
        zone = datetime.timedelta(hours=int(match[8]), minutes=int(sign + match[9]))
    try:
        return datetime.datetime(year, month, day, hour, minute, second, tenths * 100_000) - zone
    except (ValueError, OverflowError):
        return None
