"""How much clear data a screening keeps, and how much cloud, on synthetic scenes whose cloud is known."""

from __future__ import annotations

import warnings
from collections.abc import Iterator

import numpy as np

import cloud_detect
from benchmarks import scenes, truth_scenes
from benchmarks.timing import Setup, print_table
from benchmarks.truth_scenes import HEIGHTS, Scenes

#: Nothing was tuned on these.
SEEDS = range(101, 106)
SCENES_PER_SEED = 2000


def flags_of(truth: Scenes, sensor: str, *inputs: str) -> np.ndarray:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cloud_detect.CloudDetectWarning)
        return cloud_detect.screen(truth.observations(sensor, *inputs)).cloudy


def heights(setup: Setup) -> None:
    """Estimated heights against true ones."""
    ways = {"True heights": HEIGHTS, "Layer tops estimated": HEIGHTS[:1], "All estimated": ()}

    def rows() -> Iterator[list[object]]:
        for sensor, label in scenes.SENSORS.items():
            scores = []
            for seed in SEEDS:
                truth = truth_scenes.simulate(setup.large(SCENES_PER_SEED), seed, sensor)
                scores.append(
                    [truth_scenes.score(truth, flags_of(truth, sensor, *given))[:2] for given in ways.values()]
                )
            (true_kept, true_leak), *others = np.mean(scores, axis=0)
            yield [label, *(f"{100 * (kept - true_kept):+.1f} / {leak / true_leak:.2f}" for kept, leak in others)]

    print_table(["Change in yield, points / factor on the leak", *list(ways)[1:]], rows())
