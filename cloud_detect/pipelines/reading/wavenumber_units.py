"""Bring the wavenumbers that an input has to cm-1."""

from __future__ import annotations

import numpy as np

from cloud_detect.core import units
from cloud_detect.core.unit_choice import Measure, Unit, UnitRule
from cloud_detect.formats.contents import Quantity
from cloud_detect.pipelines.reading.read_plan import ReadPlan
from cloud_detect.settings.grids import Wavenumbers
from cloud_detect.sounder import channels as spectrum

#: cm-1: the thermal infrared, and HIRS's visible channel.
_PLAUSIBLE = (300.0, 15_000.0)
#: The share by which a file's wavenumbers may differ from those that we know roughly, and still confirm a unit.
_ROUGHLY = 0.1
_PER_CENTIMETRE = Unit("cm-1", Measure.OTHER, 100.0)
_PER_METRE = Unit("m-1", Measure.OTHER)


def in_inverse_centimetres(plan: ReadPlan) -> Wavenumbers | None:
    """Return the input's wavenumbers in cm-1, or None if no unit fits them.

    IODA's converters have labelled wavenumbers in cm-1 as m-1, but no sounder's fit both.
    """
    values = np.array(plan.header.wavenumbers)
    quantity = Quantity("wavenumber", values[None], "the wavenumber", plan.contents.wavenumber_units)

    def converted(unit: Unit) -> Wavenumbers:
        per_metre = 1 / (values * unit.size) if unit.measure is Measure.LENGTH else values * unit.size
        return per_metre / _PER_CENTIMETRE.size  # type: ignore[no-any-return]

    def is_possible(unit: Unit) -> bool:
        return bool(((converted(unit) > _PLAUSIBLE[0]) & (converted(unit) < _PLAUSIBLE[1])).all())

    by_size = next(filter(is_possible, (_PER_CENTIMETRE, _PER_METRE)), None)
    labelled = _read_wavenumber_unit(quantity.units)
    is_stated = "wavenumber" in (plan.options.units or {})
    if not (by_size or is_stated or (labelled and is_possible(labelled))):
        plan.warn("not_used", "the wavenumbers were not used, since they are neither in cm-1 nor in m-1")
        return None
    # With no label, m-1 is no guess if the channel numbers confirm it.
    known = spectrum.rough_wavenumbers(plan.contents.sensor, plan.header._replace(wavenumbers=()))
    is_confirmed = np.allclose(converted(_PER_METRE), known, rtol=_ROUGHLY)
    rule = UnitRule(
        _read_wavenumber_unit, _PER_METRE if is_confirmed else _PER_CENTIMETRE, is_possible, lambda: by_size
    )
    return converted(plan.unit_of(quantity, rule))


def _read_wavenumber_unit(text: str) -> Unit | None:
    """Return the unit of wavenumber or wavelength that a text names, or None."""
    dimensions = units.parse(text)
    if dimensions is None or dimensions.watts or abs(dimensions.metres) != 1:
        return None
    return Unit(text, Measure.LENGTH if dimensions.metres == 1 else Measure.OTHER, dimensions.size)
