"""The registry of schemes: the one place that says what each needs, gives and is made of.

A scheme's code is named by its path, so that a run imports only the scheme that it uses.
"""

import dataclasses
import importlib
from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np

from cloud_detect.core.block import IMAGER_FIELDS, Block, Header
from cloud_detect.core.data_warnings import WarningCounts
from cloud_detect.core.errors import SettingsError
from cloud_detect.core.flags import CLOUD_TOP_FIELDS, FlagBlock, Scenario
from cloud_detect.core.messages import Message, Option, Part, printable
from cloud_detect.runtime.threads import USEFUL_THREADS
from cloud_detect.settings.base import BaseSettings
from cloud_detect.settings.configuration import Configuration, SchemeOptions
from cloud_detect.settings.releases import Family, Release


class Screener(Protocol):
    """A scheme's way of turning a block of observations into flags.

    Made from a `Configuration`. Any number of threads may call it at once.
    """

    def __call__(self, block: Block) -> FlagBlock: ...

    def warnings(self, counts: WarningCounts) -> list[Message]: ...

    def detectors_run(self, counts: WarningCounts) -> set[str]:
        """Return the outputs, beside the cloud flags, whose tests could run on some of the counted observations."""


class Explainer(Protocol):
    """A scheme's account, in words and plots, of how one observation got its flags.

    Made from a `Configuration`, a `Block` of one observation and its `FlagBlock`.
    """

    n_panels: int

    def paragraphs(self) -> list[str]: ...

    def describe_channel(self, column: int) -> Sequence[Part]:
        """Return the steps that decided the flag of one channel."""

    def draw(self, axes: Any, panel: int, column: int | None) -> None:
        """Draw one panel, and mark the channel in ``column`` if there is one."""


@dataclasses.dataclass(frozen=True, kw_only=True)
class Scheme:
    """What a scheme reads and gives, and where its code is. That code is imported only when it is used."""

    name: str  #: as the options spell it
    settings: str
    inputs: tuple[str, ...]  #: the fields of `Block` that it reads, the imager's aside
    optional_inputs: tuple[str, ...] = ()  #: those that it reads if the input has them
    reads_imager: bool
    needs_latitude: bool = False  #: if not, the position is only passed on
    outputs: tuple[str, ...]  #: the arrays of its `FlagBlock`
    overcast_outputs: tuple[str, ...] = ()  #: its further arrays if the input has overcast spectra
    totals: tuple[str, ...] = ()  #: the outputs whose flags are counted for the closing statistics
    scenarios: tuple[Scenario, ...]
    attributes: Callable[[Configuration[Any]], dict[str, Any]]  #: its options, as netCDF output records them
    describe_form: Callable[[Header], str] = lambda header: ""  #: what a run says of how it took an input
    useful_threads: int = USEFUL_THREADS
    screener: str
    explainer: str

    def input_fields(self, header: Header) -> tuple[str, ...]:
        return self.inputs + IMAGER_FIELDS if header.has_imager else self.inputs

    def output_fields(self, header: Header) -> tuple[str, ...]:
        return self.outputs + self.overcast_outputs if header.n_levels else self.outputs

    def settings_type(self) -> type[BaseSettings]:
        kind: type[BaseSettings] = _load(self.settings)
        return kind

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


def _bayesian_attributes(configuration: Configuration[Any]) -> dict[str, Any]:
    from cloud_detect.sounder.bayesian import forms

    ramps, overcast = forms.with_threshold(configuration.switches.probability_limit, configuration.sensor.name)
    form = overcast if configuration.header.n_levels else ramps
    own = {"scheme_form": _bayesian_form(configuration.header), "probability_limit": form.probability_threshold}
    if errors := configuration.switches.errors:
        source = f" in {errors.file.name}" if errors.file else ""
        own["background_errors"] = printable(f"learnt{source}, from {errors.n_observations} observations")
        own["background_errors_digest"] = errors.digest()
    else:
        own["background_errors"] = "built in"
    return _sounder_attributes(configuration) | {"scheme": "bayesian"} | own


def _bayesian_form(header: Header) -> str:
    return "overcast" if header.n_levels else "ramps"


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
    settings="settings.model.Settings",
    inputs=("longitude", "latitude", "tropopause", "boundary_layer_top", "observed", "background", "height"),
    reads_imager=True,
    outputs=_COMMON_OUTPUTS,
    scenarios=(Scenario.NO_USABLE_CHANNEL, Scenario.QUICK_EXIT, Scenario.WARM_START, Scenario.COLD_START),
    attributes=_sounder_attributes,
    screener="sounder.ranked.screen.RankedScreener",
    explainer="diagnostics.explain_ranked.RankedExplainer",
)
_BAYESIAN = dataclasses.replace(
    _RANKED,
    name="bayesian",
    optional_inputs=("overcast", "pressure", "noise", "land_fraction", "snow_ice_fraction"),
    outputs=(*_COMMON_OUTPUTS, "cloud_probability"),
    overcast_outputs=CLOUD_TOP_FIELDS,
    scenarios=(Scenario.NO_USABLE_CHANNEL, Scenario.NO_SIGNATURE, Scenario.CLOUD_SIGNATURE),
    attributes=_bayesian_attributes,
    describe_form=lambda header: f"the Bayesian scheme, in its {_bayesian_form(header)} form",
    useful_threads=32,
    screener="sounder.bayesian.screen.BayesianScreener",
    explainer="diagnostics.explain_bayesian.BayesianExplainer",
)
_REVISED_HIRS = Scheme(
    name="revised",
    settings="settings.hirs.HirsSettings",
    inputs=("longitude", "latitude", "surface_temperature", "observed", "background"),
    reads_imager=False,
    outputs=_COMMON_OUTPUTS,
    scenarios=(Scenario.NO_SIGNATURE, Scenario.WARM_CLOUD_SIGNATURE, Scenario.CLOUD_SIGNATURE),
    attributes=_hirs_attributes,
    screener="hirs.screen.HirsScreener",
    explainer="diagnostics.explain_hirs.HirsExplainer",
)
_OLD_HIRS = dataclasses.replace(_REVISED_HIRS, name="old", needs_latitude=True)

_SOUNDER_SCHEMES = (_RANKED, _BAYESIAN)
#: For each family of releases.
_SCHEMES = {
    Family.CLOUD_DETECT: _SOUNDER_SCHEMES,
    Family.CADS: tuple(map(_with_cads_detectors, _SOUNDER_SCHEMES)),
    Family.HIRS: (_REVISED_HIRS, _OLD_HIRS),
}


def choose_scheme(release: Release, switches: SchemeOptions | None = None) -> Scheme:
    """Return the release's scheme that the switches name."""
    schemes = _SCHEMES[release.family]
    switches = switches or SchemeOptions()
    if release.family is Family.HIRS and switches.scheme != _RANKED.name:
        raise SettingsError(
            f"the {switches.scheme} scheme needs a hyperspectral sounder; for HIRS there is ", Option("hirs_scheme")
        )
    return next(scheme for scheme in schemes if scheme.name in (switches.scheme, switches.hirs_scheme))
