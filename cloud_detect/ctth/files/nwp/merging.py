"""Choose one time for each quantity, and join the layers that several files give."""

import datetime
from collections.abc import Collection

import numpy as np

from cloud_detect.core.block import Reals
from cloud_detect.core.errors import InputError
from cloud_detect.core.messages import Message
from cloud_detect.ctth.files.nwp.fields import Layer
from cloud_detect.ctth.imagery import Origin
from cloud_detect.ctth.nwp import PLAUSIBLE, SURFACE, NwpQuantity, Stack, at_level, level_key

#: How far two copies of a field may differ by their packing, in the unit of `Atmosphere`.
_TOLERANCES = {
    NwpQuantity.SPECIFIC_HUMIDITY: 2e-5,
    NwpQuantity.RELATIVE_HUMIDITY: 1.0,
    NwpQuantity.HEIGHT: 2.0,
    NwpQuantity.SURFACE_HEIGHT: 2.0,
    NwpQuantity.SURFACE_PRESSURE: 20.0,
    NwpQuantity.LAND_FRACTION: np.inf,  # Two grids draw a coast differently, and either will do.
}
_TEMPERATURE_TOLERANCE = 0.1


def merge(
    layers: list[Layer], wanted: datetime.datetime, surface_files: Collection[str], warnings: list[Message]
) -> list[Stack]:
    """Return each quantity at its time nearest to ``wanted``, and add to ``warnings``."""
    usable = [layer for layer in layers if layer.values is not None]
    times = {}
    for quantity in NwpQuantity:
        offered = sorted({layer.time for layer in usable if layer.quantity is quantity and layer.time})
        if offered:
            times[quantity] = min(offered, key=lambda time: abs(time - wanted))
    used = [layer for layer in usable if layer.time == times.get(layer.quantity)]
    warnings += _check_left_out(layers, used, wanted)

    # Of two copies, the first is kept. A file of surface fields alone was given for their sake, so it goes first.
    with_profiles = {layer.file for layer in used if layer.pressure != SURFACE}
    with_profiles.difference_update(surface_files)
    copies: dict[NwpQuantity, dict[float, list[Layer]]] = {}
    for layer in sorted(used, key=lambda layer: layer.file in with_profiles):
        copies.setdefault(layer.quantity, {}).setdefault(level_key(layer.pressure), []).append(layer)
    stacks = []
    for quantity, by_level in copies.items():
        firsts = [level[0] for level in by_level.values()]
        values = np.stack([_join(level, with_profiles, warnings) for level in by_level.values()], axis=-1)
        pressures = np.array([layer.pressure for layer in firsts])
        stacks.append(Stack(quantity, pressures, values, [Origin(layer.file, layer.variable) for layer in firsts]))
    warnings += _check_times(used, times)
    return stacks


def _check_left_out(layers: list[Layer], used: list[Layer], wanted: datetime.datetime) -> list[Message]:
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
        fault = first.fault
        if first.values is not None:
            fault = Message(
                f"expected all levels of the {first.quantity.words} at one time; these are of "
                f"{first.time:%Y-%m-%d %H:%M}, and others are nearer to the scene"
            )
        if len(lost) == len(own):
            raise InputError(fault, file=file)
        variables = ", ".join(dict.fromkeys(layer.variable for layer in lost[:50]))
        loss = f"some or all of {variables} is not used, and no other file has it: "
        warnings.append(Message(loss, fault, kind="not_used", file=file))
    if not any(quantity is NwpQuantity.TEMPERATURE for quantity, _ in supplied):
        first = next(layer for layer in layers if layer.quantity is NwpQuantity.TEMPERATURE)
        raise InputError(first.fault, file=first.file)
    return warnings


def _check_times(used: list[Layer], times: dict[NwpQuantity, datetime.datetime]) -> list[Message]:
    reference = times[NwpQuantity.TEMPERATURE]
    others: dict[str, Layer] = {}
    for layer in used:
        # Surface fields are often hourly where the profiles are not, and the nearer time is then the better.
        allowed = datetime.timedelta(hours=3 if layer.pressure == SURFACE else 0)
        if layer.time and abs(layer.time - reference) > allowed:
            others.setdefault(layer.quantity, layer)
    return [
        Message(
            f"{layer.variable} is of {layer.time:%Y-%m-%d %H:%M}, but the temperature is of {reference:%Y-%m-%d %H:%M}",
            kind="doubtful_time",
            file=layer.file,
        )
        for layer in others.values()
    ]


def _join(copies: list[Layer], with_profiles: set[str], warnings: list[Message]) -> Reals:
    """Return the first copy with its gaps filled from the others, or raise `InputError` if they disagree."""
    first, *others = copies
    assert first.values is not None
    values = first.values
    tolerance = _TOLERANCES.get(first.quantity, _TEMPERATURE_TOLERANCE)
    unit = PLAUSIBLE[first.quantity].unit.name
    for other in others:
        assert other.values is not None
        with np.errstate(invalid="ignore"):
            difference = np.fmax.reduce(abs(values - other.values), axis=None)
        if difference > tolerance:
            where = "twice" if other.file == first.file else f"in {other.file} too"
            conflict = f"the {first.quantity.words}{at_level(first.pressure)} is {where}, and differs by up to "
            conflict += f"{difference:.3g} {unit}"
            if first.file in with_profiles or other.file not in with_profiles:
                raise InputError(f"{conflict}; give one model, forecast and ensemble member", file=first.file)
            warnings.append(Message(f"{conflict}; that of {first.file} is used", kind="two_copies", file=first.file))
        values = np.where(np.isnan(values), other.values, values)
    return values
