"""Tell the encoding of a text file from its first bytes, and say why a file cannot be read."""

import codecs
import os
from pathlib import Path

from cloud_detect.core.errors import CloudDetectError
from cloud_detect.core.limits import MAX_NAMELIST_BYTES

#: UTF-32 comes first, since its little-endian mark starts with UTF-16's.
_WIDE = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")


def detect_encoding(start: bytes) -> tuple[str | None, int]:
    """Return the encoding if it is UTF-16 or UTF-32, and the length of any byte-order mark.

    Other encodings need not be told apart: they agree on ASCII, and other characters only occur in remarks.
    """
    if start.startswith(codecs.BOM_UTF8):
        return None, len(codecs.BOM_UTF8)
    if b"\0" not in start[:64] and not start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return None, 0
    for encoding in _WIDE:
        mark = "\ufeff".encode(encoding)
        if start.startswith(mark):
            return encoding, len(mark)
    for encoding in _WIDE:
        text = start[:64].decode(encoding, "replace")
        n_printable = sum(" " <= character <= "~" or character in "\t\r\n" for character in text)
        if n_printable > 0.75 * len(text):
            return encoding, 0
    return None, 0


def is_binary(start: bytes) -> bool:
    """Return whether bytes that are not UTF-16 or UTF-32 have too many control characters to be text."""
    controls = len(start) - len(start.translate(None, bytes([*range(8), *range(14, 26), *range(28, 32)])))
    return controls > len(start) // 50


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
    encoding, mark = detect_encoding(data)
    if not encoding and is_binary(data):
        raise error_type(f"expected a {what}, found binary data", file=path)
    return data[mark:].decode(encoding or "utf-8", "replace").replace("\r\n", "\n").replace("\r", "\n")
