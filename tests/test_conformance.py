"""Every expected output here was written by the Fortran; those of 3.2 hold the flags of the 3.1 routines."""

import itertools
from pathlib import Path

import pytest

from cloud_detect.core.messages import Reporter
from cloud_detect.pipelines.conversion import convert
from cloud_detect.pipelines.options import Options
from tests.support import PUBLIC, ROOT, SAMPLES, TINY, TINY_OUTPUT, needs_public, unpack_case

CASES = sorted((ROOT / "tests" / "conformance" / "2.3").iterdir())
CADS_CASES = sorted((ROOT / "tests" / "conformance" / "3.2").iterdir())


def case_name(case):
    return case.name


def test_no_case_has_gone_missing():
    assert (len(CASES), len(CADS_CASES)) == (50, 14)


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
