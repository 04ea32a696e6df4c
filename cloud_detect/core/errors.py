"""The errors that a user can fix. Each message is one line that stands on its own."""

import contextlib
from collections.abc import Iterable, Iterator


class CloudDetectError(Exception):
    """Base of every error that is the input's or the environment's fault, not the program's."""


class InputError(CloudDetectError, ValueError):
    """Observations cannot be read or used."""


class WrongTypeError(InputError, TypeError):
    """An argument that should be an array of numbers is not."""


class SettingsError(CloudDetectError, ValueError):
    """A namelist cannot be read, or the settings cannot work."""


class OutputError(CloudDetectError):
    """A result cannot be written."""


class PipeClosed(OutputError):
    """The reader of the output went away, as ``head`` does."""


class ClusterError(CloudDetectError):
    """A Dask cluster cannot do the work."""


class MissingExtraError(CloudDetectError, ImportError):
    """An optional dependency is not installed."""


class CloudDetectWarning(UserWarning):
    """The input or the settings were used, but are probably not what was meant."""


@contextlib.contextmanager
def naming(name: str) -> Iterator[None]:
    """Put a file's name before the message of an `InputError` that was raised without knowing it."""
    try:
        yield
    except InputError as error:
        if not str(error).startswith(f"{name}:"):
            error.args = (f"{name}: {error}",)
        raise


def quote(text: str | bytes, limit: int = 40) -> str:
    """Return a piece of a user's file for a message: short, quoted and free of control characters."""
    if isinstance(text, bytes):
        text = text[: 4 * limit].decode(errors="replace")
    if len(text) > limit:
        text = text[:limit] + "..."
    return repr(text)


def suggestion(mistyped: str, choices: Iterable[str]) -> str:
    """Return the choice that was probably meant, whatever its letter case, or nothing."""
    import difflib

    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(mistyped.lower()[:100], by_lower_case, n=1, cutoff=0.55)
    return by_lower_case[nearest[0]] if nearest else ""


def plural(count: int, noun: str) -> str:
    """Return, for example, ``1 channel`` or ``2,700 observations``."""
    ending = "" if count == 1 else "s"
    return f"{count:,} {noun}{ending}"
