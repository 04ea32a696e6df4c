"""The three checks on collocated imager clusters (Eresmaa 2014; user guide, 2.1.6)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cloud_detect.core.block import Reals
from cloud_detect.core.flags import ImagerFlag
from cloud_detect.runtime import jit
from cloud_detect.settings.configuration import Configuration
from cloud_detect.settings.model import Settings
from cloud_detect.sounder.columns import Indices

_INHOMOGENEOUS = ImagerFlag.INHOMOGENEOUS.value
_INCONSISTENT = ImagerFlag.INCONSISTENT.value
_FAR_FROM_BACKGROUND = ImagerFlag.FAR_FROM_BACKGROUND.value


class ImagerPlan(NamedTuple):
    enabled: bool
    columns: Indices  #: the file's imager channels that take part
    stddev_thresholds: Reals  #: K, for each of those
    coverage_threshold: np.floating
    departure_threshold: np.floating  #: K squared


def make_imager_plan(configuration: Configuration[Settings]) -> ImagerPlan:
    settings = configuration.settings
    real = configuration.release.precision
    wanted = settings.imager_channels
    given = configuration.header.imager_channels
    columns = [column for column, channel in enumerate(given) if channel in wanted]
    enabled = settings.use_imager and bool(given)
    if configuration.switches.corrected:
        enabled = enabled and bool(columns)
        order = [wanted.index(given[column]) for column in columns]
    else:  # Defect 4: thresholds go by the file's order.
        order = list(range(len(columns)))
    return ImagerPlan(
        enabled,
        np.array(columns, np.uint32),
        np.array([settings.imager_stddev_thresholds[place] for place in order], real),
        real(settings.imager_coverage_threshold),
        real(settings.imager_departure_threshold),
    )


@jit.helper
def imager_flag(plan: ImagerPlan, fractions: Reals, means: Reals, stddev: Reals, background: Reals) -> int:
    """Return the sum of the `ImagerFlag` of each check that sees cloud. ``means`` is by cluster and channel (K)."""
    if not plan.enabled:
        return 0
    return (
        _INHOMOGENEOUS * _is_inhomogeneous(plan, stddev)
        + _INCONSISTENT * _is_inconsistent(plan, fractions, means, background)
        + _FAR_FROM_BACKGROUND * _is_far_from_background(plan, fractions, means, background)
    )


@jit.helper
def _distance(first: Reals, second: Reals, columns: Indices) -> np.floating:
    """Return the sum of squared differences (K squared)."""
    total: np.floating = first.dtype.type(0)
    for column in columns:
        difference = first[column] - second[column]
        total += difference * difference
    return total


@jit.helper
def _is_inhomogeneous(plan: ImagerPlan, stddev: Reals) -> bool:
    calm = 0
    for place, column in enumerate(plan.columns):
        calm += stddev[column] < plan.stddev_thresholds[place]
    return calm == 0


@jit.helper
def _is_inconsistent(plan: ImagerPlan, fractions: Reals, means: Reals, background: Reals) -> bool:
    for one in range(len(fractions)):
        if fractions[one] >= plan.coverage_threshold:
            from_background = _distance(means[one], background, plan.columns)
            for other in range(len(fractions)):
                counts = fractions[other] >= plan.coverage_threshold
                if counts & (_distance(means[one], means[other], plan.columns) > from_background):
                    return True
    return False


@jit.helper
def _is_far_from_background(plan: ImagerPlan, fractions: Reals, means: Reals, background: Reals) -> bool:
    total = fractions.dtype.type(0)
    for cluster in range(len(fractions)):
        total += fractions[cluster] * _distance(means[cluster], background, plan.columns)
    return bool(total >= plan.departure_threshold)
