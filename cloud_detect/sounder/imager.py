"""The three checks on collocated imager clusters (Eresmaa 2014; user guide, 2.1.6)."""

from typing import NamedTuple

import numpy as np

from cloud_detect.core.block import Reals
from cloud_detect.core.flags import ImagerFlag
from cloud_detect.runtime import jit
from cloud_detect.settings.record import RECORD
from cloud_detect.sounder.channel_indices import Indices, Numbers

_INHOMOGENEOUS = ImagerFlag.INHOMOGENEOUS.value
_INCONSISTENT = ImagerFlag.INCONSISTENT.value
_FAR_FROM_BACKGROUND = ImagerFlag.FAR_FROM_BACKGROUND.value


class ImagerPlan(NamedTuple):
    enabled: bool
    columns: Indices  #: the file's imager channels that take part
    stddev_thresholds: Reals  #: K, for each of those
    coverage_threshold: np.floating
    departure_threshold: np.floating  #: K squared


class ImagerBuffers(NamedTuple):
    columns: Indices
    stddev_thresholds: Reals


def allocate_imager(real: type) -> ImagerBuffers:
    (max_channels,) = RECORD["imager_channels"].shape
    return ImagerBuffers(np.empty(max_channels, np.uint32), np.empty(max_channels, real))


@jit.helper
def plan_imager(settings: np.void, has_imager: bool, given: Numbers, buffers: ImagerBuffers) -> ImagerPlan:
    """``given`` has the input's imager channels, which all differ. An input that ``has_imager`` may list none."""
    count = 0
    for column in range(len(given)):
        for position in range(settings["n_imager_channels"]):
            if settings["imager_channels"][position] == given[column]:
                threshold = position if settings["corrected"] else count  # Defect 4: they go by the file's order.
                buffers.columns[count] = column
                buffers.stddev_thresholds[count] = settings["imager_stddev_thresholds"][threshold]
                count += 1
                break
    has_data = count > 0 if settings["corrected"] else has_imager
    return ImagerPlan(
        bool(settings["use_imager"] and has_data),
        buffers.columns[:count],
        buffers.stddev_thresholds[:count],
        buffers.stddev_thresholds.dtype.type(settings["imager_coverage_threshold"]),
        buffers.stddev_thresholds.dtype.type(settings["imager_departure_threshold"]),
    )


@jit.helper
def imager_flag(plan: ImagerPlan, fractions: Reals, means: Reals, stddev: Reals, background: Reals) -> int:
    """Return the sum of the `ImagerFlag` of each check that sees cloud.

    ``fractions`` has shape (cluster,), from 0 to 1. ``means`` (cluster, imager channel), ``stddev`` (imager channel,)
    and ``background`` (imager channel,) are in K. User guide 2.3, section 2.1.6.
    """
    if not plan.enabled:
        return 0
    flag = 0
    if _is_inhomogeneous(plan, stddev):
        flag |= _INHOMOGENEOUS
    if _is_inconsistent(plan, fractions, means, background):
        flag |= _INCONSISTENT
    if _is_far_from_background(plan, fractions, means, background):
        flag |= _FAR_FROM_BACKGROUND
    return flag


@jit.helper
def _distance(first: Reals, second: Reals, columns: Indices) -> np.floating:
    """Return the sum over ``columns`` of the squared differences (K squared).

    ``first`` and ``second`` are in K, with shape (imager channel,). User guide 2.3, section 2.1.6.
    """
    total: np.floating = first.dtype.type(0)
    for column in columns:
        difference = first[column] - second[column]
        total += difference * difference
    return total


@jit.helper
def _is_inhomogeneous(plan: ImagerPlan, stddev: Reals) -> bool:
    """Return whether no imager channel has a standard deviation below its threshold.

    ``stddev`` is in K, with shape (imager channel,). User guide 2.3, section 2.1.6, homogeneity check.
    """
    for position, column in enumerate(plan.columns):  # noqa: SIM110 (numba cannot compile a generator)
        if stddev[column] < plan.stddev_thresholds[position]:
            return False
    return True


@jit.helper
def _is_inconsistent(plan: ImagerPlan, fractions: Reals, means: Reals, background: Reals) -> bool:
    """Return whether two large clusters are further apart than one of them is from the background.

    Units and shapes are as in `imager_flag`. User guide 2.3, section 2.1.6, inter-cluster consistency check.
    """
    for one in range(len(fractions)):
        if fractions[one] >= plan.coverage_threshold:
            from_background = _distance(means[one], background, plan.columns)
            for other in range(len(fractions)):
                large_enough = fractions[other] >= plan.coverage_threshold
                if large_enough & (_distance(means[one], means[other], plan.columns) > from_background):
                    return True
    return False


@jit.helper
def _is_far_from_background(plan: ImagerPlan, fractions: Reals, means: Reals, background: Reals) -> bool:
    """Return whether the clusters' distances from the background, weighted by fraction, reach the threshold.

    Units and shapes are as in `imager_flag`. User guide 2.3, section 2.1.6, background departure check.
    """
    total = fractions.dtype.type(0)
    for cluster in range(len(fractions)):
        total += fractions[cluster] * _distance(means[cluster], background, plan.columns)
    return bool(total >= plan.departure_threshold)
