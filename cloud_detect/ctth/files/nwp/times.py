"""Find a netCDF variable's times, and which of them is nearest to the scene."""

import datetime
import re
import warnings
from typing import NamedTuple

import numpy as np

from cloud_detect.core import units
from cloud_detect.core.block import Reals
from cloud_detect.core.errors import InputError, quote
from cloud_detect.core.extras import require
from cloud_detect.formats.labelled.decoding import Decoder
from cloud_detect.formats.labelled.variables import Dataset, Variable, text_attribute

_TIME_NAMES = ("valid_time", "time")
_STEP_NAMES = ("step", "forecast_period", "leadtime", "lead_time", "forecast_hour", "prediction_timedelta")
_START_NAMES = ("forecast_reference_time", "reftime", "reference_time", "init_time", "initial_time")
_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")
#: Seconds. A mean over less, as MERRA-2's over 3 hours, is still the weather of its time.
_LONGEST_MEAN = 12 * 3600
#: Times may be nanoseconds since 1970. numpy's missing time is just beyond this.
_LEAST_FILL = 9e18


class Moment(NamedTuple):
    """One time of a variable."""

    time: datetime.datetime
    indices: dict[str, int]  #: along the axes of time
    is_long_mean: bool
    odd_calendar: str  #: its name, if it is not the real one


def nearest_moments(dataset: Dataset, variable: Variable, wanted: datetime.datetime) -> list[Moment]:
    """Return the time nearest to ``wanted``, as often as the variable has it, or nothing if the file has no times."""
    times, steps = _time_variables(dataset, variable)
    if times is None:
        return []
    calendar = text_attribute(times.attributes, "calendar").lower() or "standard"
    parts = [(times, _seconds_after(times, wanted, calendar))]
    if steps is not None:
        parts.append((steps, _step_seconds(steps)))
    sizes = {name: size for part, _ in parts for name, size in part.sizes.items()}
    gaps = sum(_spread(values, part.dimensions, sizes) for part, values in parts) + np.zeros(list(sizes.values()))
    if not np.isfinite(gaps).any():
        raise InputError(f"{times.path}: expected times, found none")
    gap = gaps.flat[np.nanargmin(abs(gaps))]
    places = [dict(zip(sizes, map(int, place), strict=True)) for place in np.argwhere(gaps == gap)]
    if len(sizes) > 1:
        places = _shortest_forecasts(dataset, places)
    try:
        time = wanted + datetime.timedelta(seconds=float(gap))
        time = (time + datetime.timedelta(seconds=0.5)).replace(microsecond=0)
    except OverflowError:
        raise _unreadable(times) from None
    odd_calendar = "" if calendar in _REAL_CALENDARS else calendar
    return [Moment(time, place, _is_long_mean(dataset, times), odd_calendar) for place in places]


def _with_role(dataset: Dataset, standard_name: str, names: tuple[str, ...]) -> list[Variable]:
    """Return the time coordinates that have a role. THREDDS numbers the axes of one kind, as in ``reftime1``."""
    numbered = [f"{name}[0-9]*" for name in names]
    return dataset.find_all(*names, *numbered, standard_names=[standard_name], among=dataset.variables.values())


def _steps(dataset: Dataset) -> list[Variable]:
    return _with_role(dataset, "forecast_period", _STEP_NAMES)


