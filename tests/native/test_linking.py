"""Hosts link the Fortran files as docs/native.md lists them, with their own abort routines and compiler options."""

from pathlib import Path

import pytest

from tests.native.conftest import CALLERS
from tests.native.support import WARNINGS, compile_with, needs
from tests.support import ROOT, TINY, cloud_group, command, unpack_case

OWN_ROUTINE = """
subroutine {name}(message)
  character(*), intent(in) :: message
  print '(2a)', '{name} got ', message
  stop 7
end subroutine
"""
MODULE_ONLY = "module_only/cloud_detect_native.f90"


def own_routines(*names):
    Path("own.f90").write_text("".join(OWN_ROUTINE.format(name=name) for name in names))
    return "own.f90"


def library(built, kind="static"):
    if kind == "static":
        return [built / "lib" / "libcloud_detect.a"]
    return [f"-L{built / 'lib'}", f"-Wl,-rpath,{built / 'lib'}", "-lcloud_detect"]


@pytest.mark.parametrize("kind", ["static", "shared"])
@pytest.mark.parametrize(
    ("own", "status", "start"),
    [
        ([], 1, "cloud-detect: error: "),
        (["ABOR1"], 7, "ABOR1 got "),
        (["CADS_Abort"], 7, "CADS_Abort got "),
        (["ABOR1", "CADS_Abort"], 7, "CADS_Abort got "),
    ],
    ids=["none", "ABOR1", "CADS_Abort", "both"],
)
def test_the_host_s_abort_routine_gets_the_messages(built, fortran, fortran_compiler, own, status, start, kind):
    names = ["cloud_detect", "cads"] if "ABOR1" in own else ["cloud_detect", "cads", "abor1"]
    host = [CALLERS / "no_imager_host.f90", own_routines(*own)]
    objects = [fortran / f"{name}.o" for name in names]
    compile_with(fortran_compiler, *objects, *host, *library(built, kind), "-o", "host")
    assert command(program=["./host"]).stdout == 16 * b"1" + b"\n"  # as in the original
    Path("IASI_CLDDET.NL").write_text(cloud_group("L__Do_Imager_Cloud_Detection = .false."))
    assert command(program=["./host"]).stdout == 16 * b"0" + b"\n"

    Path("IASI_CLDDET.NL").write_text(cloud_group("No_Such_Name = 1"))
    for arguments, message in [([], "IASI_CLDDET.NL: "), (["abort"], "from the host\n")]:
        done = command(*arguments, program=["./host"])
        assert done.returncode == status
        assert (done.stdout.decode() + done.stderr).startswith(start + message)


def test_the_module_alone_links_beside_the_original_and_needs_no_abor1(built, fortran_compiler):
    compile_with(fortran_compiler, "-c", built / "fortran" / MODULE_ONLY, built / "fortran" / "cads.f90")
    names = ["Cloud_Detect", "Cloud_Detect_Setup", "Aerosol_Detect", "Aerosol_Detect_Setup", "Imager_Cloud_Detect"]
    linked = [own_routines(*names), "cloud_detect_native.o", "cads.o", *library(built)]
    compile_with(fortran_compiler, CALLERS / "text_input.f90", CALLERS / "module_calls.f90", *linked, "-o", "beside")
    Path("cloud_detection_input.dat").write_text(TINY)
    assert command(program=["./beside"]).stdout.splitlines()[4].startswith(b"11111111 11111111")
    compile_with(fortran_compiler, CALLERS / "no_imager_host.f90", *linked, "-o", "host")
    done = command("abort", program=["./host"])
    assert (done.returncode, done.stderr) == (1, "cloud-detect: error: from the host\n")


@pytest.mark.parametrize(
    ("options", "release"),
    [
        ("-fno-automatic -fno-underscoring", "2.3"),
        ("-fno-automatic -fdefault-integer-8", "2.3"),
        ("-fno-automatic -freal-4-real-8 -fsecond-underscore", "3.2"),
    ],
)
def test_the_sources_work_with_a_model_s_options(built, options, release):
    needs("gfortran")
    check_the_sources_work(built, ["gfortran", *options.split()], release, strictly=WARNINGS)


def check_the_sources_work(built, compiler, release, strictly=()):
    sources = [built / "fortran" / f"{name}.f90" for name in ("cloud_detect", "cads", "abor1")]
    compile_with(*compiler, *strictly, "-c", *sources)
    old_names = f"old_names_{release.replace('.', '_')}"
    for name in (old_names, "module_calls"):
        callers = [CALLERS / "text_input.f90", CALLERS / f"{name}.f90"]
        compile_with(*compiler, *callers, "cloud_detect.o", "cads.o", "abor1.o", *library(built), "-o", name)

    path, expected = unpack_case(ROOT / "tests" / "conformance" / release / "iasi-imager", Path())
    assert command(program=[f"./{old_names}"]).stderr == ""
    assert Path(path.name.replace("input", "output")).read_bytes() == expected
    Path("cloud_detection_input.dat").write_text(TINY)
    Path("AIRS_CLDDET.NL").write_text(cloud_group("N__Num_Bands = 9"))
    assert "N__Num_Bands" in command(program=[f"./{old_names}"]).stderr
    scenes = command(program=["./module_calls"]).stdout.decode().splitlines()[3:5]
    assert scenes == ["00000000 00000000 1.0E+20 no warning", "11111111 11111111 5.0E+00 no warning"]
