"""The faults that a user can mend. Each message is one line that stands on its own."""


class CloudDetectError(Exception):
    """Base of every error that is the input's or the environment's fault, not the program's."""


class InputError(CloudDetectError, ValueError):
    """Observations cannot be read or used."""


class SettingsError(CloudDetectError, ValueError):
    """A namelist cannot be read, or the settings cannot work."""


class OutputError(CloudDetectError):
    """A result cannot be written."""


class PipeClosed(OutputError):
    """The reader of the output went away, as ``head`` does."""


def quote(text: str | bytes, limit: int = 40) -> str:
    """Return a piece of a user's file for a message: short, quoted and free of control characters."""
    if isinstance(text, bytes):
        text = text[: 4 * limit].decode(errors="replace")
    return repr(text[:limit] + "..." * (len(text) > limit))


def plural(count: int, noun: str) -> str:
    """Return, for example, ``1 channel`` or ``2,700 observations``."""
    return f"{count:,} {noun}{'s' * (count != 1)}"
