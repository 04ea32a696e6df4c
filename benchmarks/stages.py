"""Where one thread's time goes, start-up aside."""

from __future__ import annotations

import collections
import contextlib
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from cloud_detect.core.block import Reals
from cloud_detect.formats.streams.source import open_source
from cloud_detect.formats.text.flag_writer import FlagEncoder
from cloud_detect.formats.text.reader import TextReader
from cloud_detect.runtime import jit
from cloud_detect.settings.load import load_settings
from cloud_detect.settings.releases import Family, identify
from cloud_detect.settings.switches import Switches
from cloud_detect.sounder.quality import USABLE
from cloud_detect.sounder.ranked.bands import Scratch, make_scratch, rank_members
from cloud_detect.sounder.ranked.plan import Plan, make_plan
from cloud_detect.sounder.ranked.ranking import LANES
from cloud_detect.sounder.ranked.screen import Screener

STAGES = ("Parsing", "Ranking", "Searching", "Writing")


@jit.kernel
def _rank_only(plan: Plan, height: Reals, scratch: Scratch) -> None:
    for first in range(0, len(height), LANES):
        for band in range(len(plan.bands.parameters)):
            rank_members(plan, band, height[first : first + LANES], scratch)


def shares(path: Path, output: Path) -> list[float]:
    """Return the share of each of `STAGES`. Searching is all of the science but the ranking, which is timed apart."""
    seconds: dict[str, float] = collections.defaultdict(float)

    @contextlib.contextmanager
    def timing(stage: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        seconds[stage] += time.perf_counter() - start

    with open_source(path) as source, output.open("wb") as sink:
        reader = TextReader(source, "2.3")
        settings = load_settings(*identify("2.3", reader.header.sensor)).settings
        plan = make_plan(settings, reader.header, Switches())
        encoder = FlagEncoder(Family.CLOUD_DETECT, reader.header, False)
        screen = Screener(settings, reader.header, Switches())
        scratch = make_scratch(plan)
        scratch.quality[:] = USABLE
        _rank_only(plan, np.zeros((1, len(reader.header.channels)), np.float32), scratch)
        for job in reader.jobs(4 << 20):
            with timing("Parsing"):
                blocks = list(job())
            for block in blocks:
                with timing("Searching"):
                    flags = screen(block)
                with timing("Ranking"):
                    _rank_only(plan, block.height, scratch)
                with timing("Writing"):
                    sink.write(encoder.encode(flags))
    seconds["Searching"] -= seconds["Ranking"]
    return [seconds[stage] / sum(seconds.values()) for stage in STAGES]
