"""Find or derive an input's channel heights, and bring the layer tops to their unit.

The layer tops are the tropopause and the top of the boundary layer.
"""

import dataclasses
import re
from collections.abc import Callable

import numpy as np

from cloud_detect.core.block import MISSING, Reals
from cloud_detect.core.data_warnings import COLDEST, HOTTEST
from cloud_detect.core.errors import InputError, quote
from cloud_detect.core.fill_values import LEAST_FILL, without_fills
from cloud_detect.core.messages import Message, Option, Part, joined
from cloud_detect.core.unit_choice import Measure, Unit
from cloud_detect.formats.contents import Quantity
from cloud_detect.formats.input_options import ESTIMATE
from cloud_detect.formats.reader import Arrays
from cloud_detect.pipelines.reading import height_units
from cloud_detect.pipelines.reading.height_units import HECTOPASCALS, LEVELS
from cloud_detect.pipelines.reading.read_plan import ReadPlan
from cloud_detect.settings.grids import exact_wavenumbers, rough_wavenumbers
from cloud_detect.sounder import height_estimate, heights

Tops = dict[str, Quantity]

_TOPS = {"tropopause": "tropopause", "boundary_layer_top": "boundary-layer top"}
#: Users' files hold this sentence, and it is how we know their heights for estimates. It must never be reworded.
_ESTIMATED = "an estimate from the background"
#: Users' files hold these too. The first is of peaks that were stored as they came, and the second of heights.
_RAW_PEAKS = "the peaks of the weighting functions"
_FROM_PEAKS = "an estimate from the peaks of the weighting functions"
#: docs/formats.md has the measurement.
_COST_OF_ESTIMATE = "on synthetic scenes the ranked scheme leaks up to 1.4 times as much cloud, and the Bayesian 1.3"
_PEAK_NAME = re.compile(r"peak|max(imum)?weight")
#: No height is as far below zero in m, but fill values are.
_LOWEST_HEIGHT = -900.0
#: The label of heights that grow downward from an unknown zero. Users' files hold it.
_RELATIVE = "relative"


def find_heights(plan: ReadPlan) -> Quantity | None:
    """Return the heights that an option or the input gives."""
    table = plan.options.height_table
    if not (table and plan.contents.takes_variables):
        height = plan.find("height")
        return height and _as_peak_if_called(height, height.origin)
    from cloud_detect.formats.height_table import read_heights

    found = read_heights(table, plan.header.channels)
    named_as = Measure.PRESSURE if "press" in found.heading.lower() else None
    height = plan.constant("height", found.heights, str(table))
    return _as_peak_if_called(dataclasses.replace(height, units=found.unit, named_as=named_as), found.heading)


def _as_peak_if_called(height: Quantity, title: str) -> Quantity:
    is_peak = _PEAK_NAME.search(re.sub(r"[\W_]", "", title.lower())) or height.derivation.startswith(_RAW_PEAKS)
    return dataclasses.replace(height, name="peak", derivation="") if is_peak else height


def has_overcast(plan: ReadPlan) -> bool:
    """Return whether the input has overcast spectra that can be used."""
    overcast = plan.find("overcast") if plan.header.n_levels else None
    if overcast and not plan.find("pressure"):
        plan.warn("not_used", f"{overcast.origin} was not used, since the pressure of its levels is lacking")
        return False
    return overcast is not None


def prepare_levels(plan: ReadPlan) -> None:
    """Have the pressures of the overcast spectra read in hPa, and both put with the top level first."""
    pressure = plan.find("pressure")
    assert pressure is not None
    factor = height_units.decide_pressure_unit(plan, pressure).size / HECTOPASCALS.size
    origin = pressure.origin  # A step may be sent to another process, so it must not hold on to the input.

    def order_levels(arrays: Arrays) -> None:
        levels = arrays["pressure"] * factor
        if not (levels >= 0).all():
            raise InputError(f"{origin}: expected a pressure for every level, found a missing one")
        if (np.diff(levels) < 0).any():
            order = np.argsort(levels, axis=1)
            levels = np.take_along_axis(levels, order, axis=1)
            arrays["overcast"] = np.take_along_axis(arrays["overcast"], order[:, None], axis=2)
        arrays["pressure"] = levels

    plan.read(pressure)
    plan.steps.append(order_levels)


