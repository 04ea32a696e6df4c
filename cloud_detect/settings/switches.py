"""The choices that decide the flags and that no namelist holds."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from cloud_detect.core.learnt_errors import ErrorModel

IRS_GRIDS = ("planned", "flown")
CRIS_RESOLUTIONS = ("normal", "full")
SCHEMES = ("ranked", "bayesian")
HIRS_SCHEMES = ("revised", "old")
#: K. Above any real temperature.
MAX_MISSING_BELOW = 1000


class SchemeOptions(NamedTuple):
    corrected: bool = False
    missing_below: float = 0.0  #: K
    hirs_scheme: str = HIRS_SCHEMES[0]
    scheme: str = SCHEMES[0]
    probability_limit: float | None = None  #: of the Bayesian scheme; None for that of its form
    errors: ErrorModel | None = None  #: of the Bayesian scheme; None for its built-in ones
