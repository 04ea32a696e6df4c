"""The files of one scene, read as one image and checked."""

import contextlib
import os
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cloud_detect.core.block import Reals
from cloud_detect.core.messages import Message
from cloud_detect.ctth.files import planes
from cloud_detect.ctth.files.companions import ClearSkyFile, CloudMaskFile, CloudTypeFile, Companion, ElevationFile
from cloud_detect.ctth.files.level1 import Level1
from cloud_detect.ctth.files.satpy_input import load_with_satpy
from cloud_detect.ctth.imagery import Image
from cloud_detect.ctth.inputs.image_checks import ImageChecks
from cloud_detect.ctth.segments import Segments


class ScenePaths(NamedTuple):
    level1: Sequence[Path]  #: one netCDF file, or any number for ``reader``
    reader: str | None = None  #: the name of one of satpy's
    cloud_type: Path | None = None
    elevation: Path | None = None
    clear_sky: Path | None = None
    cloud_mask: Path | None = None

    @property
    def files(self) -> list[Path]:
        optional = [self.cloud_type, self.elevation, self.clear_sky, self.cloud_mask]
        return [*self.level1, *filter(None, optional)]


class SceneFiles:
    """The files of one scene, read as one image. Call `survey` once. After that, any thread may `read`."""

    def __init__(self, paths: ScenePaths, segment_size: int, stack: contextlib.ExitStack) -> None:
        self.warnings: list[Message] = []
        name = os.fspath(paths.level1[0])
        if paths.reader:
            dataset, self.warnings = load_with_satpy(paths.reader, paths.level1, stack)
        else:
            (path,) = paths.level1
            dataset = planes.open_images(path, stack)
        self.level1 = Level1(name, dataset, stack)
        self.warnings += self.level1.warnings
        self._segment_size = segment_size
        self.shape = self.level1.grid.shape
        kinds: dict[type[Companion], Path | None] = {
            CloudTypeFile: paths.cloud_type,
            CloudMaskFile: paths.cloud_mask,
            ElevationFile: paths.elevation,
            ClearSkyFile: paths.clear_sky,
        }
        self._companions = [kind(path, self.level1, segment_size, stack) for kind, path in kinds.items() if path]

    def read(self, lines: slice) -> Image:
        image = self.level1.read(lines)
        for companion in self._companions:
            image = companion.add_to(image, lines)
        return image

    def survey(self) -> tuple[Reals, Reals]:
        """Read and check the whole scene, so that a fault shows before any output does, and add to ``warnings``.

        Return the longitudes and latitudes of the segments, in degrees.
        """
        origins = dict(self.level1.origins)
        for companion in self._companions:
            origins |= companion.origins
        checks = ImageChecks(origins)
        centres = []
        for lines in planes.stripes(self.shape, self._segment_size):
            image = self.read(lines)
            for companion in self._companions:
                companion.compare_positions(image, lines)
            checks.add(image)
            assert image.longitude is not None
            assert image.latitude is not None
            centres.append(Segments(image.t11.shape, self._segment_size).centres(image.longitude, image.latitude))
        for companion in self._companions:
            self.warnings += companion.finish()
        self.warnings += checks.finish()
        longitudes, latitudes = np.concatenate(centres, axis=1)
        return longitudes, latitudes
