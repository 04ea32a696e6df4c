"""The options that several commands share, and the headings under which the help lists them."""

import functools
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from cloud_detect.cli.support.screening import FILE_NAMES
from cloud_detect.core.errors import SettingsError, message_of
from cloud_detect.settings.configuration import CRIS_RESOLUTIONS, HIRS_SCHEMES, IRS_GRIDS, SCHEMES

F = TypeVar("F", bound=Callable[..., Any])
_OWN_OPTIONS = "Options"


class _Option(click.Option):
    def __init__(self, *args: Any, section: str, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.section = section


def section(heading: str) -> Callable[..., Callable[[Any], Any]]:
    """Return a `click.option` whose options are listed under ``heading``."""
    return functools.partial(click.option, cls=_Option, section=heading)


class Command(click.Command):
    """A command whose help lists the options with no section, and then each section in the order of its first."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {_OWN_OPTIONS: []}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                heading = parameter.section if isinstance(parameter, _Option) else _OWN_OPTIONS
                sections.setdefault(heading, []).append(record)
        for heading, records in sections.items():
            with formatter.section(heading):
                formatter.write_dl(records, col_max=24)


def _combine(*decorators: Callable[[Any], Any]) -> Callable[[F], F]:
    def decorate(command: F) -> F:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def _read_units(context: click.Context, option: click.Parameter, pairs: tuple[str, ...]) -> dict[str, str] | None:
    units = {}
    for pair in pairs:
        name, _, unit = pair.partition("=")
        if not unit.strip():
            raise click.BadParameter(f"{pair!r} is not NAME=UNIT.")
        units[name.strip().replace("-", "_")] = unit.strip()
    return units or None


def _variable_or_number(text: str) -> str | float:
    try:
        number = float(text)
    except ValueError:
        return text
    if not math.isfinite(number):
        raise ValueError("expected a finite number.")
    return number


_setting = section("Settings")
_scheme = section("The scheme")
_variable = section("Where each quantity is, in an input that is not text")
_height = section("Heights and layer tops")
_meaning = section("What the input's numbers mean")

_NUMBER_OR_VARIABLE: dict[str, Any] = {"type": _variable_or_number, "metavar": "VARIABLE|NUMBER"}

_release_option = _setting(
    "--release",
    type=click.Choice(list(FILE_NAMES)),
    default="2.3",
    show_default=True,
    help="Match this release of the Fortran, in its files, its defaults and its precision. Release 3.2 is CADS.",
)
_grid_options = _combine(
    _meaning(
        "--cris-resolution",
        type=click.Choice(CRIS_RESOLUTIONS),
        default=CRIS_RESOLUTIONS[0],
        show_default=True,
        help="Say at which spectral resolution CrIS's channels are numbered, if the input has no wavenumbers. For full "
        "resolution, the default bands and aerosol channels are renumbered.",
    ),
    _meaning(
        "--irs-grid",
        type=click.Choice(IRS_GRIDS),
        help="Say how MTG-IRS's channels are numbered, if the input has no wavenumbers: as the 1,738 that were planned "
        "before launch, or as the 1,953 that fly. By default text is as planned, and other inputs are told by their "
        "channel numbers.",
    ),
)
quiet_option = click.option("-q", "--quiet", is_flag=True, help="Print only warnings and errors on standard error.")
threads_option = click.option(
    "--threads",
    type=click.IntRange(min=1),
    metavar="N",
    help="Use at most N threads. The result does not depend on N. By default the number follows the cores that this "
    "job may use.",
)
plot_option = click.option(
    "--plot", type=Path, metavar="FILE", help="Also draw the result in FILE, whose name ends in .png, .pdf or .svg."
)
inputs_from_option = click.option(
    "--inputs-from", metavar="FILE", help="Read more inputs from FILE, one path to a line. Give - for standard input."
)
_missing_below_option = _scheme(
    "--missing-below",
    default=0.0,
    metavar="K",
    help="Treat brightness temperatures below K as missing. Negative ones are always missing.",
)

_settings_options = _combine(
    _setting(
        "--namelist-dir",
        type=Path,
        default=".",
        metavar="DIR",
        help="Look in DIR for the namelists that have the Fortran's names, such as IASI_CLDDET.NL. The default is the "
        "current folder.",
    ),
    _setting(
        "--namelist",
        "namelists",
        type=Path,
        multiple=True,
        metavar="FILE",
        help="Apply this namelist after those of --namelist-dir. It may have any name, and the option may be repeated.",
    ),
    _release_option,
)

_input_options = _combine(
    _variable("--sensor", metavar="NAME", help="Name the sensor, such as IASI, if the input does not."),
    _variable("--observed", metavar="VARIABLE", help="Read the observed spectra from this variable or group."),
    _variable(
        "--background", metavar="VARIABLE", help="Read the simulated clear-sky spectra from this variable or group."
    ),
    _variable(
        "--departure",
        metavar="VARIABLE",
        help="Read the observed minus the background from this variable or group, in place of the background.",
    ),
    _variable("--channels", metavar="VARIABLE", help="Read the channel numbers from this variable."),
    _variable(
        "--land-fraction",
        **_NUMBER_OR_VARIABLE,
        help="Give the share of land in the field of view, from 0 to 1. Release 3.2 needs it, and the Bayesian scheme "
        "can use it.",
    ),
    _variable(
        "--snow-ice-fraction",
        **_NUMBER_OR_VARIABLE,
        help="Give the share of the surface under snow or ice, from 0 to 1. The Bayesian scheme can use it.",
    ),
    _variable(
        "--surface-temperature",
        **_NUMBER_OR_VARIABLE,
        help="Give the surface temperature in K, by which the revised HIRS scheme allows for warm cloud.",
    ),
    _height(
        "--height",
        metavar="VARIABLE|estimate",
        help="Read the channels' heights from this variable, or estimate them from the background. A text input only "
        "allows estimate.",
    ),
    _height(
        "--height-table",
        type=Path,
        metavar="FILE",
        help="Read the channels' heights from a table, which has a channel and its height on each line. This does not "
        "apply to a text input.",
    ),
    _height(
        "--tropopause",
        **_NUMBER_OR_VARIABLE,
        help="Give the tropopause in the unit of the heights, or the word estimate. A text input only allows estimate.",
    ),
    _height(
        "--boundary-layer-top",
        **_NUMBER_OR_VARIABLE,
        help="Give the top of the boundary layer in the unit of the heights, or the word estimate. A text input only "
        "allows estimate.",
    ),
    _meaning(
        "--radiance-units",
        metavar="UNIT",
        help="State that the spectra are radiances in this unit, such as 'mW m-2 sr-1 (cm-1)-1'. Spectra that are "
        "labelled as temperatures, and look like temperatures, stay as they are.",
    ),
    _meaning(
        "--height-units",
        metavar="UNIT",
        help="State the unit of the heights, such as hPa, levels, 'km up' or 'm down'. It also holds for a tropopause "
        "or a boundary-layer top that has no unit of its own.",
    ),
    _meaning(
        "--units",
        metavar="NAME=UNIT",
        multiple=True,
        callback=_read_units,
        help="State the unit of one quantity, as in tropopause=Pa. This overrules the input's labels and the other "
        "options, and may be repeated.",
    ),
    _grid_options,
)

_scheme_options = _combine(
    _scheme(
        "--scheme",
        type=click.Choice(SCHEMES),
        default=SCHEMES[0],
        show_default=True,
        help="Choose how cloud is detected. The ranked scheme is the Fortran's. The Bayesian scheme is our own, and "
        "gives each channel a probability of cloud.",
    ),
    _scheme(
        "--probability-limit",
        type=float,
        metavar="P",
        help="With the Bayesian scheme, flag a channel whose probability of cloud is above P. A higher limit keeps "
        "more clear data, and also more cloud.",
    ),
    _scheme(
        "--errors",
        type=Path,
        metavar="FILE",
        help="With the Bayesian scheme, use the background's errors that cloud-detect learn wrote to FILE, in place of "
        "the built-in ones.",
    ),
    _scheme(
        "--corrected",
        is_flag=True,
        help="Fix the Fortran's known defects. The flags may then differ from the Fortran's.",
    ),
    _missing_below_option,
    _scheme(
        "--hirs-scheme",
        type=click.Choice(HIRS_SCHEMES),
        default=HIRS_SCHEMES[0],
        show_default=True,
        help="Screen HIRS with ECMWF's revised scheme of 2009, or with the one before it. Other sensors ignore this.",
    ),
)


def list_inputs(inputs: tuple[str, ...], inputs_from: str | None) -> tuple[list[str], Path | None]:
    """Return the paths that the arguments and --inputs-from give, and a path of that list."""
    from cloud_detect.batch.naming import path_of_list, read_list

    paths = [*inputs, *(read_list(inputs_from) if inputs_from else ())]
    if not paths:
        raise click.UsageError("Give the paths of the inputs, or a list of them with --inputs-from.")
    return paths, path_of_list(inputs_from)


def _pass_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the shared options as one parameter, ``options``."""

    @functools.wraps(command)
    def gather(**values: Any) -> None:
        from cloud_detect.pipelines.options import BAD_OPTION, KEYWORDS, resolve_options

        try:
            options = resolve_options(**{name: values.pop(name) for name in list(values) if name in KEYWORDS})
        except SettingsError as error:
            if error.kind != BAD_OPTION:
                raise
            raise click.UsageError(f"{message_of(error).for_command()}.") from None
        command(options=options, **values)

    return gather


settings_options = _combine(_settings_options, _grid_options, _pass_options)
inspection_options = _combine(quiet_option, _settings_options, _input_options, _pass_options)
reading_options = _combine(quiet_option, _release_option, _input_options, _pass_options)
screening_options = _combine(
    threads_option, quiet_option, _settings_options, _scheme_options, _input_options, _pass_options
)
learning_options = _combine(
    threads_option, quiet_option, _settings_options, _missing_below_option, _input_options, _pass_options
)
