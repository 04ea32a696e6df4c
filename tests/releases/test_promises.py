"""What users wrote for each release, and stored with it, works with this one. Its folder holds examples of both."""

import json
import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import cloud_detect
from tests.releases import surface
from tests.support import SAMPLES, command

RELEASES = sorted(Path(__file__).parent.glob("[0-9]*"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
STORED = Path(__file__).parent / "0.2"


@pytest.fixture(scope="module")
def present_surface():
    return {*surface.library(), *surface.commands()}


@each_release
def test_no_name_or_option_is_gone(release, present_surface):
    assert set((release / "surface.txt").read_text().splitlines()) - present_surface == set()


@each_release
def test_its_program_runs(release):
    done = command(release / "program.py", SAMPLES, program=[sys.executable])
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(("name", "fortran"), [("iasi_imager", "2.3"), ("hirs", "2.3"), ("cads_iasi", "3.2")])
def test_the_netcdf_of_0_1_opens_whole(cli, name, fortran):
    folder = STORED.with_name("0.1")
    original = cloud_detect.read_observations(SAMPLES / f"{name}.dat", release=fortran)
    stored = cloud_detect.read_observations(folder / f"{name}.nc", release=fortran)
    for field, values in vars(original).items():
        np.testing.assert_array_equal(getattr(stored, field), values)
    cli("run", SAMPLES / f"{name}.dat", "-o", "flags.dat", "--release", fortran)
    assert cli("compare", "flags.dat", folder / f"{name}.out.nc").status == 0


def test_stored_estimates_are_known_for_such_and_give_the_same_flags(cli):
    said = cli("run", STORED / "estimated.nc", "-o", "flags.nc").err
    assert "the channel heights are estimated" in said
    assert cli("compare", "flags.nc", STORED / "estimated.out.nc").status == 0


def test_stored_overcast_spectra_open_whole():
    stored = xr.load_dataset(STORED / "overcast.nc")
    observations = cloud_detect.read_observations(STORED / "overcast.nc")
    for name in ("observed", "background", "overcast", "pressure", "height", "tropopause", "boundary_layer_top"):
        np.testing.assert_array_equal(getattr(observations, name), stored[name])


def test_stored_bayesian_flags_open():
    stored = xr.load_dataset(STORED / "overcast.out.nc")
    np.testing.assert_array_equal(cloud_detect.read_flags(STORED / "overcast.out.nc").clear, stored.clear_flag)


def test_a_stored_ioda_output_is_an_input(run):
    assert run(STORED / "flagged.nc4").output == run(SAMPLES / "iasi_ioda.nc4").output


@each_release
def test_a_stored_namelist_gives_its_settings(release):
    settings = cloud_detect.load_settings("IASI", namelists=release / "tuned.nl")
    assert settings == cloud_detect.load_settings("IASI", departure_threshold=0.25, quick_exit=False)


@each_release
def test_a_batch_goes_on_from_a_stored_journal_and_keeps_the_report_s_format(release):
    os.mkdir("flags")
    shutil.copy(release / "journal", "flags/.cloud-detect-journal")
    shutil.copy(SAMPLES / "cris.dat", ".")
    assert command("batch", "cris.dat", "--output-dir", "flags").returncode == 0
    stored = json.loads((release / "batch-report.json").read_text())
    report = json.loads(Path("flags/batch-report.json").read_text())
    assert report | {"version": ""} == stored | {"version": ""}


def test_a_stored_odb_input_gives_the_flags_that_it_gave(cli, run):
    folder = STORED.with_name("0.3")
    assert run(folder / "feedback.odb").output == (folder / "feedback.out").read_bytes()
    assert cli("compare", "output.dat", folder / "feedback.out.nc").status == 0
    assert cloud_detect.read_observations(folder / "feedback.odb").seqno.tolist() == [7001, 7004, 7007, 7010]


def test_stored_errors_give_the_flags_that_they_gave(cli):
    folder = STORED.with_name("0.3")
    cli("run", SAMPLES / "cris.dat", "--scheme", "bayesian", "--errors", folder / "errors.nc", "-o", "learnt.out")
    cli("run", SAMPLES / "cris.dat", "--scheme", "bayesian", "-o", "built_in.out")
    stored = (folder / "cris_learnt.out").read_bytes()
    assert Path("learnt.out").read_bytes() == stored != Path("built_in.out").read_bytes()
