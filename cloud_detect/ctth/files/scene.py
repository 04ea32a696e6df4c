"""The files of one scene, as an `ImageSource`."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from cloud_detect.core.messages import Message
from cloud_detect.ctth.files import planes
from cloud_detect.ctth.files.companions import ClearSkyFile, CloudMaskFile, CloudTypeFile, Companion, ElevationFile
from cloud_detect.ctth.files.level1 import Level1
from cloud_detect.ctth.files.planes import open_images
from cloud_detect.ctth.files.satpy_input import load_with_satpy
from cloud_detect.ctth.imagery import Image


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
    """The files of one scene, read as one image. Go through `survey` once. After that, any thread may `read`."""

    def __init__(self, paths: ScenePaths, segment_size: int, stack: contextlib.ExitStack) -> None:
        self.warnings: list[Message] = []
        name = os.fspath(paths.level1[0])
        if paths.reader:
            dataset, self.warnings = load_with_satpy(paths.reader, paths.level1, stack)
        else:
            (path,) = paths.level1
            dataset = open_images(path, stack)
        self.level1 = Level1(name, dataset, stack)
        self.warnings += self.level1.warnings
        self._segment_size = segment_size
        self._companions: list[Companion] = []
        if paths.cloud_type:
            self._companions.append(CloudTypeFile(paths.cloud_type, self.level1, segment_size, stack))
        if paths.cloud_mask:
            self._companions.append(CloudMaskFile(paths.cloud_mask, self.level1, segment_size, stack))
        if paths.elevation:
            self._companions.append(ElevationFile(paths.elevation, self.level1, segment_size, stack))
        if paths.clear_sky:
            self._companions.append(ClearSkyFile(paths.clear_sky, self.level1, segment_size, stack))
        self.origins = dict(self.level1.origins)  #: by the field of `Image`
        for companion in self._companions:
            self.origins |= companion.origins

    @property
    def shape(self) -> tuple[int, int]:
        return self.level1.grid.shape

    def read(self, lines: slice) -> Image:
        image = self.level1.read(lines)
        for companion in self._companions:
            image = companion.add_to(image, lines)
        return image

    def survey(self) -> Iterator[Image]:
        """Yield the whole scene by rows of segments, and check that its files are of one place."""
        for lines in planes.stripes(self.shape, self._segment_size):
            image = self.read(lines)
            for companion in self._companions:
                companion.compare_positions(image, lines)
            yield image
        for companion in self._companions:
            self.warnings += companion.finish()


@contextlib.contextmanager
def open_scene(paths: ScenePaths, segment_size: int) -> Iterator[SceneFiles]:
    with contextlib.ExitStack() as stack:
        yield SceneFiles(paths, segment_size, stack)
