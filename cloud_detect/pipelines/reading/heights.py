"""Find or derive an input's channel heights, and bring the tropopause and the boundary-layer top to their unit."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core import units
from cloud_detect.core.block import Reals
from cloud_detect.core.errors import InputError, quote
from cloud_detect.formats.contents import DERIVATION, Quantity
from cloud_detect.formats.input_options import ESTIMATE
from cloud_detect.pipelines.reading.preparation import Preparation
from cloud_detect.pipelines.reading.spectra import to_kelvin
from cloud_detect.sounder import height_estimate, heights
from cloud_detect.sounder.channels import exact_wavenumbers, rough_wavenumbers

Arrays = dict[str, NDArray[Any]]

LIMITS = {"tropopause": "tropopause", "boundary_layer_top": "boundary-layer top"}
_ESTIMATED = "an estimate from the background"
#: hPa. A pressure that is larger than this is in Pa.
_MAX_HPA = 1200.0
#: No model has more levels, and no weighting function of a window channel peaks at fewer hPa.
_MAX_LEVEL = 200.0
#: hPa. No tropopause is lower.
_LOWEST_TROPOPAUSE = 550.0


def prepare_heights(preparation: Preparation, keeps_overcast: bool) -> None:
    """Take the heights from the first of: an option, the file, overcast spectra, the peaks, and the background."""
    table = preparation.options.height_table
    may_derive = preparation.options.height != ESTIMATE
    if table and preparation.contents.takes_variables:
        from cloud_detect.formats.height_table import read_heights

        height: Quantity | None = preparation.constant(
            "height", read_heights(table, preparation.header.channels), str(table)
        )
    else:
        height = preparation.find("height")
    has_overcast = (keeps_overcast or (height is None and may_derive)) and _prepare_overcast(preparation)
    limits = {name: limit for name in LIMITS if (limit := preparation.find(name))}

    if height:
        _use_given_heights(preparation, height, limits)
    elif has_overcast and may_derive:
        _use_overcast(preparation, limits)
    elif may_derive and (peak := preparation.contents.find("peak")):
        _use_given_heights(preparation, _with_pressure_units(peak, unless_below=_MAX_LEVEL), limits)
        _note_derivation(preparation, "height", f"the peaks of the weighting functions, {peak.origin}")
    else:
        _estimate_heights(preparation, limits)
    if lacking := [name for name in LIMITS if name not in preparation.origins]:
        _estimate_limits(preparation, lacking)


def _note_derivation(preparation: Preparation, field: str, derivation: str, unit: str = "") -> None:
    preparation.origins[field] = derivation
    attributes = preparation.attributes.setdefault(field, {})
    attributes[DERIVATION] = derivation
    if unit:
        attributes["units"] = unit


def _largest(quantity: Quantity) -> float:
    return float(np.fmax.reduce(quantity.sample(), axis=None, initial=0))


def _with_pressure_units(quantity: Quantity, unless_below: float = 0) -> Quantity:
    """Return a pressure with the unit that its size shows, if it states none."""
    if units.in_pascals(quantity.units):
        return quantity
    largest = _largest(quantity)
    if largest < unless_below:  # JEDI saves the number of the model level.
        return quantity
    return dataclasses.replace(quantity, units="Pa" if largest > _MAX_HPA else "hPa")


# Heights that the input holds


def _use_given_heights(preparation: Preparation, height: Quantity, limits: dict[str, Quantity]) -> None:
    preparation.read(height, "height")
    unit = height.units
    if height.derivation:
        _note_derivation(preparation, "height", height.derivation, unit)
    if height.derivation == _ESTIMATED:
        _warn_of_estimate(preparation)
        _drop_limits(preparation, limits, [name for name, limit in limits.items() if not limit.derivation])
    if _is_altitude(height):
        _convert_altitude(preparation, height, "height", "hPa")
        unit = "hPa"
        # Limits that state no unit have always been in that of the heights.
        limits |= {
            name: dataclasses.replace(limit, units=limit.units or height.units) for name, limit in limits.items()
        }
    pascals = units.in_pascals(unit)
    if pascals:
        preparation.attributes.setdefault("height", {})["units"] = unit

    for name, limit in limits.items():
        if limit.is_usual_place:
            if not pascals:
                preparation.contents.notes.append(f"{limit.origin} is not used, as the heights are not pressures")
                continue
            limit = _with_pressure_units(limit)
        preparation.read(limit)
        if limit.derivation:
            _note_derivation(preparation, name, limit.derivation)
        own_pascals = units.in_pascals(limit.units)
        if pascals and own_pascals and own_pascals != pascals:
            preparation.convert(name, lambda values, factor=own_pascals / pascals: values * factor)  # type: ignore[misc]
            preparation.origins[name] += f" (from {limit.units} to {unit})"
        elif pascals and _is_altitude(limit):
            _convert_altitude(preparation, limit, name, unit)
        elif unit and not units.is_dimensionless(limit.units) and limit.units != unit and not (pascals and own_pascals):
            preparation.warnings.append(
                f"the {LIMITS[name]} is in {quote(limit.units)}, but the heights are in {quote(unit)}; "
                f"they must share a unit, or else give --{name.replace('_', '-')} {ESTIMATE}"
            )


def _is_altitude(quantity: Quantity) -> bool:
    """Negated altitudes do grow towards the surface, and are left as they are."""
    if not units.in_metres(quantity.units):
        return False
    sample = quantity.sample()
    return bool((sample > 0).sum() > (sample < 0).sum())


def _convert_altitude(preparation: Preparation, altitude: Quantity, field: str, unit: str) -> None:
    metres = units.in_metres(altitude.units) or 1.0
    pascals = units.in_pascals(unit) or 1.0
    preparation.convert(
        field, lambda values: heights.pressure_at(np.where(values < -900, np.nan, values * metres)) / pascals
    )
    preparation.warnings.append(
        f"{altitude.origin} is in {altitude.units}, so it grows upward; it was turned into a pressure, "
        "with a scale height of 7.5 km"
    )


# Heights from overcast spectra


def _prepare_overcast(preparation: Preparation) -> bool:
    """Have the overcast spectra read in K and their pressures in hPa, top level first. Return whether there are any."""
    overcast = preparation.contents.find("overcast") if preparation.header.n_levels else None
    if overcast is None:
        return False
    pressure = preparation.contents.find("pressure")
    if pressure is None:
        preparation.warnings.append(f"{overcast.origin} was not used, since the pressure of its levels is lacking")
        return False
    pressure = _with_pressure_units(pressure)
    hectopascals = (units.in_pascals(pressure.units) or 100.0) / 100

    origin = pressure.origin  # A step may be sent to another process, so it must not hold on to the input.

    def order_levels(arrays: Arrays) -> None:
        levels = arrays["pressure"] * hectopascals
        if not (levels >= 0).all():
            raise InputError(f"{origin}: expected a pressure for every level, found a missing one")
        if (np.diff(levels) < 0).any():
            order = np.argsort(levels, axis=1)
            levels = np.take_along_axis(levels, order, axis=1)
            arrays["overcast"] = np.take_along_axis(arrays["overcast"], order[:, None], axis=2)
        arrays["pressure"] = levels

    preparation.read(overcast)
    preparation.read(pressure)
    preparation.steps.append(order_levels)
    to_kelvin(preparation, overcast, "overcast")
    return True


def _use_overcast(preparation: Preparation, limits: dict[str, Quantity]) -> None:
    wavenumbers = rough_wavenumbers(preparation.contents.sensor, preparation.header)

    def assign(arrays: Arrays) -> None:
        arrays["height"] = heights.from_overcast_temperatures(arrays["background"], arrays["overcast"], wavenumbers)

    preparation.steps.append(assign)
    _note_derivation(preparation, "height", "the overcast spectra, by the 1 % rule, as model levels from the top")
    for name, limit in limits.items():
        preparation.read(limit)
        if _is_altitude(limit):
            _convert_altitude(preparation, limit, name, "hPa")
            _convert_to_levels(preparation, name, "hPa")
        elif units.in_pascals(limit.units) or not _is_level_number(preparation, limit):
            _convert_to_levels(preparation, name, _with_pressure_units(limit).units)


def _is_level_number(preparation: Preparation, limit: Quantity) -> bool:
    """Tell a limit with no unit from a pressure. Level 100 of 137 is too low for a tropopause, and 100 hPa is not."""
    largest = _largest(limit)
    if largest > preparation.header.n_levels + 1:
        return False
    pressure = preparation.contents.find("pressure")
    if limit.name != "tropopause" or pressure is None or not pressure.values.shape[0]:
        return True
    levels = np.sort(pressure.sample()[0])
    at_that_level = np.interp(largest, np.arange(1, len(levels) + 1), levels)
    return bool(at_that_level < _LOWEST_TROPOPAUSE * (100 if levels[-1] > _MAX_HPA else 1))


def _convert_to_levels(preparation: Preparation, name: str, unit: str) -> None:
    hectopascals = (units.in_pascals(unit) or 100.0) / 100

    def convert(arrays: Arrays) -> None:
        arrays[name] = heights.level_at(arrays[name] * hectopascals, arrays["pressure"])

    preparation.steps.append(convert)
    preparation.origins[name] += f" (from {unit} to model levels)"


# Estimates


def _regions(preparation: Preparation, what: str) -> height_estimate.Regions:
    sensor = preparation.contents.sensor
    are_rough = exact_wavenumbers(sensor, preparation.header) is None
    regions = height_estimate.find_regions(rough_wavenumbers(sensor, preparation.header), are_rough)
    if preparation.contents.knows_sensor and not regions.long_wave.any():
        raise InputError(f"the file lacks {what}, and has no long-wave channel to estimate that from")
    return regions


def _estimate_heights(preparation: Preparation, limits: dict[str, Quantity]) -> None:
    regions = _regions(preparation, "channel heights (--height VARIABLE or --height-table FILE)")

    def estimate(arrays: Arrays) -> None:
        arrays |= height_estimate.estimate_heights(arrays["background"], regions)._asdict()

    preparation.steps.append(estimate)
    for field in height_estimate.Estimate._fields:
        _note_derivation(preparation, field, _ESTIMATED, "K")
    _warn_of_estimate(preparation)
    _drop_limits(preparation, limits, list(limits))


def _warn_of_estimate(preparation: Preparation) -> None:
    preparation.warnings.append(
        "the channel heights are estimated from the background, so some flags differ from those with true heights; "
        "--height VARIABLE or --height-table FILE supplies them"
    )


def _drop_limits(preparation: Preparation, limits: dict[str, Quantity], names: list[str]) -> None:
    if names:
        preparation.warnings.append(
            f"the given {' and '.join(LIMITS[name] for name in names)} had to be estimated too, "
            "since estimated heights are in K"
        )
    for name in names:
        del limits[name]


def _estimate_limits(preparation: Preparation, names: list[str]) -> None:
    regions = _regions(preparation, " and ".join(f"the {LIMITS[name]} (--{name.replace('_', '-')})" for name in names))

    def estimate(arrays: Arrays) -> None:
        estimates: tuple[Reals, Reals] = height_estimate.estimate_limits(
            arrays["height"], arrays["background"], regions
        )
        tropopause, boundary_layer_top = estimates
        # An estimate gives way to the limit that is known.
        if "tropopause" in names:
            known = boundary_layer_top if len(names) == 2 else arrays["boundary_layer_top"]
            arrays["tropopause"] = np.fmin(tropopause, known)
        if "boundary_layer_top" in names:
            arrays["boundary_layer_top"] = np.fmax(boundary_layer_top, arrays["tropopause"])

    preparation.steps.append(estimate)
    for name in names:
        _note_derivation(preparation, name, _ESTIMATED)