def prepare_heights(plan: ReadPlan, given: Quantity | None) -> None:
    """Take the heights from the first of: those ``given``, overcast spectra, the peaks, and the background."""
    may_derive = not plan.options.asks_for_estimate("height")
    tops = {name: top for name in _TOPS if (top := plan.find(name))}
    if given is None or not _are_own_heights(plan, given):
        # An earlier run estimated these to go with other heights.
        tops = {name: top for name, top in tops.items() if top.derivation != _ESTIMATED}

    if given and given.name == "peak":
        _use_peaks(plan, given, tops)
    elif given:
        _use_given_heights(plan, given, tops)
        _check_ozone(plan, given)
    elif may_derive and "overcast" in plan.origins:
        _use_overcast(plan, tops)
    elif may_derive and (peak := plan.contents.find("peak")) and _has_values(peak):
        _use_peaks(plan, peak, tops)
    else:
        _estimate_heights(plan, tops)
    if lacking := [name for name in _TOPS if name not in plan.origins]:
        _estimate_tops(plan, lacking)
    if plan.contents.release.has_cads_detectors and plan.attributes["height"].get("units") == _RELATIVE:
        plan.steps.append(_suit_detectors)


def _suit_detectors(arrays: Arrays) -> None:
    """Make relative heights positive, since the aerosol test passes over others, and refuse them over land."""
    if (arrays["land_fraction"] > 0).any():
        raise InputError(
            "over land, release 3.2 needs heights that are counted from the top of the atmosphere, and these are "
            "counted upward or from an unknown zero; give pressures or levels from the top, and state that with ",
            Option("height_units", placeholder="UNIT"),
        )
    known = without_fills(np.column_stack([arrays[name] for name in ("height", *_TOPS)]))
    # Twice the range, since a height near zero would look like one in another unit.
    offset = np.ceil(-2 * np.fmin.reduce(known, axis=1, initial=0))
    arrays["height"] = arrays["height"] + offset[:, None]
    for name in _TOPS:
        arrays[name] = arrays[name] + offset


def _known_temperatures(plan: ReadPlan) -> Callable[[Reals], Reals]:
    """Return a function that makes missing what the scheme will take for missing, and what cannot be of the Earth."""
    coldest = max(plan.missing_below, COLDEST)
    return lambda values: np.where((values >= coldest) & (values <= HOTTEST), values, MISSING)


def _without_odd_heights(values: Reals) -> Reals:
    return np.where((values < _LOWEST_HEIGHT) | (values >= LEAST_FILL), np.nan, values)


def _are_own_heights(plan: ReadPlan, height: Quantity) -> bool:
    """Return whether these are the heights that were stored with the input's layer tops."""
    own = plan.contents.find("height")
    tops_in_kelvin = any(top.units == "K" for name in _TOPS if (top := plan.contents.find(name)))
    return own is not None and own.origin == height.origin and (height.units == "K" or not tops_in_kelvin)


# Heights that the input holds


def _use_given_heights(plan: ReadPlan, height: Quantity, tops: Tops) -> None:
    plan.read(height)
    if height.derivation == _ESTIMATED:
        _warn_of_estimate(plan)
        if plan.contents.takes_variables:  # Whoever builds arrays sees that the heights are in K.
            _warn_of_dropped_tops(plan, [name for name, top in tops.items() if not top.derivation])
            tops = {name: top for name, top in tops.items() if top.derivation}
    elif height.derivation.startswith(_FROM_PEAKS):
        _warn_of_estimate(plan, _RAW_PEAKS)
    given_unit = height_units.decide_height_unit(plan, height, tops.values())
    unit = _turn_downward(plan, "height", given_unit)
    if unit.measure in (Measure.PRESSURE, Measure.TEMPERATURE):
        plan.attributes["height"]["units"] = unit.name
    elif given_unit.grows_upward or unit.name == _RELATIVE or _are_negated_altitudes(height, unit):
        plan.attributes["height"]["units"] = _RELATIVE
    if unit.measure is not given_unit.measure and plan.contents.release.has_cads_detectors:
        text = "the altitudes were turned into pressures with a scale height of 7.5 km, which the aerosol and land "
        plan.warn("altitude_and_pressure", text, "flags depend on; give pressures or levels from the top")
    if height.derivation:
        plan.note_derivation("height", height.derivation)

    for top in tops.values():
        if top.named_as is Measure.PRESSURE and unit.measure is not Measure.PRESSURE:
            _warn_of_unused_top(plan, top, "is a pressure, and the heights are not known to be")
        else:
            _use_top(plan, top, height_units.decide_top_unit(plan, top, given_unit), given_unit, unit)


def _are_negated_altitudes(height: Quantity, unit: Unit) -> bool:
    if unit.measure is not Measure.LENGTH or height.values is None:
        return False
    return bool(np.nansum(np.sign(without_fills(height.sample))) < 0)


def _turn_downward(plan: ReadPlan, field: str, unit: Unit) -> Unit:
    """Have heights that grow upward turned over, and return the unit that they then have."""
    if not unit.grows_upward:
        return unit

    def to_pressure(values: Reals) -> Reals:
        return heights.pressure_at(_without_odd_heights(values) * unit.size) / HECTOPASCALS.size  # type: ignore[no-any-return]

    if unit.measure is Measure.LENGTH:
        plan.convert(field, to_pressure, f"from {unit.name} to hPa, with a scale height of 7.5 km")
        return HECTOPASCALS
    plan.convert(field, lambda values: -_without_odd_heights(values), "negated, since it grows upward")
    return unit._replace(grows_upward=False)


