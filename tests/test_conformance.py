"""Every expected output here was written by the Fortran."""

from pathlib import Path

import pytest

from tests.support import PUBLIC, ROOT, SAMPLES, TINY, TINY_OUTPUT, needs_public, unpack_case

CASES = sorted((ROOT / "tests" / "conformance" / "2.3").iterdir())


def case_name(case):
    return case.name


def test_no_case_has_gone_missing():
    assert len(CASES) == 50


@pytest.mark.checked
@pytest.mark.parametrize("case", CASES, ids=case_name)
def test_synthetic_case(run, case):
    path, expected = unpack_case(case, Path())
    assert run(path).output == expected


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
