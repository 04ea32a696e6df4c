"""The units that spectra and their differences can have, and how the values show an impossible one."""

import functools

import numpy as np

from cloud_detect.core import physics, units
from cloud_detect.core.block import Reals
from cloud_detect.core.errors import InputError
from cloud_detect.core.fill_values import without_fills
from cloud_detect.core.unit_choice import KELVIN, Measure, Unit, UnitRule, read_unit
from cloud_detect.formats.contents import Quantity
from cloud_detect.pipelines.reading.read_plan import ReadPlan
from cloud_detect.settings.grids import Wavenumbers, exact_wavenumbers
from cloud_detect.sounder import radiances

#: K. The median size of real departures and of real noise lies well within these.
_PLAUSIBLE_DIFFERENCES = (0.02, 100.0)
#: K. A label or an option that puts it outside these is wrong.
_POSSIBLE_DIFFERENCES = (1e-3, 300.0)
#: Where a kelvin is this many times more radiance in some channels than in others, a spectrum's shape tells its unit.
_TELLING_CONTRAST = 5.0


class SpectralUnits:
    """Decides the units of the spectra of one input, and of their differences."""

    def __init__(self, plan: ReadPlan) -> None:
        self._plan = plan
        self._stated = plan.options.radiance_units
        self._overruled: list[tuple[str, Unit]] = []  #: labels, and the units that took their place

    @functools.cached_property
    def wavenumbers(self) -> Wavenumbers:
        """The wavenumbers of the channels in cm-1, or NaN."""
        header = self._plan.header
        known = exact_wavenumbers(self._plan.contents.sensor, header)
        return np.full(len(header.channels), np.nan) if known is None else known

    def can_convert(self, quantity: Quantity) -> bool:
        if quantity.name in (self._plan.options.units or {}) or units.is_dimensionless(quantity.units):
            return True
        if units.is_radiance(quantity.units):
            return bool(np.isfinite(self.wavenumbers).all())
        return bool(read_unit(Measure.TEMPERATURE, quantity.units))

    def of_spectra(self, spectra: Quantity) -> Unit:
        """Decide the unit of observed, background or overcast spectra."""
        if not self._plan.contents.knows_sensor:  # The input will be refused for that.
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
        replacement = self._replacement(spectra)
        if replacement and not says_radiance and self._misfit(spectra, self._named(spectra.units) or KELVIN) < np.inf:
            replacement = None  # Temperatures, unlike radiances, show that their label is right.
        option = "radiance_units" if suits_option and not is_exempt else ""
        unit = self._plan.unit_of(spectra, rule, option, replacement)
        if not (units.is_dimensionless(spectra.units) or _are_same(self._named(spectra.units), unit)):
            self._overruled.append((spectra.units, unit))
        return unit

    def _replacement(self, quantity: Quantity) -> Unit | None:
        """Return the unit of earlier spectra for which a quantity's label, in any spelling, was overruled."""
        for label, unit in self._overruled:
            if label == quantity.units or _are_same(self._named(label), self._named(quantity.units)):
                return unit
        return None

    def _is_exempt_from_option(self, spectra: Quantity) -> bool:
        """Return whether spectra are temperatures, in an input that has radiances too."""
        if not self._stated or spectra.values is None:
            return False
        if self._misfit(spectra, read_unit(Measure.TEMPERATURE, spectra.units) or KELVIN) == np.inf:
            return False
        if _says_temperature(spectra):
            return True
        stated = self._read(spectra, self._stated)
        return stated is not None and self._misfit(spectra, stated) == np.inf

    def of_differences(self, differences: Quantity, observed: Unit) -> Unit:
        """Decide the unit of departures or of noise, where the observed spectra had the unit ``observed``."""
        if not self._plan.contents.knows_sensor:
            return KELVIN
        says_radiance = _says_radiance(differences)
        is_beside_radiances = observed.measure is Measure.RADIANCE
        is_in_doubt = says_radiance or (is_beside_radiances and not _says_temperature(differences))
        has_other_use = "radiance_units" in self._plan.options_used or self._plan.header.n_levels
        is_only_use = bool(self._stated) and not has_other_use and not _says_temperature(differences)

        def is_possible(unit: Unit) -> bool:
            if unit.measure is Measure.TEMPERATURE:
                return True
            size, per_kelvin = self._sizes(differences, unit, observed)
            return not size.size or _is_within(size / per_kelvin, _POSSIBLE_DIFFERENCES)

        def guess() -> Unit | None:
            if not says_radiance:
                could_be_radiances = is_beside_radiances and self._could_be_radiances(differences, observed, observed)
                return observed if could_be_radiances else KELVIN
            if is_beside_radiances and is_possible(observed):
                return observed
            usual = filter(None, (self._read(differences, name) for name in radiances.USUAL_UNITS))
            fitting = [unit for unit in usual if self._could_be_radiances(differences, unit, observed)]
            return fitting[0] if len(fitting) == 1 else None

        replacement = self._replacement(differences)
        if replacement and not says_radiance:  # A label in K may be right, though that of the spectra was stale.
            is_radiance = replacement.measure is Measure.RADIANCE
            if not (is_radiance and self._could_be_radiances(differences, replacement, observed)):
                replacement = None
        rule = UnitRule(functools.partial(self._read, differences), None if is_in_doubt else KELVIN, is_possible, guess)
        option = "radiance_units" if is_in_doubt or is_only_use else ""
        return self._plan.unit_of(differences, rule, option, replacement)

    def _named(self, text: str) -> Unit | None:
        size = radiances.unit_size(text, self.wavenumbers)
        return read_unit(Measure.TEMPERATURE, text) if size is None else Unit(text, Measure.RADIANCE, size)

    def _read(self, quantity: Quantity, text: str) -> Unit | None:
        unit = self._named(text)
        if unit and unit.measure is Measure.RADIANCE and not np.isfinite(self.wavenumbers).all():
            raise InputError(
                f"{quantity.origin} holds radiances, and the file lacks the wavenumbers that Planck's law needs; "
                f"no formula gives them for these {self._plan.contents.sensor} channels"
            )
        return unit

    def _misfit(self, spectra: Quantity, unit: Unit) -> float:
        """Return how far from typical the temperatures are in a unit, in K, or infinity if they are impossible."""
        if spectra.values is None:
            return 0.0
        return radiances.misfit(self._temperatures(spectra, unit), self.wavenumbers)

    def _temperatures(self, spectra: Quantity, unit: Unit) -> Reals:
        """Return a sample of spectra in K, with the channel as the last axis."""
        sample = np.moveaxis(without_fills(spectra.sample), 1, -1)
        if unit.measure is Measure.TEMPERATURE:
            return sample + unit.zero
        return radiances.brightness_temperature(self.wavenumbers, sample * unit.size)

    def _sizes(self, differences: Quantity, unit: Unit, of_observed: Unit) -> tuple[Reals, Reals]:
        """Return the sizes of some differences, and that of one kelvin at each, in a unit of radiance."""
        observed = self._plan.find("observed")
        assert observed is not None
        temperature = self._temperatures(observed, of_observed)
        temperature = np.where(temperature > self._plan.missing_below, temperature, np.nan)
        radiance, raised = (physics.planck_radiance(self.wavenumbers, temperature + step) for step in (0, 1))
        per_kelvin = (raised - radiance) / unit.size
        size = abs(without_fills(differences.sample))
        is_known = (per_kelvin > 0) & (size > 0)
        return size[is_known], per_kelvin[is_known]

    def _could_be_radiances(self, differences: Quantity, unit: Unit, of_observed: Unit) -> bool:
        size, per_kelvin = self._sizes(differences, unit, of_observed)
        if not size.size:
            return True
        if not _is_within(size / per_kelvin, _PLAUSIBLE_DIFFERENCES):
            return False
        # In K, differences are of one order in all channels. In radiance they shrink towards the short waves.
        shape_tells = per_kelvin.max() > _TELLING_CONTRAST * np.percentile(per_kelvin, 5)
        is_more_even_as_given = np.log(size).std() < np.log(size / per_kelvin).std()
        return not (shape_tells and is_more_even_as_given and _is_within(size, _PLAUSIBLE_DIFFERENCES))


def _is_within(sizes: Reals, bounds: tuple[float, float]) -> bool:
    return bool(bounds[0] < np.median(sizes) < bounds[1])


def _are_same(first: Unit | None, second: Unit | None) -> bool:
    if first is None or second is None or (first.measure, first.zero) != (second.measure, second.zero):
        return False
    return np.allclose(first.size, second.size, atol=0)


def _says_temperature(quantity: Quantity) -> bool:
    if units.is_dimensionless(quantity.units):
        return quantity.named_as is Measure.TEMPERATURE
    return read_unit(Measure.TEMPERATURE, quantity.units) is not None


def _says_radiance(quantity: Quantity) -> bool:
    is_named = quantity.named_as is Measure.RADIANCE and not _says_temperature(quantity)
    return is_named or units.is_radiance(quantity.units)
