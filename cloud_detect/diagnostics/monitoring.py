"""Find a bias in the statistics of a screening, and the channels that have changed since an earlier one.

docs/tuning.md has the rules, and how well they do.
"""

import json
import math
import os
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.errors import InputError, quote
from cloud_detect.core.messages import Message
from cloud_detect.diagnostics.sums import BIN_EDGES
from cloud_detect.formats.streams.source import open_source

#: Of the JSON. That of release 0.3 has none, and is the same but for what has been added.
FORMAT_VERSION = 1
_MAX_JSON_BYTES = 64 << 20

_CENTRES = (BIN_EDGES[1:] + BIN_EDGES[:-1]) / 2
#: K: the modes that are tried, and the weight of each bin for each: a Gaussian of 0.25 K.
_MODES = np.arange(-500, 501) / 100
_WEIGHTS = np.exp(-0.5 * ((_MODES[:, None] - _CENTRES) / 0.25) ** 2)
#: A mode needs so many usable values, and that share of them within so many K of it.
_MIN_USABLE, _MIN_SHARE, _NEAR = 200, 0.2, 0.5
#: K, and the share of the channels whose mode may be beyond it.
_BIAS, _BIASED_SHARE = 0.4, 0.05
_MIN_CLEAR = 100
#: A mean has moved if by more than so many K, and so many standard errors. A spread has grown if by that factor.
_MIN_SHIFT, _STANDARD_ERRORS, _GROWTH = 0.2, 5, 1.5
#: Over the root of the clear count, this is the growth that a few leaked clouds can give a window channel's spread.
_CHANCE_GROWTH = 8.5


class Channel(NamedTuple):
    """What a summary says of one channel. The last three are in K. NaN is undefined."""

    clear_share: float
    n_clear: float
    mean: float
    stddev: float
    mode: float


class Earlier(NamedTuple):
    """The summary with which another is compared."""

    name: str
    sensor: str
    channels: dict[int, Channel]


def find_mode(histogram: NDArray[np.int64], n_usable: int) -> float | None:
    """Return the commonest departure in K. Unlike the clear mean, it does not depend on the flags."""
    if n_usable < _MIN_USABLE:
        return None
    mode = float(_MODES[np.argmax(_WEIGHTS @ histogram)])
    return mode if histogram[abs(_CENTRES - mode) <= _NEAR].sum() >= _MIN_SHARE * n_usable else None


def check_bias(channels: Mapping[int, Channel], members: Collection[int]) -> list[Message]:
    biased = [number for number in members if abs(channels[number].mode) > _BIAS]
    if not biased or len(biased) < _BIASED_SHARE * len(members):
        return []
    worst = max(biased, key=lambda number: abs(channels[number].mode))
    text = (
        f"the commonest departure is over {_BIAS:g} K from zero in {len(biased):,} of {len(members):,} searched "
        f"channels, up to {channels[worst].mode:+.2f} K in channel {worst}; the background seems to lack its bias "
        "correction, or else nearly every scene is cloudy; docs/tuning.md shows how to estimate a bias"
    )
    return [Message(text, kind="bias")]


def describe_change(before: Channel, now: Channel) -> str:
    """Return how a channel has drifted or grown noisy, or nothing if it has not."""
    if not (before.n_clear >= _MIN_CLEAR and now.n_clear >= _MIN_CLEAR):  # A large drift leaves nothing clear.
        return f"mode {before.mode:+.2f} to {now.mode:+.2f} K" if abs(now.mode - before.mode) > _BIAS else ""
    standard_error = math.hypot(before.stddev / math.sqrt(before.n_clear), now.stddev / math.sqrt(now.n_clear))
    changes = []
    if abs(now.mean - before.mean) > max(_MIN_SHIFT, _STANDARD_ERRORS * standard_error):
        changes.append(f"mean {before.mean:+.2f} to {now.mean:+.2f} K")
    by_chance = 1 + _CHANCE_GROWTH / math.sqrt(min(before.n_clear, now.n_clear))
    if now.stddev > max(_GROWTH, by_chance) * before.stddev:
        changes.append(f"spread {before.stddev:.2f} to {now.stddev:.2f} K")
    return ", ".join(changes)


def channels_of(summary: Mapping[str, Any]) -> dict[int, Channel]:
    """Return, by number, the channels in the JSON of a summary."""
    channels = {}
    for row in summary["channels"]:
        values = (row["clear_share"], row["mean"], row["stddev"], row.get("mode"))
        share, *moments = (math.nan if value is None else float(value) for value in values)
        channels[int(row["channel"])] = Channel(share, share * summary["observations"], *moments)
    return channels


def read_earlier(path: str | os.PathLike[str]) -> Earlier:
    """Read what ``summary --json`` printed, in this release or an earlier one."""
    with open_source(path) as source:
        text = source.read(_MAX_JSON_BYTES)
        try:
            summary = json.loads(text)
            version = summary.get("format_version", 1)
            if version != FORMAT_VERSION:
                found = f"expected a summary of format version {FORMAT_VERSION}, found {quote(str(version))}"
                raise InputError(f"{found}; a later release may read it", file=source.name)
            return Earlier(source.name, str(summary["sensor"]), channels_of(summary))
        except InputError:
            raise
        except (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError):
            found = "something else, or only a part" if text.strip() else "an empty file"
            raise InputError(f"expected the JSON of an earlier summary, found {found}", file=source.name) from None
