"""What sets one release of the Fortran apart from another. A release is data, never a copy of the kernels."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from cloud_detect.errors import SettingsError, quote
from cloud_detect.settings.variables import AEROSOL, CLOUD, Group


class Sensor(NamedTuple):
    name: str  #: as in the names of namelist files
    number: int  #: RTTOV's
    label: str  #: as people write it

    def __str__(self) -> str:
        return self.label


AIRS = Sensor("AIRS", 11, "AIRS")
IASI = Sensor("IASI", 16, "IASI")
CRIS = Sensor("CRIS", 27, "CrIS")
IRS = Sensor("IRS", 57, "MTG-IRS")
IASING = Sensor("IASING", 59, "IASI-NG")


class Release(NamedTuple):
    name: str
    sensors: tuple[Sensor, ...]
    groups: tuple[Group, ...]
    precision: type[np.floating[Any]]
    band_one_clears_all: tuple[Sensor, ...]  #: sensors whose first band also speaks for channels in no band

    def sensor(self, key: str | int) -> Sensor:
        """Return the sensor with this name, in any letter case, or this number."""
        for sensor in self.sensors:
            if str(key).upper() in (sensor.name, sensor.label.upper(), str(sensor.number)):
                return sensor
        known = ", ".join(f"{sensor} ({sensor.number})" for sensor in self.sensors)
        raise SettingsError(f"unknown sensor {quote(key) if isinstance(key, str) else key}; expected one of {known}")


RELEASES = {"2.3": Release("2.3", (AIRS, IASI, CRIS, IRS, IASING), (CLOUD, AEROSOL), np.float32, (IASI,))}
DEFAULT_RELEASE = "2.3"
