"""Check that the NWP's values fit their units and can place every cloud, and put each on the temperature's levels."""

import itertools
from collections.abc import Iterable

import numpy as np

from cloud_detect.core import physics
from cloud_detect.core.block import Reals
from cloud_detect.core.errors import InputError, plural
from cloud_detect.core.messages import Message
from cloud_detect.ctth import nwp
from cloud_detect.ctth.imagery import Atmosphere, Origin
from cloud_detect.ctth.nwp import PLAUSIBLE, SURFACE, NwpQuantity, Stack, in_hectopascals, level_key

# Pa. The levels must reach down to the first, and should reach down to the second.
_NEEDED_BOTTOM = 50_000
_WANTED_BOTTOM = 85_000
# Pa. The tropopause lies between these two.
_LOWEST_TROPOPAUSE = 25_000
_HIGHEST_TROPOPAUSE = 10_000
# Between two levels, in Pa and as a ratio. The standard levels 1000, 850, 700, 500, 300, 200 and 100 hPa just pass.
_MAX_STEP = 20_001
_MAX_RATIO = 2.01
#: m. A deep low, and the warm air over Tibet, each make some 600 m.
_MAX_GROUND_GAP = 900
_ADVICE = "download all pressure levels from 1000 to 70 hPa"
_UNIT_ADVICE = "check the unit and the fill value"


def check_pressures(pressures: Reals, origin: Origin) -> None:
    """Raise `InputError` unless these levels (Pa) can place a cloud."""
    is_in_range = (pressures > 0) & (pressures <= nwp.MAX_PRESSURE)
    bottom = pressures.max()
    if len(np.unique(pressures)) < len(pressures) or not is_in_range.all():
        fault = f"expected distinct pressure levels, above 0 and up to {in_hectopascals(nwp.MAX_PRESSURE)}"
    elif len(pressures) == 1:
        fault = f"expected a profile, found only the level {in_hectopascals(bottom)}; {_ADVICE}"
    elif 100 * bottom <= nwp.MAX_PRESSURE:
        fault = f"expected pressure levels in Pa, found at most {bottom:g}; they may be in hPa"
    elif bottom < _NEEDED_BOTTOM:
        fault = f"expected levels down to {in_hectopascals(_NEEDED_BOTTOM)}, found {in_hectopascals(bottom)}; {_ADVICE}"
    else:
        return
    raise InputError(origin.says(fault))


def check_temperature(temperature: Stack) -> None:
    """Raise `InputError` if no segment has a profile that the retrieval can use."""
    n_usable = temperature.is_plausible(temperature.values).sum(axis=-1).max()
    if n_usable >= max(len(temperature.pressures) / 2, 2):
        return
    if temperature.implausible_levels().any():
        raise InputError(_describe_implausible(temperature, _UNIT_ADVICE))
    found = f"them at only {plural(int(n_usable), 'level')}" if n_usable else "only missing values"
    fault = f"expected temperatures in K at half of the levels or more, found {found} near the scene"
    raise InputError(temperature.origins[0].says(fault))


def check_values(stack: Stack, warnings: list[Message]) -> bool:
    """Return whether a quantity can be used, and add to ``warnings``. Raise `InputError` for wrong heights."""
    # Each temperature can be judged alone, but in a wrong unit the humidity of the upper levels would look right.
    if stack.is_largely_implausible() and stack.quantity is not NwpQuantity.TEMPERATURE:
        if stack.quantity is NwpQuantity.HEIGHT:
            raise InputError(_describe_implausible(stack, _UNIT_ADVICE))
        warnings.append(_describe_implausible(stack, f"it is not used; {_UNIT_ADVICE}"))
        return False
    if n_implausible := int(stack.implausible_levels().sum()):
        warnings.append(_describe_implausible(stack, f"{plural(n_implausible, 'level')} may be damaged"))
    if stack.is_too_dry():
        expected = PLAUSIBLE[stack.quantity].words
        doubt = f"expected {expected}, found at most {stack.wettest_low_air():.3g} below 700 hPa; check the unit"
        warnings.append(stack.origins[0].says(doubt, kind="implausible_values"))
    return True


