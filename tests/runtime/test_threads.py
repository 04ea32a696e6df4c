import os
import sys
import threading
import time

import pytest

from cloud_detect.runtime.threads import ordered_map, usable_cores
from tests.support import command


def job(number, items=1):
    def call():
        time.sleep(0.001 * (number * 7 % 3))
        return [(number, item) for item in range(items)]

    return call


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_results_come_in_order(threads):
    results = []
    workers = set()

    def process(item):
        workers.add(threading.get_ident())
        return item

    ordered_map((job(number, number % 4) for number in range(60)), process, results.append, threads)
    assert results == [(number, item) for number in range(60) for item in range(number % 4)]
    assert (len(workers) > 1) == (threads > 1)


@pytest.mark.parametrize("threads", [1, 4])
def test_the_earliest_error_wins_and_stops_the_stream(threads):
    results = []
    before = threading.active_count()

    def process(item):
        if item[0] >= 5:
            if item[0] == 5:  # So that later errors happen first.
                time.sleep(0.05)
            raise ValueError(item[0])
        return item[0]

    with pytest.raises(ValueError, match=r"^5$"):
        ordered_map(map(job, range(10**9)), process, results.append, threads)
    assert results == [0, 1, 2, 3, 4]
    assert threading.active_count() == before


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="no CPU affinity here")
def test_cpu_affinity_is_respected():
    script = "from cloud_detect.runtime.threads import usable_cores; print(usable_cores())"
    one_core = {min(os.sched_getaffinity(0))}
    done = command("-c", script, program=[sys.executable], preexec_fn=lambda: os.sched_setaffinity(0, one_core))
    assert (int(done.stdout), usable_cores()) == (1, len(os.sched_getaffinity(0)))
