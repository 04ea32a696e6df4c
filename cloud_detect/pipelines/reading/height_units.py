"""The units that channel heights, layer tops and the pressures of levels can have."""

import dataclasses
import functools
from collections.abc import Iterable

import numpy as np

from cloud_detect.core import units
from cloud_detect.core.fill_values import without_fills
from cloud_detect.core.unit_choice import KELVIN, PASCALS, Measure, Unit, UnitRule, read_unit
from cloud_detect.formats.contents import Quantity
from cloud_detect.pipelines.reading.read_plan import ReadPlan
from cloud_detect.settings.grids import rough_wavenumbers
from cloud_detect.sounder import heights

HECTOPASCALS = Unit("hPa", Measure.PRESSURE, 100.0)
LEVELS = Unit("levels", Measure.LEVEL)
#: The schemes need no more than that all heights share it.
UNSTATED = Unit("", Measure.OTHER)

#: Pa: where the largest pressure of a profile, or of a spectrum's heights, lies.
_NEAR_SURFACE = (200e2, 1200e2)
#: Pa. No tropopause is lower.
_LOWEST_TROPOPAUSE = 550e2
_LEVEL_WORDS = ("level", "levels", "lev", "modellevel", "modellevels", "levelnumber", "modellevelnumber")
_DIRECTIONS = ("up", "down")


def read_height_unit(text: str, positive: str = "") -> Unit | None:
    """Read a unit such as ``hPa``, ``levels`` or ``km down``. A length grows upward unless something says otherwise."""
    name, _, direction = text.strip().rpartition(" ")
    if direction not in _DIRECTIONS:
        name = text.strip()
        direction = positive
    if pressure := read_unit(Measure.PRESSURE, name):
        return pressure
    if length := read_unit(Measure.LENGTH, name):
        return length._replace(grows_upward=direction != "down")
    if "".join(filter(str.isalpha, name.lower())) in _LEVEL_WORDS:
        return LEVELS._replace(grows_upward=direction == "up")
    return KELVIN if units.is_kelvin(name) else None


def _labelled_unit(quantity: Quantity) -> Unit | None:
    """Return what the label says. Any label but a radiance's will do, as long as all heights share it."""
    is_upward = quantity.positive == "up"
    if units.is_dimensionless(quantity.units):
        return UNSTATED._replace(grows_upward=True) if is_upward else None
    if units.is_radiance(quantity.units):
        return None
    other = Unit(quantity.units, Measure.OTHER, grows_upward=is_upward)
    return read_height_unit(quantity.units, quantity.positive) or other


def _largest(quantity: Quantity) -> float:
    if quantity.values is None:
        return 0.0
    return float(np.fmax.reduce(without_fills(quantity.sample), axis=None, initial=0))


def _pressure_by_size(quantity: Quantity) -> Unit:
    return PASCALS if _largest(quantity) * HECTOPASCALS.size > _NEAR_SURFACE[1] else HECTOPASCALS