def _use_top(plan: ReadPlan, top: Quantity, given_unit: Unit, given_for_heights: Unit, wanted: Unit) -> None:
    """Have a layer top read in ``wanted``, the unit that the heights have once they grow downward."""
    measures = {given_unit.measure, given_for_heights.measure}
    is_altitude = given_unit.measure is Measure.LENGTH and given_unit.grows_upward
    measure = Measure.PRESSURE if is_altitude else given_unit.measure
    if measure is not wanted.measure and Measure.OTHER not in measures:
        _warn_of_unused_top(plan, top, f"is in {given_unit.name}, and the heights are in {wanted.name}")
        return
    plan.read(top)
    unit = _turn_downward(plan, top.name, given_unit)
    if unit.measure is wanted.measure and unit.size != wanted.size:
        factor = unit.size / wanted.size
        plan.convert(top.name, lambda values: values * factor, f"from {unit.name} to {wanted.name}")
    if top.derivation:
        plan.note_derivation(top.name, top.derivation)
        if wanted.measure is Measure.TEMPERATURE:
            plan.attributes[top.name]["units"] = wanted.name

    if measures == {Measure.PRESSURE, Measure.LENGTH}:
        _warn_of_scale_height(plan, top)
    elif Measure.OTHER in measures and unit.name and wanted.name and unit.name != wanted.name:
        plan.warn(
            "guessed_unit",
            f"the {_TOPS[top.name]} is in {quote(unit.name)} and the heights are in {quote(wanted.name)}, "
            "which were taken for one unit; ",
            Option("units", {top.name: "UNIT", "height": "UNIT"}),
            " states them",
        )


def _warn_of_scale_height(plan: ReadPlan, top: Quantity) -> None:
    plan.warn(
        "altitude_and_pressure",
        f"to compare {top.origin} with the heights, altitudes were turned into pressures with a scale height of "
        "7.5 km; give both in one kind of unit, or ",
        Option(top.name, ESTIMATE),
    )


def _warn_of_unused_top(plan: ReadPlan, top: Quantity, reason: str) -> None:
    plan.warn(
        "not_used",
        f"the {_TOPS[top.name]} was estimated, since {top.origin} {reason}; ",
        Option("height_units", placeholder="UNIT"),
        " states their unit, and ",
        Option(top.name, ESTIMATE),
        " accepts the estimate",
    )


# Heights from peaks


def _has_values(peak: Quantity) -> bool:
    """Return whether any peak is known. WRFDA writes the variable even if it was not asked to compute it."""
    return bool((without_fills(peak.sample) > 0).any())


def _use_peaks(plan: ReadPlan, peak: Quantity, tops: Tops) -> None:
    wavenumbers = rough_wavenumbers(plan.contents.sensor, plan.header)
    regions = height_estimate.find_regions(wavenumbers)
    known = _known_temperatures(plan)

    def blank_fills(arrays: Arrays) -> None:
        arrays["height"] = without_fills(_without_odd_heights(arrays["height"]))

    def lower(arrays: Arrays) -> None:
        arrays["height"] = height_estimate.heights_from_peaks(arrays["height"], known(arrays["background"]), regions)

    plan.steps.append(blank_fills)
    _use_given_heights(plan, dataclasses.replace(peak, name="height"), tops)
    plan.steps.append(lower)
    plan.note_derivation("height", f"{_FROM_PEAKS}, {peak.origin}")
    _warn_of_estimate(plan, _RAW_PEAKS)


def _check_ozone(plan: ReadPlan, height: Quantity) -> None:
    """Warn of heights that are peaks, though nothing says so."""
    if height.values is None or height.derivation or getattr(height.values, "is_lazy", False):
        return
    wavenumbers = rough_wavenumbers(plan.contents.sensor, plan.header)
    if height_estimate.seem_to_be_peaks(without_fills(height.sample), wavenumbers):
        plan.warn(
            "peaks_as_heights",
            f"{height.origin} puts ozone channels in the stratosphere, though they see the surface, so they will be "
            "called clear under cloud; if these are the peaks of weighting functions, put 'peak' in the name of the "
            "variable or the heading of the table, or give ",
            Option("height", ESTIMATE),
        )


# Heights from overcast spectra


