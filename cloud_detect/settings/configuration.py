"""All that decides the flags of a run, besides the observations."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Generic, NamedTuple, TypeVar

if TYPE_CHECKING:  # The command's help lists the choices below, and must not wait for numpy.
    from cloud_detect.core.block import Header
    from cloud_detect.core.learnt_errors import ErrorModel
    from cloud_detect.settings.base import BaseSettings
    from cloud_detect.settings.releases import Release, Sensor

IRS_GRIDS = ("planned", "flown")
CRIS_RESOLUTIONS = ("normal", "full")
SCHEMES = ("ranked", "bayesian")
HIRS_SCHEMES = ("revised", "old")
#: K. Above any real temperature.
MAX_MISSING_BELOW = 1000


class SchemeOptions(NamedTuple):
    """The choice of a scheme, and those of its options that no namelist holds."""

    corrected: bool = False
    missing_below: float = 0.0  #: K
    hirs_scheme: str = HIRS_SCHEMES[0]
    scheme: str = SCHEMES[0]
    probability_limit: float | None = None  #: of the Bayesian scheme; None for that of its form
    errors: ErrorModel | None = None  #: of the Bayesian scheme; None for its built-in ones


S = TypeVar("S", bound="BaseSettings", covariant=True)


@dataclass(frozen=True)
class Configuration(Generic[S]):
    """The release, sensor, channels, settings and scheme of a run, for the screener, writers and diagnostics."""

    release: Release
    sensor: Sensor
    header: Header
    settings: S
    switches: SchemeOptions