def decide_height_unit(plan: ReadPlan, height: Quantity, tops: Iterable[Quantity]) -> Unit:
    """Decide the unit of heights. They need none, unless one of the layer ``tops`` that go with them has its own."""
    stated_for = plan.options.units or {}
    labels = [dataclasses.replace(top, units=stated_for.get(top.name, top.units)) for top in tops]
    if height.named_as is not Measure.PRESSURE:  # A model's tropopause pressure is no sign of the heights' unit.
        labels = [top for top in labels if top.named_as is not Measure.PRESSURE]
    of_tops = [_labelled_unit(top) or (HECTOPASCALS if top.named_as is Measure.PRESSURE else None) for top in labels]
    convertible = [unit for unit in of_tops if unit and unit.measure in (Measure.PRESSURE, Measure.LENGTH)]
    labelled = _labelled_unit(height)

    @functools.cache
    def seen_to_grow_upward() -> bool | None:
        if height.values is None:
            return None
        wavenumbers = rough_wavenumbers(plan.contents.sensor, plan.header)
        return heights.grows_upward(without_fills(height.sample), wavenumbers)

    def read(text: str) -> Unit | None:
        if text in (plan.options.height_units, stated_for.get("height")):
            return read_height_unit(text, height.positive)
        if labelled is None:
            return None
        # Depths and negated altitudes are lengths too.
        lacks_direction = labelled.measure is Measure.LENGTH and height.positive not in _DIRECTIONS
        return None if lacks_direction else labelled

    def is_possible(unit: Unit) -> bool:
        return not unit.grows_upward or seen_to_grow_upward() is not False

    def guess() -> Unit:
        unit = labelled or read_height_unit(plan.options.height_units or "") or next(iter(convertible), UNSTATED)
        if unit.measure is Measure.PRESSURE:
            fits = _NEAR_SURFACE[0] < _largest(height) * unit.size < _NEAR_SURFACE[1]
            return unit if fits else _pressure_by_size(height)
        is_upward = seen_to_grow_upward()
        if is_upward is None:
            is_upward = _largest(height) > 0
        return unit._replace(name=unit.name if is_upward else f"{unit.name} down".strip(), grows_upward=is_upward)

    default = labelled or (None if convertible else UNSTATED)
    return plan.unit_of(height, UnitRule(read, default, is_possible, guess), "height_units")


def decide_top_unit(plan: ReadPlan, top: Quantity, of_heights: Unit, pressure: Quantity | None = None) -> Unit:
    """Decide the unit of a layer top. ``pressure`` is that of the levels, if the heights are derived on those."""
    has_label = not units.is_dimensionless(top.units)
    is_named_pressure = top.named_as is Measure.PRESSURE
    positive = top.positive
    if not positive and of_heights.measure in (Measure.LENGTH, Measure.LEVEL):
        labelled = _labelled_unit(top)
        if labelled is None or labelled.measure is of_heights.measure:
            positive = "up" if of_heights.grows_upward else "down"

    def read(text: str) -> Unit | None:
        if text == top.units:
            return _labelled_unit(dataclasses.replace(top, positive=positive))
        return read_height_unit(text, top.positive if text == plan.options.height_units else positive)

    def is_possible(unit: Unit) -> bool:
        is_assumed_level = pressure is not None and unit is of_heights
        return not is_assumed_level or _could_be_level(plan, top)

    # Given heights have taken the option already, and a top with no label shares their unit.
    takes_option = pressure is not None and not has_label and not is_named_pressure
    rule = UnitRule(read, None if is_named_pressure else of_heights, is_possible, lambda: _pressure_by_size(top))
    return plan.unit_of(top, rule, "height_units" if takes_option else "")


def _could_be_level(plan: ReadPlan, top: Quantity) -> bool:
    """Tell a level from a pressure. Level 100 of 137 is too low for a tropopause, and 100 hPa is not."""
    largest = _largest(top)
    if largest > plan.header.n_levels + 1:
        return False
    pressure = plan.contents.find("pressure")
    if top.name != "tropopause" or pressure is None or not pressure.values.shape[0]:
        return True
    levels = np.sort(pressure.sample[0]) * decide_pressure_unit(plan, pressure).size
    return bool(np.interp(largest, np.arange(1, len(levels) + 1), levels) < _LOWEST_TROPOPAUSE)


def decide_pressure_unit(plan: ReadPlan, pressure: Quantity) -> Unit:
    """Decide the unit of the pressures of levels."""

    def is_possible(unit: Unit) -> bool:
        return bool(_largest(pressure) * unit.size < _NEAR_SURFACE[1])

    read = functools.partial(read_unit, Measure.PRESSURE)
    rule = UnitRule(read, HECTOPASCALS, is_possible, lambda: _pressure_by_size(pressure))
    return plan.unit_of(pressure, rule)
