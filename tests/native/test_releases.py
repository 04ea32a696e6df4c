"""The C and Fortran programs that users wrote for each release work with this one's library."""

import pytest

from tests.native.support import WARNINGS, compile_with
from tests.support import ROOT, command

RELEASES = sorted(path.parent for path in (ROOT / "tests" / "releases").glob("*/program.c"))
pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


@pytest.mark.parametrize("header", ["stored", "present"])
def test_its_c_program_runs(built, release, header):
    """With the stored header, it stands for a program that was not compiled again."""
    include = release if header == "stored" else built / "include"
    linking = [f"-L{built / 'lib'}", f"-Wl,-rpath,{built / 'lib'}", "-lcloud_detect"]
    compile_with("cc", *WARNINGS, f"-I{include}", release / "program.c", *linking, "-o", "program")
    assert command(program=["./program"]).stdout == b"passed\n"


@pytest.mark.parametrize(("abort", "status"), [("ours", 1), ("its own", 7)])
def test_its_fortran_program_runs_with_either_abort_routine(built, fortran, release, abort, status):
    abor1 = fortran / "abor1.o" if abort == "ours" else release / "own_abor1.f90"
    linked = [fortran / "cloud_detect.o", fortran / "cads.o", abor1, built / "lib" / "libcloud_detect.a"]
    compile_with("gfortran", "-fopenmp", f"-I{fortran}", release / "program.f90", *linked, "-o", "program")
    assert command(program=["./program"]).stdout == b"passed\n"
    assert command("with a fault", program=["./program"]).returncode == status
