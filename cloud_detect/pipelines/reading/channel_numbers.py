"""Settle an input's channel numbers and wavenumbers, each checked against the other."""

import numpy as np

from cloud_detect.core import units
from cloud_detect.core.errors import InputError
from cloud_detect.core.messages import Message, Option, joined
from cloud_detect.core.unit_choice import Measure, Unit, UnitRule
from cloud_detect.formats.contents import Quantity
from cloud_detect.pipelines.reading.read_plan import ReadPlan
from cloud_detect.settings import grids
from cloud_detect.settings.grids import Grid, Wavenumbers
from cloud_detect.settings.load import load_settings
from cloud_detect.settings.model import Settings

_WAY_OUT = Message(Option("channels", placeholder="VARIABLE"), " names the true ones")
#: A selection that has this share of its channels from the default bands is numbered as they are.
_FROM_DEFAULTS = 0.9
#: cm-1: the thermal infrared, and HIRS's visible channel.
_PLAUSIBLE = (300.0, 15_000.0)
#: The share by which a file's wavenumbers may differ from those that we know roughly, and still confirm a unit.
_ROUGHLY = 0.1
_PER_CENTIMETRE = Unit("cm-1", Measure.OTHER, 100.0)
_PER_METRE = Unit("m-1", Measure.OTHER)


def prepare_channels(plan: ReadPlan, stated: Grid | None) -> None:
    """Leave wavenumbers in the header if the input has them, or if it is not on the grid of the defaults."""
    contents = plan.contents
    if not contents.knows_sensor:
        return
    stated = stated or contents.named_grid
    wavenumbers = _in_inverse_centimetres(plan) if plan.header.wavenumbers else None
    if not contents.has_channel_numbers:
        _replace_index(plan, wavenumbers, stated)
    if wavenumbers is None:
        wavenumbers = _from_numbers(plan, stated)
    elif contents.sensor.grids:
        wavenumbers = _checked_against_numbers(plan, wavenumbers)
    plan.header = plan.header._replace(wavenumbers=() if wavenumbers is None else tuple(wavenumbers.tolist()))


def _in_inverse_centimetres(plan: ReadPlan) -> Wavenumbers | None:
    """Return the input's wavenumbers in cm-1, or None if no unit fits them.

    IODA's converters have labelled wavenumbers in cm-1 as m-1, but no sounder's fit both.
    """
    values = np.array(plan.header.wavenumbers)
    quantity = Quantity("wavenumber", values[None], "the wavenumber", plan.contents.wavenumber_units)

    def converted(unit: Unit) -> Wavenumbers:
        per_metre = 1 / (values * unit.size) if unit.measure is Measure.LENGTH else values * unit.size
        return per_metre / _PER_CENTIMETRE.size  # type: ignore[no-any-return]

    def is_possible(unit: Unit) -> bool:
        return bool(((converted(unit) > _PLAUSIBLE[0]) & (converted(unit) < _PLAUSIBLE[1])).all())

    by_size = next(filter(is_possible, (_PER_CENTIMETRE, _PER_METRE)), None)
    labelled = _read_wavenumber_unit(quantity.units)
    is_stated = "wavenumber" in (plan.options.units or {})
    if not (by_size or is_stated or (labelled and is_possible(labelled))):
        plan.warn("not_used", "the wavenumbers were not used, since they are neither in cm-1 nor in m-1")
        return None
    # With no label, m-1 is no guess if the channel numbers confirm it.
    known = grids.rough_wavenumbers(plan.contents.sensor, plan.header._replace(wavenumbers=()))
    is_confirmed = np.allclose(converted(_PER_METRE), known, rtol=_ROUGHLY)
    rule = UnitRule(
        _read_wavenumber_unit, _PER_METRE if is_confirmed else _PER_CENTIMETRE, is_possible, lambda: by_size
    )
    return converted(plan.unit_of(quantity, rule))


def _read_wavenumber_unit(text: str) -> Unit | None:
    """Return the unit of wavenumber or wavelength that a text names, or None."""
    dimensions = units.parse(text)
    if dimensions is None or dimensions.watts or abs(dimensions.metres) != 1:
        return None
    return Unit(text, Measure.LENGTH if dimensions.metres == 1 else Measure.OTHER, dimensions.size)


def _from_numbers(plan: ReadPlan, stated: Grid | None) -> Wavenumbers | None:
    sensor = plan.contents.sensor
    if len(sensor.grids) < 2:
        return None
    grid = stated if plan.contents.has_fortran_numbering else _tell_grid(plan, stated)
    # The defaults' grid is kept if it was stated, so that a converted file says so.
    if grid is None or (grid == sensor.grids[0] and not stated):
        return None
    wavenumbers = grid.wavenumbers(plan.header.channels)
    if np.isfinite(wavenumbers).all():
        return wavenumbers
    last = max(plan.header.channels)
    fits_other = any(grid.n_channels < last <= other.n_channels for other in sensor.grids if not other.has_guards)
    if grid.option and fits_other:
        raise InputError(grid.option, f" has the channels 1 to {grid.n_channels:,}, but the input's go to {last:,}")
    return None


