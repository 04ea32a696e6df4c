"""A dataset that is far larger than the memory that it is screened in."""

from __future__ import annotations

import os
import sys

import cloud_detect
from benchmarks import scenes
from benchmarks.timing import COMMAND, Setup, print_table, process, race

_PART = 10_000
_SCRIPT = """
import glob, cloud_detect, xarray
dataset = xarray.open_mfdataset(sorted(glob.glob("part*.nc")), combine="nested", concat_dim="observation")
dataset = dataset.chunk(observation=5000)
cloud_detect.screen_dataset(dataset).to_netcdf("flags.nc")
"""


def million(setup: Setup) -> None:
    """``screen_dataset`` on a lazy IASI dataset, from netCDF files to one, on Dask's threads."""
    scenes.write(setup.folder / "part.dat", "IASI", _PART, imager=True)
    for arguments in (("convert", "part.dat", "one.nc"), ("run", "part.dat", "-o", "part.out")):
        process(COMMAND, *arguments, folder=setup.folder)()
    expected = cloud_detect.read_flags(setup.folder / "part.out").cloudy
    rows = []
    for parts in (setup.large(10), setup.large(100)):
        for part in range(parts):
            if not (setup.folder / f"part{part}.nc").exists():
                os.link(setup.folder / "one.nc", setup.folder / f"part{part}.nc")
        (cost,) = race([process(sys.executable, "-c", _SCRIPT, folder=setup.folder, output="flags.nc")], 1)
        if (cloud_detect.read_flags(setup.folder / "flags.nc").cloudy.reshape(-1, *expected.shape) != expected).any():
            sys.exit("the flags differ from those of cloud-detect run")
        rows.append([f"{parts * _PART:,}", f"{cost.seconds:.1f}", f"{cost.mebibytes:.0f}"])
    print_table(["Observations", "Seconds", "Peak MiB"], rows)
