"""The errors that a user can fix. Each message is one line that stands on its own."""

import contextlib
import os
from collections.abc import Iterable, Iterator

from cloud_detect.core.messages import Message, Part


class _WithFields(Exception):
    """Its text is worded for Python. The command words `_message` for itself."""

    def __init__(
        self, *parts: Part, kind: str = "", file: str | os.PathLike[str] | None = None, line: int | None = None
    ) -> None:
        is_whole = len(parts) == 1 and not kind and file is None
        if is_whole and isinstance(parts[0], Message):
            self._say(parts[0])
        else:
            self._say(Message(*parts, kind=kind, file=file, line=line))

    def _say(self, message: Message) -> None:
        self._message = message
        self.args = (message.for_python(),)
        self.kind = message.kind
        self.file = message.file
        self.line = message.line
        self.count = message.count
        self.option = message.option


class CloudDetectError(_WithFields):
    """The base of every error that is the input's or the environment's fault, and not the program's.

    Attributes
    ----------
    file : str or None
        The file or the argument that is at fault.
    line : int or None
        The line of that file, from 1.
    option : str or None
        The keyword that the message names as a way out.
    """


class InputError(CloudDetectError, ValueError):
    """Observations cannot be read or used. This is a `CloudDetectError`, and also a `ValueError`."""


class WrongTypeError(InputError, TypeError):
    """An argument that should be an array of numbers is not."""


class SettingsError(CloudDetectError, ValueError):
    """A namelist cannot be read, or the settings cannot work. This is a `CloudDetectError` and a `ValueError`."""


class SensorNotInRelease(InputError, SettingsError):
    """Another release has the sensor. Either the input or the choice of release may be what is wrong."""

    first_release = ""


class OutputError(CloudDetectError):
    """A result cannot be written. This is a `CloudDetectError`."""


class PipeClosed(OutputError):
    """The reader of the output went away, as ``head`` does."""


class ClusterError(CloudDetectError):
    """A Dask cluster cannot do the work."""


class MissingExtraError(CloudDetectError, ImportError):
    """An optional dependency is not installed."""


class CloudDetectWarning(_WithFields, UserWarning):
    """The input or the settings were used, but are probably not what was meant.

    Attributes
    ----------
    kind : str
        A name for what is the matter, such as ``"guessed_unit"``. Test this, since the wording may change.
    file : str or None
        The file or the argument that the warning is about.
    line : int or None
        The line of that file, from 1.
    count : int or None
        The number of observations that the warning is about.
    option : str or None
        The keyword that settles it.
    """


def message_of(error: CloudDetectError) -> Message:
    return error._message


@contextlib.contextmanager
def errors_about(file: str, line: int | None = None) -> Iterator[None]:
    """Give a place to an `InputError` that was raised without knowing its own."""
    try:
        yield
    except InputError as error:
        error._say(message_of(error).about(file, line))
        raise


def quote(text: str | bytes, limit: int = 40) -> str:
    """Return a piece of a user's file for a message: short, quoted and free of control characters."""
    if isinstance(text, bytes):
        text = text[: 4 * limit].decode(errors="replace")
    if len(text) > limit:
        text = text[:limit] + "..."
    return repr(text)


def suggestion(mistyped: str, choices: Iterable[str], cutoff: float = 0.55) -> str:
    """Return the choice that was probably meant, whatever its letter case, or nothing. Cutoff 0 always gives one."""
    import difflib

    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(mistyped.lower()[:100], by_lower_case, n=1, cutoff=cutoff)
    return by_lower_case[nearest[0]] if nearest else ""


def plural(count: int, noun: str) -> str:
    """Return, for example, ``1 channel`` or ``2,700 observations``."""
    ending = "" if count == 1 else "s"
    return f"{count:,} {noun}{ending}"
