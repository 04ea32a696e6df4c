"""The output file, and the command's options."""

import dataclasses
import datetime
from pathlib import Path

import click
import netCDF4
import numpy as np
import pytest
import xarray as xr

from benchmarks import imager_scenes
from benchmarks.imager_scenes import CLOUD_TYPE, LEVEL1C, NWP
from cloud_detect.cli.ctth import ctth
from cloud_detect.ctth.files.pps_names import Overpass
from cloud_detect.ctth.files.pps_output import create_cloud_top_file
from cloud_detect.ctth.imagery import CloudTop, Image, Stripe
from tests.ctth.files.examples import ARGUMENTS, OUTPUT, stored

SHAPE = (600, 40)
VALUES = np.random.default_rng(0).uniform(200, 300, SHAPE).astype(np.float32)
VALUES[::7] = np.nan
WORDS = np.ones(SHAPE, np.uint16)
TOP = CloudTop(
    **dict.fromkeys(("temperature", "pressure", "height", "uncertainty"), VALUES),
    **dict.fromkeys(("status", "quality", "conditions"), WORDS),
    cloud_type=np.full(SHAPE, 12, np.uint8),
    mask_confidence=VALUES / 300,
)


def write(path, stripe_height):
    time = datetime.datetime(2020, 1, 1)
    with create_cloud_top_file(path, SHAPE, Overpass("noaa19", 1, time, time), {"method": "arc"}, []) as writer:
        for first in range(0, SHAPE[0], stripe_height):
            lines = slice(first, first + stripe_height)
            top = CloudTop(**{name: values[lines] for name, values in dataclasses.asdict(TOP).items()})
            part = VALUES[lines]
            writer.write(Stripe(lines, Image(part, part, longitude=part - 250, latitude=part - 250), top))
    return path.read_bytes()


def test_the_bytes_do_not_depend_on_the_stripes():
    assert len({write(Path(f"{height}.nc"), height) for height in (35, 256, 300, 600)}) == 1


def test_every_variable_has_a_checksum_and_its_values():
    write(Path("top.nc"), 35)
    with netCDF4.Dataset("top.nc") as dataset:
        assert all(variable.filters()["fletcher32"] for variable in dataset.variables.values())
        assert dataset["ct"].flag_meanings.split()[12 - 1] == "thin_cirrus"
    np.testing.assert_allclose(stored("ctth_tempe", "top.nc"), VALUES, atol=0.006)
    np.testing.assert_allclose(stored("ctth_alti_uncertainty", "top.nc"), VALUES, atol=0.5)
    assert (stored("ct", "top.nc") == 12).all()
    np.testing.assert_allclose(stored("cloud_mask_confidence", "top.nc"), VALUES / 3, atol=0.501)


@pytest.mark.parametrize(
    ("line", "files", "nwp"),
    [
        ("s --nwp a b -o out", "s", "a b"),
        ("s --nwp a --nwp b c", "s", "a b c"),
        ("--nwp=a b -q s", "s", "a b"),
        ("--nwp a s", "s", "a"),
        ("--nwp a b -- s", "s", "a b"),
        ("--arc-at 1 2 --nwp a s", "s", "a"),
        ("--reader r s t --nwp a b", "s t", "a b"),
        ("--reader r --nwp a s t", "s t", "a"),
    ],
)
def test_which_words_are_nwp_files(line, files, nwp):
    values = ctth.make_context("ctth", line.split()).params
    assert [" ".join(map(str, values[name])) for name in ("files", "nwp")] == [files, nwp]


def test_a_scene_among_the_nwp_files_is_not_guessed():
    with pytest.raises(click.UsageError, match="Put the scene before --nwp"):
        ctth.main(["--nwp", "a", "b", "s"], standalone_mode=False)


@pytest.mark.parametrize(
    ("options", "summary", "further"),
    [
        (("--cloud-type", CLOUD_TYPE), "arc method and the given", set()),
        (("--method", "arc"), "arc method and our own", {"ct"}),
        (("--cloud-type", CLOUD_TYPE, "--method", "neighbourhood"), "neighbourhood", {"ctth_alti_uncertainty"}),
        ((), "neighbourhood method and our own", {"ct", "ctth_alti_uncertainty"}),
    ],
)
def test_methods_and_cloud_types(cli, options, summary, further):
    imager_scenes.write(Path(), (64, 128), seed=2)
    assert summary in cli("ctth", LEVEL1C, "--nwp", NWP, "-o", "out", *options).err
    with netCDF4.Dataset(OUTPUT) as dataset:
        assert dataset.variables.keys() & {"ct", "ctth_alti_uncertainty"} == further
        assert (dataset.method, dataset.cloud_detect_format_version) == (summary.split()[0], 1)


def test_nwp_in_several_files(cli):
    imager_scenes.write(Path(), (64, 128), seed=2)
    cli(*ARGUMENTS)
    expected = OUTPUT.read_bytes()
    for name in "tqz":
        xr.load_dataset(NWP)[[name]].to_netcdf(f"{name}.nc")
    cli(*ARGUMENTS[:4], "--nwp", "q.nc", "t.nc", "--nwp", "z.nc", "-o", "out")
    assert OUTPUT.read_bytes() == expected
