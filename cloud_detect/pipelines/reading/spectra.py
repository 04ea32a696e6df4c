"""Bring an input's spectra to brightness temperatures in K, from radiances, departures or degrees Celsius."""

import numpy as np

from cloud_detect.core import physics
from cloud_detect.core.block import MISSING, Reals
from cloud_detect.core.errors import quote
from cloud_detect.core.fill_values import without_fills
from cloud_detect.core.messages import Option
from cloud_detect.core.unit_choice import Measure, Unit
from cloud_detect.formats.contents import Quantity
from cloud_detect.formats.reader import Arrays
from cloud_detect.pipelines.reading.background import find_background
from cloud_detect.pipelines.reading.read_plan import ReadPlan
from cloud_detect.pipelines.reading.spectral_units import SpectralUnits
from cloud_detect.settings.instruments import HIRS
from cloud_detect.sounder.radiances import brightness_temperature

#: K. No departure is this large, but fill values such as -999 are, and files fail to declare them.
_LARGEST_DEPARTURE = 900.0


def prepare_spectra(plan: ReadPlan, with_overcast: bool, with_noise: bool) -> None:
    """Plan the observed spectra and the background, and the other two if they are wanted and the input has them."""
    observed = plan.find("observed")
    assert observed is not None  # It is what tells the format.
    background = find_background(plan, observed)
    units = SpectralUnits(plan)
    observed_unit = _read_spectra(plan, units, observed)
    if observed_unit.measure is Measure.RADIANCE and plan.contents.sensor == HIRS:
        text = "HIRS's radiances were converted with no band correction, which is up to 0.1 K"
        plan.warn("no_band_correction", text)
    if background and background.name == "departure":
        _subtract_departure(plan, units, background, observed_unit)
    elif background:
        _read_spectra(plan, units, background)
    if with_overcast and (overcast := plan.find("overcast")):
        _read_spectra(plan, units, overcast)
    if with_noise and background and (noise := plan.find("noise")):
        _read_noise(plan, units, noise, observed_unit)

    is_unused = plan.options.radiance_units and "radiance_units" not in plan.options_used
    if is_unused and plan.contents.knows_sensor and (with_overcast or not plan.header.n_levels):
        plan.warn(
            "not_used",
            Option("radiance_units"),
            " was not used, since the spectra are temperatures; if they are not, give ",
            Option("units", {"observed": "UNIT", "background": "UNIT"}),
        )


def _read_spectra(plan: ReadPlan, units: SpectralUnits, spectra: Quantity) -> Unit:
    """Have spectra read in K, and return the unit that they had."""
    plan.read(spectra)
    unit = units.of_spectra(spectra)
    if unit.measure is Measure.TEMPERATURE:
        convert_to_kelvin(plan, spectra.name, unit)
        return unit
    wavenumbers = units.wavenumbers

    def convert(values: Reals) -> Reals:
        by_channel = np.moveaxis(values, 1, -1) * unit.size
        return np.moveaxis(brightness_temperature(wavenumbers, by_channel), -1, 1)

    plan.convert(spectra.name, convert, f"radiances in {unit.name}")
    return unit


def convert_to_kelvin(plan: ReadPlan, field: str, unit: Unit) -> None:
    if unit.zero:
        plan.convert(field, lambda values: np.where(values < -unit.zero, MISSING, values + unit.zero), unit.name)


def _subtract_departure(plan: ReadPlan, units: SpectralUnits, departure: Quantity, observed: Unit) -> None:
    unit = units.of_differences(departure, observed)
    wavenumbers = units.wavenumbers
    missing_below = plan.missing_below

    def subtract(arrays: Arrays) -> None:
        observed = arrays["observed"]
        difference = arrays["departure"]
        if unit.measure is Measure.RADIANCE:
            difference = without_fills(difference)  # As a radiance, -999 would give a possible temperature.
            radiance = physics.planck_radiance(wavenumbers, observed) - difference * unit.size
            background = brightness_temperature(wavenumbers, radiance)
        else:
            background = np.subtract(observed, difference, dtype=np.float64)
        is_fill = np.isnan(difference) | (abs(observed - background) >= _LARGEST_DEPARTURE)
        arrays["background"] = np.where(is_fill | (observed < missing_below), MISSING, background)

    plan.sources["departure"] = departure.values
    plan.steps.append(subtract)
    remark = f" (radiances in {unit.name})" if unit.measure is Measure.RADIANCE else ""
    plan.origins["background"] = f"the observed less the departure {departure.origin}{remark}"


def _read_noise(plan: ReadPlan, units: SpectralUnits, noise: Quantity, observed: Unit) -> None:
    """Have the instrument's noise read in K. That of radiances is converted at the background's temperature."""
    if not units.can_convert(noise):
        text = f"{noise.origin} was not used, since {quote(noise.units)} cannot be turned into K"
        plan.warn("not_used", text)
        return
    plan.read(noise)
    unit = units.of_differences(noise, observed)
    wavenumbers = units.wavenumbers

    def convert(arrays: Arrays) -> None:
        raised = physics.planck_radiance(wavenumbers, arrays["background"]) + arrays["noise"] * unit.size
        arrays["noise"] = brightness_temperature(wavenumbers, raised) - arrays["background"]

    if unit.measure is Measure.RADIANCE:
        plan.steps.append(convert)
