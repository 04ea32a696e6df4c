"""Random settings and observations. Values are multiples of 1/8 or 1/10, so that comparisons often tie."""

import dataclasses

import numpy as np

from cloud_detect.core.block import Header, make_block
from cloud_detect.settings.load import load_settings
from cloud_detect.settings.model import AerosolTest, Band, TraceGasCheck
from cloud_detect.settings.releases import RELEASES, identify


def random_settings(rng, release):
    def some_channels(count):
        return tuple(rng.integers(1, 45, count).tolist())

    def pick(*values):
        return values[rng.integers(len(values))]

    n_bands = pick(1, 1, 2, 3)
    n_imager = pick(0, 1, 2, 3)
    bands = [
        Band(
            channels=some_channels(pick(0, 1, 2, 3, 8, 20, 40, 70)),
            smoothing_width=pick(0, 1, 2, 3, 5, 10, 200),
            gradient_interval=pick(1, 2, 5, 100),
            window_channels=some_channels(2),
            departure_threshold=pick(0.25, 0.5, 0.7),
            gradient_threshold=pick(0.02, 0.125, 0.25),
            window_gradient_threshold=pick(0.0, 0.125, 0.4),
            source_band=pick(1, number, n_bands),
        )
        for number in range(1, n_bands + 1)
    ]
    depth = (0.0, -0.5, 0.125) if release.name == "3.2" else ()
    settings = dataclasses.replace(
        load_settings(release, pick(*release.sensors[:3])).settings,
        bands=tuple(bands),
        quick_exit=pick(True, True, False),
        cross_band=pick(True, False),
        use_imager=pick(True, False),
        imager_channels=tuple(rng.permutation(4)[:n_imager].tolist()),
        imager_stddev_thresholds=tuple(pick(0.25, 0.75) for _ in range(n_imager)),
        imager_coverage_threshold=0.25,
        imager_departure_threshold=pick(0.25, 1.0),
        aerosol_tests=tuple(
            AerosolTest(some_channels(4), (pick(0.0, 0.5), 0.125), depth) for _ in range(pick(0, 1, 2, 3, 3, 4))
        ),
        aerosol_mean_width=pick(1, 2, 5),
    )
    if release.name != "3.2":
        return settings
    checks = [
        TraceGasCheck(*(some_channels(pick(0, 1, 3, 6)) for _ in range(3)), pick(0.0, 0.25), pick(0.0, 0.25))
        for _ in range(pick(0, 1, 2, 3))
    ]
    return settings.replace(trace_gas_checks=checks, land_height_threshold=pick(0.5, 0.9))


def random_case(seed, release="2.3"):
    """Return settings, a header and observations."""
    rng = np.random.default_rng(seed)
    real = RELEASES[release].precision
    settings = random_settings(rng, RELEASES[release])
    size = int(rng.integers(1, 11))
    n = int(rng.integers(1, 45))
    n_imager = int(rng.integers(0, 4))
    clusters = int(rng.integers(1, 4))
    if n_imager == 0:
        clusters = 0
    step = rng.choice([0.125, 0.1])

    def noise(spread, *shape):
        return step * rng.integers(-spread, spread + 1, (size, *shape))

    # In 64 bits, some heights differ only in bits that the sort's keys do not hold.
    height = rng.integers(0, rng.choice([2, 8, 60]), (size, n)) * rng.choice([1, 1, 1 + 1e-13], (size, n))
    cloud = rng.choice([0, 0, -0.5, -0.05, 0.05, 0.5], (size, 1)) * np.maximum(height - rng.integers(0, 40), 0)
    background = 250 + noise(4, n)
    observed = background + noise(rng.choice([0, 2, 5]), n) + cloud
    for array in (observed, background, height):
        gaps = rng.random(array.shape) < rng.choice([0, 0, 0.05, 0.5])
        array[gaps] = rng.choice([-999, 0, -0.0, np.nan, np.inf], gaps.sum())
    fields = {
        "longitude": noise(100),
        "latitude": noise(100),
        "land_fraction": rng.choice([0, 0, 0.5, 1], size),
        "surface_temperature": np.zeros(size),
        "tropopause": rng.integers(0, 12, size),
        "boundary_layer_top": rng.integers(0, 60, size),
        "observed": observed,
        "background": background,
        "height": height,
        "cluster_fraction": 0.25 + noise(2, clusters),
        "cluster_mean": 280 + noise(4, 1, 1) + noise(rng.choice([2, 12]), clusters, n_imager),
        "imager_stddev": 0.5 + noise(4, n_imager),
        "imager_background": 280 + noise(2, n_imager),
    }
    channels = (rng.permutation(44)[:n] + 1).tolist()
    imager_channels = rng.permutation(4)[:n_imager].tolist()
    header = Header(
        identify(release, settings.sensor)[1].number, tuple(channels), size, tuple(imager_channels), clusters
    )
    return settings, header, make_block(header, 1, {name: value.astype(real) for name, value in fields.items()})
