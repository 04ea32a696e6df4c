"""The Bayesian scheme against the Fortran's, and against minimum residual, on synthetic scenes whose cloud is known."""

from __future__ import annotations

import collections
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import cloud_detect
from benchmarks import scenes, truth_scenes
from benchmarks.skill import SCENES_PER_SEED, SEEDS
from benchmarks.sounders import INPUT, LARGE, choose_baseline, ours, race_a_long_run
from benchmarks.timing import Setup, print_table
from benchmarks.truth_scenes import HEIGHTS, Scenes

PICTURE = Path("build/skill.png")
RANKED, RESIDUAL, RAMPS, OVERCAST = "Release 2.3", "Minimum residual", "Bayesian, ramps", "Bayesian, overcast"
LEARNT = "Ramps, learnt errors"
#: The setting that trades yield against leak: R__BT_Threshold, a factor on both thresholds, or the probability limit.
SWEEPS = {
    RANKED: (0.3, 0.4, 0.5, 0.75, 1.0),
    RESIDUAL: (0.5, 0.75, 1.0, 1.5, 2.0),
    RAMPS: (0.05, 0.07, 0.09, 0.13, 0.2),
    OVERCAST: (0.07, 0.1, 0.15, 0.2, 0.3),
}
_PROBABILITY_BINS = (0, 0.03, 0.1, 0.3, 0.7, 0.9, 1.01)


def screen(truth: Scenes, name: str, sensor: str = "IASI", setting: float | None = None, heights: tuple = HEIGHTS):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cloud_detect.CloudDetectWarning)
        if name == RANKED:
            settings = cloud_detect.load_settings(sensor, **{"departure_threshold": setting} if setting else {})
            return cloud_detect.screen(truth.observations(sensor, *heights), settings)
        more = ("overcast", "pressure", "noise") if name == OVERCAST else ()
        observations = truth.observations(sensor, *heights, *more)
        errors = cloud_detect.learn(observations) if name == LEARNT else None
        return cloud_detect.screen(observations, scheme="bayesian", probability_limit=setting, errors=errors)


def minimum_residual(truth: Scenes) -> tuple[np.ndarray, np.ndarray]:
    """Return the effect (K) by channel and the pressure of the cloud with the least residual (Eyre and Menzel 1989)."""
    nu = truth.wavenumber[truth.long_wave]
    weights = 1 / (truth.noise[truth.long_wave] ** 2 + 0.2**2)
    effects = np.full(truth.observed.shape, np.inf)
    pressures = np.empty(len(effects))
    for index, background in enumerate(truth.background[:, truth.long_wave].astype(float)):
        clear = truth_scenes.planck(nu, background)
        slope = (truth_scenes.planck(nu, background + 0.01) - clear) / 0.01
        first = int(truth.tropopause[index]) - 2
        shapes = (truth_scenes.planck(nu, truth.overcast[index, truth.long_wave, first:].T) - clear) / slope
        departures = (truth_scenes.planck(nu, truth.observed[index, truth.long_wave]) - clear) / slope
        fractions = np.clip(shapes @ (weights * departures) / (shapes**2 @ weights), 0, 1)
        best = np.argmin((departures - fractions[:, None] * shapes) ** 2 @ weights)
        effects[index, truth.long_wave] = abs(fractions[best] * shapes[best])
        pressures[index] = truth.pressure[first + best]
    return effects, pressures


def _scores(truth: Scenes, cloudy: np.ndarray) -> list[float]:
    return [*truth_scenes.score(truth, cloudy), *truth_scenes.score(truth, cloudy, lowest=0.25)[:2]]


def skill(setup: Setup) -> None:
    """Yield, leak and cloud tops for IASI; the calibration; and build/skill.png, of leak against yield."""
    scores = collections.defaultdict(list)
    top_errors = collections.defaultdict(list)
    forecasts = collections.defaultdict(list)
    for seed in SEEDS:
        truth = truth_scenes.simulate(setup.large(SCENES_PER_SEED), seed)
        counted = truth.long_wave & (truth.height > truth.tropopause[:, None])
        effects, pressures = minimum_residual(truth)
        tops = {RESIDUAL: pressures}
        for factor in SWEEPS[RESIDUAL]:
            has_cloud = (effects[:, truth.long_wave] > 0.3 * factor).any(axis=1, keepdims=True)
            scores[RESIDUAL, factor].append(_scores(truth, has_cloud & (effects > 0.1 * factor)))
        for name in (RANKED, RAMPS, OVERCAST):
            for setting in SWEEPS[name]:
                # The middle one is the default, and is taken from the product.
                result = screen(truth, name, setting=None if setting == SWEEPS[name][2] else setting)
                scores[name, setting].append(_scores(truth, result.cloudy))
            if result.cloud_probability is not None:
                forecasts[name].append([result.cloud_probability[counted], abs(truth.cloud_effect[counted]) > 0.2])
        tops[OVERCAST] = result.cloud_top_pressure
        for name, found in tops.items():
            top_errors[name].extend(abs(found - truth.cloud_top_pressure)[truth.cloud_fraction > 0.2])
    means = {key: np.mean(values, axis=0) for key, values in scores.items()}

    def rows() -> Iterator[list[object]]:
        for name, sweep in SWEEPS.items():
            kept, leak, mean, _, low_kept, low_leak = means[name, sweep[2]]
            top = f"{np.median(top_errors[name]):.0f}" if name in top_errors else ""
            yield [name, f"{kept:.1%}", f"{leak:.2%}", f"{mean:.3f}", f"{low_kept:.1%}", f"{low_leak:.1%}", top]

    print_table(["Scheme", "Yield", "Leak", "Mean, K", "Low yield", "Low leak", "Cloud top, hPa"], rows())
    print_calibration(forecasts)
    _draw(means)


