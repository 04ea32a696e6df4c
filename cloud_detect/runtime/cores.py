"""How many cores this process may keep busy, which on a cluster or in a container is not all that it can see."""

from __future__ import annotations

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path

_MEMBERSHIPS = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")


def usable_cores() -> int:
    """Return the least of the CPU affinity, the quota of any enclosing cgroup, and Slurm's allocation."""
    visible = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    allocated = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE") or ""
    limits = [visible, int(allocated) if allocated.isdecimal() else 0, *_quotas()]
    return min(limit for limit in limits if limit > 0)


def _quotas() -> Iterator[int]:
    """Yield those of cgroups of both versions, in cores. In a container, our own group may be mounted as the root."""
    memberships = ""
    with contextlib.suppress(OSError, ValueError):
        memberships = _MEMBERSHIPS.read_text()
    for line in memberships.splitlines():
        controllers, _, group = line.partition(":")[2].partition(":")
        if controllers and "cpu" not in controllers.split(","):
            continue
        names = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
        own = Path(group.lstrip("/"))
        for folder in (own, *own.parents):
            with contextlib.suppress(OSError, ValueError, ZeroDivisionError):  # "max" is no quota.
                quota, period = " ".join((_GROUPS / controllers / folder / name).read_text() for name in names).split()
                yield math.ceil(int(quota) / int(period))
