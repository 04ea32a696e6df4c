"""Synthetic HIRS scenes with known cloud: how fast they are screened, and how well by each scheme."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import cloud_detect
from benchmarks import scenes
from benchmarks.sounders import INPUT, fromstring, ours
from benchmarks.timing import Setup, print_table, race

#: hPa of unit optical depth in a grey atmosphere, for channels 1 to 19. They are rough; windows lie below ground.
_PEAKS = np.array([30, 60, 110, 330, 560, 780, 1100, 3000, 1400, 1800, 700, 450, 1200, 850, 600, 400, 2000, 3000, 3000])
#: K: a channel that cloud changes by more than this is contaminated.
_CONTAMINATION_THRESHOLD = 0.5


def simulate(count: int, rng: np.random.Generator) -> tuple[cloud_detect.Observations, np.ndarray]:
    """Return observations, and how many K of each are due to cloud.

    The errors give clear departures about the spread of the report's table 2. Nothing else was fitted.
    """
    pressure = scenes.PRESSURE
    longitude = rng.uniform(-180, 180, count)
    latitude = np.degrees(np.arcsin(rng.uniform(-1, 1, count)))
    skin = 300 - 50 * np.sin(np.radians(latitude)) ** 2 + rng.normal(0, 2, count)
    tropopause = 100 + 200 * np.abs(latitude) / 90
    profile = skin[:, None] * (np.maximum(pressure, tropopause[:, None]) / 1013) ** 0.19
    inversion = (skin < 270) & (rng.random(count) < 0.5)
    profile += inversion[:, None] * 18 * np.exp(-(((pressure - 860) / 90) ** 2))

    transmittance = np.exp(-((pressure / _PEAKS[:, None]) ** 2))
    weights = -np.diff(transmittance, prepend=1.0)
    clear = profile @ weights.T + skin[:, None] * transmittance[:, -1]
    top = np.searchsorted(pressure, np.where(inversion, rng.uniform(780, 930, count), rng.uniform(tropopause, 980)))
    above = np.arange(len(pressure)) <= top[:, None]
    overcast = (profile * above) @ weights.T + profile[np.arange(count), top, None] * transmittance.T[top]
    effect = np.where(rng.random(count) < 0.35, 0, rng.random(count) ** 2.5)[:, None] * (overcast - clear)

    error = rng.normal(0, 0.2, (count, 1)) + rng.normal(0, 0.9, (count, 1)) * transmittance[:, -1]
    observations = cloud_detect.Observations(
        "HIRS",
        channels=range(1, len(_PEAKS) + 1),
        observed=(clear + effect + rng.normal(0, 0.15, clear.shape)).round(3),
        background=(clear + error).round(3),
        longitude=longitude.round(3),
        latitude=latitude.round(3),
        surface_temperature=skin.round(3),
    )
    return observations, effect


def write(path: Path, count: int, seed: int = 0) -> None:
    """Write ``count`` observations, which repeat after 10,000."""
    sample, _ = simulate(min(count, 10_000), np.random.default_rng(seed))
    repeated = {}
    for field in dataclasses.fields(sample)[2:]:  # The first two are the sensor and the channels.
        values = getattr(sample, field.name)
        if values is not None:
            repeated[field.name] = np.resize(values, (count, *values.shape[1:]))
    cloud_detect.write_observations(path, cloud_detect.Observations("HIRS", channels=sample.channels, **repeated))


def speed(setup: Setup) -> None:
    """A million HIRS observations, beside numpy.fromstring."""

    def rows() -> Iterator[list[object]]:
        for count in (setup.large(100_000), setup.large(1_000_000)):
            write(setup.folder / INPUT, count)
            theirs, cost = race([fromstring(setup), ours(setup)], setup.rounds)
            times = f"{theirs.seconds:.2f}", f"{cost.seconds:.2f}", f"**{theirs.seconds / cost.seconds:.1f}**"
            yield ["HIRS", f"{count:,}", *times, f"{cost.mebibytes:.0f}"]

    print_table(["Sensor", "Observations", "numpy.fromstring, s", "Ours, s", "Ratio", "Peak MiB"], rows())


def skill(setup: Setup) -> None:
    """The old and the revised HIRS scheme on the same synthetic scenes."""
    observations, effect = simulate(setup.large(200_000), np.random.default_rng(0))
    departures = observations.observed - observations.background
    clear = [~cloud_detect.screen(observations, hirs_scheme=name).cloudy for name in ("old", "revised")]

    def skew(values: np.ndarray) -> float:
        return ((values - values.mean()) ** 3).mean() / values.std() ** 3

    def row(channel: int) -> list[object]:
        passed_masks = [is_clear[:, channel - 1] for is_clear in clear]
        contaminated = abs(effect[:, channel - 1]) > _CONTAMINATION_THRESHOLD
        return [
            channel,
            f"{1 - contaminated.mean():.0%}",
            " → ".join(f"{passed.mean():.0%}" for passed in passed_masks),
            " → ".join(f"{passed[contaminated].mean():.1%}" for passed in passed_masks),
            " → ".join(f"{skew(departures[passed, channel - 1]):+.2f}" for passed in passed_masks),
        ]

    print_table(["Channel", "Truly clear", "Passed as clear", "Cloud missed", "Skew"], map(row, (4, 5, 6, 7, 8, 15)))
