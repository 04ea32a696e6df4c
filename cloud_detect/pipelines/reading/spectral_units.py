"""The units that spectra and their differences can have, and how the values show an impossible one."""

from __future__ import annotations

import functools

import numpy as np

from cloud_detect.core import physics, units
from cloud_detect.core.block import Reals
from cloud_detect.core.errors import InputError
from cloud_detect.core.unit_choice import Measure, Unit, UnitRule
from cloud_detect.formats.contents import Quantity
from cloud_detect.pipelines.reading.read_plan import ReadPlan
from cloud_detect.settings.grids import Wavenumbers
from cloud_detect.sounder import radiances
from cloud_detect.sounder.channels import exact_wavenumbers

KELVIN = Unit("K", Measure.TEMPERATURE)
#: K. The median size of real departures and of real noise lies well within these.
_PLAUSIBLE_DIFFERENCES = (0.02, 100.0)
#: Where a kelvin is this many times more radiance in some channels than in others, a spectrum's shape tells its unit.
_TELLING_CONTRAST = 5.0


def read_temperature_unit(text: str) -> Unit | None:
    if units.is_celsius(text):
        return Unit(text, Measure.TEMPERATURE, zero=physics.ZERO_CELSIUS)
    return KELVIN if units.is_kelvin(text) else None


