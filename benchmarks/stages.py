"""Where one thread's time goes, start-up aside."""

from __future__ import annotations

import collections
import contextlib
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from cloud_detect.core.block import Reals
from cloud_detect.core.messages import Reporter
from cloud_detect.formats.text.flag_writer import FlagEncoder
from cloud_detect.pipelines.options import Options
from cloud_detect.pipelines.screening import open_screening
from cloud_detect.runtime import jit
from cloud_detect.sounder.channel_indices import bands_of
from cloud_detect.sounder.quality import USABLE, ChannelQuality
from cloud_detect.sounder.ranked.bands import Scratch, make_scratch, rank_members
from cloud_detect.sounder.ranked.plan import Plan, make_plan
from cloud_detect.sounder.ranked.ranking import LANES

STAGES = ("Parsing", "Ranking", "Searching", "Writing")


@jit.kernel
def _rank_only(plan: Plan, height: Reals, quality: ChannelQuality, scratch: Scratch) -> None:
    for first in range(0, len(height), LANES):
        for band in range(len(plan.parameters)):
            rank_members(plan, band, height[first : first + LANES], quality, scratch)


def shares(path: Path, output: Path) -> list[float]:
    """Return the share of each of `STAGES`. Searching is all of the science but the ranking, which is timed apart."""
    seconds: dict[str, float] = collections.defaultdict(float)

    @contextlib.contextmanager
    def timing(stage: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        seconds[stage] += time.perf_counter() - start

    with open_screening(path, Options(), Reporter()) as screening, output.open("wb") as sink:
        reader = screening.reader
        plan = make_plan(bands_of(screening.configuration), np.float32)
        encoder = FlagEncoder(reader.contents.release, reader.header, corrected=False)
        scratch = make_scratch(plan, np.dtype(np.float32))
        quality = np.full((LANES, len(reader.header.channels)), USABLE, np.uint8)
        _rank_only(plan, np.zeros(quality.shape, np.float32), quality, scratch)
        for job in reader.jobs(4 << 20):
            with timing("Parsing"):
                blocks = list(job())
            for block in blocks:
                with timing("Searching"):
                    flags = screening.screener(block)
                with timing("Ranking"):
                    _rank_only(plan, block.height, quality, scratch)
                with timing("Writing"):
                    sink.write(encoder.encode(flags))
    seconds["Searching"] -= seconds["Ranking"]
    return [seconds[stage] / sum(seconds.values()) for stage in STAGES]
