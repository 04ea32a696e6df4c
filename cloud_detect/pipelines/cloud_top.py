"""Retrieve the cloud tops of one scene, from files into a file."""

from __future__ import annotations

import dataclasses
import functools
import os
from pathlib import Path
from typing import NamedTuple

from cloud_detect.core.errors import naming
from cloud_detect.core.extras import require
from cloud_detect.core.imagery import CloudTop
from cloud_detect.ctth.retrieval import Retrieval
from cloud_detect.ctth.segments import Segments, locate
from cloud_detect.formats.imager import era5, pps_input
from cloud_detect.formats.imager.pps_output import write_cloud_top
from cloud_detect.formats.streams.sink import make_folder
from cloud_detect.settings.ctth import CtthSettings


class CloudTopInputs(NamedTuple):
    """The input files of one scene."""

    level1c: Path
    cloud_type: Path
    nwp: Path
    surface: Path | None = None
    elevation: Path | None = None
    clear_sky: Path | None = None


class Scene:
    """One scene, ready for its retrieval. The constructor reads and checks all the inputs."""

    def __init__(self, inputs: CloudTopInputs, settings: CtthSettings) -> None:
        require("netCDF4", "ctth")
        image, self.overpass = pps_input.read_level1c(inputs.level1c)
        image = pps_input.add_cloud_type(image, inputs.cloud_type)
        segments = Segments(image.t11.shape, settings.segment_size)
        if inputs.elevation:
            image = pps_input.add_elevation(image, inputs.elevation)
        if inputs.clear_sky:
            image = pps_input.add_clear_sky(image, inputs.clear_sky, segments.shape)
        assert image.longitude is not None
        assert image.latitude is not None
        time = self.overpass.start + (self.overpass.end - self.overpass.start) / 2
        locator = functools.partial(locate, segments.centres(image.longitude, image.latitude))
        atmosphere = era5.read_atmosphere(inputs.nwp, time, locator)
        if inputs.surface:
            atmosphere = era5.add_surface(atmosphere, inputs.surface, time, locator)
        with naming(str(inputs.nwp)):
            self.retrieval = Retrieval(image, atmosphere, settings)
        self.input_stats = [os.stat(path) for path in inputs if path]

    def write(self, top: CloudTop, folder: Path) -> Path:
        make_folder(folder)
        path = folder / self.overpass.output_name
        settings = dataclasses.asdict(self.retrieval.settings)
        write_cloud_top(path, top, self.retrieval.image, self.overpass, settings, self.input_stats)
        return path

    def warnings(self, top: CloudTop) -> list[str]:
        messages = self.retrieval.warnings(top)
        if not self.overpass.is_known_to_satpy:
            platform = self.overpass.platform_label
            messages.append(f"satpy does not know the platform {platform}, and takes its imager for SEVIRI")
        return messages
