"""Synthetic imager scenes of five climates, whose physics is not that of the retrieval.

| | The retrieval | These scenes |
|---|---|---|
| Gases | Roberts's continuum | Lines, a continuum of another form, and dry air, along a slant path |
| Cloud | A sheet that obeys the β law | A layer with depth, in which particles of a size absorb and scatter |
| Cover | Whole pixels | Four columns a side in each pixel |
| Ground | Black | Emissivities that differ by channel and place, and reflect the sky |
| NWP | True | Blurred, on few levels, with wrong skin, air and humidity |
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from benchmarks.imager_scenes import LEVELS, planck
from benchmarks.layered_scenes import random_field

WAVENUMBERS = (920.0, 838.0)  # cm-1
HEIGHTS = np.arange(0, 33_000, 50.0)  # m above the ground
#: By channel: the optical depths of 1 g/cm2 of vapour in its lines and, at 10 hPa of it, its continuum; of dry air.
GASES = ((0.022, 0.085, 0.02), (0.045, 0.130, 0.015))
#: By channel, in 1/µm: 4πk/λ, from round values of the imaginary refractive index k.
ABSORPTION = {"water": (0.10, 0.21), "ice": (0.21, 0.43)}
SUBCOLUMNS = 4
CLEAR, LOW, HIGH = range(3)
#: K. Cloud differs from the ground if it changes T11 by more.
VISIBLE_EFFECT = 2.0


class Climate(NamedTuple):
    air: tuple[tuple[float, float], ...]  #: heights (m) and temperatures (K)
    humidity: tuple[tuple[float, float], ...]  #: heights (m) and relative humidities
    skin: float  #: K above the lowest air
    skin_spread: float  #: K
    skin_error: float  #: K, true minus NWP
    emissivity: tuple[float, float, float]  #: in each channel, and the spread of their difference
    is_land: bool
    low_top: tuple[float, float]  #: m: the mean and the spread
    low_size: float  #: pixels
    low_cover: float
    cirrus_top: float  #: m
    cirrus_cover: float
    has_convection: bool = False


CLIMATES = {
    "Tropical sea": Climate(
        air=((0, 299.5), (600, 294), (5000, 272), (12_000, 222), (16_500, 193), (33_000, 232)),
        humidity=((0, 0.8), (1500, 0.75), (5000, 0.45), (14_000, 0.3)),
        skin=1, skin_spread=0.3, skin_error=0.4, emissivity=(0.992, 0.987, 0), is_land=False,
        low_top=(1600, 300), low_size=8, low_cover=0.25, cirrus_top=13_000, cirrus_cover=0.3, has_convection=True,
    ),
    "Desert": Climate(
        air=((0, 309), (3500, 277), (11_000, 227), (16_000, 200), (33_000, 232)),
        humidity=((0, 0.13), (3200, 0.55), (4500, 0.2), (14_000, 0.2)),
        skin=13, skin_spread=2, skin_error=6, emissivity=(0.955, 0.975, 0.005), is_land=True,
        low_top=(3800, 350), low_size=8, low_cover=0.15, cirrus_top=10_500, cirrus_cover=0.25,
    ),
    "Land at night": Climate(
        air=((0, 275), (300, 282), (700, 281), (11_000, 217), (33_000, 226)),
        humidity=((0, 0.9), (400, 0.65), (2200, 0.65), (5000, 0.35), (11_000, 0.3)),
        skin=-1.5, skin_spread=1.4, skin_error=-4, emissivity=(0.98, 0.983, 0.002), is_land=True,
        low_top=(3000, 450), low_size=60, low_cover=0.3, cirrus_top=9000, cirrus_cover=0.25,
    ),
    "Polar snow": Climate(
        air=((0, 243), (600, 254), (1200, 254), (8500, 213), (33_000, 210)),
        humidity=((0, 0.75), (1200, 0.75), (4000, 0.5), (8500, 0.3)),
        skin=-1.5, skin_spread=1.2, skin_error=-2, emissivity=(0.992, 0.975, 0.002), is_land=True,
        low_top=(900, 200), low_size=80, low_cover=0.4, cirrus_top=6800, cirrus_cover=0.15,
    ),
    "Stratocumulus": Climate(
        air=((0, 289), (600, 283.3), (1100, 280.7), (1200, 291), (12_500, 214), (16_000, 208), (33_000, 230)),
        humidity=((0, 0.78), (600, 0.98), (1100, 0.98), (1200, 0.18), (12_000, 0.2)),
        skin=1, skin_spread=0.3, skin_error=0.4, emissivity=(0.992, 0.987, 0), is_land=False,
        low_top=(1020, 50), low_size=40, low_cover=0.7, cirrus_top=10_000, cirrus_cover=0.05,
    ),
}  # fmt: skip


class Column(NamedTuple):
    """On `HEIGHTS`."""

    temperature: np.ndarray  #: K
    pressure: np.ndarray  #: hPa
    vapour: np.ndarray  #: hPa


def _make_column(climate: Climate, rng: np.random.Generator) -> Column:
    temperature = np.interp(HEIGHTS, *np.transpose(climate.air)) + rng.normal(0, 2)
    pressure = 1005 * np.exp(-np.cumsum(np.gradient(HEIGHTS) / (29.3 * temperature)))
    saturation = 6.11 * np.exp(5420 * (1 / 273.16 - 1 / temperature))
    vapour = np.interp(HEIGHTS, *np.transpose(climate.humidity)) * saturation
    return Column(temperature, pressure, np.where(pressure > 120, vapour, 5e-6 * pressure))


def _through_gases(column: Column, band: int, secant: float) -> tuple[np.ndarray, np.ndarray, float]:
    """Return by level the transmittance to space and the radiance of the air above, and the sky's at the ground."""
    lines, continuum, dry = GASES[band]
    water = 0.0217 * column.vapour / column.temperature * np.gradient(HEIGHTS)  # g/cm2
    by_water = lines * column.pressure / 1000 + continuum * column.vapour / 10 * (296 / column.temperature) ** 4.25
    depth = secant * (water * by_water - dry * np.gradient(column.pressure) / 1000)
    emission = planck(WAVENUMBERS[band], column.temperature) * -np.expm1(-depth)
    transmittance = np.exp(-np.cumsum(depth[::-1])[::-1])
    upwards = np.cumsum((emission * transmittance * np.exp(depth))[::-1])[::-1]
    return transmittance, upwards, float((emission * np.exp(depth - np.cumsum(depth))).sum())