class SpectralUnits:
    def __init__(self, plan: ReadPlan) -> None:
        self._preparation = plan
        self._stated = plan.options.radiance_units

    @functools.cached_property
    def wavenumbers(self) -> Wavenumbers:
        """In cm-1, or NaN."""
        header = self._preparation.header
        known = exact_wavenumbers(self._preparation.contents.sensor, header)
        return np.full(len(header.channels), np.nan) if known is None else known

    def can_convert(self, quantity: Quantity) -> bool:
        if quantity.name in (self._preparation.options.units or {}) or units.is_dimensionless(quantity.units):
            return True
        if units.is_radiance(quantity.units):
            return bool(np.isfinite(self.wavenumbers).all())
        return bool(read_temperature_unit(quantity.units))

    def of_spectra(self, spectra: Quantity) -> Unit:
        """Decide the unit of observed, background or overcast spectra."""
        if not self._preparation.contents.knows_sensor:  # The input will be refused for that.
            return KELVIN
        says_radiance = _says_radiance(spectra)
        # RTTOV's overcast spectra are radiances, so with no label they are as likely to be those.
        is_in_doubt = says_radiance or spectra.name == "overcast"

        def is_possible(unit: Unit) -> bool:
            # The schemes warn of values in K that are no temperatures, and give them the Fortran's flags.
            is_left_to_scheme = unit is KELVIN and not is_in_doubt
            return is_left_to_scheme or self._misfit(spectra, unit) < np.inf

        def guess() -> Unit | None:
            may_be_radiance = is_in_doubt or self._stated
            if not says_radiance and (not may_be_radiance or self._misfit(spectra, KELVIN) < np.inf):
                return KELVIN
            usual = filter(None, (self._read(spectra, name) for name in (*radiances.USUAL_UNITS, "K")))
            best = min(usual, key=lambda unit: self._misfit(spectra, unit))
            return best if self._misfit(spectra, best) < np.inf else None

        is_exempt = self._is_exempt_from_option(spectra)
        goes_against_option = is_exempt and not _says_temperature(spectra)
        # That option would turn temperatures with no label into radiances, so it is no remedy beside those.
        suits_option = bool(self._stated) or says_radiance
        rule = UnitRule(
            functools.partial(self._read, spectra),
            None if says_radiance or goes_against_option else KELVIN,
            is_possible,
            guess,
        )
        return self._preparation.unit_of(spectra, rule, "radiance_units" if suits_option and not is_exempt else "")

    def _is_exempt_from_option(self, spectra: Quantity) -> bool:
        """Return whether spectra are temperatures, in an input that has radiances too."""
        if not self._stated or spectra.values is None:
            return False
        if self._misfit(spectra, read_temperature_unit(spectra.units) or KELVIN) == np.inf:
            return False
        if _says_temperature(spectra):
            return True
        stated = self._read(spectra, self._stated)
        return stated is not None and self._misfit(spectra, stated) == np.inf

    def of_differences(self, differences: Quantity, observed: Unit) -> Unit:
        """Decide the unit of departures or of noise, where the observed spectra had the unit ``observed``."""
        if not self._preparation.contents.knows_sensor:
            return KELVIN
        says_radiance = _says_radiance(differences)
        is_beside_radiances = observed.measure is Measure.RADIANCE
        is_in_doubt = says_radiance or (is_beside_radiances and not _says_temperature(differences))
        has_other_use = "radiance_units" in self._preparation.options_used or self._preparation.header.n_levels
        is_only_use = bool(self._stated) and not has_other_use and not _says_temperature(differences)

        def guess() -> Unit | None:
            if is_beside_radiances and (says_radiance or self._could_be_radiances(differences, observed)):
                return observed
            return None if says_radiance else KELVIN

        rule = UnitRule(
            functools.partial(self._read, differences),
            None if is_in_doubt else KELVIN,
            guess=guess,
        )
        return self._preparation.unit_of(differences, rule, "radiance_units" if is_in_doubt or is_only_use else "")

    def _read(self, quantity: Quantity, text: str) -> Unit | None:
        size = radiances.unit_size(text, self.wavenumbers)
        if size is None:
            return read_temperature_unit(text)
        if not np.isfinite(self.wavenumbers).all():
            raise InputError(
                f"{quantity.origin} holds radiances, and the file lacks the wavenumbers that Planck's law needs; "
                f"no formula gives them for these {self._preparation.contents.sensor} channels"
            )
        return Unit(text, Measure.RADIANCE, size)

    def _misfit(self, spectra: Quantity, unit: Unit) -> float:
        """Return how far from typical the temperatures are in a unit, in K, or infinity if they are impossible."""
        if spectra.values is None:
            return 0.0
        sample = np.moveaxis(spectra.sample(), 1, -1)
        if unit.measure is Measure.TEMPERATURE:
            return radiances.misfit(sample + unit.zero, self.wavenumbers)
        temperatures = radiances.brightness_temperature(self.wavenumbers, sample * unit.size)
        return radiances.misfit(temperatures, self.wavenumbers)

    def _could_be_radiances(self, differences: Quantity, unit: Unit) -> bool:
        observed = self._preparation.find("observed")
        assert observed is not None
        radiance: Reals = observed.sample() * unit.size
        temperature = radiances.brightness_temperature(self.wavenumbers, radiance)
        per_kelvin = (physics.planck_radiance(self.wavenumbers, temperature + 1) - radiance) / unit.size
        size = abs(differences.sample())
        is_known = (radiance > 0) & (per_kelvin > 0) & (size > 0) & (size < np.inf)
        if not is_known.any():
            return True
        size = size[is_known]
        per_kelvin = per_kelvin[is_known]
        smallest, largest = _PLAUSIBLE_DIFFERENCES
        if not smallest < np.median(size / per_kelvin) < largest:
            return False
        # In K, differences are of one order in all channels. In radiance they shrink towards the short waves.
        shape_tells = per_kelvin.max() > _TELLING_CONTRAST * np.percentile(per_kelvin, 5)
        is_more_even_as_given = np.log(size).std() < np.log(size / per_kelvin).std()
        return not (shape_tells and is_more_even_as_given and smallest < np.median(size) < largest)


def _says_temperature(quantity: Quantity) -> bool:
    if units.is_dimensionless(quantity.units):
        return quantity.named_as is Measure.TEMPERATURE
    return read_temperature_unit(quantity.units) is not None


def _says_radiance(quantity: Quantity) -> bool:
    is_named = quantity.named_as is Measure.RADIANCE and not _says_temperature(quantity)
    return is_named or units.is_radiance(quantity.units)
