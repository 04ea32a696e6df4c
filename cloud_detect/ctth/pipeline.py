"""Retrieve the cloud tops of one scene, from files into a file."""

import contextlib
import dataclasses
import functools
import itertools
import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from cloud_detect.core.extras import require
from cloud_detect.core.messages import Message, Option, Reporter
from cloud_detect.ctth.files.nwp.reader import read_nwp
from cloud_detect.ctth.files.pps_output import create_cloud_top_file
from cloud_detect.ctth.files.scene import SceneFiles, ScenePaths
from cloud_detect.ctth.imagery import ImageSource, Stripe
from cloud_detect.ctth.inputs.atmosphere import make_atmosphere
from cloud_detect.ctth.retrieval import Retrieval
from cloud_detect.ctth.segments import locate
from cloud_detect.ctth.settings import CtthSettings
from cloud_detect.formats.streams.sink import make_folder


class CloudTopRun:
    """One scene, ready for its retrieval. The constructor reads and checks all the inputs."""

    def __init__(
        self, scene: SceneFiles, paths: ScenePaths, nwp: Sequence[Path], surface: Sequence[Path], settings: CtthSettings
    ) -> None:
        self._scene = scene
        self._has_own_types = paths.cloud_type is None
        self._has_given_mask = paths.cloud_mask is not None
        self.overpass = scene.level1.overpass
        centres = scene.survey()
        locator = functools.partial(locate, centres)
        stacks, file_warnings = read_nwp(nwp, surface, self.overpass.middle, locator, with_land=self._has_own_types)
        has_positions = bool(np.isfinite(centres[0]).any())
        atmosphere, value_warnings = make_atmosphere(stacks, has_positions)
        self._input_warnings = [*scene.warnings, *file_warnings, *value_warnings]
        self.retrieval = Retrieval(ImageSource(scene.shape, scene.read), atmosphere, settings)
        self.input_stats = [os.stat(path) for path in (*paths.files, *nwp, *surface)]

    def write(
        self, folder: Path, threads: int | None, reporter: Reporter, visit: Callable[[Stripe], None] | None = None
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
                reporter.advance(writer.lines_written, shape[0])
        return path

    def summary(self) -> str:
        level1 = self._scene.level1
        cloud_type = "our own cloud type" if self._has_own_types else "the given cloud type"
        if self._has_given_mask:
            cloud_type += " within the given mask"
        channels = " and ".join(level1.channel_names)
        text = f"used the {self.retrieval.method} method and {cloud_type}, on {channels}"
        if not level1.has_zenith:
            text += "; the scene has no zenith angle, so it is taken as seen from above"
        return text

    def warnings(self) -> list[Message]:
        """Return the warnings of the inputs, of the retrieval and of the options. Call this after `write`."""
        messages = [*self._input_warnings, *self.retrieval.warnings()]
        settings = self.retrieval.settings
        if self.retrieval.method != "arc":
            if settings.interpolate:
                messages.append(_needs_arc("interpolate"))
            if settings.free_parameters != CtthSettings.free_parameters:
                messages.append(_needs_arc("free_parameters"))
        if not self.overpass.is_known_to_satpy:
            platform = self.overpass.platform_label
            doubt = f"satpy does not know the platform {platform}, and takes its imager for SEVIRI"
            messages.append(Message(doubt, kind="unknown_platform"))
        return messages

    def _attributes(self) -> dict[str, int | str]:
        attributes: dict[str, int | str] = dataclasses.asdict(self.retrieval.settings)
        attributes["method"] = self.retrieval.method
        attributes["cloud_type_source"] = "cloud-detect" if self._has_own_types else "given"
        if self._has_own_types:
            attributes["cloud_mask_source"] = "given" if self._has_given_mask else "cloud-detect"
        return attributes


@contextlib.contextmanager
def open_run(
    paths: ScenePaths, nwp: Sequence[Path], surface: Sequence[Path], settings: CtthSettings
) -> Iterator[CloudTopRun]:
    """Yield a run with its files open. ``surface`` has the NWP files that are given for their surface fields."""
    require("netCDF4", "ctth")
    with contextlib.ExitStack() as stack:
        yield CloudTopRun(SceneFiles(paths, settings.segment_size, stack), paths, nwp, surface, settings)


def _needs_arc(keyword: str) -> Message:
    return Message(Option(keyword), " does nothing without ", Option("method", "arc"), kind="unused_option")
