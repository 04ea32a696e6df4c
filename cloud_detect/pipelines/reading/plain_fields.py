"""Bring the fields that need no more than a change of unit to ours: positions, fractions and temperatures."""

import numpy as np

from cloud_detect.core import units
from cloud_detect.core.data_warnings import COLDEST, HOTTEST
from cloud_detect.core.errors import InputError
from cloud_detect.core.fill_values import without_fills
from cloud_detect.core.unit_choice import DEGREES, FRACTION, KELVIN, PERCENT, Unit, UnitRule, read_unit
from cloud_detect.formats.contents import Quantity
from cloud_detect.pipelines.reading.read_plan import ReadPlan
from cloud_detect.pipelines.reading.spectra import convert_to_kelvin

#: For each field: our unit, and the least and the greatest value that is plausible in it.
RULES = {
    "longitude": (DEGREES, -360.0, 360.0),
    "latitude": (DEGREES, -90.1, 90.1),
    "land_fraction": (FRACTION, 0.0, 1.1),  # Packing and regridding overshoot a little.
    "snow_ice_fraction": (FRACTION, 0.0, 1.1),
    "surface_temperature": (KELVIN, COLDEST, 400.0),
    "cluster_fraction": (FRACTION, 0.05, 2.0),  # Of their sum.
    "cluster_mean": (KELVIN, COLDEST, 400.0),
    "imager_stddev": (KELVIN, 0.0, HOTTEST),
    "imager_background": (KELVIN, COLDEST, 400.0),
}


def prepare_plain_field(plan: ReadPlan, field: str) -> None:
    """Have a field read in our unit, if the input has it."""
    quantity = plan.find(field)
    if quantity is None:
        return
    is_stated = field in (plan.options.units or {})
    if RULES[field][0] is KELVIN and units.is_radiance(quantity.units) and not is_stated:
        raise InputError(f"{quantity.origin}: expected temperatures, found radiances")
    plan.read(quantity)
    unit = plan.unit_of(quantity, _rule(plan, quantity, is_stated))
    if field != "imager_stddev":  # A difference is the same in degrees Celsius.
        convert_to_kelvin(plan, field, unit)
    if unit.size != 1:
        per_unit = 1 / unit.size  # Dividing by 100 is exact where multiplying by 0.01 is not.
        plan.convert(field, lambda values: values / per_unit, unit.name)


def _rule(plan: ReadPlan, quantity: Quantity, is_stated: bool) -> UnitRule:
    field = quantity.name
    ours = RULES[field][0]
    # The Fortran takes odd values as they are, and the schemes warn of them. But it has no use for these fractions.
    is_ours_alone = field == "snow_ice_fraction" or (
        field == "land_fraction" and not plan.contents.release.has_cads_detectors
    )

    def read(text: str) -> Unit | None:
        return FRACTION if ours is FRACTION and units.is_dimensionless(text) else read_unit(ours.measure, text)

    def is_possible(unit: Unit) -> bool:
        if is_stated or not unit.is_base:
            return _fits(quantity, unit)
        return not is_ours_alone or guess() is ours

    def guess() -> Unit:
        is_percent = ours is FRACTION and not _fits(quantity, ours) and _fits(quantity, PERCENT)
        return PERCENT if is_percent else ours

    return UnitRule(read, ours, is_possible, guess)


def _fits(quantity: Quantity, unit: Unit) -> bool:
    """Return whether at least half of some values are plausible in a unit. Zeros and fill values tell nothing."""
    if quantity.values is None:
        return True
    _, least, greatest = RULES[quantity.name]
    values = without_fills(quantity.sample)
    if least >= 0 and not unit.zero:
        values = np.where(values > 0, values, np.nan)  # Any negative value stands for a missing one.
    if quantity.name == "cluster_fraction":
        values = np.nansum(values, axis=-1)
    values = unit.apply(values[np.isfinite(values) & (values != 0)])
    return bool(2 * ((values >= least) & (values <= greatest)).sum() >= values.size)
