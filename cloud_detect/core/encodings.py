"""Read a short text file in any usual encoding, or say why it cannot be read."""

import json
import os
from pathlib import Path

from cloud_detect.core.errors import CloudDetectError
from cloud_detect.core.limits import MAX_NAMELIST_BYTES


def describe_open_error(path: str | Path, error: OSError) -> str:
    """Return why a file cannot be opened. "No such file" alone would puzzle someone who sees a link of that name."""
    if isinstance(error, FileNotFoundError):
        for part in (Path(path), *Path(path).parents):
            if os.path.islink(part) and not os.path.exists(part):
                subject = "it" if part == Path(path) else part
                return f"{error.strerror}; {subject} is a symbolic link to {os.readlink(part)}, which leads to nothing"
    return str(error.strerror)


def read_short_text(path: Path, what: str, error_type: type[CloudDetectError]) -> str:
    """Return the whole of a file that people edit by hand, with LF for line ends."""
    try:
        with open(path, "rb") as file:
            data = file.read(MAX_NAMELIST_BYTES + 1)
    except OSError as error:
        raise error_type(f"cannot read the {what}: {describe_open_error(path, error)}", file=path) from None
    if len(data) > MAX_NAMELIST_BYTES:
        raise error_type(f"larger than the limit of 1 MiB for a {what}", file=path)
    text = data.decode(json.detect_encoding(data), "replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")
