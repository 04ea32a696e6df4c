"""Cloud and aerosol detection for infrared sounders.

Only the names in ``__all__`` are public. The submodules are private and may change in any release.

To read the code, start at ``pipelines/screening.py``, which takes one input to its flags. Then read
``sounder/ranked/``, which is McNally and Watts's scheme. ``ctth/`` is a product apart: no sounder code needs it.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

from cloud_detect.core.version import __version__

if TYPE_CHECKING:
    from cloud_detect.api.cloud_top import Profiles, retrieve_cloud_top
    from cloud_detect.api.datasets import screen_dataset
    from cloud_detect.api.diagnostics import compare, explain, learn, summarise
    from cloud_detect.api.files import read_flags, read_observations, write_flags, write_observations
    from cloud_detect.api.observations import Observations
    from cloud_detect.api.results import Flags, Result
    from cloud_detect.api.screening import assign_heights, load_settings, screen, wavenumbers
    from cloud_detect.core.errors import CloudDetectError, CloudDetectWarning, InputError, OutputError, SettingsError
    from cloud_detect.core.flags import AerosolType, ImagerFlag, Scenario
    from cloud_detect.ctth.imagery import CloudTop
    from cloud_detect.diagnostics.compare import Comparison
    from cloud_detect.diagnostics.explain import Explanation
    from cloud_detect.diagnostics.learnt_errors import LearntErrors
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
    "LearntErrors",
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
    "learn",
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

#: Each is imported only on demand, so that the command's ``--help`` does not wait for numpy.
_NAMES_BY_MODULE = {
    "api.cloud_top": ("Profiles", "retrieve_cloud_top"),
    "api.datasets": ("screen_dataset",),
    "api.diagnostics": ("compare", "explain", "learn", "summarise"),
    "api.files": ("read_flags", "read_observations", "write_flags", "write_observations"),
    "api.observations": ("Observations",),
    "api.results": ("Flags", "Result"),
    "api.screening": ("assign_heights", "load_settings", "screen", "wavenumbers"),
    "core.errors": ("CloudDetectError", "CloudDetectWarning", "InputError", "OutputError", "SettingsError"),
    "core.flags": ("AerosolType", "ImagerFlag", "Scenario"),
    "ctth.imagery": ("CloudTop",),
    "diagnostics.compare": ("Comparison",),
    "diagnostics.explain": ("Explanation",),
    "diagnostics.learnt_errors": ("LearntErrors",),
    "diagnostics.summary": ("Summary",),
    "settings.hirs": ("HirsSettings",),
    "settings.model": ("AerosolTest", "Band", "Settings", "TraceGasCheck"),
}
_MODULE_OF = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names}

if not TYPE_CHECKING:  # A type checker would take this to mean that any name exists.

    def __getattr__(name: str) -> object:
        if name not in _MODULE_OF:
            raise AttributeError(f"module 'cloud_detect' has no attribute {name!r}")
        return getattr(importlib.import_module(f"cloud_detect.{_MODULE_OF[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
