"""Say why a word of a text input is not a number."""

from __future__ import annotations

import re

from cloud_detect.core.errors import quote
from cloud_detect.core.limits import MAX_NUMBER_LENGTH, MAX_REPEAT

EMPTY_VALUE = "an empty value, with nothing before a comma"
ENDS_EARLY = "it may be cut off, or a line may be lacking"


def describe_word(word: bytes) -> str:
    """Return the word, quoted, with the likely cause if there is one."""
    found = quote(word)
    if b";" in word:
        return f"{found}; values are separated by blanks or commas, not semicolons, and have decimal points"
    if b"\0" in word:
        return f"binary data, {quote(word, 12)}"
    if b"****" in word or not word.strip(b"*"):
        return f"{found}; a field of asterisks is a value that was too wide for the format that wrote it"
    if len(word) > MAX_NUMBER_LENGTH:
        return f"{found}, which is longer than the limit of {MAX_NUMBER_LENGTH} characters"
    if b"/" in word:
        return f"{found}; after a '/' the Fortran would keep the previous observation's values"
    if repeat := re.fullmatch(rb"(\d+)\*(.*)", word):
        if not repeat[2]:
            return f"{found}, which stands for empty values"
        if not 1 <= int(repeat[1]) <= MAX_REPEAT:
            return f"{found}; a repeat count must be from 1 to {MAX_REPEAT:,}"
    if re.fullmatch(rb"[-+]?\d*\.\d+-?\d*\.[-.\d]*", word):
        return f"{found}; two fields may have run together"
    if not word.isascii():
        return f"{found}, which is not plain ASCII"
    return found
