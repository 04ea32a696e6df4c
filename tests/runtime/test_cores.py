"""The default number of threads on a node with 128 cores."""

import os
from pathlib import Path

import pytest

from cloud_detect.pipelines import screening
from cloud_detect.runtime import threads
from tests.support import TINY, repeated


@pytest.fixture(autouse=True)
def _large_node(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(128)), raising=False)
    monkeypatch.setattr(threads, "_MEMBERSHIPS", Path("memberships"))
    monkeypatch.setattr(threads, "_GROUPS", Path("groups"))
    for name in ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"):
        monkeypatch.delenv(name, raising=False)


@pytest.mark.parametrize(
    ("memberships", "files", "expected"),
    [
        ("0::/job/step", {"job/step/cpu.max": "max 100000", "job/cpu.max": "250000 100000"}, 3),
        ("0::/outside/the/container", {"cpu.max": "50000 100000"}, 1),
        ("0::/", {"cpu.max": "max 100000"}, 128),
        (
            "3:cpuset:/a\n2:cpu,cpuacct:/a",
            {"cpu,cpuacct/a/cpu.cfs_quota_us": "8", "cpu,cpuacct/a/cpu.cfs_period_us": "2"},
            4,
        ),
        ("2:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 128),
    ],
)
def test_a_cgroups_quota(memberships, files, expected):
    Path("memberships").write_text(memberships)
    for name, content in files.items():
        Path("groups", name).parent.mkdir(parents=True, exist_ok=True)
        Path("groups", name).write_text(f"{content}\n")
    assert threads.usable_cores() == expected


def test_slurms_allocation(monkeypatch):
    for name, value, expected in (("ON_NODE", "many", 128), ("ON_NODE", "16", 16), ("PER_TASK", "4", 4)):
        monkeypatch.setenv(f"SLURM_CPUS_{name}", value)
        assert threads.usable_cores() == expected


def test_no_more_threads_are_started_than_help(run, monkeypatch):
    started = []
    ordered_map = screening.ordered_map
    monkeypatch.setattr(screening, "ordered_map", lambda *args: started.append(args[-1]) or ordered_map(*args))
    run(repeated(TINY, 25_000))
    run(Path("input.dat"), threads=9)
    assert started == [6, 9]
