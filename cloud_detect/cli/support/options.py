"""Options that several commands share."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from cloud_detect.cli.support.screening import FILE_NAMES
from cloud_detect.settings.switches import (
    CRIS_RESOLUTIONS,
    HIRS_SCHEMES,
    IRS_GRIDS,
    MAX_MISSING_BELOW,
    SCHEMES,
    Switches,
)

if TYPE_CHECKING:
    from cloud_detect.pipelines.options import Options

F = TypeVar("F", bound=Callable[..., Any])


def _combine(*decorators: Callable[[Any], Any]) -> Callable[[F], F]:
    def decorate(command: F) -> F:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def _check_temperature(context: click.Context, option: click.Parameter, kelvin: float) -> float:
    if not 0 <= kelvin <= MAX_MISSING_BELOW:
        raise click.BadParameter(f"{kelvin} is not a temperature from 0 to {MAX_MISSING_BELOW} K.")
    return kelvin


def _check_probability(context: click.Context, option: click.Parameter, limit: float | None) -> float | None:
    if limit is not None and not 0 < limit < 1:
        raise click.BadParameter(f"{limit:g} is not a probability between 0 and 1.")
    return limit


def _check_radiance_units(context: click.Context, option: click.Parameter, unit: str | None) -> str | None:
    if unit is None:
        return None
    from cloud_detect.core.units import is_radiance

    if not is_radiance(unit):
        raise click.BadParameter(f"{unit!r} is not a unit of radiance, such as 'mW m-2 sr-1 (cm-1)-1'.")
    return unit


def _read_units(context: click.Context, option: click.Parameter, pairs: tuple[str, ...]) -> dict[str, str] | None:
    from cloud_detect.formats.input_options import WITH_UNITS

    units = {}
    for pair in pairs:
        name, _, unit = pair.partition("=")
        name = name.strip().replace("-", "_")
        if name not in WITH_UNITS or not unit.strip():
            raise click.BadParameter(f"{pair!r} is not NAME=UNIT, where NAME is one of {', '.join(WITH_UNITS)}.")
        units[name] = unit.strip()
    return units or None


def _variable_or_number(text: str) -> str | float:
    try:
        number = float(text)
    except ValueError:
        return text
    if not math.isfinite(number):
        raise ValueError(f"{text} is not a finite number.")
    return number


def _field_option(name: str, meaning: str) -> Callable[[Any], Any]:
    return click.option(name, type=_variable_or_number, metavar="VARIABLE|NUMBER", help=f"Not for text: {meaning}.")


release_option = click.option(
    "--release",
    type=click.Choice(list(FILE_NAMES)),
    default="2.3",
    show_default=True,
    help="The Fortran's release to match.",
)
_grid_options = _combine(
    click.option(
        "--cris-resolution",
        type=click.Choice(CRIS_RESOLUTIONS),
        default=CRIS_RESOLUTIONS[0],
        show_default=True,
        help="How an input with no wavenumbers numbers CrIS's channels. full renumbers the default bands and aerosol "
        "channels.",
    ),
    click.option(
        "--irs-grid",
        type=click.Choice(IRS_GRIDS),
        help="How an input with no wavenumbers numbers MTG-IRS's channels: the 1,738 planned before launch, or the "
        "1,953 as flown.  [default: planned for text, and else told from the numbers]",
    ),
)
quiet_option = click.option("-q", "--quiet", is_flag=True, help="Print only warnings and errors on standard error.")
threads_option = click.option(
    "--threads",
    type=click.IntRange(min=1),
    metavar="N",
    help="[default: as many as help, of the cores this job may use]",
)
plot_option = click.option("--plot", type=Path, metavar="FILE", help="Draw it too, as .png, .pdf or .svg.")
inputs_from_option = click.option(
    "--inputs-from", metavar="FILE", help="A list of inputs, one path to a line; - is standard input."
)
_missing_below_option = click.option(
    "--missing-below",
    default=0.0,
    callback=_check_temperature,
    metavar="K",
    help="Treat brightness temperatures below K as missing, as negative ones always are.",
)

_settings_options = _combine(
    click.option(
        "--namelist-dir",
        type=Path,
        default=".",
        metavar="DIR",
        help="Where to look for SENSOR_CLDDET.NL and the other namelists.  [default: the current folder]",
    ),
    click.option(
        "--namelist",
        "namelists",
        type=Path,
        multiple=True,
        metavar="FILE",
        help="A namelist file of any name, applied after those. May be repeated.",
    ),
    release_option,
    _grid_options,
)

_input_options = _combine(
    click.option("--sensor", metavar="NAME", help="Not for text: the sensor, if the file does not say."),
    click.option("--observed", metavar="VARIABLE", help="Not for text: the observed spectra, or their group."),
    click.option("--background", metavar="VARIABLE", help="Not for text: the clear-sky background, or its group."),
    click.option(
        "--departure", metavar="VARIABLE", help="Not for text: the observed less the background, or its group."
    ),
    click.option("--channels", metavar="VARIABLE", help="Not for text: the channel numbers."),
    click.option(
        "--radiance-units",
        metavar="UNIT",
        callback=_check_radiance_units,
        help="The spectra are radiances in this unit, such as 'mW m-2 sr-1 (cm-1)-1'. "
        "Those that are labelled as temperatures, and are such, stay as they are.",
    ),
    click.option(
        "--height",
        metavar="VARIABLE|estimate",
        help="The channel heights, as Group/name in netCDF. With estimate, any input's are estimated.",
    ),
    click.option(
        "--height-table", type=Path, metavar="FILE", help="Not for text: lines of channel and height instead."
    ),
    click.option(
        "--height-units",
        metavar="UNIT",
        help="The heights, and layer tops with no label, are in this unit: such as hPa, levels, 'km up' or 'm down'.",
    ),
    _field_option("--tropopause", "the tropopause, in the unit of the heights"),
    _field_option("--boundary-layer-top", "the boundary-layer top, in the same unit"),
    _field_option("--land-fraction", "the land fraction, for release 3.2 and for bayesian"),
    _field_option("--snow-ice-fraction", "the share of the surface under snow or ice, for bayesian"),
    _field_option("--surface-temperature", "the surface temperature in K, for HIRS"),
    click.option(
        "--units",
        metavar="NAME=UNIT",
        multiple=True,
        callback=_read_units,
        help="One quantity is in this unit, whatever else says otherwise, as in tropopause=Pa. May be repeated.",
    ),
)

_screening_options = _combine(
    _settings_options,
    click.option(
        "--scheme",
        type=click.Choice(SCHEMES),
        default=SCHEMES[0],
        show_default=True,
        help="ranked is the Fortran's. bayesian is ours, and gives each channel a probability of cloud.",
    ),
    click.option(
        "--probability-limit",
        type=float,
        callback=_check_probability,
        metavar="P",
        help="For bayesian: a higher one keeps more clear data, and more cloud.",
    ),
    click.option(
        "--errors", type=Path, metavar="FILE", help="For bayesian: the errors of your background, from learn."
    ),
    click.option(
        "--corrected",
        is_flag=True,
        help="Fix the Fortran's known defects. The flags may then differ from the Fortran's.",
    ),
    _missing_below_option,
    click.option(
        "--hirs-scheme", type=click.Choice(HIRS_SCHEMES), default=HIRS_SCHEMES[0], show_default=True, help="For HIRS."
    ),
    threads_option,
    quiet_option,
    _input_options,
)


def make_options(values: dict[str, Any]) -> Options:
    """Return the pipeline's options, taking the values of the options above out of ``values``."""
    from cloud_detect.formats.input_options import InputOptions
    from cloud_detect.pipelines.options import Options

    def take(kind: Any) -> Any:
        return kind(**{name: values.pop(name) for name in kind._fields if name in values})

    if values.get("height") and values.get("height_table"):
        raise click.UsageError("Give --height or --height-table, not both.")
    if values.get("background") and values.get("departure"):
        raise click.UsageError("Give --background or --departure, not both.")
    if values.get("probability_limit") and values.get("scheme") != "bayesian":
        raise click.UsageError("--probability-limit needs --scheme bayesian.")
    if values.get("errors"):
        if values["scheme"] != "bayesian":
            raise click.UsageError("--errors needs --scheme bayesian.")
        from cloud_detect.formats.netcdf.errors_file import read_errors

        values["errors"] = read_errors(values["errors"])
    options: Options = take(Options)
    return options._replace(switches=take(Switches), input_options=take(InputOptions))


def _pass_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the shared options as one parameter, ``options``."""

    @functools.wraps(command)
    def gather(**values: Any) -> None:
        options = make_options(values)
        command(options=options, **values)

    return gather


settings_options = _combine(_settings_options, _pass_options)
inspection_options = _combine(_settings_options, quiet_option, _input_options, _pass_options)
reading_options = _combine(release_option, _grid_options, quiet_option, _input_options, _pass_options)
learning_options = _combine(
    _settings_options, _missing_below_option, threads_option, quiet_option, _input_options, _pass_options
)
screening_options = _combine(_screening_options, _pass_options)