def _time_variables(dataset: Dataset, variable: Variable) -> tuple[Variable | None, Variable | None]:
    """Return the times, and the forecast steps if those have to be added."""
    own = [other for other in dataset.variables.values() if set(other.dimensions) <= set(variable.dimensions)]
    candidates = [other for other in own if " since " in other.units.lower() or other.path.lower() in _TIME_NAMES]
    # A variable without an axis of time is of the file's time.
    candidates = candidates or dataset.find_all(*_TIME_NAMES)
    if not candidates:
        return None, None
    starts = _with_role(dataset, "forecast_reference_time", _START_NAMES)
    starts = [other for other in starts if other.path != "valid_time"]

    def preference(times: Variable) -> tuple[bool, ...]:
        return times.path != "valid_time", times in starts, not times.dimensions, times.path.lower() != "time"

    times = min(candidates, key=preference)
    is_stated_valid = times.path == "valid_time" or text_attribute(times.attributes, "standard_name") == "time"
    steps = next((other for other in _steps(dataset) if other in own and other is not times), None)
    if steps is None or times.path == "valid_time":
        return times, None
    has_own_axis = not set(steps.dimensions) <= set(times.dimensions)
    is_valid = times not in starts and (is_stated_valid or any(other in starts for other in candidates))
    return times, None if is_valid and not has_own_axis else steps


def _numbers(variable: Variable) -> Reals:
    """Return the values with NaN for those missing."""
    if variable.dtype.kind not in "iuf":
        raise _unreadable(variable)
    return np.asarray(Decoder(variable, least_fill=_LEAST_FILL)(), np.float64)


def _seconds_after(times: Variable, wanted: datetime.datetime, calendar: str) -> Reals:
    """Return by how many seconds each time is later than ``wanted``."""
    cftime = require("cftime", "ctth")
    numbers = _numbers(times)
    match = re.fullmatch(r"(\w+) since (.+)", times.units, re.IGNORECASE)
    try:
        if times.units == "day as %Y%m%d.%f":  # CDO's absolute time axis.
            days = [datetime.datetime.strptime(str(int(number)), "%Y%m%d") for number in numbers.flat]
            midnights = np.reshape([(day - wanted).total_seconds() for day in days], numbers.shape)
            return np.asarray(midnights + numbers % 1 * 86400)
        if match is None or (size := units.in_seconds(match[1])) is None:
            raise _unreadable(times)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Of the year 1, from which GrADS counts.
            date = cftime.datetime(*wanted.timetuple()[:6], wanted.microsecond, calendar=calendar)
            origin = cftime.num2date(0, f"seconds since {match[2]}", calendar)
            return np.asarray(numbers * size - (date - origin).total_seconds())
    except (ValueError, TypeError, OverflowError):
        raise _unreadable(times) from None


def _step_seconds(steps: Variable) -> Reals:
    size = units.in_seconds(steps.units)
    numbers = _numbers(steps)
    if size is None and numbers.any():
        raise InputError(f"{steps.path}: expected forecast steps in a unit such as hours, found {quote(steps.units)}")
    return numbers * (size or 0)


def _spread(values: Reals, dimensions: tuple[str, ...], sizes: dict[str, int]) -> Reals:
    """Return the values with their axes in the order of ``sizes``, and a length of 1 for those that they lack."""
    order = [dimensions.index(name) for name in sizes if name in dimensions]
    return values.transpose(order).reshape([size if name in dimensions else 1 for name, size in sizes.items()])


def _shortest_forecasts(dataset: Dataset, places: list[dict[str, int]]) -> list[dict[str, int]]:
    """Of several forecasts for one time, return the one that started last."""
    for steps in _steps(dataset):
        if len(steps.dimensions) == 1 and steps.dimensions[0] in places[0]:
            lengths = _numbers(steps)[[place[steps.dimensions[0]] for place in places]]
            return [places[lengths.argmin()]]
    return places


def _is_long_mean(dataset: Dataset, times: Variable) -> bool:
    bounds = dataset.variables.get(text_attribute(times.attributes, "bounds", "climatology"))
    if bounds is None or bounds.shape[-1:] != (2,) or bounds.dtype.kind not in "iuf":
        return False
    size = units.in_seconds(times.units.split()[0]) or 0
    return bool((abs(np.diff(_numbers(bounds))) * size > _LONGEST_MEAN).any())


def _unreadable(times: Variable) -> InputError:
    return InputError(
        f"{times.path}: expected times with units such as 'hours since 1900-01-01', in a calendar that has the "
        f"scene's day; found {quote(times.units)}"
    )
