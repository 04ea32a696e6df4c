"""Choose the rows that are brightness temperatures of one sounder. A file may hold every kind of observation."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.errors import InputError, plural
from cloud_detect.core.messages import Message, Option
from cloud_detect.formats.odb.frames import Columns
from cloud_detect.settings.releases import SENSORS, identify_sensor, sensor_in_label

COLUMNS = ("varno", "sensor")
_BRIGHTNESS_TEMPERATURE = 119
#: By RTTOV's numbers, which has one of its own for CrIS at full resolution.
_LABELS = {sensor.number: name for name, sensor in SENSORS.items()} | {28: "CRIS-FSR"}


class RowFilter:
    """Takes the rows of one sounder from each frame, and counts those of others."""

    def __init__(self, given: str | int | None) -> None:
        self._given = None if given is None else sensor_in_label(str(given)) or identify_sensor(given).name
        self.label = ""  #: of the sensor whose rows were taken, if the file says
        self._others: set[str] = set()
        self._n_of_others = 0

    def take(self, columns: Columns) -> Columns:
        """Return the rows of a frame that are wanted."""
        is_wanted = np.ones(len(next(iter(columns.values()))), bool)
        if "varno" in columns:
            is_wanted = columns["varno"] == _BRIGHTNESS_TEMPERATURE
        if "sensor" in columns and is_wanted.any():
            is_wanted &= self._is_of_sensor(columns["sensor"], is_wanted)
        return columns if is_wanted.all() else {name: values[is_wanted] for name, values in columns.items()}

    def _is_of_sensor(self, sensors: NDArray[np.float64], among: NDArray[np.bool_]) -> NDArray[np.bool_]:
        is_of_sensor = np.ones(len(sensors), bool)
        for number in np.unique(sensors[among & np.isfinite(sensors)]).tolist():
            label = _LABELS.get(number) or sensor_in_label(f"{number:g}")
            if label and self._given in (None, sensor_in_label(label)):
                if self.label not in ("", label):
                    remedy = ("split the file",) if self._given else (Option("sensor", placeholder="NAME"), " chooses")
                    raise InputError(f"expected one sounder, found {self.label} and {label}; ", *remedy)
                self.label = label
            else:
                is_other = sensors == number
                is_of_sensor &= ~is_other
                self._n_of_others += int((is_other & among).sum())
                self._others.add(label or f"sensor {number:g}")
        return is_of_sensor

    def warnings(self) -> list[Message]:
        """Return a warning of the rows that were left out, unless the user named the sensor."""
        if self._given or not self._others:
            return []
        text = f"{plural(self._n_of_others, 'row')} of {self._list_others()} got no flags; "
        return [Message(text, Option("sensor", sensor_in_label(self.label)), " says so", kind="not_used")]

    def refusal(self) -> InputError:
        """Return the error for a file of which no row was taken."""
        if self._others:
            wanted = self._given or "an infrared sounder that we know"
            return InputError(f"expected rows of {wanted}, found only {self._list_others()} in the column sensor")
        return InputError(f"expected brightness temperatures, which have varno {_BRIGHTNESS_TEMPERATURE}; found none")

    def _list_others(self) -> str:
        return ", ".join(sorted(self._others)[:8])
