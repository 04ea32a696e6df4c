"""Bring an input's spectra to brightness temperatures in K, from radiances, departures or degrees Celsius."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core import units
from cloud_detect.core.block import MISSING, Reals
from cloud_detect.core.errors import InputError, quote
from cloud_detect.formats.contents import Quantity
from cloud_detect.pipelines.reading.preparation import Preparation
from cloud_detect.settings.releases import HIRS
from cloud_detect.sounder import radiances
from cloud_detect.sounder.channels import exact_wavenumbers


def prepare_spectra(preparation: Preparation) -> None:
    observed = preparation.find("observed")
    background = preparation.find("background")
    assert observed is not None  # It is what tells the format.
    preparation.read(observed)
    is_departure = background is not None and background.name == "departure"
    # A departure of radiances is subtracted before Planck's law, and one of temperatures after it.
    of_radiances = background is not None and background.is_radiance
    if background and is_departure and of_radiances:
        if not observed.is_radiance or observed.units != background.units:
            raise InputError(f"{background.origin} holds departures of radiances, so {observed.origin} needs that unit")
        _subtract_departure(preparation, background)
        to_kelvin(preparation, observed, "observed", "background")
        return
    to_kelvin(preparation, observed, "observed")
    if background and is_departure:
        _subtract_departure(preparation, background)
    elif background:
        preparation.read(background)
        to_kelvin(preparation, background, "background")


def prepare_noise(preparation: Preparation) -> None:
    """Have the instrument's noise read in K. That of radiances is converted at the background's temperature."""
    noise = preparation.contents.find("noise")
    if noise is None:
        return
    wavenumbers = exact_wavenumbers(preparation.contents.sensor, preparation.header)
    unit = None if wavenumbers is None else radiances.stated_unit(noise.units, wavenumbers)
    if unit:

        def convert(arrays: dict[str, NDArray[Any]]) -> None:
            raised = radiances.planck_radiance(wavenumbers, arrays["background"]) + arrays["noise"] * unit.size
            arrays["noise"] = radiances.brightness_temperature(wavenumbers, raised) - arrays["background"]

        preparation.steps.append(convert)
    elif not (units.is_kelvin(noise.units) or units.is_celsius(noise.units) or units.is_dimensionless(noise.units)):
        preparation.warnings.append(f"{noise.origin} was not used, since {quote(noise.units)} cannot be turned into K")
        return
    preparation.read(noise)


def _subtract_departure(preparation: Preparation, departure: Quantity) -> None:
    def subtract(arrays: dict[str, NDArray[Any]]) -> None:
        observed = arrays["observed"]
        background = np.subtract(observed, arrays["departure"], dtype=np.float64)
        # No departure is this large, but GSI's fill values are.
        is_known = (abs(arrays["departure"]) < 900) & ~(observed < 0)
        arrays["background"] = np.where(is_known, background, MISSING)

    preparation.sources["departure"] = departure.values
    preparation.steps.append(subtract)
    preparation.origins["background"] = f"the observed less the departure {departure.origin}"


def to_kelvin(preparation: Preparation, quantity: Quantity, *fields: str) -> None:
    """Have ``fields``, which are in the unit of ``quantity``, turned into K."""
    quantity = _with_given_units(preparation, quantity)
    if quantity.is_radiance:
        if not preparation.contents.knows_sensor:
            return
        convert, remark = _from_radiances(preparation, quantity)
    elif units.is_celsius(quantity.units):
        convert, remark = _from_celsius, quantity.units
    elif units.is_kelvin(quantity.units) or units.is_dimensionless(quantity.units):
        return
    else:
        preparation.warnings.append(f"{quantity.origin} has the unknown unit {quote(quantity.units)}, taken for K")
        return
    for field in fields:
        preparation.convert(field, convert)
        preparation.origins[field] += f" ({remark})"


def _with_given_units(preparation: Preparation, quantity: Quantity) -> Quantity:
    """Apply --radiance-units to the spectra that are not plainly temperatures."""
    given = preparation.options.radiance_units
    if quantity.name not in ("observed", "background", "overcast"):
        return quantity
    # Overcast values are radiances in RTTOV, so without a unit they are as likely to be those as temperatures.
    may_be_radiance = given or (quantity.name == "overcast" and units.is_dimensionless(quantity.units))
    if may_be_radiance and (quantity.values is None or not radiances.are_temperatures(quantity.sample())):
        return dataclasses.replace(quantity, is_radiance=True, units=given or "")
    return quantity


def _from_celsius(values: Reals) -> Reals:
    return np.where(values < -units.ZERO_CELSIUS, MISSING, values + units.ZERO_CELSIUS)


def _from_radiances(preparation: Preparation, quantity: Quantity) -> tuple[Callable[[Reals], Reals], str]:
    sensor = preparation.contents.sensor
    wavenumbers = exact_wavenumbers(sensor, preparation.header)
    if wavenumbers is None or not np.isfinite(wavenumbers).all():
        raise InputError(
            f"{quantity.origin} holds radiances, and the file lacks the wavenumbers that Planck's law needs; "
            f"no formula gives them for these {sensor} channels"
        )
    if quantity.values is None:
        unit = radiances.stated_unit(quantity.units, wavenumbers)
    else:
        unit = radiances.find_unit(quantity.units, np.moveaxis(quantity.sample(), 1, -1), wavenumbers)
    if unit is None:
        raise InputError(
            f"{quantity.origin} holds radiances that give no plausible temperatures in their stated unit, "
            f"{quote(quantity.units)}, or in a usual one; --radiance-units states another"
        )
    if unit.name != quantity.units and radiances.stated_unit(quantity.units, wavenumbers):
        preparation.warnings.append(
            f"the radiances in {quantity.origin} are labelled {quote(quantity.units)}, which gives no plausible "
            f"temperatures; they were taken to be in {unit.name}"
        )
    if sensor == HIRS and quantity.name == "observed":
        preparation.warnings.append("HIRS's radiances were converted with no band correction, which is up to 0.1 K")

    def convert(values: Reals) -> Reals:
        by_channel = np.moveaxis(values, 1, -1) * unit.size
        return np.moveaxis(radiances.brightness_temperature(wavenumbers, by_channel), -1, 1)

    return convert, f"radiances in {unit.name}"