def print_calibration(forecasts: dict[str, list]) -> None:
    rows = []
    for name, parts in forecasts.items():
        stated, happened = np.concatenate(parts, axis=1)
        bins = np.digitize(stated, _PROBABILITY_BINS)
        rows.append(
            [name, *(f"{stated[bins == bin].mean():.2f} / {happened[bins == bin].mean():.2f}" for bin in range(1, 7))]
        )
    print_table(["Stated / true", *(f"From {edge:g}" for edge in _PROBABILITY_BINS[:-1])], rows)


def _draw(means: dict[tuple[str, float], np.ndarray]) -> None:
    figure = Figure((10, 4.2), layout="constrained")
    titles = {0: "Band 1 below the tropopause", 4: "The lowest quarter of those channels"}
    for axes, (column, title) in zip(figure.subplots(1, 2), titles.items(), strict=True):
        for (name, sweep), colour in zip(SWEEPS.items(), ("black", "0.6", "#0072b2", "#e69f00"), strict=True):
            kept, leak = 100 * np.array([means[name, setting][column : column + 2] for setting in sweep]).T
            axes.plot(kept, leak, ".-", color=colour, label=name)
            axes.plot(kept[2], leak[2], "o", color=colour, ms=8)
        axes.set(title=title, xlabel="Yield, %", ylabel="Leak, %", ylim=(0, None))
    figure.axes[0].legend(frameon=False, title="Large dots are the defaults")
    figure.suptitle("Synthetic IASI scenes")
    PICTURE.parent.mkdir(exist_ok=True)
    figure.savefig(PICTURE, dpi=100)
    print(f"\nThe picture is {PICTURE}.")


def elsewhere(setup: Setup) -> None:
    """The same scheme with other errors, with estimated heights and for other sensors."""
    cases = [
        ("IASI, errors doubled", "IASI", 2.0, HEIGHTS),
        ("IASI, errors halved", "IASI", 0.5, HEIGHTS),
        ("IASI, heights not given", "IASI", 1.0, ()),
    ]
    cases += [(label, sensor, 1.0, HEIGHTS) for sensor, label in scenes.SENSORS.items() if sensor != "IASI"]
    names = (RANKED, RAMPS, LEARNT, OVERCAST)

    def rows() -> Iterator[list[object]]:
        for label, sensor, errors, heights in cases:
            scores = []
            for seed in SEEDS[:2]:
                truth = truth_scenes.simulate(setup.large(SCENES_PER_SEED), seed, sensor, errors)
                scores.append([_scores(truth, screen(truth, name, sensor, heights=heights).cloudy) for name in names])
            yield [label, *(f"{row[0]:.0f} / {row[1]:.1f} / {row[4]:.0f}" for row in 100 * np.mean(scores, axis=0))]

    print_table(["Yield / leak / low yield, %", *names], rows())


def speed(setup: Setup) -> None:
    """A whole run of the ramps form, against the Fortran's own scheme."""
    name, baseline = choose_baseline(setup)

    def rows() -> Iterator[list[object]]:
        for count in (setup.large(LARGE // 10), setup.large(LARGE)):
            scenes.write(setup.folder / INPUT, "IASI", count, imager=True)
            cost, theirs = race_a_long_run(ours(setup, "--scheme", "bayesian"), baseline, 1)
            times = f"{theirs.seconds:.1f}", f"{cost.seconds:.1f}", f"**{theirs.seconds / cost.seconds:.1f}**"
            yield [f"{count:,}", *times, f"{cost.mebibytes:.0f}"]

    print_table(["Observations", f"{name}, s", "Ramps, s", "Ratio", "Peak MiB"], rows())
