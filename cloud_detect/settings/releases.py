"""How the releases of the Fortran differ. A release is data, never a copy of the kernels."""

import enum
from typing import Any, NamedTuple

import numpy as np

from cloud_detect.core.errors import SensorNotInRelease, SettingsError, quote, suggestion
from cloud_detect.core.messages import Option
from cloud_detect.settings import instruments, variables
from cloud_detect.settings.instruments import AIRS, CRIS, HIRS, IASI, IASING, IRS, SENSORS, SINCE_2_4
from cloud_detect.settings.instruments import Sensor as Sensor
from cloud_detect.settings.variables import Group, NamelistVariable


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
        (*_RELEASE_2_3.sensors, *SINCE_2_4),
        (variables.CLOUD_3_2, variables.AEROSOL_3_2, variables.TRACE_GAS, variables.LAND),
        np.float64,
        defaults=("2.3", "3.2"),
        has_cads_detectors=True,
        default_precision=np.float32,  # It computes in 64 bits, but its constants have 32.
        band_one_clears_all=(IASI, CRIS, IRS, IASING, *SINCE_2_4),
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
    """Return the release and the sensor, given its number in the Fortran, or a label that names no grid."""
    named = _find(sensor)
    offered = sensors_of(release_name)
    for release, candidate in offered:
        if candidate == named:
            return release, candidate
    known = ", ".join(f"{candidate} ({candidate.number})" for _, candidate in offered)
    message = f"unknown sensor {quote(sensor) if isinstance(sensor, str) else sensor}; expected one of {known}"
    if named:
        first = next(name for name in RELEASES if named in [candidate for _, candidate in sensors_of(name)])
        error = SensorNotInRelease(f"{message}; {named} needs ", Option("release", first))
        error.first_release = first
        raise error
    if nearest := suggestion(str(sensor), (candidate.label for _, candidate in offered)):
        message += f"; did you mean {nearest}?"
    raise SettingsError(message)


def identify_sensor(sensor: str | int) -> Sensor:
    """Return the sensor of any label or number, whatever the release. Raise as `identify` does."""
    return instruments.sensor_in_label(sensor) or identify("3.2", sensor)[1]


def _find(key: str | int) -> Sensor | None:
    if not isinstance(key, str):
        return next((sensor for sensor in SENSORS.values() if str(sensor.number) == str(key)), None)
    if key in SENSORS:  # A plain run then compiles none of the patterns.
        return SENSORS[key]
    named = instruments.sensor_in_label(key)
    # A grid would be lost here, and the defaults numbered on another.
    return None if named and instruments.grid_in_labels(named, key) else named