def _describe_implausible(stack: Stack, advice: str) -> Message:
    level = int(stack.implausible_levels().argmax())
    found = f"about {stack.medians()[level]:.4g}{nwp.at_level(stack.pressures[level])}"
    fault = f"expected {PLAUSIBLE[stack.quantity].words}, found {found}; {advice}"
    return stack.origins[level].says(fault, kind="implausible_values")


def check_levels(temperature: Stack) -> list[Message]:
    """Return warnings if the levels cannot place every cloud."""
    levels = np.flatnonzero(temperature.has_values())
    levels = levels[np.argsort(-temperature.pressures[levels])]
    pressures = temperature.pressures[levels]
    faults = []
    # Levels under the ground may be empty, so the lowest counts even then.
    bottom = temperature.pressures.max()
    if bottom < _WANTED_BOTTOM:
        faults.append(f"the lowest level is {in_hectopascals(bottom)}, so low cloud tops will be wrong")
    top = pressures[-1]
    cooling = nwp.median(temperature.values[..., levels[-2]] - temperature.values[..., levels[-1]])
    lapse_rate = cooling / (nwp.SCALE_HEIGHT * np.log(pressures[-2] / top))
    is_still_cooling = lapse_rate > physics.TROPOPAUSE_LAPSE_RATE
    if top > _LOWEST_TROPOPAUSE or (top > _HIGHEST_TROPOPAUSE and is_still_cooling):
        faults.append(f"the levels end at {in_hectopascals(top)}, below the tropopause, so high tops will be too low")
    for lower, upper in itertools.pairwise(pressures):
        if lower - upper > _MAX_STEP or (lower > _HIGHEST_TROPOPAUSE and lower > _MAX_RATIO * upper):
            gap = f"{lower / 100:g} and {in_hectopascals(upper)}"
            faults.append(f"there is no level between {gap}, so tops there will be rough")
            break
    return [temperature.origins[0].says(f"{fault}; {_ADVICE}", kind="few_levels") for fault in faults]


def check_coverage(stack: Stack, temperature: Stack) -> list[Message]:
    """Return a warning if a quantity is missing where there is a temperature profile."""
    is_needed, is_present = np.broadcast_arrays(
        np.isfinite(temperature.values).any(axis=-1), np.isfinite(stack.values).any(axis=-1)
    )
    n_lacking = int((is_needed & ~is_present).sum())
    if not n_lacking:
        return []
    segments = plural(int(is_needed.sum()), "segment")
    return [stack.origins[0].says(f"no {stack.quantity.words} for {n_lacking:,} of {segments}", kind="nwp_gaps")]


def check_ground(pressure: Stack, height: Stack) -> list[Message]:
    """Return a warning if the surface's pressure and height are not of the same ground."""
    with np.errstate(all="ignore"):
        gap = nwp.median(abs(nwp.rough_height(pressure.values) - height.values))
    if not gap > _MAX_GROUND_GAP:
        return []
    warning = height.origins[0].says(
        f"this ground is about {gap:.0f} m from that of the surface pressure ({pressure.origins[0].words}); "
        "check the units, and that the pressure is not that at sea level",
        kind="other_ground",
    )
    return [warning]


#: Above its highest level, humidity falls with this power of the pressure. It is the usual shape of a mean profile.
_HUMIDITY_EXPONENT = 3


def make_atmosphere(given: Iterable[Stack], has_positions: bool = True) -> tuple[Atmosphere, list[Message]]:
    """Return the atmosphere and warnings, or raise `InputError`.

    A scene that has no position gets no value from a grid, which is then no fault of the NWP.
    """
    stacks = {stack.quantity: stack for stack in given}
    temperature = stacks[NwpQuantity.TEMPERATURE]
    check_pressures(temperature.pressures, temperature.origins[0])
    if not has_positions:
        return Atmosphere(temperature.pressures, temperature.values), []
    check_temperature(temperature)
    warnings = check_levels(temperature)
    stacks = {quantity: stack for quantity, stack in stacks.items() if check_values(stack, warnings)}

    fields = {}
    for quantity, stack in _with_one_humidity(stacks).items():
        warnings += check_coverage(stack, temperature)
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
        warnings += check_ground(stacks[NwpQuantity.SURFACE_PRESSURE], stacks[NwpQuantity.SURFACE_HEIGHT])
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
