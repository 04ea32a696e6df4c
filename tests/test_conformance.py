"""Every expected output here was written by the Fortran; docs/cads.md says by which build for release 3.2."""

import itertools
from pathlib import Path

import pytest

import cloud_detect
from cloud_detect.core.messages import Reporter
from cloud_detect.pipelines.conversion import convert
from cloud_detect.pipelines.options import Options
from tests.support import PUBLIC, ROOT, SAMPLES, TINY, TINY_OUTPUT, cloud_group, needs_public, unpack_case

CASES = sorted((ROOT / "tests" / "conformance" / "2.3").iterdir())
CADS_CASES = sorted((ROOT / "tests" / "conformance" / "3.2").iterdir())


def case_name(case):
    return case.name


def test_no_case_has_gone_missing():
    assert (len(CASES), len(CADS_CASES)) == (50, 23)


@pytest.mark.checked
@pytest.mark.parametrize("case", CASES, ids=case_name)
def test_synthetic_case(run, case):
    path, expected = unpack_case(case, Path())
    assert run(path).output == expected


@pytest.mark.checked
@pytest.mark.parametrize("case", CADS_CASES, ids=case_name)
def test_synthetic_case_of_release_3_2(run, case):
    path, expected = unpack_case(case, Path())
    assert run(path, release="3.2").output == expected


@pytest.mark.parametrize("case", CASES + CADS_CASES, ids=lambda case: f"{case.parent.name}/{case.name}")
def test_a_case_survives_conversion_to_netcdf_and_back(run, case):
    path, expected = unpack_case(case, Path())
    options = Options(case.parent.name)
    for source, target in itertools.pairwise([path, "input.nc", "back.dat", "again.nc"]):
        convert(source, target, options, Reporter())
    assert run(Path("input.nc"), release=options.release).output == expected
    assert Path("again.nc").read_bytes() == Path("input.nc").read_bytes()


@needs_public
@pytest.mark.parametrize("case", sorted(PUBLIC.glob("cases/*")), ids=case_name)
def test_real_spectra_and_operational_namelists(run, case):
    path, expected = unpack_case(case, Path())
    assert run(path).output == expected


@pytest.mark.parametrize("name", ["iasi_imager", "cris"])
def test_sample(run, name):
    outcome = run(SAMPLES / f"{name}.dat")
    assert outcome.output == (SAMPLES / f"{name}.expected").read_bytes()
    assert outcome.warnings == []


@pytest.mark.interpreted
def test_the_input_that_other_tests_build_on(run):
    assert run(TINY)[::2] == (TINY_OUTPUT, [])


def faint_cloud(imager_header, imager_record):
    """Return two IASI scenes of which all channels are clear by Quick Exit, and none without it."""
    spectra = "5*250.0 249.875 249.75 249.625\n8*250.0\n5 10 15 20 25 30 35 40\n"
    return f"16\n8\n16 38 49 51 55 57 59 61\n2\n{imager_header}" + 2 * f"10.5 2.5\n10 40\n{spectra}{imager_record}"


#: An imager header and record, and the flag that Cloud_Detect 2.3 then gives every channel of `faint_cloud`.
IMAGER_COUNTS = {
    "no imager": ("", "", "0"),
    "no channel or cluster": ("0\n\n0\n", "\n", "1"),
    "no channel": ("0 ! none\r\n! no list\r\n2\r\n", "0.5 0.5\r\n", "1"),
    "no cluster, even": ("2\n2 3\n0\n", "0.1 0.1 250 250\n", "0"),
    "no cluster, uneven": ("2\n2 3\n0\n", "5 5 250 250\n", "1"),
}


@pytest.mark.filterwarnings("ignore::cloud_detect.CloudDetectWarning")
@pytest.mark.parametrize(("header", "record", "flag"), IMAGER_COUNTS.values(), ids=IMAGER_COUNTS)
def test_imager_counts_of_zero(run, header, record, flag):
    Path("given.dat").write_text(faint_cloud(header, record))
    for source, target in itertools.pairwise(["given.dat", "given.nc", "back.dat"]):
        convert(source, target, Options("2.3"), Reporter())
    for name in ("given.dat", "given.nc", "back.dat"):
        assert run(Path(name)).flags == [(8 * flag, 0)] * 2
    assert cloud_detect.screen(cloud_detect.read_observations("given.dat")).cloudy.all() == (flag == "1")


def test_no_imager_channel_is_warned_of_and_corrected_means_no_checks(run):
    text = faint_cloud("0\n\n0\n", "\n")
    assert "other_imager_channels" in run(text).kinds
    assert run(text, corrected=True).flags == [("00000000", 0)] * 2


def test_an_empty_imager_section_is_written_with_the_lines_that_the_fortran_passes():
    Path("given.dat").write_text(faint_cloud("0\n\n0\n", "\n"))
    convert("given.dat", "written.dat", Options("2.3"), Reporter())
    lines = Path("written.dat").read_text().splitlines()
    assert [number for number, line in enumerate(lines, 1) if not line] == [6, 13, 19]


@pytest.mark.parametrize(
    ("sizes", "sources", "flag"),
    [("3,3,3", "1,1,1", "1"), ("3,2,3", "1,1,3", "0"), ("3,2,2", "1,1,3", "1"), ("3,2,0", "1,2,1", "0")],
)
def test_channel_zero_is_decided_with_the_last_band_that_is_not_the_longest(run, sizes, sources, flag):
    """The flags are those of Cloud_Detect 2.3."""
    text = "11\n4\n1 6 7 0\n1\n1.5 2.5\n10 50\n4*250.0\n4*250.0\n5 20 30 10\n"
    bands = "N__Bands(1:3,1) = 1,6,7\nN__Bands(1:3,2) = 101,102,103\nN__Bands(1:3,3) = 201,202,203\nN__Num_Bands = 3"
    Path("AIRS_CLDDET.NL").write_text(cloud_group(f"{bands}\nN__Band_Size = {sizes},0,0\nN__BandToUse = {sources}"))
    assert run(text).flags == [(f"000{flag}", 0)]
    assert run(text, corrected=True).flags == [("0001", 0)]
