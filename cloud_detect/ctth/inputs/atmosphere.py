"""Check the quantities of the NWP, and put each on the levels of the temperature."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from cloud_detect.core.block import Reals
from cloud_detect.core.messages import Message
from cloud_detect.ctth.imagery import Atmosphere
from cloud_detect.ctth.inputs import nwp_checks
from cloud_detect.ctth.nwp import SURFACE, NwpQuantity, Stack, in_hectopascals, level_key

#: Above its highest level, humidity falls with this power of the pressure. It is the usual shape of a mean profile.
_HUMIDITY_EXPONENT = 3


def make_atmosphere(given: Iterable[Stack], has_positions: bool = True) -> tuple[Atmosphere, list[Message]]:
    """Return the atmosphere and warnings, or raise `InputError`.

    A scene that has no position gets no value from a grid, which is then no fault of the NWP.
    """
    stacks = {stack.quantity: stack for stack in given}
    temperature = stacks[NwpQuantity.TEMPERATURE]
    nwp_checks.check_pressures(temperature.pressures, temperature.origins[0])
    if not has_positions:
        return Atmosphere(temperature.pressures, temperature.values), []
    nwp_checks.check_temperature(temperature)
    warnings = nwp_checks.check_levels(temperature)
    stacks = {quantity: stack for quantity, stack in stacks.items() if nwp_checks.check_values(stack, warnings)}

    fields = {}
    for quantity, stack in _with_one_humidity(stacks).items():
        warnings += nwp_checks.check_coverage(stack, temperature)
        if stack.pressures[0] == SURFACE:
            fields[quantity.value] = stack.values[..., 0]
        elif quantity in (NwpQuantity.SPECIFIC_HUMIDITY, NwpQuantity.RELATIVE_HUMIDITY):
            fields[quantity.value] = _humidity(stack, temperature.pressures, warnings)
        else:
            # The retrieval integrates the missing heights from a given one.
            fields[quantity.value] = _on_levels(stack, temperature.pressures)
    if NwpQuantity.HEIGHT in stacks and np.isnan(fields[NwpQuantity.HEIGHT]).all():
        origin = stacks[NwpQuantity.HEIGHT].origins[0]
        warnings.append(origin.says("not used: it has no value at a level of the temperature", kind="not_used"))
    if NwpQuantity.SURFACE_PRESSURE in stacks and NwpQuantity.SURFACE_HEIGHT in stacks:
        warnings += nwp_checks.check_ground(stacks[NwpQuantity.SURFACE_PRESSURE], stacks[NwpQuantity.SURFACE_HEIGHT])
    return Atmosphere(temperature.pressures, **fields), warnings


def _with_one_humidity(stacks: dict[NwpQuantity, Stack]) -> dict[NwpQuantity, Stack]:
    """Keep the specific humidity, unless it has under half as many levels as the relative humidity."""
    specific = stacks.get(NwpQuantity.SPECIFIC_HUMIDITY)
    relative = stacks.get(NwpQuantity.RELATIVE_HUMIDITY)
    if specific is None or relative is None:
        return stacks
    is_sparse = 2 * specific.has_values().sum() < relative.has_values().sum()
    spare = NwpQuantity.SPECIFIC_HUMIDITY if is_sparse else NwpQuantity.RELATIVE_HUMIDITY
    return {quantity: stack for quantity, stack in stacks.items() if quantity is not spare}


def _on_levels(stack: Stack, pressures: Reals) -> Reals:
    """Return the values at these pressures (Pa), with NaN at those that the stack lacks."""
    if np.array_equal(stack.pressures, pressures):  # The levels of a radiosonde may be too close for their keys.
        return stack.values.copy()
    indices = {level_key(pressure): index for index, pressure in enumerate(stack.pressures)}
    values = np.full((*stack.values.shape[:-1], len(pressures)), np.nan)
    for level, pressure in enumerate(pressures):
        if level_key(pressure) in indices:
            values[..., level] = stack.values[..., indices[level_key(pressure)]]
    return values


def _humidity(stack: Stack, pressures: Reals, warnings: list[Message]) -> Reals:
    """Return the humidity at these pressures (Pa), with an estimate at those that the stack lacks."""
    values = _on_levels(stack, pressures)
    levels = np.flatnonzero(stack.has_values())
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
        doubt = (
            f"the humidity reaches only from {known[-1] / 100:g} to {in_hectopascals(known[0])}, "
            "and is estimated beyond; download it on the levels of the temperature"
        )
        warnings.append(stack.origins[0].says(doubt, kind="few_levels"))
    return values
