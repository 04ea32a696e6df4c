"""A synthetic imager scene that breaks the arc's assumptions, and the score of a retrieval on it.

Cirrus lies over lower cloud, tops and particle sizes vary within a segment, land has an uneven skin temperature, and
the NWP profile is not the true one.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from benchmarks.imager_scenes import LEVELS, WAVENUMBERS, column, overcast, planck

#: The cloud types of each kind of cloud.
KINDS = {
    "All": range(5, 16),
    "Opaque": range(5, 10),
    "Fractional": range(10, 11),
    "Cirrus": range(11, 14),
    "Cirrus over low cloud": range(14, 15),
}


class Score(NamedTuple):
    """All but the first are of the pixels that have a top."""

    retrieved: float  #: a share
    bias: float  #: m
    mean_absolute_error: float  #: m
    within_1_km: float  #: a share
    within_uncertainty: float  #: a share; NaN if no uncertainty is stated


def random_field(shape: tuple[int, int], length: float, slope: float, rng: np.random.Generator) -> np.ndarray:
    """Return a field of unit variance, with a power-law spectrum at scales below ``length`` pixels."""
    wavenumber = np.hypot(*np.meshgrid(np.fft.rfftfreq(shape[1]), np.fft.fftfreq(shape[0])))
    spectrum = np.fft.rfft2(rng.normal(size=shape)) * (1 + (wavenumber * length) ** 2) ** (-slope / 4)
    values = np.fft.irfft2(spectrum, shape)
    return (values - values.mean()) / values.std()


def simulate(
    shape: tuple[int, int], rng: np.random.Generator, cirrus_top: float = 9200, mean_beta: float = 1.22
) -> dict[str, np.ndarray]:
    """Return what `imager_scenes.simulate` does, and where there is land. ``cirrus_top`` is the mean, in m."""

    def field(length: float, slope: float) -> np.ndarray:
        return random_field(shape, length, slope, rng)

    t, q, z = column(rng.uniform(280, 298))
    land = field(400, 4) > 0.3
    skin = t[0] + np.where(land, rng.uniform(-2, 5) + 1.5 * field(60, 2.5), 0.4 * field(300, 4))
    low_top = np.clip(2200 + 1300 * field(300, 5) + 120 * field(20, 3), 500, 5500)
    low_cover = np.clip(0.35 + 1.5 * field(100, 2.8), 0, 1)
    high_top = np.clip(cirrus_top + 1100 * field(300, 5) + 120 * field(30, 3), 6000, z[LEVELS == 200])
    optical_depth = 1.2 * np.maximum(np.exp(0.9 * field(150, 3) + 0.1) - 1, 0)
    beta = np.clip(mean_beta + 0.07 * field(200, 4) + 0.015 * field(10, 3), 1.05, 1.6)

    bt = np.empty((2, *shape))
    for band, wavenumber in enumerate(WAVENUMBERS):
        black = overcast(wavenumber, t, q)
        over_warmer_ground = overcast(wavenumber, np.r_[t[0] + 1, t[1:]], q)
        ground_share = (over_warmer_ground[0] - black[0]) / (planck(wavenumber, t[0] + 1) - planck(wavenumber, t[0]))
        ground = black[0] + ground_share * (planck(wavenumber, skin) - planck(wavenumber, t[0]))
        below = (1 - low_cover) * ground + low_cover * np.interp(low_top, z, black)
        share = np.exp(-optical_depth * (beta if band else 1))
        mixed = share * below + (1 - share) * np.interp(high_top, z, black)
        bt[band] = 1.4388 * wavenumber / np.log1p(1 / mixed)

    transmittance = np.exp(-optical_depth)
    is_cirrus = optical_depth > 0.1
    height = np.where(is_cirrus, high_top, np.where(low_cover > 0.05, low_top, np.nan))
    opaque_type = 5 + np.searchsorted([1000, 3000, 5500, 9000], np.nan_to_num(height))
    cloud_type = np.select(
        [transmittance < 0.05, is_cirrus & (low_cover > 0.5), is_cirrus, low_cover > 0.95, low_cover > 0.05],
        [opaque_type, 14, 13 - np.searchsorted([0.35, 0.7], transmittance), opaque_type, 10],
        np.where(land, 1, 2),
    )
    nwp_error = np.interp(np.arange(len(t)), np.linspace(0, len(t), 7), rng.normal(0, 0.7, 7))
    nwp = {"t": t + nwp_error, "q": q * rng.lognormal(0, 0.15), "z": z}
    bt += rng.normal(0, 0.1, bt.shape)
    return {"bt": bt, "height": height, "ct": cloud_type.astype(np.uint8), "land": land, **nwp}


def score(scene: dict[str, np.ndarray], height: np.ndarray, uncertainty: np.ndarray | None) -> dict[str, Score]:
    """Return the score of retrieved heights (m) for each of the `KINDS` that has any."""
    scores = {}
    errors = height - scene["height"]
    for kind, types in KINDS.items():
        is_kind = np.isin(scene["ct"], types)
        is_found = is_kind & np.isfinite(errors)
        if is_found.any():
            sizes = abs(errors[is_found])
            scores[kind] = Score(
                retrieved=is_found.sum() / is_kind.sum(),
                bias=errors[is_found].mean(),
                mean_absolute_error=sizes.mean(),
                within_1_km=np.mean(sizes < 1000),
                within_uncertainty=np.nan if uncertainty is None else np.mean(sizes <= uncertainty[is_found]),
            )
    return scores
