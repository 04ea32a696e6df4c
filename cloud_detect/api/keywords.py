"""The keywords that several public functions share. Each function spells them out; they are described only here."""

from __future__ import annotations

import inspect
import numbers
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np

F = TypeVar("F", bound=Callable[..., Any])

_SETTINGS = """\
settings : Settings or HirsSettings, optional
    The settings, from `load_settings`. They also choose the release, to whose precision the values are rounded. By
    default they are the sensor's in release 2.3, and no namelist is read."""

_SCREENING = """\
corrected : bool, default False
    Whether to fix the Fortran's known defects. The flags may then differ from the Fortran's.
missing_below : float, default 0.0
    Brightness temperatures below this, in K, are treated as missing.
hirs_scheme : {"revised", "old"}, default "revised"
    Which of ECMWF's two schemes screens HIRS. Other sensors ignore it.
scheme : {"ranked", "bayesian"}, default "ranked"
    The ranked scheme is the Fortran's. The Bayesian scheme is our own, and adds a probability of cloud for each
    channel. With overcast spectra it also gives cloud tops.
probability_limit : float, optional
    The Bayesian scheme flags a channel whose probability of cloud, from 0 to 1, is above this. Each of its two forms
    has its own default.
errors : LearntErrors or path-like, optional
    The background's errors for the Bayesian scheme, as `learn` returns or saves them. By default they are built in.
threads : int, optional
    The most threads to use, on which the result does not depend. By default it follows the cores of the job."""

_GRIDS = """\
cris_resolution : {"normal", "full"}, default "normal"
    The spectral resolution at which CrIS's channels are numbered. An input that has wavenumbers does not need it.
irs_grid : {"planned", "flown"}, optional
    Whether MTG-IRS's channels are the 1,738 that were planned, or the 1,953 that fly. By default they are as planned,
    unless the input is not text and its wavenumbers or channel numbers show otherwise."""

_READING = f"""\
sensor : str or int, optional
    The sensor's name or RTTOV number, if the input does not give it.
observed : str, optional
    The variable or group that holds the observed spectra. Like those below, it is by default found by its usual name.
background : str, optional
    The variable or group that holds the simulated clear-sky spectra.
departure : str, optional
    The variable or group that holds the observed minus the background. It stands in place of ``background``.
channels : str, optional
    The variable that holds the channel numbers.
radiance_units : str, optional
    States that the spectra are radiances in this unit, such as ``"mW m-2 sr-1 (cm-1)-1"``. Spectra that are labelled
    as temperatures, and look like temperatures, stay as they are.
{_GRIDS}
height : str, optional
    The variable that holds the channels' heights, or ``"estimate"`` to estimate them from the background.
height_table : path-like, optional
    A text file that has a channel and its height on each line. It stands in place of ``height``.
height_units : str, optional
    The unit of the heights, such as ``"hPa"``, ``"levels"`` or ``"km up"``. It also holds for a tropopause or a
    boundary-layer top that has no unit of its own.
tropopause : str or float, optional
    A variable, or one number for all observations in the unit of the heights, or ``"estimate"``.
boundary_layer_top : str or float, optional
    A variable, or one number for all observations in the unit of the heights, or ``"estimate"``.
land_fraction : str or float, optional
    A variable, or one number from 0 to 1 for all observations. Release 3.2 needs it, and the Bayesian scheme can use
    it.
snow_ice_fraction : str or float, optional
    A variable, or one number from 0 to 1 for all observations. The Bayesian scheme can use it.
surface_temperature : str or float, optional
    A variable, or one number in K for all observations. The revised HIRS scheme can use it.
units : mapping of str to str, optional
    The units of single quantities, such as ``{{"tropopause": "Pa"}}``. They overrule labels and the other keywords."""

_DESCRIPTIONS = {"{settings}": _SETTINGS, "{screening keywords}": _SCREENING, "{reading keywords}": _READING}


def with_shared_keywords(function: F) -> F:
    """Put the descriptions into a docstring, where a line has only their name in braces."""
    lines = inspect.cleandoc(function.__doc__ or "").splitlines()
    function.__doc__ = "\n".join(_DESCRIPTIONS.get(line, line) for line in lines)
    return function


def given_keywords(function: Callable[..., Any], arguments: Mapping[str, Any], but: str = "") -> dict[str, Any]:
    """Return those of a function's keyword-only ``arguments`` that are not its defaults, ``but`` for one of its own."""
    defaults = function.__kwdefaults__ or {}
    return {
        name: arguments[name] for name in defaults if name != but and not _is_default(arguments[name], defaults[name])
    }


def _is_default(value: object, default: object) -> bool:
    """Return whether a value equals a default. An array does not, since it has no one truth."""
    return isinstance(value, str | numbers.Real | np.bool_ | None) and bool(value == default)
