"""Import what only an optional extra installs."""

import functools
import importlib
from typing import Any

from cloud_detect.core.errors import MissingExtraError
from cloud_detect.runtime import system_faults


def require(module: str, extra: str) -> Any:
    """Return a module, or say what to install."""
    try:
        return _import(module)
    except ImportError as error:
        raise MissingExtraError(
            f"this needs the {extra} extra ({error}); in the project's folder, run: pip install '.[{extra}]'"
        ) from None


@functools.cache
def optional(module: str) -> Any:
    """Return a module that only makes something quicker, or None if it cannot be imported."""
    try:
        return _import(module)
    except (ImportError, ValueError):  # The second is of a build for another numpy.
        return None


def _import(module: str) -> Any:
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError:
        raise
    except Exception as error:  # A package that is installed fails in many ways if its libraries cannot be mapped.
        system_faults.raise_if_out_of_memory(error)
        raise
