"""Which overpass a PPS file is of, and how PPS spells that in names and attributes."""

from __future__ import annotations

import datetime
import os
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from cloud_detect.core.errors import InputError, quote

_NAME = re.compile(r"S_NWC_[^_]+_([a-z0-9-]+)_(\d{5,})_(\d{8}T\d{7})Z_(\d{8}T\d{7})Z\.nc", re.ASCII)
_TIME = re.compile(r"(\d{4})-?(\d\d)-?(\d\d)[ T](\d\d):?(\d\d):?(\d\d)\.?(\d?)\d*(?:Z|\+00:?00)?", re.ASCII)
#: The platforms whose imager satpy's reader knows. The keys are the spellings of level-1c files.
_PLATFORMS = {
    **{f"noaa{number}": f"NOAA-{number}" for number in (15, 18, 19, 20, 21, 22, 23)},
    **{f"metopsga{number}": f"Metop-SG-A{number}" for number in (1, 2, 3)},
    **{f"meteosat{number}": f"Meteosat-{number}" for number in range(8, 13)},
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
        return _PLATFORMS.get(self.platform) or re.sub(r"^NOAA0?", "NOAA-", self.platform.upper())

    @property
    def is_known_to_satpy(self) -> bool:
        return self.platform in _PLATFORMS


def stamp(time: datetime.datetime) -> str:
    return f"{time:%Y%m%dT%H%M%S}{time.microsecond // 100_000}Z"


def identify_overpass(path: str, attributes: Mapping[str, Any]) -> Overpass:
    """Use the file's attributes, and its name for what they lack. Only the name has tenths of a second."""
    keys = ("platform", "orbit_number", "start_time", "end_time")
    match = _NAME.match(os.path.basename(path))
    named = dict(zip(keys, match.groups(), strict=True)) if match else {"orbit_number": "0"}
    absent = [key for key in keys if key not in attributes and key not in named]
    if absent:
        raise InputError(f"expected the attribute {absent[0]}, or a name in the form of PPS; found neither")
    text = named | {key: str(attributes[key]).strip() for key in keys if key in attributes}

    def time(key: str) -> datetime.datetime:
        stated = _parse_time(text[key])
        in_name = _parse_time(named.get(key, ""))
        if stated is None:
            raise InputError(f"{key}: expected a time such as '2018-11-01 10:42:08', found {quote(text[key])}")
        return in_name if in_name and abs((in_name - stated).total_seconds()) < 1 else stated

    platform = re.sub(r"[^a-z0-9]", "", text["platform"].lower())[:40] or "unknown"
    # A converter that does not know the orbit writes 0, where the name may have it.
    orbit = _parse_orbit(text["orbit_number"]) or _parse_orbit(named["orbit_number"])
    return Overpass(platform, orbit, time("start_time"), time("end_time"))


def _parse_orbit(text: str) -> int:
    """Return the orbit's number, or 0 if the text is not one."""
    match = re.fullmatch(r"0*([1-9][0-9]{0,8})(?:\.0)?", text)
    return int(match[1]) if match else 0


def _parse_time(text: str) -> datetime.datetime | None:
    match = _TIME.fullmatch(text)
    if not match:
        return None
    year, month, day, hour, minute, second, tenths = (int(part or 0) for part in match.groups())
    try:
        return datetime.datetime(year, month, day, hour, minute, second, tenths * 100_000)
    except ValueError:
        return None
