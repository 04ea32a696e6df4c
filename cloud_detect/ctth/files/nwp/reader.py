"""From NWP files to the values of each quantity at each segment."""

import datetime
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from cloud_detect.core.block import Reals
from cloud_detect.core.errors import InputError, message_of
from cloud_detect.core.messages import Message
from cloud_detect.ctth.conversions import UnitChooser
from cloud_detect.ctth.files.nwp import opening
from cloud_detect.ctth.files.nwp.fields import DAMAGED, MODEL_LEVELS, Inventory, Layer, Locator, NwpField
from cloud_detect.ctth.files.nwp.merging import merge
from cloud_detect.ctth.files.nwp.names import is_mixing_ratio, usual_unit
from cloud_detect.ctth.imagery import Origin
from cloud_detect.ctth.nwp import SURFACE, GridPoints, NwpQuantity, Stack, in_our_unit
from cloud_detect.runtime import supervision

#: Analyses twelve hours apart are never further from an overpass.
_MAX_TIME_GAP = datetime.timedelta(hours=6)
_HUMIDITIES = {NwpQuantity.SPECIFIC_HUMIDITY, NwpQuantity.RELATIVE_HUMIDITY}
#: These do not change, and files of constants have an arbitrary date.
_CONSTANTS = {NwpQuantity.SURFACE_HEIGHT, NwpQuantity.LAND_FRACTION}


def read_nwp(
    paths: Sequence[Path],
    surface_paths: Sequence[Path],
    time: datetime.datetime,
    locate: Locator,
    with_land: bool = False,
) -> tuple[list[Stack], list[Message]]:
    """Return the profiles and surface fields nearest to each segment and to ``time`` (UTC), and any warnings.

    The files may come in any order, and be split by variable, level, time or region. The surface fields of
    ``surface_paths`` replace those of ``paths``, but their profiles serve only for a quantity that ``paths`` lack.
    The land fraction is only read ``with_land``.
    """
    supervision.supervise()  # Before any temporary file is made, so that a crash leaves none.
    collector = _Collector(time, locate, with_land)
    for path in dict.fromkeys(paths):
        opening.visit(path, time, collector.add)
    collector.close_profiles()
    for path in dict.fromkeys(surface_paths):
        if path not in paths:
            opening.visit(path, time, collector.add_surface)
    if not any(layer.quantity is NwpQuantity.TEMPERATURE for layer in collector.layers):
        if collector.on_model_levels:
            raise InputError(MODEL_LEVELS, file=collector.on_model_levels[0])
        names = ", ".join(map(str, paths[:3])) + (", ..." if len(paths) > 3 else "")
        raise InputError(
            "expected the temperature t on pressure levels, or one with the standard name air_temperature; found none",
            file=names,
        )
    warnings = collector.warnings
    stacks = merge(collector.layers, time, collector.surface_files, warnings)
    return stacks, list(dict.fromkeys(warnings))


