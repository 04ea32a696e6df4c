"""Compile the kernels that a run needs, by running the smallest input that needs them."""

from __future__ import annotations

import os

import numpy as np

from cloud_detect.core.imagery import Atmosphere, Image
from cloud_detect.formats.streams.sink import scratch_file
from cloud_detect.pipelines import screening
from cloud_detect.pipelines.options import Listener, Options
from cloud_detect.settings.ctth import CtthSettings
from cloud_detect.settings.releases import Family, Release

#: One observation each. The kernels are the same for every sensor of a family, with or without imager data.
_SMALLEST_INPUTS = {
    Family.CLOUD_DETECT: "16\n1\n16\n1\n0. 0.\n1 2\n250.\n250.\n1.\n",
    Family.CADS: "16\n1\n16\n1\n0. 0. 0. 1 2\n250.\n250.\n1.\n",
    Family.HIRS: "0\n7\n2 3 4 5 6 7 8\n1\n0. 0.\n280.\n7*250.\n7*250.\n",
}


def precompile_screening(release: Release) -> None:
    with scratch_file() as path:
        with open(path, "w") as file:
            file.write(_SMALLEST_INPUTS[release.family])
        screening.run(path, os.devnull, Options(release.name), Listener())


def precompile_cloud_top() -> None:
    from cloud_detect.ctth.retrieval import Retrieval

    image = Image(np.full((1, 1), 250.0), np.full((1, 1), 250.0), np.ones((1, 1), np.uint8))
    Retrieval(image, Atmosphere(np.array([1e5, 5e4]), np.array([280.0, 250.0])), CtthSettings()).run()
