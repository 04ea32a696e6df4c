"""How the releases of the Fortran differ. A release is data, never a copy of the kernels."""

from __future__ import annotations

import enum
import re
from typing import Any, NamedTuple

import numpy as np

from cloud_detect.core.errors import SensorNotInRelease, SettingsError, quote, suggestion
from cloud_detect.core.messages import Option
from cloud_detect.settings import variables
from cloud_detect.settings.variables import Group, NamelistVariable


class Sensor(NamedTuple):
    name: str  #: as in the names of namelist files
    number: int  #: RTTOV's
    label: str  #: as people write it

    def __str__(self) -> str:
        return self.label


HIRS = Sensor("HIRS", 0, "HIRS")
AIRS = Sensor("AIRS", 11, "AIRS")
IASI = Sensor("IASI", 16, "IASI")
CRIS = Sensor("CRIS", 27, "CrIS")
IRS = Sensor("IRS", 57, "MTG-IRS")
IASING = Sensor("IASING", 59, "IASI-NG")
_SINCE_2_4 = (
    Sensor("IRIS", 69, "IRIS"),
    Sensor("IKFS2", 94, "IKFS-2"),
    Sensor("HIRAS", 97, "HIRAS"),
    Sensor("GIIRS", 98, "GIIRS"),
    Sensor("HIRAS2", 133, "HIRAS-2"),
)
SENSORS = {sensor.name: sensor for sensor in (HIRS, AIRS, IASI, CRIS, IRS, IASING, *_SINCE_2_4)}
_SENSOR_IN_LABEL = re.compile(r"(?<![A-Z])(?:MTG)?(IASI(?:NG)?|HIRAS(?:2(?!\d))?|IKFS2|AIRS|CRIS|GIIRS|HIRS|IRIS|IRS)")
#: The ways to write that an instrument is of the second generation.
_SECOND_GENERATION = {
    r"(HIRAS|IKFS)[\W_]*(?:II|Ⅱ|0?2(?!\d))": r"\g<1>2",
    r"IASI[\W_]*(?:NG|(?:NEW|NEXT)[\W_]*GEN)": "IASING",
}
#: Microwave sounders and imagers, and infrared imagers, whose files look like a sounder's.
_OTHER_INSTRUMENTS = (
    r"(?<![A-Z])(AMSU|AMSR|ATMS|MHS|MSU|SSU|SSMI|GMI|TMI|TMS|MW[HTRISE]|ICI|HSB|SAPHIR|TROPICS|WINDSAT|MTVZA|SNDR"
    r"|ABI|AHI|AMI|AGRI|SEVIRI|FCI|AVHRR|VIIRS|MODIS|MERSI|SLSTR|GOES.?IMG)[A-Z]?(?![A-Z])"
)
#: WMO common code table C-8.
_WMO_INSTRUMENTS = {"221": "IASI", "420": "AIRS", "605": "HIRS", "606": "HIRS", "607": "HIRS", "620": "CRIS"}


class Family(enum.Enum):
    """Releases with the same schemes and text layouts. It is the key to the tables of those."""

    CLOUD_DETECT = enum.auto()
    CADS = enum.auto()
    HIRS = enum.auto()


class Release(NamedTuple):
    name: str
    family: Family
    sensors: tuple[Sensor, ...]
    groups: tuple[Group, ...]
    precision: type[np.floating[Any]]
    defaults: tuple[str, ...]  #: files of package data, each over the one before
    has_cads_detectors: bool = False
    default_precision: type[np.floating[Any]] = np.float64  #: to which the defaults are first rounded
    band_one_clears_all: tuple[Sensor, ...] = ()  #: sensors whose first band also clears channels in no band
    #: Where no namelist sets it: from which channel on a sensor's aerosol test averages how many channels.
    aerosol_mean_widths: tuple[tuple[Sensor, int, int], ...] = ()

    @property
    def variables(self) -> list[NamelistVariable]:
        return [variable for group in self.groups for variable in group.variables]


