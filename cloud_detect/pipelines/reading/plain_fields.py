"""Bring the fields that need no more than a change of unit to ours: positions, fractions and temperatures."""

from __future__ import annotations

from cloud_detect.core import units
from cloud_detect.core.errors import InputError
from cloud_detect.core.unit_choice import Measure, Unit, UnitRule
from cloud_detect.pipelines.reading.read_plan import ReadPlan
from cloud_detect.pipelines.reading.spectra import convert_to_kelvin
from cloud_detect.pipelines.reading.spectral_units import KELVIN, read_temperature_unit

_DEGREES = Unit("degrees", Measure.OTHER)
_FRACTION = Unit("1", Measure.OTHER)


def _read_angle_unit(text: str) -> Unit:
    return Unit(text, Measure.OTHER, units.in_degrees(text) or 1.0)


def _read_fraction_unit(text: str) -> Unit:
    return Unit(text, Measure.OTHER, 0.01) if units.is_percent(text) else _FRACTION


_ANGLE_RULE = UnitRule(_read_angle_unit, _DEGREES)
_FRACTION_RULE = UnitRule(_read_fraction_unit, _FRACTION)
_TEMPERATURE_RULE = UnitRule(read_temperature_unit, KELVIN, guess=lambda: KELVIN)
RULES = {
    "longitude": _ANGLE_RULE,
    "latitude": _ANGLE_RULE,
    "land_fraction": _FRACTION_RULE,
    "snow_ice_fraction": _FRACTION_RULE,
    "surface_temperature": _TEMPERATURE_RULE,
    "cluster_fraction": _FRACTION_RULE,
    "cluster_mean": _TEMPERATURE_RULE,
    "imager_stddev": UnitRule(lambda text: KELVIN, KELVIN),  # A difference is the same in degrees Celsius.
    "imager_background": _TEMPERATURE_RULE,
}


def prepare_plain_field(plan: ReadPlan, field: str) -> None:
    quantity = plan.find(field)
    if quantity is None:
        return
    if units.is_radiance(quantity.units) and field not in (plan.options.units or {}):
        raise InputError(f"{quantity.origin}: expected temperatures, found radiances")
    plan.read(quantity)
    unit = plan.unit_of(quantity, RULES[field])
    convert_to_kelvin(plan, field, unit)
    if unit.size != 1:
        per_unit = 1 / unit.size  # Dividing by 100 is exact where multiplying by 0.01 is not.
        plan.convert(field, lambda values: values / per_unit, unit.name)