def _tell_grid(plan: ReadPlan, stated: Grid | None) -> Grid:
    """Return the grid that the channel numbers show. A statement leaves open whether they count guard channels."""
    sensor = plan.contents.sensor
    channels = plan.header.channels
    known = [grid for grid in sensor.grids if not stated or grid in (stated, stated.with_guards())]
    fitting = [grid for grid in known if max(channels) <= grid.n_channels] or known[-1:]
    # Guard channels can only be told in a whole spectrum, or where no other grid reaches so far.
    whole = [grid for grid in fitting if len(channels) == grid.n_channels]
    likely = whole or [grid for grid in fitting if not grid.has_guards] or fitting
    if len(likely) == 1 or not sensor.guess or _share_in_default_bands(plan) >= _FROM_DEFAULTS:
        return likely[0]
    options = [grid.option for grid in likely if grid.option] or [Option("sensor", placeholder="NAME_SATELLITE")]
    plan.warn(
        "guessed_grid",
        f"the channel numbers fit both of {sensor}'s grids, and were taken for those of the "
        f"{sensor.guess.n_channels:,} {sensor.guess.description}; ",
        joined(" or ", options),
        " states the grid",
    )
    return sensor.guess


def _share_in_default_bands(plan: ReadPlan) -> float:
    defaults = load_settings(plan.contents.release, plan.contents.sensor).settings
    assert isinstance(defaults, Settings)
    listed = {channel for band in defaults.bands for channel in band.channels}
    shared = listed.intersection(plan.header.channels)
    # A selection may have the whole list and others besides, as for the aerosol test. A long run has it by chance.
    has_whole_list = len(shared) >= _FROM_DEFAULTS * len(listed) and len(plan.header.channels) < 3 * len(listed)
    return 1.0 if has_whole_list else len(shared) / len(plan.header.channels)


def _checked_against_numbers(plan: ReadPlan, wavenumbers: Wavenumbers) -> Wavenumbers:
    sensor = plan.contents.sensor
    channels = plan.header.channels
    grid = grids.find_grid(sensor, channels, wavenumbers)
    plan.header = plan.header._replace(numbers_are_checked=True)
    if grid is None:
        is_index = sorted(channels) == list(range(1, len(channels) + 1))
        if not is_index:
            _warn_of_misfit(plan, wavenumbers, sensor.grids[0], "the default bands go by wavenumber")
    elif grid.is_exact:
        if grids.agree(grid.wavenumbers(channels), wavenumbers):
            return grid.wavenumbers(channels)  # Files round theirs.
        _warn_of_misfit(plan, wavenumbers, grid, "that was taken for rounding, and the bands go by number")
    return wavenumbers


def _warn_of_misfit(plan: ReadPlan, wavenumbers: Wavenumbers, grid: Grid, outcome: str) -> None:
    channels = plan.header.channels
    expected = grid.wavenumbers(channels)
    column = np.argmin(abs(expected - wavenumbers) < 0.06)
    usual = f"is at {expected[column]:g}" if np.isfinite(expected[column]) else "does not exist"
    plan.warn(
        "channels_do_not_fit",
        f"channel {channels[column]} has the wavenumber {wavenumbers[column]:g} cm-1, but "
        f"{plan.contents.sensor}'s {usual}; {outcome}; check the sensor and the channel numbering",
    )


def _replace_index(plan: ReadPlan, wavenumbers: Wavenumbers | None, stated: Grid | None) -> None:
    """Take the channel numbers from the wavenumbers, where the file has only an index."""
    sensor = plan.contents.sensor
    index = plan.header.channels
    count = len(index)
    from_one = tuple(place + 1 - min(index) for place in index)
    numbers = from_one
    if wavenumbers is not None and sensor.grids:
        # Every CrIS channel at normal resolution is also one at full resolution, so the order of the grids matters.
        tried = (grids.numbers_at(grid, wavenumbers) for grid in filter(None, (stated, *sensor.grids)))
        if found := next(filter(None, tried), None):
            numbers = found
            plan.origins["channel numbers"] = "the wavenumbers"
    elif min(index) == 1:
        if not grids.is_whole_spectrum(sensor, count):
            plan.warn(
                "guessed_channel_numbers",
                f"the channel axis is an index, 1 to {count:,}, which was taken for {sensor}'s channel numbers; "
                f"if this is a selection of channels the flags are wrong, and ",
                _WAY_OUT,
            )
    elif grids.is_whole_spectrum(sensor, count):
        plan.warn(
            "guessed_channel_numbers",
            f"the channel axis is an index from 0, which was taken for all {count:,} channels, numbered from 1",
        )
    else:
        raise InputError(f"expected {sensor}'s channel numbers, found only an index, 0 to {count - 1:,}; ", _WAY_OUT)
    plan.header = plan.header._replace(channels=numbers, numbers_are_checked=True)