def _layer_optics(phase: str, radius: float, band: int, depth: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the transmittance, reflectance and absorption depth, by anomalous diffraction and two streams."""
    path = 2 * ABSORPTION[phase][band] * radius
    absorption = 1 + 2 * np.exp(-path) / path + 2 * np.expm1(-path) / path**2
    backscatter = 0.04 * min(radius / 10, 1)
    root = np.sqrt(absorption * (absorption + 2 * backscatter))
    albedo = (root - absorption) / (root + absorption) / 2
    direct = np.exp(-root * depth / 2)
    denominator = 1 - (albedo * direct) ** 2
    return direct * (1 - albedo**2) / denominator, albedo * (1 - direct**2) / denominator, root * depth / 2


def simulate(
    name: str, shape: tuple[int, int], rng: np.random.Generator, zenith: float, radii: tuple[float, float]
) -> dict[str, np.ndarray]:
    """Return a scene at a ``zenith`` angle (degrees), with droplets and crystals of two ``radii`` (µm).

    It has bt (K; channel, line, pixel), the true height (m), kind (`CLEAR`, `LOW` or `HIGH`), effect (K, of the cloud
    on T11), land, zenith, and the NWP's t, q and z on `LEVELS`, skin and t2m.
    """
    climate = CLIMATES[name]
    column = _make_column(climate, rng)
    secant = 1 / np.cos(np.radians(zenith))

    def field(length: float, slope: float) -> np.ndarray:
        return random_field(shape, length, slope, rng)

    def above(values: np.ndarray, share: float) -> np.ndarray:
        return np.maximum(values - np.quantile(values, 1 - share), 0)

    skin = column.temperature[0] + climate.skin + climate.skin_spread * field(80, 2.6)
    soil = climate.emissivity[2] * field(100, 3)
    fine = random_field((SUBCOLUMNS * shape[0], SUBCOLUMNS * shape[1]), SUBCOLUMNS * climate.low_size, 3.6, rng)
    low_depth = 25 * above(fine, climate.low_cover).reshape(shape[0], SUBCOLUMNS, shape[1], SUBCOLUMNS)
    low_depth = low_depth.transpose(1, 3, 0, 2).reshape(-1, *shape)
    low_top = climate.low_top[0] + climate.low_top[1] * np.clip(0.8 * field(150, 4) + 0.6 * field(10, 3), -2, 1.6)
    cirrus = above(field(160, 3.3), climate.cirrus_cover)
    high_depth = np.expm1((3.5 if climate.has_convection else 1.8) * cirrus)
    high_top = climate.cirrus_top + 600 * field(250, 4) + 700 * cirrus
    layers = (("water", radii[0], low_depth, low_top, 300), ("ice", radii[1], high_depth, high_top, 1200))

    bt = np.empty((2, 2, *shape))  # Clear and cloudy.
    for band, wavenumber in enumerate(WAVENUMBERS):
        transmittance, from_air, sky = _through_gases(column, band, secant)
        emissivity = climate.emissivity[band] + band * soil - (1 - climate.emissivity[band]) * (secant - 1) / 2
        clear = (emissivity * planck(wavenumber, skin) + (1 - emissivity) * sky) * transmittance[0] + from_air[0]
        radiance = clear
        for phase, radius, depth, top, thickness in layers:
            through, reflected, absorbing = _layer_optics(phase, radius, band, secant * depth)
            level = top - thickness / (2 + absorbing)  # The middle of thin cloud, and near the top of thick cloud.
            black = planck(wavenumber, np.interp(level, HEIGHTS, column.temperature))
            air = np.interp(top, HEIGHTS, from_air)
            own = (1 - through - reflected) * black * np.interp(top, HEIGHTS, transmittance) + reflected * air
            radiance = through * (radiance - air) + own + air
        bt[:, band] = 1.4388 * wavenumber / np.log1p(1 / np.array([clear, radiance.mean(axis=0)]))

    is_high = high_depth > 0.1
    is_low = (low_depth > 0.1).mean(axis=0) > 0.1
    scene = {
        "bt": bt[1] + rng.normal(0, 0.1, bt[1].shape),
        "height": np.select([is_high, is_low], [high_top, low_top], np.nan),
        "kind": np.select([is_high, is_low], [HIGH, LOW], CLEAR),
        "effect": bt[1, 0] - bt[0, 0],
        "land": np.full(shape, climate.is_land),
        "zenith": np.array(zenith),
    }
    return scene | _forecast(climate, column, rng)


def _forecast(climate: Climate, column: Column, rng: np.random.Generator) -> dict[str, np.ndarray]:
    weights = np.exp(-0.5 * ((HEIGHTS[:, None] - HEIGHTS) / np.minimum(100 + HEIGHTS[:, None] / 3, 400)) ** 2)
    weights /= weights.sum(axis=1, keepdims=True)
    skin_error = climate.skin_error * rng.uniform(0.6, 1.4)
    error = np.interp(HEIGHTS, np.arange(0, 33_001, 3000), rng.normal(0, 0.7, 12))
    temperature = weights @ column.temperature + error
    humidity = weights @ (0.622 * column.vapour / column.pressure) * rng.lognormal(0, 0.15)
    z = np.interp(-LEVELS, -column.pressure, HEIGHTS)
    return {
        "t": np.interp(z, HEIGHTS, temperature),
        "q": np.interp(z, HEIGHTS, humidity),
        "z": z,
        "skin": np.array(column.temperature[0] + climate.skin - skin_error),
        "t2m": np.array(column.temperature[0] - skin_error / 3),
    }
