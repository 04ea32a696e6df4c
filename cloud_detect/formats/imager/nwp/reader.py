"""From NWP files to the atmosphere of each segment."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from cloud_detect.core.errors import InputError, naming
from cloud_detect.core.imagery import Atmosphere, Cells
from cloud_detect.formats.imager.nwp import files
from cloud_detect.formats.imager.nwp.fields import MODEL_LEVELS, Field, Inventory, Layer, Locator
from cloud_detect.formats.imager.nwp.merging import merge
from cloud_detect.formats.imager.nwp.profiles import make_atmosphere
from cloud_detect.formats.imager.nwp.quantities import Quantity, convert, usual_unit
from cloud_detect.runtime import supervision

#: Analyses twelve hours apart are never further from an overpass.
_MAX_TIME_GAP = datetime.timedelta(hours=6)


def read_atmosphere(paths: Sequence[Path], time: datetime.datetime, locate: Locator) -> tuple[Atmosphere, list[str]]:
    """Return the profiles and surface fields nearest to each segment and to ``time`` (UTC), and any warnings.

    The files may come in any order, and be split by variable, level, time or region.
    """
    supervision.supervise()  # Before any temporary file is made, so that a crash leaves none.
    collector = _Collector(time, locate)
    for path in dict.fromkeys(paths):
        files.visit(path, time, collector.add)
    if not any(layer.quantity is Quantity.TEMPERATURE for layer in collector.layers):
        if collector.on_model_levels:
            raise InputError(f"{MODEL_LEVELS}", file=collector.on_model_levels[0])
        names = ", ".join(map(str, paths[:3])) + (", ..." if len(paths) > 3 else "")
        raise InputError(
            "expected the temperature t on pressure levels, or one with the standard name air_temperature; found none",
            file=names,
        )
    warnings = collector.warnings
    atmosphere = make_atmosphere(merge(collector.layers, time, warnings), warnings)
    return atmosphere, list(dict.fromkeys(warnings))


class _Collector:
    """Reads from each file what lies near the scene."""

    def __init__(self, time: datetime.datetime, locate: Locator) -> None:
        self.layers: list[Layer] = []
        self.warnings: list[str] = []
        self.on_model_levels: list[str] = []  #: the names of files
        self._time = time
        self._locate = locate
        self._cells: dict[tuple[bytes, bytes], Cells] = {}

    def add(self, file: str, inventory: Inventory) -> None:
        self.warnings += [f"{file}: {warning}" for warning in inventory.warnings]
        if inventory.has_model_levels:
            self.on_model_levels.append(file)
        if not inventory.fields:
            found = "only model levels" if inventory.has_model_levels else "none"
            self.warnings.append(
                f"{file}: not used: expected temperature, humidity or height on pressure levels, or one of the "
                f"surface fields sp, skt, t2m, z; found {found}"
            )
        for field in _without_spare_humidity(inventory.fields):
            self.layers += self._read(file, field)

    def _read(self, file: str, field: Field) -> list[Layer]:
        # The ground does not move, and files of constants have an arbitrary date.
        time = None if field.quantity is Quantity.SURFACE_HEIGHT else field.time
        layers = [Layer(file, field.variable, field.quantity, pressure, time, None) for pressure in field.pressures]
        if field.time is None and field.quantity is not Quantity.SURFACE_HEIGHT:
            raise InputError(f"{field.variable}: expected a time, such as an axis valid_time or time; found none")
        if time and abs(time - self._time) > _MAX_TIME_GAP:
            fault = (
                f"expected a time within {_MAX_TIME_GAP.seconds // 3600} hours of the scene's, "
                f"{self._time:%Y-%m-%d %H:%M}; the nearest is {time:%Y-%m-%d %H:%M}"
            )
            return [layer._replace(fault=fault) for layer in layers]
        longitudes, latitudes = field.axes()
        grid = longitudes.tobytes(), latitudes.tobytes()
        try:
            cells = self._cells[grid] = self._cells.get(grid) or self._locate(longitudes, latitudes)
        except InputError as error:  # Another file may cover the scene.
            return [layer._replace(fault=str(error)) for layer in layers]

        unit = field.unit or usual_unit(field.quantity, field.alias)
        if not field.unit and field.quantity is Quantity.SURFACE_HEIGHT:  # No other could pass in a wrong unit.
            self.warnings.append(f"{file}: {field.variable} states no unit, and is taken to be in {unit}")
        stored = field.read(cells)
        with naming(field.variable):
            values = convert(stored, field.quantity, field.alias, unit)
        values[~cells.covered] = np.nan
        return [layer._replace(values=values[..., level]) for level, layer in enumerate(layers)]


def _without_spare_humidity(fields: list[Field]) -> list[Field]:
    """Leave out the relative humidity if the specific humidity has all of its levels."""

    def levels(quantity: Quantity) -> set[tuple[datetime.datetime | None, float]]:
        chosen = [field for field in fields if field.quantity is quantity]
        return {(field.time, pressure) for field in chosen for pressure in field.pressures}

    if levels(Quantity.RELATIVE_HUMIDITY) <= levels(Quantity.SPECIFIC_HUMIDITY):
        return [field for field in fields if field.quantity is not Quantity.RELATIVE_HUMIDITY]
    return fields
