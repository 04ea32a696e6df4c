"""The cloud-top retrieval on synthetic scenes."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

import cloud_detect
from benchmarks import imager_scenes, scipy_arc
from benchmarks.timing import COMMAND, Setup, call, print_table, process, race
from cloud_detect.core.imagery import Atmosphere, Image
from cloud_detect.ctth.arc import search as arc_search
from cloud_detect.ctth.arc.fit import make_problem
from cloud_detect.ctth.arc.method import make_strips
from cloud_detect.ctth.retrieval import Retrieval
from cloud_detect.ctth.stripes import whole_image
from cloud_detect.settings.ctth import CtthSettings


def prepare(scene: dict[str, np.ndarray]) -> list[arc_search.Strip]:
    """Return a scene's rows of segments, ready for their arcs."""
    atmosphere = Atmosphere(100 * imager_scenes.LEVELS, scene["t"], scene["q"], height=scene["z"])
    retrieval = Retrieval(whole_image(Image(*scene["bt"].astype(np.float32), scene["ct"])), atmosphere, CtthSettings())
    return make_strips(retrieval.read(range(retrieval.segments.shape[0])))


def our_arcs(strips: list[arc_search.Strip]) -> np.ndarray:
    """Return the arcs that were tried, on one thread."""
    arcs = np.zeros((len(strips), len(strips[0].clear_t11), 3), arc_search.ARC)
    problem = make_problem(strips[0].segment_size ** 2)
    cloud_t11 = np.empty(arcs.shape[1])
    for strip, row in zip(strips, arcs, strict=True):
        arc_search.search(strip, problem, row, cloud_t11)
    return arcs[arcs["points"] > 0]


def scipy_problems(strips: list[arc_search.Strip]) -> Iterator[tuple[Any, ...]]:
    """Yield the arguments of `scipy_arc.fit` for the same segments."""
    for strip in strips:
        for segment in range(len(strip.clear_t11)):
            inside = np.s_[:, segment * strip.segment_size : (segment + 1) * strip.segment_size]
            is_point = strip.roles[inside] & arc_search.POINT != 0
            roles = strip.roles[inside][is_point]
            t11 = strip.t11[inside][is_point].astype(float)
            t12 = strip.t12[inside][is_point]
            if len(roles) >= 20 and (roles & arc_search.TARGET).any():
                is_clear = roles & arc_search.CLEAR != 0
                yield t11, t11 - t12, is_clear, strip.skin_temperature[segment], strip.clear_t11[segment]


def speed(setup: Setup) -> None:
    """The arc fit against scipy's on one thread, and a whole scene of 2048 by 6144 pixels."""
    strips = prepare(imager_scenes.simulate((1024, 1024), np.random.default_rng(0)))
    problems = list(scipy_problems(strips))
    assert len(problems) == len(our_arcs(strips))
    rivals = call(lambda: [scipy_arc.fit(*problem) for problem in problems]), call(lambda: our_arcs(strips))
    theirs, ours = (1e6 * cost.seconds / len(problems) for cost in race(rivals, 2 * setup.rounds + 1))
    row = [len(problems), f"{theirs:.0f}", f"{ours:.0f}", f"**{theirs / ours:.1f}**"]
    print_table(["Arcs", "scipy, µs each", "Ours, µs each", "Ratio"], [row])

    shape = imager_scenes.BLOCK * setup.large(6144 // imager_scenes.BLOCK), 2048
    imager_scenes.write(setup.folder, shape)
    files = imager_scenes.LEVEL1C, "--cloud-type", imager_scenes.CLOUD_TYPE, "--nwp", imager_scenes.NWP
    (cost,) = race([process(COMMAND, "ctth", *files, folder=setup.folder)], setup.rounds)
    print_table(
        ["Scene", "Seconds", "Peak MiB"], [["{} by {}".format(*shape), f"{cost.seconds:.1f}", round(cost.mebibytes)]]
    )


def height_errors(seed: int, segment_size: int = 32) -> dict[str, np.ndarray]:
    """Return retrieved minus true height (m) for each kind of cloud, with NaN where there is no value."""
    scene = imager_scenes.simulate((512, 512), np.random.default_rng(seed))
    profiles = cloud_detect.Profiles(
        pressure=100 * imager_scenes.LEVELS, temperature=scene["t"], specific_humidity=scene["q"], height=scene["z"]
    )
    top = cloud_detect.retrieve_cloud_top(*scene["bt"], scene["ct"], profiles, segment_size=segment_size)
    errors = top.height - scene["height"]
    return {"Opaque": errors[(scene["ct"] >= 5) & (scene["ct"] <= 9)], "Semi-transparent": errors[scene["ct"] >= 10]}


def skill(setup: Setup) -> None:
    """The errors of cloud-top height: the worst of ten synthetic scenes."""

    def rows() -> Iterator[list[object]]:
        # The cloud changes every 64 pixels, so most segments of 50 hold two layers or more.
        for segment_size in (32, 50):
            scenes = [height_errors(seed, segment_size) for seed in range(10)]
            for kind in scenes[0]:
                errors_by_scene = [scene[kind] for scene in scenes]
                share = min(np.isfinite(errors).mean() for errors in errors_by_scene)
                bias = max(map(np.nanmean, errors_by_scene), key=abs)
                deviation = max(map(np.nanstd, errors_by_scene))
                yield [segment_size, kind, f"{share:.1%}", f"{bias:+.0f}", f"{deviation:.0f}"]

    print_table(["Segment size", "Cloud", "Retrieved", "Bias, m", "Standard deviation, m"], rows())
