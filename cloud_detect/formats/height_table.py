"""A table of heights by channel: two numbers a line, perhaps under a heading."""

from __future__ import annotations

import math
import re
from pathlib import Path

import numpy as np

from cloud_detect.core.block import Reals
from cloud_detect.core.encodings import read_short_text
from cloud_detect.core.errors import InputError, plural, quote


def read_heights(path: Path, channels: tuple[int, ...]) -> Reals:
    """Return the height of each of ``channels``."""
    heights: dict[int, float] = {}
    for number, line in enumerate(read_short_text(path, "table of heights", InputError).split("\n"), 1):
        words = re.split("[#!]", line)[0].replace(",", " ").replace('"', " ").split()
        if not words or (not heights and words[0][0].isalpha()):
            continue
        try:
            channel = int(words[0])
            height = float(words[1])
        except (ValueError, IndexError):
            channel = 0
            height = math.nan
        if len(words) != 2 or not math.isfinite(height):
            advice = "; use decimal points, and blanks or commas between" * bool(re.search(r";|\d,\d", line))
            raise InputError(f"{path}:{number}: expected a channel and its height, found {quote(line.strip())}{advice}")
        if heights.setdefault(channel, height) != height:
            raise InputError(f"{path}:{number}: expected one height for channel {channel}, found a second")
    if absent := [channel for channel in channels if channel not in heights]:
        raise InputError(
            f"{path}: found no height for {plural(len(absent), 'channel')} of the input, first {absent[0]}"
        )
    return np.array([heights[channel] for channel in channels])
