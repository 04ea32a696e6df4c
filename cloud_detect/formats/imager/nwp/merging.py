"""Choose one time for each quantity, and join the layers that several files give."""

from __future__ import annotations

import datetime
from typing import NamedTuple

import numpy as np

from cloud_detect.core.block import Reals
from cloud_detect.core.errors import InputError
from cloud_detect.formats.imager.nwp.fields import SURFACE, Layer, in_hectopascals
from cloud_detect.formats.imager.nwp.quantities import Quantity

#: How far two copies of a field may differ by their packing, and the unit.
_TOLERANCES = {
    Quantity.SPECIFIC_HUMIDITY: (2e-5, "kg/kg"),
    Quantity.RELATIVE_HUMIDITY: (1.0, "%"),
    Quantity.HEIGHT: (2.0, "m"),
    Quantity.SURFACE_HEIGHT: (2.0, "m"),
    Quantity.SURFACE_PRESSURE: (20.0, "Pa"),
}
_TEMPERATURE_TOLERANCE = (0.1, "K")


class Stack(NamedTuple):
    """All levels of one quantity."""

    pressures: Reals  #: Pa, or `SURFACE` alone, in the order of the files
    values: Reals  #: by segment and level
    origins: list[str]  #: the file and the variable of each level


def level_key(pressure: float) -> float:
    """Return a pressure so rounded that 0.1 hPa in 32 bits equals 10 Pa."""
    return float(f"{pressure:.5g}")


def merge(layers: list[Layer], wanted: datetime.datetime, warnings: list[str]) -> dict[Quantity, Stack]:
    """Return each quantity at its time nearest to ``wanted``, and add to ``warnings``."""
    usable = [layer for layer in layers if layer.values is not None]
    times = {}
    for quantity in Quantity:
        offered = sorted({layer.time for layer in usable if layer.quantity is quantity and layer.time})
        if offered:
            times[quantity] = min(offered, key=lambda time: abs(time - wanted))
    used = [layer for layer in usable if layer.time == times.get(layer.quantity)]
    warnings += _check_left_out(layers, used, wanted)

    # Of two copies, the first is kept. A file of surface fields alone was given for their sake, so it goes first.
    with_profiles = {layer.file for layer in used if layer.pressure != SURFACE}
    copies: dict[Quantity, dict[float, list[Layer]]] = {}
    for layer in sorted(used, key=lambda layer: layer.file in with_profiles):
        copies.setdefault(layer.quantity, {}).setdefault(level_key(layer.pressure), []).append(layer)
    stacks = {}
    for quantity, by_level in copies.items():
        firsts = [level[0] for level in by_level.values()]
        values = np.stack([_join(level, with_profiles, warnings) for level in by_level.values()], axis=-1)
        origins = [f"{layer.file}: {layer.variable}" for layer in firsts]
        stacks[quantity] = Stack(np.array([layer.pressure for layer in firsts]), values, origins)
    warnings += _check_times(used, times)
    return stacks


def _check_left_out(layers: list[Layer], used: list[Layer], wanted: datetime.datetime) -> list[str]:
    """Account for what only a file of another time or place has. If that is all that the file has, refuse it."""
    supplied = {(layer.quantity, level_key(layer.pressure)) for layer in used}
    by_file: dict[str, list[Layer]] = {}
    for layer in sorted(layers, key=lambda layer: abs((layer.time or wanted) - wanted)):
        by_file.setdefault(layer.file, []).append(layer)
    warnings = []
    for file, own in by_file.items():
        lost = [layer for layer in own if (layer.quantity, level_key(layer.pressure)) not in supplied]
        if not lost:
            continue
        first = lost[0]
        fault = first.fault or (
            f"expected all levels of the {first.quantity.words} at one time; these are of {first.time:%Y-%m-%d %H:%M}, "
            "and others are nearer to the scene"
        )
        if len(lost) == len(own):
            raise InputError(f"{fault}", file=file)
        variables = ", ".join(dict.fromkeys(layer.variable for layer in lost[:50]))
        warnings.append(f"{file}: some or all of {variables} is not used, and no other file has it: {fault}")
    if not any(quantity is Quantity.TEMPERATURE for quantity, _ in supplied):
        first = next(layer for layer in layers if layer.quantity is Quantity.TEMPERATURE)
        raise InputError(f"{first.fault}", file=first.file)
    return warnings


def _check_times(used: list[Layer], times: dict[Quantity, datetime.datetime]) -> list[str]:
    reference = times[Quantity.TEMPERATURE]
    others: dict[str, Layer] = {}
    for layer in used:
        # Surface fields are often hourly where the profiles are not, and the nearer time is then the better.
        allowed = datetime.timedelta(hours=3 if layer.pressure == SURFACE else 0)
        if layer.time and abs(layer.time - reference) > allowed:
            others.setdefault(layer.quantity, layer)
    return [
        f"{layer.file}: {layer.variable} is of {layer.time:%Y-%m-%d %H:%M}, "
        f"but the temperature is of {reference:%Y-%m-%d %H:%M}"
        for layer in others.values()
    ]


def _join(copies: list[Layer], with_profiles: set[str], warnings: list[str]) -> Reals:
    """Return the first copy with its gaps filled from the others, or raise `InputError` if they disagree."""
    first, *others = copies
    assert first.values is not None
    values = first.values
    tolerance, unit = _TOLERANCES.get(first.quantity, _TEMPERATURE_TOLERANCE)
    for other in others:
        assert other.values is not None
        with np.errstate(invalid="ignore"):
            difference = np.fmax.reduce(abs(values - other.values), axis=None)
        if difference > tolerance:
            level = "" if first.pressure == SURFACE else f" at {in_hectopascals(first.pressure)}"
            where = "twice" if other.file == first.file else f"in {other.file} too"
            conflict = f"{first.file}: the {first.quantity.words}{level} is {where}, and differs by up to "
            conflict += f"{difference:.3g} {unit}"
            if first.file in with_profiles or other.file not in with_profiles:
                raise InputError(f"{conflict}; give one model, forecast and ensemble member")
            warnings.append(f"{conflict}; that of {first.file} is used")
        values = np.where(np.isnan(values), other.values, values)
    return values
