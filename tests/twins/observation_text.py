"""The text of observations, a value at a time, with Python's formatting and exact fractions."""

import math

import numpy as np

from cloud_detect.formats.text.layout import records_of
from tests.twins.text import nearest


def numerals(values, min_decimals):
    """Return the words for one field of one observation."""
    real = values.dtype.type
    finite = [value for value in values.tolist() if math.isfinite(value)]
    for decimals in range(min_decimals, 10):
        if all(
            abs(value) * 10**decimals < 1e15 and nearest(f"{value:.{decimals}f}", real) == value for value in finite
        ):
            return [f" {value:{decimals + 5}.{decimals}f}" for value in values.tolist()]
    digits = 9 if real is np.float32 else 17
    return [f" {value:#.{digits}g}" for value in values.tolist()]


def observation_text(release, header, block):
    lines = []
    for row in range(block.size):
        for record in records_of(release, header):
            words = []
            for field in record.fields:
                is_level = field in ("tropopause", "boundary_layer_top")
                words += numerals(getattr(block, field)[row].ravel(), 0 if is_level else 3)
            lines += ["".join(words[start : start + 10]) + "\n" for start in range(0, len(words), 10)]
    return "".join(lines).encode()