def _use_overcast(plan: ReadPlan, tops: Tops) -> None:
    wavenumbers = rough_wavenumbers(plan.contents.sensor, plan.header)
    known = _known_temperatures(plan)

    def assign(arrays: Arrays) -> None:
        clear = known(arrays["background"])
        arrays["height"] = heights.from_overcast_temperatures(clear, known(arrays["overcast"]), wavenumbers)

    plan.steps.append(assign)
    plan.note_derivation("height", "the overcast spectra, by the 1 % rule, as model levels from the top")
    for top in tops.values():
        plan.read(top)
        unit = height_units.decide_top_unit(plan, top, LEVELS, plan.find("pressure"))
        if unit.measure is Measure.LENGTH:
            _warn_of_scale_height(plan, top)
            unit = _turn_downward(plan, top.name, unit._replace(grows_upward=True))
        _convert_to_levels(plan, top.name, unit)


def _convert_to_levels(plan: ReadPlan, name: str, unit: Unit) -> None:
    factor = unit.size / HECTOPASCALS.size
    n_levels = plan.header.n_levels

    def from_pressure(arrays: Arrays) -> None:
        arrays[name] = heights.level_at(arrays[name] * factor, arrays["pressure"])

    if unit.measure is Measure.PRESSURE:
        plan.steps.append(from_pressure)
        plan.origins[name] += f" (from {unit.name} to model levels)"
    elif unit.grows_upward:
        plan.convert(name, lambda levels: n_levels + 1 - levels, "counted from the top")
    elif unit.measure is not Measure.LEVEL:
        text = f"the {_TOPS[name]} is in {quote(unit.name)}, which was taken for model levels from the top; "
        plan.warn("guessed_unit", text, Option("units", {name: "UNIT"}), " states it")


# Estimates


def _regions(plan: ReadPlan, what: Part) -> height_estimate.Regions:
    sensor = plan.contents.sensor
    are_rough = exact_wavenumbers(sensor, plan.header) is None
    regions = height_estimate.find_regions(rough_wavenumbers(sensor, plan.header), are_rough)
    if plan.contents.knows_sensor and not regions.long_wave.any():
        raise InputError("the file lacks ", what, ", and has no long-wave channel to estimate that from")
    return regions


def _ways_to_give_heights(plan: ReadPlan) -> Message:
    by_variable = Option("height", placeholder="VARIABLE")
    if plan.contents.takes_variables:
        return Message(by_variable, " or ", Option("height_table", placeholder="FILE"))
    return Message(by_variable)


def _estimate_heights(plan: ReadPlan, tops: Tops) -> None:
    regions = _regions(plan, Message("channel heights (", _ways_to_give_heights(plan), ")"))
    known = _known_temperatures(plan)

    def estimate(arrays: Arrays) -> None:
        arrays |= height_estimate.estimate_heights(known(arrays["background"]), regions)._asdict()

    plan.steps.append(estimate)
    for field in height_estimate.Estimate._fields:
        plan.note_derivation(field, _ESTIMATED)
        plan.attributes[field]["units"] = "K"
    _warn_of_estimate(plan)
    _warn_of_dropped_tops(plan, list(tops))


def _warn_of_estimate(plan: ReadPlan, basis: str = "the background") -> None:
    cost = "" if basis == _RAW_PEAKS else f" ({_COST_OF_ESTIMATE})"
    if basis != _RAW_PEAKS and plan.contents.release.has_cads_detectors:
        cost += ", and the aerosol and land flags by channel are rough, since their thresholds are not for heights in K"
    plan.warn(
        "estimated_heights",
        f"the channel heights are estimated from {basis}, so some flags differ from those with true heights{cost}; ",
        _ways_to_give_heights(plan),
        " supplies them",
    )


def _warn_of_dropped_tops(plan: ReadPlan, names: list[str]) -> None:
    if names:
        dropped = " and ".join(_TOPS[name] for name in names)
        plan.warn("not_used", f"the given {dropped} had to be estimated too, since estimated heights are in K")


def _estimate_tops(plan: ReadPlan, names: list[str]) -> None:
    lacking = (Message(f"the {_TOPS[name]} (", Option(name), ")") for name in names)
    regions = _regions(plan, joined(" and ", lacking))
    known = _known_temperatures(plan)

    def estimate(arrays: Arrays) -> None:
        tropopause, boundary_layer_top = height_estimate.estimate_layer_tops(
            without_fills(arrays["height"]), known(arrays["background"]), regions
        )
        # An estimate gives way to the top that is known.
        if "tropopause" in names:
            lower_top = boundary_layer_top if len(names) == 2 else arrays["boundary_layer_top"]
            arrays["tropopause"] = np.fmin(tropopause, lower_top)
        if "boundary_layer_top" in names:
            arrays["boundary_layer_top"] = np.fmax(boundary_layer_top, arrays["tropopause"])

    plan.steps.append(estimate)
    for name in names:
        plan.note_derivation(name, _ESTIMATED)
