"""Put every quantity on the levels of the temperature."""

from __future__ import annotations

import numpy as np

from cloud_detect.core.block import Reals
from cloud_detect.core.imagery import Atmosphere
from cloud_detect.formats.imager.nwp import checks
from cloud_detect.formats.imager.nwp.fields import SURFACE, in_hectopascals
from cloud_detect.formats.imager.nwp.merging import Stack, level_key
from cloud_detect.formats.imager.nwp.quantities import Quantity

#: Above its highest level, humidity falls with this power of the pressure. It is the usual shape of a mean profile.
_HUMIDITY_EXPONENT = 3


def make_atmosphere(stacks: dict[Quantity, Stack], warnings: list[str]) -> Atmosphere:
    """Check the quantities and line them up. Add to ``warnings``."""
    stacks = _with_one_humidity(stacks)
    temperature = stacks[Quantity.TEMPERATURE]
    warnings += checks.check_levels(temperature)
    fields = {}
    for quantity, stack in stacks.items():
        warnings += checks.check_values(quantity, stack)
        warnings += checks.check_coverage(quantity, stack, temperature)
        if stack.pressures[0] == SURFACE:
            fields[quantity.value] = stack.values[..., 0]
        elif quantity in (Quantity.SPECIFIC_HUMIDITY, Quantity.RELATIVE_HUMIDITY):
            fields[quantity.value] = _humidity(stack, temperature.pressures, warnings)
        else:
            # The retrieval integrates the missing heights from a given one.
            fields[quantity.value] = _on_levels(stack, temperature.pressures)
    if Quantity.HEIGHT in stacks and np.isnan(fields[Quantity.HEIGHT]).all():
        warnings.append(
            f"{stacks[Quantity.HEIGHT].origins[0]}: not used: it has no value at a level of the temperature"
        )
    if Quantity.SURFACE_PRESSURE in stacks and Quantity.SURFACE_HEIGHT in stacks:
        warnings += checks.check_ground(stacks[Quantity.SURFACE_PRESSURE], stacks[Quantity.SURFACE_HEIGHT])
    return Atmosphere(temperature.pressures, **fields)


def _with_one_humidity(stacks: dict[Quantity, Stack]) -> dict[Quantity, Stack]:
    """Keep the specific humidity, unless it has under half as many levels as the relative humidity."""
    specific = stacks.get(Quantity.SPECIFIC_HUMIDITY)
    relative = stacks.get(Quantity.RELATIVE_HUMIDITY)
    if specific is None or relative is None:
        return stacks
    is_sparse = 2 * checks.has_values(specific).sum() < checks.has_values(relative).sum()
    spare = Quantity.SPECIFIC_HUMIDITY if is_sparse else Quantity.RELATIVE_HUMIDITY
    return {quantity: stack for quantity, stack in stacks.items() if quantity is not spare}


def _on_levels(stack: Stack, pressures: Reals) -> Reals:
    """Return the values at these pressures (Pa), with NaN at those that the stack lacks."""
    indices = {level_key(pressure): index for index, pressure in enumerate(stack.pressures)}
    values = np.full((*stack.values.shape[:-1], len(pressures)), np.nan)
    for level, pressure in enumerate(pressures):
        if level_key(pressure) in indices:
            values[..., level] = stack.values[..., indices[level_key(pressure)]]
    return values


def _humidity(stack: Stack, pressures: Reals, warnings: list[str]) -> Reals:
    """Return the humidity at these pressures (Pa), with an estimate at those that the stack lacks."""
    values = _on_levels(stack, pressures)
    levels = np.flatnonzero(checks.has_values(stack))
    if not levels.size:
        return values
    levels = levels[np.argsort(stack.pressures[levels])]
    known = stack.pressures[levels]
    # The retrieval fills the gaps of a profile that has half of its levels, and drops any other.
    is_sparse = 2 * len(levels) < len(pressures)
    declared = set(map(level_key, known if is_sparse else stack.pressures))
    for level, pressure in enumerate(pressures):
        if level_key(pressure) not in declared:
            position = np.interp(np.log(pressure), np.log(known), np.arange(len(known)))
            upper = stack.values[..., levels[int(position)]]
            lower = stack.values[..., levels[int(np.ceil(position))]]
            decay = min(pressure / known[0], 1) ** _HUMIDITY_EXPONENT
            values[..., level] = (upper + position % 1 * (lower - upper)) * decay
    # Most of the vapour is near the ground, and little is above 500 hPa.
    if known[0] > max(50_000, pressures.min()) or stack.pressures.max() < min(85_000, pressures.max()):
        warnings.append(
            f"{stack.origins[0]}: the humidity reaches only from {known[-1] / 100:g} to {in_hectopascals(known[0])}, "
            "and is estimated beyond; download it on the levels of the temperature"
        )
    return values
