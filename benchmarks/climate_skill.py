"""The skill of our own mask and tops in the five synthetic climates."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

import cloud_detect
from benchmarks import climates
from benchmarks.imager_scenes import LEVELS
from benchmarks.timing import Setup, print_table
from cloud_detect.ctth.imagery import LAST_CLEAR_TYPE, CloudType, Quality

#: No constant of the methods was chosen on these.
SEEDS = range(701, 713)
#: Degrees, and the radii of droplets and crystals in µm. The seeds take them in turn.
ZENITHS = (0.0, 35.0, 55.0)
RADII = ((6.0, 12.0), (9.0, 20.0), (12.0, 30.0), (16.0, 16.0))


class Skill(NamedTuple):
    """Shares of pixels, and errors in m of the cloud that was found."""

    clear_kept: float
    cloud_found: float  #: of that which differs from the ground
    within_twice: float  #: the uncertainty
    median_uncertainty: float
    low_error: float  #: the mean absolute one, like those that follow
    low_error_if_opaque: float
    high_error: float
    high_error_if_opaque: float
    good_within_1_km: float  #: of the tops that are graded good


def make(name: str, seed: int, size: int = 256) -> dict[str, np.ndarray]:
    rng = np.random.default_rng(seed)
    return climates.simulate(name, (size, size), rng, ZENITHS[seed % len(ZENITHS)], RADII[seed % len(RADII)])


def retrieve(scene: dict[str, np.ndarray], cloud_type: int | None = None, **options: Any) -> cloud_detect.CloudTop:
    profiles = cloud_detect.Profiles(
        pressure=100 * LEVELS,
        temperature=scene["t"],
        specific_humidity=scene["q"],
        height=scene["z"],
        surface_height=0,
        surface_air_temperature=scene["t2m"],
        skin_temperature=scene["skin"],
    )
    options = {"land": scene["land"], "satellite_zenith": scene["zenith"]} | options
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cloud_detect.CloudDetectWarning)
        return cloud_detect.retrieve_cloud_top(*scene["bt"], cloud_type, profiles, **options)


def score(scenes: Iterable[dict[str, np.ndarray]]) -> Skill:
    """Return the skill over all the pixels of some scenes."""
    parts = []
    for scene in scenes:
        top = retrieve(scene)
        # With no difference between the channels, the arc leaves every pixel to plain opaque matching.
        opaque = retrieve(scene | {"bt": scene["bt"][[0, 0]]}, CloudType.LOW_CLOUD)
        errors = abs(top.height - scene["height"]), abs(opaque.height - scene["height"])
        parts.append([scene["kind"], scene["effect"], top.cloud_type, top.uncertainty, top.quality, *errors])
    kind, effect, cloud_type, uncertainty, quality, error, opaque_error = np.concatenate(parts, axis=1)
    is_called_cloudy = cloud_type > LAST_CLEAR_TYPE
    is_found = np.isfinite(error)
    is_low = is_found & (kind == climates.LOW)
    is_high = is_found & (kind == climates.HIGH)
    is_good = quality == Quality.GOOD
    return Skill(
        clear_kept=np.mean(~is_called_cloudy[kind == climates.CLEAR]),
        cloud_found=np.mean(is_called_cloudy[(kind != climates.CLEAR) & (abs(effect) > climates.VISIBLE_EFFECT)]),
        within_twice=np.mean(error[is_found] <= 2 * uncertainty[is_found]),
        median_uncertainty=np.median(uncertainty[is_found]),
        low_error=error[is_low].mean(),
        low_error_if_opaque=opaque_error[is_low].mean(),
        high_error=error[is_high].mean(),
        high_error_if_opaque=opaque_error[is_high].mean(),
        good_within_1_km=np.sum(error[is_good] < 1000) / max(is_good.sum(), 1),
    )


def skill(setup: Setup) -> None:
    """Our own mask and tops in five synthetic climates, beside plain opaque matching."""
    rows = []
    for name in climates.CLIMATES:
        found = score(make(name, seed) for seed in SEEDS)
        shares = [f"{share:.0%}" for share in (*found[:3], found.good_within_1_km)]
        errors = [f"{ours:.0f} ({opaque:.0f})" for ours, opaque in (found[4:6], found[6:8])]
        rows.append([name, *shares[:2], *errors, f"{found.median_uncertainty:.0f}", *shares[2:]])
    heights = ["Low cloud, m", "High cloud, m", "Median uncertainty, m", "Within twice that", "Good tops within 1 km"]
    print_table(["Climate", "Clear kept", "Cloud found", *heights], rows)
