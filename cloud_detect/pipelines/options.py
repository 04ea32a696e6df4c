"""What a caller may choose for a run. The command and Python both have their choices checked here."""

import numbers
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from cloud_detect.core import units
from cloud_detect.core.errors import InputError, SettingsError
from cloud_detect.core.messages import Option, Part
from cloud_detect.formats.input_options import MAY_BE_NUMBERS, WITH_UNITS, InputOptions
from cloud_detect.pipelines.schemes import choose_scheme
from cloud_detect.settings.configuration import (
    CRIS_RESOLUTIONS,
    HIRS_SCHEMES,
    IRS_GRIDS,
    MAX_MISSING_BELOW,
    SCHEMES,
    SchemeOptions,
)
from cloud_detect.settings.grids import Grid
from cloud_detect.settings.load import LoadedSettings, load_settings
from cloud_detect.settings.releases import DEFAULT_RELEASE, Release, Sensor

#: The kind of every error that `resolve_options` finds in the options themselves.
BAD_OPTION = "bad_option"
_CHOICES = {
    "cris_resolution": CRIS_RESOLUTIONS,
    "irs_grid": (*IRS_GRIDS, None),
    "hirs_scheme": HIRS_SCHEMES,
    "scheme": SCHEMES,
}
_RIVALS = (("background", "departure"), ("height", "height_table"))
_BAYESIAN_ONLY = ("probability_limit", "errors")


class _NoRadianceUnit(InputError, SettingsError):
    """A stated unit is both a fact about the input and an option, and callers catch either."""


class Options(NamedTuple):
    """The choices for a run. Make a user's with `resolve_options`."""

    release: str = DEFAULT_RELEASE
    namelist_dir: Path | None = None
    namelists: tuple[Path, ...] = ()
    switches: SchemeOptions = SchemeOptions()
    input_options: InputOptions = InputOptions()
    cris_resolution: str = "normal"
    irs_grid: str | None = None
    output_format: str | None = None  #: told by the output's name if None
    threads: int | None = None  #: all the usable cores if None
    chunk_size: int | None = None  #: bytes of text for each job

    def grid(self, sensor: Sensor) -> Grid | None:
        """Return the grid that the options state. Normal resolution is the default, and so no statement."""
        stated = (Option("cris_resolution", self.cris_resolution), Option("irs_grid", self.irs_grid))
        return next((grid for grid in sensor.grids if grid.option in stated), None)

    def load_settings(self, release: Release, sensor: Sensor, ignored: os.stat_result | None = None) -> LoadedSettings:
        """Read the sensor's namelists. One in `namelist_dir` is passed over if it is the ``ignored`` file and empty."""
        kind = choose_scheme(release, self.switches).settings_type()
        return load_settings(release, sensor, self.namelist_dir, self.namelists, ignored, kind, self.grid(sensor))


KEYWORDS = frozenset({*Options._fields, *SchemeOptions._fields, *InputOptions._fields} - {"switches", "input_options"})


def resolve_options(**given: Any) -> Options:
    """Return the options for some of `KEYWORDS`, or raise `SettingsError` or `TypeError`.

    ``errors`` is a model or the path of one, which is read once all else has passed.
    """
    for name, value in given.items():
        if name not in KEYWORDS:
            raise TypeError(f"unexpected keyword argument {name!r}")
        given[name] = _checked(name, value)
    for first, second in _RIVALS:
        if given.get(first) and given.get(second):
            raise SettingsError("expected ", Option(first), " or ", Option(second), ", not both", kind=BAD_OPTION)
    for name in _BAYESIAN_ONLY:
        if given.get(name) is not None and given.get("scheme") != "bayesian":
            raise SettingsError(Option(name), " needs ", Option("scheme", "bayesian"), kind=BAD_OPTION)
    if isinstance(given.get("errors"), str | os.PathLike):
        from cloud_detect.formats.netcdf.errors_file import read_errors

        given["errors"] = read_errors(given["errors"])
    switches = SchemeOptions(**_take(given, SchemeOptions._fields))
    input_options = InputOptions(**_take(given, InputOptions._fields))
    return Options(switches=switches, input_options=input_options, **given)


def _take(given: dict[str, Any], names: tuple[str, ...]) -> dict[str, Any]:
    return {name: given.pop(name) for name in names if name in given}


def _checked(name: str, value: Any) -> Any:
    """Return one option's value in the type that `Options` holds."""

    def refusal(expected: Part, error: type[SettingsError] = SettingsError) -> SettingsError:
        return error(Option(name, value), ": expected ", expected, kind=BAD_OPTION)

    if name in _CHOICES:
        if value not in _CHOICES[name]:
            raise refusal(f"one of {', '.join(filter(None, _CHOICES[name]))}")
    elif name == "corrected":
        return bool(value)
    elif name == "missing_below":
        if not 0 <= float(value) <= MAX_MISSING_BELOW:
            raise refusal(f"0 to {MAX_MISSING_BELOW} K")
        return float(value)
    elif value is None:
        return None
    elif name == "probability_limit":
        if not 0 < float(value) < 1:
            raise refusal("a number between 0 and 1")
        return float(value)
    elif name == "threads":
        if not (isinstance(value, numbers.Integral) and int(value) >= 1):
            raise refusal("a whole number from 1")
    elif name == "height_table":
        return Path(value)
    elif name == "units":
        if not isinstance(value, Mapping) or not all(isinstance(unit, str) for unit in value.values()):
            raise TypeError(f"units: expected a mapping such as {{'tropopause': 'hPa'}}, found {value!r:.60}")
        if not set(value) <= set(WITH_UNITS):
            raise refusal(f"names among {', '.join(WITH_UNITS)}")
        return dict(value)
    elif name in MAY_BE_NUMBERS and isinstance(value, numbers.Real):
        return value
    elif name in InputOptions._fields and not isinstance(value, str):
        expected = "a name or a number" if name in MAY_BE_NUMBERS else "a name"
        raise TypeError(f"{name}: expected {expected}, found {type(value).__name__}")
    elif name == "radiance_units" and value and not _suits_spectra(value):
        raise refusal("a unit of radiance, such as 'mW m-2 sr-1 (cm-1)-1'", _NoRadianceUnit)
    return value


def _suits_spectra(unit: str) -> bool:
    return units.is_radiance(unit) or units.is_kelvin(unit) or units.is_celsius(unit)
