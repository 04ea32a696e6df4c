"""What a caller may choose for a run."""

from __future__ import annotations

import os
from pathlib import Path
from typing import NamedTuple

from cloud_detect.formats.input_options import InputOptions
from cloud_detect.pipelines.schemes import choose_scheme
from cloud_detect.settings.configuration import SchemeOptions
from cloud_detect.settings.grids import Grid, stated_grid
from cloud_detect.settings.load import LoadedSettings, load_settings
from cloud_detect.settings.releases import DEFAULT_RELEASE, Release, Sensor


class Options(NamedTuple):
    release: str = DEFAULT_RELEASE
    namelist_dir: Path | None = None
    namelists: tuple[Path, ...] = ()
    switches: SchemeOptions = SchemeOptions()
    input_options: InputOptions = InputOptions()
    cris_resolution: str = "normal"
    irs_grid: str | None = None
    output_format: str | None = None  #: told by the output's name if None
    threads: int | None = None  #: all the usable cores if None
    chunk_size: int | None = None  #: bytes of text for each job

    def grid(self, sensor: Sensor) -> Grid | None:
        return stated_grid(sensor, self.cris_resolution, self.irs_grid)

    def load_settings(self, release: Release, sensor: Sensor, ignored: os.stat_result | None = None) -> LoadedSettings:
        """Read the sensor's namelists. One in `namelist_dir` is passed over if it is the ``ignored`` file and empty."""
        kind = choose_scheme(release, self.switches).settings_type()
        return load_settings(release, sensor, self.namelist_dir, self.namelists, ignored, kind, self.grid(sensor))
