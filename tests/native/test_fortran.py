"""Fortran programs on the library. Every expected output of a conformance case was written by the original."""

import re
from pathlib import Path

import pytest

from tests.native.support import WARNINGS, compile_with, needs
from tests.support import TINY, TINY_OUTPUT, as_3_2, cloud_group, command, unpack_case, with_line
from tests.test_conformance import CADS_CASES, CASES, IMAGER_COUNTS, faint_cloud

INPUT = Path("cloud_detection_input.dat")


@pytest.mark.parametrize("case", CASES + CADS_CASES, ids=lambda case: f"{case.parent.name}/{case.name}")
def test_the_old_names_on_four_threads_with_strided_arrays(fortran, case):
    path, expected = unpack_case(case, Path())
    program = fortran / f"old_names_{case.parent.name.replace('.', '_')}"
    done = command(program=[program], env={"OMP_NUM_THREADS": "4", "OMP_WAIT_POLICY": "passive"})
    assert done.stderr == ""
    assert Path(path.name.replace("input", "output")).read_bytes() == expected


@pytest.mark.parametrize(("header", "record", "flag"), IMAGER_COUNTS.values(), ids=IMAGER_COUNTS)
def test_imager_counts_of_zero_in_the_old_names_and_the_executable(built, fortran, header, record, flag):
    INPUT.write_text(faint_cloud(header, record))
    Path("cads_input.dat").write_text(as_3_2(faint_cloud(header, record)))
    for program in (fortran / "old_names_2_3", built / "bin" / "Cloud_Detect"):
        assert command(program=[program]).returncode == 0
        assert Path("cloud_detection_output.dat").read_text().count(8 * f"  {flag}") == 2
    assert command(program=[fortran / "old_names_3_2"]).returncode == 0
    assert Path("cads_output.dat").read_text().count("Cloud flags\n" + 8 * f" {flag}") == 2


def test_a_nan_does_not_spring_the_caller_s_traps(fortran):
    INPUT.write_text(with_line(TINY, 7, "220.0 NaN 240.0 250.0 290.0 290.0 290.0 290.0"))
    assert command(program=[fortran / "old_names_2_3"]).returncode == 0
    expected = TINY_OUTPUT.replace(b"  0  0", b"  0  1", 1)
    assert Path("cloud_detection_output.dat").read_bytes() == expected


@pytest.mark.parametrize(
    ("text", "namelist", "pattern"),
    [
        (TINY, cloud_group("No_Such_Name = 1"), "IASI_CLDDET.NL: "),
        (TINY, "", "IASI_CLDDET.NL: .*&Cloud_Detect_Coeffs"),
        (TINY, cloud_group("N__Num_Bands = 9"), r"IASI_CLDDET.NL: .*N__Num_Bands\D+1\D+8"),
        (with_line(TINY, 1, "98"), cloud_group(""), "unknown sensor"),
        (TINY.replace(" 38 ", " 16 "), cloud_group(""), ".*twice"),
    ],
    ids=["name", "empty", "count", "sensor", "channel"],
)
def test_a_fault_stops_the_program_with_a_message(fortran, text, namelist, pattern):
    INPUT.write_text(text)
    Path("IASI_CLDDET.NL").write_text(namelist)
    done = command(program=[fortran / "old_names_2_3"], env={"OMP_NUM_THREADS": "1"})
    assert done.returncode == 1
    assert re.match(f"cloud-detect: error: {pattern}", done.stderr)


def test_the_module_takes_many_observations_in_either_precision(fortran):
    INPUT.write_text(with_line(TINY, 16, "50 10"))
    done = command(program=[fortran / "module_calls"])
    read, uncreated, misshapen, *scenes = done.stdout.decode().splitlines()
    assert read == "no fault"
    assert "created" in uncreated
    assert "shape" in misshapen
    assert scenes[:2] == ["00000000 00000000 1.0E+20 no warning", "11111111 11111111 5.0E+00 no warning"]
    assert scenes[2].startswith("00000000 00000000 1.0E+20 the tropopause")


def test_the_module_reads_a_folder_of_namelists(fortran):
    INPUT.write_text(TINY)
    Path("tuned").mkdir()
    Path("tuned/IASI_CLDDET.NL").write_text(cloud_group("R__BT_Threshold(1) = 99.0"))
    assert command(program=[fortran / "module_calls"]).stdout.splitlines()[4].startswith(b"00000000 00000000")


def test_the_sources_compile_with_wider_default_kinds(built):
    needs("gfortran")
    sources = [built / "fortran" / f"{name}.f90" for name in ("cloud_detect", "cads", "abor1")]
    compile_with("gfortran", *WARNINGS, "-fdefault-real-8", "-fdefault-integer-8", "-fsyntax-only", *sources)
    assert Path("cloud_detect_native.mod").exists()
