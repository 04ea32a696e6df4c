"""Cloud and aerosol detection for infrared sounders.

Only the names in ``__all__`` are public. The submodules are private and may change in any release.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

from cloud_detect.core.version import __version__

if TYPE_CHECKING:
    from cloud_detect.api.cloud_top import Profiles, retrieve_cloud_top
    from cloud_detect.api.datasets import screen_dataset
    from cloud_detect.api.diagnostics import compare, explain, summarise
    from cloud_detect.api.files import read_flags, read_observations, write_flags, write_observations
    from cloud_detect.api.observations import Observations
    from cloud_detect.api.results import Flags, Result
    from cloud_detect.api.screening import assign_heights, load_settings, screen, wavenumbers
    from cloud_detect.core.errors import CloudDetectError, CloudDetectWarning, InputError, OutputError, SettingsError
    from cloud_detect.core.flags import AerosolType, ImagerFlag, Scenario
    from cloud_detect.core.imagery import CloudTop
    from cloud_detect.diagnostics.compare import Comparison
    from cloud_detect.diagnostics.explain import Explanation
    from cloud_detect.diagnostics.summary import Summary
    from cloud_detect.settings.hirs import HirsSettings
    from cloud_detect.settings.model import AerosolTest, Band, Settings, TraceGasCheck

__all__ = [
    "AerosolTest",
    "AerosolType",
    "Band",
    "CloudDetectError",
    "CloudDetectWarning",
    "CloudTop",
    "Comparison",
    "Explanation",
    "Flags",
    "HirsSettings",
    "ImagerFlag",
    "InputError",
    "Observations",
    "OutputError",
    "Profiles",
    "Result",
    "Scenario",
    "Settings",
    "SettingsError",
    "Summary",
    "TraceGasCheck",
    "__version__",
    "assign_heights",
    "compare",
    "explain",
    "load_settings",
    "read_flags",
    "read_observations",
    "retrieve_cloud_top",
    "screen",
    "screen_dataset",
    "summarise",
    "wavenumbers",
    "write_flags",
    "write_observations",
]

#: Searched in this order, and only on demand, so that the command's ``--help`` does not wait for numpy.
_MODULES = (
    "core.errors",
    "core.flags",
    "settings.model",
    "settings.hirs",
    "api.files",
    "api.screening",
    "api.datasets",
    "api.diagnostics",
    "api.cloud_top",
)

if not TYPE_CHECKING:  # A type checker would take this to mean that any name exists.

    def __getattr__(name: str) -> object:
        if name in __all__:
            for module_name in _MODULES:
                module = importlib.import_module(f"cloud_detect.{module_name}")
                if hasattr(module, name):
                    return getattr(module, name)
        raise AttributeError(f"module 'cloud_detect' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