class _Collector:
    """Reads from each file what lies near the scene."""

    def __init__(self, time: datetime.datetime, locate: Locator, with_land: bool) -> None:
        self.layers: list[Layer] = []
        self.warnings: list[Message] = []
        self.on_model_levels: list[str] = []  #: the names of files
        self.surface_files: list[str] = []
        self._closed: set[NwpQuantity] = set()
        self._time = time
        self._locate = locate
        self._with_land = with_land
        self._points: dict[tuple[bytes, bytes], GridPoints] = {}

    def add(self, file: str, inventory: Inventory) -> None:
        self.warnings += [warning.about(file) for warning in inventory.warnings]
        if inventory.has_model_levels:
            self.on_model_levels.append(file)
        if not inventory.fields:
            found = "only model levels" if inventory.has_model_levels else "none"
            fault = (
                "not used: expected temperature, humidity or height on pressure levels, or one of the "
                f"surface fields sp, skt, t2m, z, lsm; found {found}"
            )
            self.warnings.append(Message(fault, kind="not_used", file=file))
        chooser = UnitChooser()
        for field in _without_spare_humidity(inventory.fields):
            if self._with_land or field.quantity is not NwpQuantity.LAND_FRACTION:
                self.layers += self._read(file, field, chooser)
        self.warnings += chooser.warnings

    def close_profiles(self) -> None:
        """Have `add_surface` pass over the profiles of the quantities that there are by now."""
        self._closed = {layer.quantity for layer in self.layers if layer.pressure != SURFACE}
        if self._closed & _HUMIDITIES:
            self._closed |= _HUMIDITIES

    def add_surface(self, file: str, inventory: Inventory) -> None:
        self.surface_files.append(file)
        fields = [field for field in inventory.fields if field.quantity not in self._closed]
        if inventory.fields and not fields:
            fault = "not used: expected one of the surface fields sp, skt, t2m, z, lsm; found only profiles"
            self.warnings.append(Message(fault, kind="not_used", file=file))
            return
        # An inventory's warnings are of its temperature profile.
        warnings = [] if NwpQuantity.TEMPERATURE in self._closed else inventory.warnings
        self.add(file, Inventory(fields, inventory.has_model_levels, warnings))

    def _read(self, file: str, field: NwpField, chooser: UnitChooser) -> list[Layer]:
        time = None if field.quantity in _CONSTANTS else field.time
        layers = [Layer(file, field.variable, field.quantity, pressure, time, None) for pressure in field.pressures]
        try:
            self._check_time(field)
            stored = self._sample(field, chooser)
        except InputError as error:  # Another file may have the quantity, or the retrieval may do without it.
            if error.kind == DAMAGED or error.file is not None:  # Only netCDF's library names the file.
                raise
            if field.quantity is NwpQuantity.LAND_FRACTION:  # The ground's height stands in for it, so nothing stops.
                unused = Message(f"{field.variable} is not used: ", message_of(error), kind="not_used", file=file)
                self.warnings.append(unused)
                return []
            return [layer._replace(fault=message_of(error)) for layer in layers]
        values = _convert(stored, field, Origin(file, field.variable), chooser)
        return [layer._replace(values=values[..., level]) for level, layer in enumerate(layers)]

    def _check_time(self, field: NwpField) -> None:
        if field.quantity in _CONSTANTS:
            return
        if field.time is None:
            raise InputError(f"{field.variable}: expected a time, such as an axis valid_time or time; found none")
        if abs(field.time - self._time) > _MAX_TIME_GAP:
            raise InputError(
                f"expected a time within {_MAX_TIME_GAP.seconds // 3600} hours of the scene's, "
                f"{self._time:%Y-%m-%d %H:%M}; the nearest is {field.time:%Y-%m-%d %H:%M}"
            )

    def _sample(self, field: NwpField, chooser: UnitChooser) -> Reals:
        """Return the values by segment and level, in the file's unit."""
        longitudes, latitudes = field.axes(chooser)
        grid = longitudes.tobytes(), latitudes.tobytes()
        if grid not in self._points:
            self._points[grid] = self._locate(longitudes, latitudes)
        points = self._points[grid]
        return np.where(points.covered[..., None], field.read(points), np.nan)


def _convert(stored: Reals, field: NwpField, origin: Origin, chooser: UnitChooser) -> Reals:
    """Return values in the unit of `Atmosphere`."""
    usual = usual_unit(field.quantity, field.alias)
    given = Stack(field.quantity, np.array(field.pressures), stored, [origin] * len(field.pressures))
    values = in_our_unit(given, field.unit, chooser, usual).values
    return values / (1 + abs(values)) if is_mixing_ratio(field.alias) else values


def _without_spare_humidity(fields: list[NwpField]) -> list[NwpField]:
    """Leave out the relative humidity if the specific humidity has all of its levels."""

    def levels(quantity: NwpQuantity) -> set[tuple[datetime.datetime | None, float]]:
        chosen = [field for field in fields if field.quantity is quantity]
        return {(field.time, pressure) for field in chosen for pressure in field.pressures}

    if levels(NwpQuantity.RELATIVE_HUMIDITY) <= levels(NwpQuantity.SPECIFIC_HUMIDITY):
        return [field for field in fields if field.quantity is not NwpQuantity.RELATIVE_HUMIDITY]
    return fields
