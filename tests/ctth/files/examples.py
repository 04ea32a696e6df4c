"""What the tests of imager files share."""

import contextlib
from pathlib import Path
from typing import NamedTuple

import netCDF4
import numpy as np
import xarray as xr

from benchmarks.imager_scenes import CLOUD_TYPE, LEVEL1C, NWP
from cloud_detect.ctth.files.scene import SceneFiles, ScenePaths

OUTPUT = Path("out/S_NWC_CTTH_noaa19_12345_20140915T1200000Z_20140915T1201000Z.nc")
ARGUMENTS = ("ctth", LEVEL1C, "--cloud-type", CLOUD_TYPE, "--nwp", NWP, "-o", "out")


class Scene(NamedTuple):
    overpass: tuple
    warnings: list


def edit(path, change):
    with xr.open_dataset(path, decode_times=False) as dataset, xr.set_options(keep_attrs=True):
        changed = change(dataset.load())
    changed.to_netcdf(path)


def put(path, name, values):
    with netCDF4.Dataset(path, "a") as dataset:
        dataset[name][...] = values


def stored(name, path=OUTPUT):
    with netCDF4.Dataset(path) as dataset:
        return np.ma.filled(dataset[name][0].astype(float), np.nan)


def read(*files, **others):
    """Return a whole scene's image, and its overpass and warnings."""
    with contextlib.ExitStack() as stack:
        scene = SceneFiles(ScenePaths(files, **others), 32, stack)
        scene.survey()
        warnings = [warning.for_command() for warning in scene.warnings]
        return scene.read(slice(0, scene.shape[0])), Scene(scene.level1.overpass, warnings)
