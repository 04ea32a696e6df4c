"""Our own netCDF files."""

import gzip
import resource
import sys
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis.extra.numpy import arrays

import cloud_detect
from tests.support import SAMPLES, TINY, TINY_OUTPUT, cloud_group, command, repeated

KINDS = [("iasi_imager", "2.3"), ("hirs", "2.3"), ("cads_iasi", "3.2")]


@pytest.fixture
def tiny(cli):
    Path("tiny.dat").write_text(TINY)
    cli("convert", "tiny.dat", "tiny.nc")
    return Path("tiny.nc")


@pytest.mark.parametrize(("release", "real"), [("2.3", np.float32), ("3.2", np.float64)])
def test_conversion_changes_no_value_but_fills(cli, release, real):
    @given(arrays(real, (2, 13)))
    @settings(max_examples=25)
    def check(values):
        fields = dict(zip(("observed", "background", "height"), np.split(values[:, :9], 3, axis=1), strict=True))
        fields |= zip(("longitude", "latitude", "tropopause", "boundary_layer_top"), values[:, 9:].T, strict=True)
        observations = cloud_detect.Observations("AIRS", channels=[9, 3, 5], land_fraction=0.1, **fields)
        cloud_detect.write_observations("first.nc", observations, release=release)
        cli("convert", "first.nc", "second.dat", "--release", release)
        cli("convert", "second.dat", "third.nc", "--release", release)
        back = cloud_detect.read_observations("third.nc", release=release)
        assert back.channels.tolist() == [9, 3, 5]
        for name, expected in fields.items():
            is_fill = np.isfinite(expected) & (abs(expected) >= 1e9)
            missing = real(-999 if name in ("observed", "background") else np.nan)
            np.testing.assert_array_equal(getattr(back, name), np.where(is_fill, missing, expected), strict=True)

    check()


def test_flags_open_in_xarray_with_their_meanings_and_settings(run):
    run(TINY, {"IASI_CLDDET.NL": cloud_group("R__BT_Threshold = 0.75")}, output="flags.nc", missing_below=60)
    with xr.open_dataset("flags.nc") as flags:
        assert flags.cloud_flag.sel(channel=49).values.tolist() == [0, 1, 0]
        assert flags.aerosol_flag.values.tolist() == [0, 0, 1]
        assert flags.cloud_flag.latitude.values.tolist() == [-20.25, -21.25, -22.25]
        meanings = dict(zip(flags.scenario.flag_values, flags.scenario.flag_meanings.split(), strict=True))
        assert [meanings[code] for code in flags.scenario.sel(band=1).values] == [
            "quick_exit",
            "cold_start",
            "quick_exit",
        ]
        assert (flags.cloud_detect_format_version, flags.release, flags.missing_below) == (1, "2.3", 60)
        Path("used.nl").write_text(flags.settings)
    used = cloud_detect.load_settings("IASI", namelists="used.nl")
    assert used == cloud_detect.load_settings("IASI", departure_threshold={1: 0.75})


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("name", "release"), KINDS)
def test_the_files_pass_the_cf_checker(cli, name, release):
    pytest.importorskip("compliance_checker")
    from compliance_checker.runner import CheckSuite, ComplianceChecker

    cli("convert", SAMPLES / f"{name}.dat", "observations.nc", "--release", release)
    cli("run", "observations.nc", "-o", "flags.nc", "--release", release)
    CheckSuite.load_all_available_checkers()
    for path in ("observations.nc", "flags.nc"):
        passed, crashed = ComplianceChecker.run_checker(path, ["cf:1.8"], 0, "strict", output_filename="report.txt")
        assert (passed, crashed) == (True, False), Path("report.txt").read_text()


def test_a_file_that_xarray_has_cut_and_saved(run, tiny):
    with xr.open_dataset(tiny) as dataset:
        dataset.isel(observation=[2, 1]).to_netcdf("part.nc")
    assert run(Path("part.nc")).flags == [("00000000", 1), ("11111111", 0)]


def test_the_format_is_detected_from_the_content(run, tiny):
    assert run(tiny.read_bytes()).output == TINY_OUTPUT
    assert command("run", "-", "-o", "-", input=gzip.compress(tiny.read_bytes())).stdout == TINY_OUTPUT


def test_the_bytes_do_not_depend_on_blocks_or_threads(run):
    text = repeated(TINY, 20_000)
    assert run(text, output="a.nc", threads=1).output == run(text, output="b.nc", threads=3, chunk_size=70_000).output


def test_no_observations(cli, run):
    run("16\n2\n16 38\n0\n", output="flags.nc")
    cli("convert", "input.dat", "input.nc")
    assert (run(Path("input.nc")).output, cloud_detect.read_flags("flags.nc").cloudy.shape) == (b"", (0, 2))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda dataset: dataset.setncattr("cloud_detect_format_version", 2), "a newer cloud-detect may read it"),
        (
            lambda dataset: dataset.setncattr("cloud_detect_content", "flags"),
            "expected a file of observations, found one with fl",
        ),
        (
            lambda dataset: dataset.renameVariable("observed", "y"),
            "the file lacks the observed spectra (--observed VARIABLE)",
        ),
        (
            lambda dataset: dataset.renameVariable("background", "z"),
            "lacks a background (--background GROUP); other spectra are in: z",
        ),
        (lambda dataset: dataset["channel"].__setitem__(0, 38), "found 38 twice"),
    ],
)
def test_bad_file(refusal, tiny, damage, message):
    with netCDF4.Dataset(tiny, "a") as dataset:
        damage(dataset)
    assert message in refusal(tiny)


def test_a_file_of_flags_does_not_depend_on_the_threads(run):
    text = repeated(TINY, 12_000)
    assert run(text, output="a.nc", threads=1).output == run(text, output="b.nc", threads=3, chunk_size=70_000).output


def test_a_cut_off_file(refusal, tiny):
    assert refusal(tiny.read_bytes()[:-2000]).startswith("input.dat: cannot read as netCDF")


def test_a_failed_write_keeps_the_earlier_output(run):
    earlier = run(TINY, output="flags.nc").output
    done = command(
        "run", "input.dat", "-o", "flags.nc", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9999, 9999))
    )
    assert (done.returncode, len(done.stderr.splitlines())) == (1, 1)
    assert (Path("flags.nc").read_bytes(), list(Path().glob(".*.tmp"))) == (earlier, [])


def test_a_missing_extra_gets_one_line(refusal, monkeypatch):
    monkeypatch.setitem(sys.modules, "netCDF4", None)
    assert refusal(TINY, output="flags.nc").endswith("pip install '.[netcdf]'")


def test_a_text_run_imports_no_extra(run):
    run(TINY)
    import_log = command("run", "input.dat", env={"PYTHONPROFILEIMPORTTIME": "1"}).stderr
    packages = ("numpy", "netCDF4", "xarray", "matplotlib", "scipy", "dask")
    assert [package for package in packages if f" {package}\n" in import_log] == ["numpy"]
