"""Retrieve the cloud tops of one scene, from files into a file."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import itertools
import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from cloud_detect.core.block import Reals
from cloud_detect.core.errors import naming
from cloud_detect.core.extras import require
from cloud_detect.core.imagery import Image, Stripe
from cloud_detect.ctth.retrieval import Retrieval
from cloud_detect.ctth.segments import Segments, locate
from cloud_detect.formats.imager.nwp import read_atmosphere
from cloud_detect.formats.imager.pps_output import create_cloud_top_file
from cloud_detect.formats.imager.scene import SceneFiles, ScenePaths, open_scene
from cloud_detect.formats.streams.sink import make_folder
from cloud_detect.pipelines.options import Listener
from cloud_detect.settings.ctth import CtthSettings


class CloudTopRun:
    """One scene, ready for its retrieval. The constructor reads and checks all the inputs."""

    def __init__(self, scene: SceneFiles, paths: ScenePaths, nwp: Sequence[Path], settings: CtthSettings) -> None:
        self._scene = scene
        self._has_own_types = paths.cloud_type is None
        self.overpass = scene.level1.overpass
        centres = _survey(scene, settings.segment_size)
        atmosphere, self._nwp_warnings = read_atmosphere(nwp, self.overpass.middle, functools.partial(locate, centres))
        with naming(str(nwp[0])):
            self.retrieval = Retrieval(scene, atmosphere, settings)
        self.input_stats = [os.stat(path) for path in (*paths.files, *nwp)]

    def write(
        self, folder: Path, threads: int | None, listener: Listener, visit: Callable[[Stripe], None] | None = None
    ) -> Path:
        """Retrieve the tops, and return the path of their file. ``visit`` is given each stripe too."""
        shape = self._scene.shape
        path = folder / self.overpass.output_name
        stripes = self.retrieval.stripes(threads)
        # A fault that only the retrieval finds should not leave an empty folder.
        stripes = itertools.chain([next(stripes)], stripes)
        make_folder(folder)
        with create_cloud_top_file(path, shape, self.overpass, self._attributes(), self.input_stats) as writer:
            for stripe in stripes:
                writer.write(stripe)
                if visit:
                    visit(stripe)
                listener.advance(writer.lines_written, shape[0])
        return path

    def summary(self) -> str:
        level1 = self._scene.level1
        cloud_type = "our own cloud type" if self._has_own_types else "the given cloud type"
        channels = " and ".join(level1.channel_names)
        text = f"used the {self.retrieval.method} method and {cloud_type}, on {channels}"
        if not level1.has_zenith:
            text += "; the scene has no zenith angle, so it is taken as seen from above"
        return text

    def warnings(self) -> list[str]:
        """Call this after `write`."""
        messages = [*self._scene.warnings, *self._nwp_warnings, *self.retrieval.warnings()]
        settings = self.retrieval.settings
        if self.retrieval.method != "arc":
            if settings.interpolate:
                messages.append("--interpolate does nothing without --method arc")
            if settings.free_parameters != CtthSettings.free_parameters:
                messages.append("--free-parameters does nothing without --method arc")
        if not self.overpass.is_known_to_satpy:
            platform = self.overpass.platform_label
            messages.append(f"satpy does not know the platform {platform}, and takes its imager for SEVIRI")
        return messages

    def _attributes(self) -> dict[str, int | str]:
        attributes: dict[str, int | str] = dataclasses.asdict(self.retrieval.settings)
        attributes["method"] = self.retrieval.method
        attributes["cloud_type_source"] = "cloud-detect" if self._has_own_types else "given"
        return attributes


@contextlib.contextmanager
def open_run(paths: ScenePaths, nwp: Sequence[Path], settings: CtthSettings) -> Iterator[CloudTopRun]:
    """``nwp`` has the files on pressure levels, and then any on single levels."""
    require("netCDF4", "ctth")
    with open_scene(paths, settings.segment_size) as scene:
        yield CloudTopRun(scene, paths, nwp, settings)


def _survey(scene: SceneFiles, segment_size: int) -> tuple[Reals, Reals]:
    """Check the scene, and return the longitudes and latitudes (degrees) of its segments' centres."""
    longitudes = []
    latitudes = []

    def add_centres(image: Image) -> None:
        assert image.longitude is not None
        assert image.latitude is not None
        longitude, latitude = Segments(image.t11.shape, segment_size).centres(image.longitude, image.latitude)
        longitudes.append(longitude)
        latitudes.append(latitude)

    scene.survey(add_centres)
    return np.concatenate(longitudes), np.concatenate(latitudes)
