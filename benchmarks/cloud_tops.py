"""The cloud-top retrieval on synthetic scenes."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

import cloud_detect
from benchmarks import imager_scenes, layered_scenes, scipy_arc
from benchmarks.timing import COMMAND, Setup, call, print_table, process, race
from cloud_detect.ctth.arc import search as arc_search
from cloud_detect.ctth.arc.fit import make_problem
from cloud_detect.ctth.arc.method import make_strips
from cloud_detect.ctth.imagery import Atmosphere, Image, Status
from cloud_detect.ctth.retrieval import Retrieval
from cloud_detect.ctth.settings import METHODS, CtthSettings
from cloud_detect.ctth.stripes import whole_image

#: No constant of the methods was chosen on these.
SKILL_SEEDS = range(101, 106)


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
    """The arc fit against scipy's on one thread, and both methods on 2048 by 6144 pixels."""
    strips = prepare(imager_scenes.simulate((1024, 1024), np.random.default_rng(0)))
    problems = list(scipy_problems(strips))
    assert len(problems) == len(our_arcs(strips))
    rivals = call(lambda: [scipy_arc.fit(*problem) for problem in problems]), call(lambda: our_arcs(strips))
    theirs, ours = (1e6 * cost.seconds / len(problems) for cost in race(rivals, 2 * setup.rounds + 1))
    row = [len(problems), f"{theirs:.0f}", f"{ours:.0f}", f"**{theirs / ours:.1f}**"]
    print_table(["Arcs", "scipy, µs each", "Ours, µs each", "Ratio"], [row])

    shape = imager_scenes.BLOCK * setup.large(6144 // imager_scenes.BLOCK), 2048
    imager_scenes.write(setup.folder, shape)
    command = COMMAND, "ctth", imager_scenes.LEVEL1C, "--nwp", imager_scenes.NWP
    types = {"Given": ("--cloud-type", imager_scenes.CLOUD_TYPE), "Our own": ()}
    cases = [(method, origin) for origin in types for method in METHODS]
    runs = [process(*command, *types[origin], "--method", method, folder=setup.folder) for method, origin in cases]
    costs = race(runs, setup.rounds)
    rows = [
        ["{} by {}".format(*shape), *case, f"{cost.seconds:.1f}", round(cost.mebibytes)]
        for case, cost in zip(cases, costs, strict=True)
    ]
    print_table(["Scene", "Method", "Cloud type", "Seconds", "Peak MiB"], rows)


def retrieve(scene: dict[str, np.ndarray], **options: Any) -> cloud_detect.CloudTop:
    """Return a scene's cloud tops, whatever the warnings. Without ``ct`` it takes our own mask."""
    profiles = cloud_detect.Profiles(
        pressure=100 * imager_scenes.LEVELS, temperature=scene["t"], specific_humidity=scene.get("q"), height=scene["z"]
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cloud_detect.CloudDetectWarning)
        return cloud_detect.retrieve_cloud_top(
            *scene["bt"], scene.get("ct"), profiles, land=scene.get("land"), **options
        )


def height_errors(seed: int, segment_size: int = 32) -> dict[str, np.ndarray]:
    """Return retrieved minus true height (m) for each kind of cloud, with NaN where there is no value."""
    scene = imager_scenes.simulate((512, 512), np.random.default_rng(seed))
    errors = retrieve(scene, segment_size=segment_size).height - scene["height"]
    return {"Opaque": errors[(scene["ct"] >= 5) & (scene["ct"] <= 9)], "Semi-transparent": errors[scene["ct"] >= 10]}


def skill(setup: Setup) -> None:
    """The errors of cloud-top height on synthetic scenes, by both methods, with the true cloud type and our own."""

    def make(simulate: Any, **options: float) -> list[dict[str, np.ndarray]]:
        return [simulate((512, 512), np.random.default_rng(seed), **options) for seed in SKILL_SEEDS]

    scenes = {"Simple": make(imager_scenes.simulate), "Layered": make(layered_scenes.simulate)}
    figures = ["Retrieved", "Bias, m", "Mean absolute error, m", "Within 1 km", "Within the uncertainty"]
    print_table(["Scene", "Method", "Cloud", *figures], _given_type_rows(scenes))
    print_table(["Scene", "Method", "Rightly clear or cloudy", "Cloud with a top within 1 km"], _own_type_rows(scenes))
    variants = (
        [
            top,
            beta,
            *_mean_scores(make(layered_scenes.simulate, cirrus_top=top, mean_beta=beta), "neighbourhood")["All"],
        ]
        for top in (7000, 10_500)
        for beta in (1.1, 1.4)
    )
    print_table(["Cirrus at, m", "β", *figures], variants)
    print_table(["Segment size", "Cloud", "Retrieved", "Bias, m", "Standard deviation, m"], _segment_size_rows())


def _mean_scores(scenes: list[dict[str, np.ndarray]], method: str) -> dict[str, list[str]]:
    """Return the cells of a table for each kind of cloud: the means over the scenes that have it."""
    tops = [retrieve(scene, method=method) for scene in scenes]
    scores = [layered_scenes.score(scene, top.height, top.uncertainty) for scene, top in zip(scenes, tops, strict=True)]
    cells = {}
    for kind in layered_scenes.KINDS:
        if found := [score[kind] for score in scores if kind in score]:
            retrieved, bias, error, near, covered = np.mean(found, axis=0)
            coverage = "" if np.isnan(covered) else f"{covered:.0%}"
            cells[kind] = [f"{retrieved:.1%}", f"{bias:+.0f}", f"{error:.0f}", f"{near:.1%}", coverage]
    return cells


def _given_type_rows(scenes: dict[str, list[dict[str, np.ndarray]]]) -> Iterator[list[object]]:
    for name, method in itertools.product(scenes, METHODS):
        for kind, cells in _mean_scores(scenes[name], method).items():
            yield [name, method, kind, *cells]


def _own_type_rows(scenes: dict[str, list[dict[str, np.ndarray]]]) -> Iterator[list[object]]:
    for name, method in itertools.product(scenes, METHODS):
        shares = []
        for scene in scenes[name]:
            top = retrieve(scene | {"ct": None}, method=method)
            is_cloudy = np.isfinite(scene["height"])
            is_called_cloudy = top.status & Status.CLOUD_FREE == 0
            is_near = abs(top.height - scene["height"]) < 1000
            shares.append([np.mean(is_cloudy == is_called_cloudy), is_near[is_cloudy].mean()])
        yield [name, method, *(f"{share:.1%}" for share in np.mean(shares, axis=0))]


def _segment_size_rows() -> Iterator[list[object]]:
    """Yield the arc's worst figures of ten simple scenes."""
    # The cloud changes every 64 pixels, so most segments of 50 hold two layers or more.
    for segment_size in (32, 50):
        scenes = [height_errors(seed, segment_size) for seed in range(10)]
        for kind in scenes[0]:
            errors_by_scene = [scene[kind] for scene in scenes]
            share = min(np.isfinite(errors).mean() for errors in errors_by_scene)
            bias = max(map(np.nanmean, errors_by_scene), key=abs)
            deviation = max(map(np.nanstd, errors_by_scene))
            yield [segment_size, kind, f"{share:.1%}", f"{bias:+.0f}", f"{deviation:.0f}"]
