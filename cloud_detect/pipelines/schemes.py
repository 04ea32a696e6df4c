"""The registry of schemes: the one place that says what each needs, gives and is made of.

A scheme's code is named by its path, so that a run imports only the scheme that it uses.
"""

from __future__ import annotations

import dataclasses
import importlib
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from cloud_detect.core.block import IMAGER_FIELDS, Block, Header
from cloud_detect.core.data_warnings import WarningCounts
from cloud_detect.core.flags import FlagBlock, Scenario
from cloud_detect.settings.base import BaseSettings
from cloud_detect.settings.configuration import Configuration
from cloud_detect.settings.hirs import HirsSettings
from cloud_detect.settings.model import Settings
from cloud_detect.settings.releases import Family, Release
from cloud_detect.settings.switches import Switches


class Screener(Protocol):
    """Made from a `Configuration`. Any number of threads may call it at once."""

    def __call__(self, block: Block) -> FlagBlock: ...

    def warnings(self, counts: WarningCounts) -> list[str]: ...

    def detectors_run(self, counts: WarningCounts) -> set[str]:
        """Return the outputs, beside the cloud flags, whose tests could run on some of the counted observations."""


class Explainer(Protocol):
    """Made from a `Configuration`, a `Block` of one observation and its `FlagBlock`."""

    n_panels: int

    def paragraphs(self) -> list[str]: ...

    def describe_channel(self, column: int) -> list[str]:
        """Return the steps that decided the flag of one channel."""

    def draw(self, axes: Any, panel: int, column: int | None) -> None:
        """Draw one panel, and mark the channel in ``column`` if there is one."""


@dataclasses.dataclass(frozen=True, kw_only=True)
class Scheme:
    name: str  #: as the options spell it
    settings: type[BaseSettings]
    inputs: tuple[str, ...]  #: the fields of `Block` that it reads, the imager's aside
    optional_inputs: tuple[str, ...] = ()  #: those that it reads if the input has them
    reads_imager: bool
    needs_latitude: bool = False  #: if not, the position is only passed on
    outputs: tuple[str, ...]  #: the arrays of its `FlagBlock`
    totals: tuple[str, ...] = ()  #: the outputs whose flags are counted for the closing statistics
    scenarios: tuple[Scenario, ...]
    attributes: Callable[[Configuration[Any]], dict[str, Any]]  #: its options, as netCDF output records them
    screener: str
    explainer: str

    def input_fields(self, header: Header) -> tuple[str, ...]:
        return self.inputs + IMAGER_FIELDS if header.imager_channels else self.inputs

    def make_screener(self, configuration: Configuration[Any]) -> Screener:
        screener: Screener = _load(self.screener)(configuration)
        return screener

    def make_explainer(self, configuration: Configuration[Any], observation: Block, flags: FlagBlock) -> Explainer:
        explainer: Explainer = _load(self.explainer)(configuration, observation, flags)
        return explainer


def _load(path: str) -> Any:
    module, _, name = path.rpartition(".")
    return getattr(importlib.import_module(f"cloud_detect.{module}"), name)


def _sounder_attributes(configuration: Configuration[Any]) -> dict[str, Any]:
    return {"release": configuration.release.name, "corrected": np.int32(configuration.switches.corrected)}


def _hirs_attributes(configuration: Configuration[Any]) -> dict[str, Any]:
    return {"hirs_scheme": configuration.switches.hirs_scheme}


def _with_cads_detectors(scheme: Scheme) -> Scheme:
    """Return a sounder scheme as release 3.2 runs it."""
    by_channel = ("aerosol_affected", "trace_gas_affected", "land_sensitive")
    return dataclasses.replace(
        scheme,
        inputs=("longitude", "latitude", "land_fraction", *scheme.inputs[2:]),
        outputs=(*scheme.outputs, "aerosol_type", "aerosol_optical_depth", *by_channel),
        totals=("cloudy", *by_channel),
    )


_COMMON_OUTPUTS = ("longitude", "latitude", "cloudy", "aerosol", "imager", "scenario", "clear_level")

_RANKED = Scheme(
    name="ranked",
    settings=Settings,
    inputs=("longitude", "latitude", "tropopause", "boundary_layer_top", "observed", "background", "height"),
    reads_imager=True,
    outputs=_COMMON_OUTPUTS,
    scenarios=(Scenario.NO_USABLE_CHANNEL, Scenario.QUICK_EXIT, Scenario.WARM_START, Scenario.COLD_START),
    attributes=_sounder_attributes,
    screener="sounder.ranked.screen.RankedScreener",
    explainer="diagnostics.explain_ranked.RankedExplainer",
)
_REVISED_HIRS = Scheme(
    name="revised",
    settings=HirsSettings,
    inputs=("longitude", "latitude", "surface_temperature", "observed", "background"),
    reads_imager=False,
    outputs=_COMMON_OUTPUTS,
    scenarios=(Scenario.NO_SIGNATURE, Scenario.WARM_CLOUD_SIGNATURE, Scenario.CLOUD_SIGNATURE),
    attributes=_hirs_attributes,
    screener="hirs.screen.HirsScreener",
    explainer="diagnostics.explain_hirs.HirsExplainer",
)
_OLD_HIRS = dataclasses.replace(_REVISED_HIRS, name="old", needs_latitude=True)

_SOUNDER_SCHEMES = (_RANKED,)
#: For each family of releases, with the default first.
_SCHEMES = {
    Family.CLOUD_DETECT: _SOUNDER_SCHEMES,
    Family.CADS: tuple(map(_with_cads_detectors, _SOUNDER_SCHEMES)),
    Family.HIRS: (_REVISED_HIRS, _OLD_HIRS),
}


def choose_scheme(release: Release, switches: Switches | None = None) -> Scheme:
    """Return the release's scheme that the switches name, or else its default."""
    schemes = _SCHEMES[release.family]
    names = (switches.hirs_scheme,) if switches else ()
    return next((scheme for scheme in schemes if scheme.name in names), schemes[0])