_RELEASE_2_3 = Release(
    "2.3",
    Family.CLOUD_DETECT,
    (AIRS, IASI, CRIS, IRS, IASING),
    (variables.CLOUD, variables.AEROSOL),
    np.float32,
    defaults=("2.3",),
    band_one_clears_all=(IASI,),
)
RELEASES = {
    "2.2": _RELEASE_2_3._replace(
        name="2.2",
        sensors=(AIRS, IASI, CRIS),
        groups=(variables.CLOUD_2_2,),
        defaults=("2.3", "2.2"),
        aerosol_mean_widths=((AIRS, 1, 1), (IASI, 1, 11), (CRIS, 1, 5), (CRIS, 714, 3)),
    ),
    "2.3": _RELEASE_2_3,
    "3.2": Release(
        "3.2",
        Family.CADS,
        (*_RELEASE_2_3.sensors, *_SINCE_2_4),
        (variables.CLOUD_3_2, variables.AEROSOL_3_2, variables.TRACE_GAS, variables.LAND),
        np.float64,
        defaults=("2.3", "3.2"),
        has_cads_detectors=True,
        default_precision=np.float32,  # It computes in 64 bits, but its constants have 32.
        band_one_clears_all=(IASI, CRIS, IRS, IASING, *_SINCE_2_4),
    ),
}
DEFAULT_RELEASE = "2.3"
#: HIRS is in no release of the Fortran. It goes with the default one, whose output layout it has.
HIRS_RELEASE = Release(DEFAULT_RELEASE, Family.HIRS, (HIRS,), (variables.CLOUD_HIRS,), np.float64, ("hirs",))


def sensors_of(name: str) -> list[tuple[Release, Sensor]]:
    """Return the sensors that can be screened under a release's name."""
    if name not in RELEASES:
        raise SettingsError(f"unknown release {name!r}; expected one of {', '.join(map(repr, RELEASES))}")
    releases = [candidate for candidate in (RELEASES[name], HIRS_RELEASE) if candidate.name == name]
    return [(release, sensor) for release in releases for sensor in release.sensors]


def identify(release_name: str, sensor: str | int) -> tuple[Release, Sensor]:
    """Return the release and the sensor, given its name in any letter case or its number."""
    if found := _find(release_name, sensor):
        return found
    known = ", ".join(f"{candidate} ({candidate.number})" for _, candidate in sensors_of(release_name))
    message = f"unknown sensor {quote(sensor) if isinstance(sensor, str) else sensor}; expected one of {known}"
    for name in RELEASES:
        if found := _find(name, sensor):
            error = SensorNotInRelease(f"{message}; {found[1]} needs ", Option("release", name))
            error.first_release = name
            raise error
    if nearest := suggestion(str(sensor), (candidate.label for _, candidate in sensors_of(release_name))):
        message += f"; did you mean {nearest}?"
    raise SettingsError(message)


def identify_sensor(sensor: str | int) -> Sensor:
    """As `identify`, whatever the release."""
    return HIRS if _find(DEFAULT_RELEASE, sensor) == (HIRS_RELEASE, HIRS) else identify("3.2", sensor)[1]


def sensor_in_label(label: str) -> str | None:
    """Return our name for a label such as ``hirs4``, ``iasi_metop-b``, ``MTG-IRS`` or WMO's ``221``."""
    label = label.strip().upper()
    for spellings, name in _SECOND_GENERATION.items():
        label = re.sub(spellings, name, label)
    match = _SENSOR_IN_LABEL.search(label)
    return match[1] if match else _WMO_INSTRUMENTS.get(label)


def is_other_instrument(label: str) -> bool:
    return bool(re.search(_OTHER_INSTRUMENTS, label.upper()))


def _find(release_name: str, key: str | int) -> tuple[Release, Sensor] | None:
    for release, sensor in sensors_of(release_name):
        if str(key).upper() in (sensor.name, sensor.label.upper(), str(sensor.number)):
            return release, sensor
    return None
