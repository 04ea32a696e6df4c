"""The library and the executable with LLVM's compilers, and on emulated CPUs. Only `make test-platforms` runs this.

Each build has the kernels of every level of CPU, and is given -march=native, which it must overrule.
"""

import os
import platform
import re
import shutil
from pathlib import Path

import pytest

from cloud_detect.native.build import CPUS
from tests.native import test_build, test_executable, test_fortran, test_linking
from tests.native.conftest import build_with, compile_callers
from tests.native.support import NO_PYTHON
from tests.support import command, unpack_case
from tests.test_conformance import CADS_CASES, CASES

#: By Debian's package, the names that a tool goes by. A version may follow, as in flang-new-19.
TOOLS = {
    "clang": ["clang"],
    "flang": ["flang", "flang-new"],
    "gcc": ["gcc"],
    "gfortran": ["gfortran"],
    "qemu-user": ["qemu-x86_64", "qemu-x86_64-static"],
}
#: qemu's CPUs, with the level of kernels that each should get: SSE2 alone, AVX without AVX2, and AVX2.
LEVELS = {"Opteron_G1": "x86-64", "SandyBridge": "x86-64", "Haswell": "x86-64-v3"}

on_x86 = pytest.mark.skipif(platform.machine() != "x86_64", reason="the library is built for this machine's kind")


def find(names):
    """Return the command that has one of the names, or else the newest that has a version after it, or None."""
    on_path = {path.name for folder in os.get_exec_path() for path in Path(folder).glob("*-[0-9]*")}
    versioned = [name for name in on_path if re.fullmatch(rf"({'|'.join(names)})-\d+", name)]
    versioned.sort(key=lambda name: int(name.rpartition("-")[2]), reverse=True)
    return next(filter(shutil.which, [*names, *versioned]), None)


@pytest.fixture(scope="session", autouse=True)
def tools():
    """The command of each tool. A skip would look like success, so the run ends if one is lacking."""
    found = {package: find(names) for package, names in TOOLS.items()}
    if lacking := " ".join(package for package, name in found.items() if not name):
        pytest.exit(f"tools are lacking; on Debian or Ubuntu: apt-get install {lacking}", returncode=1)
    return found


@pytest.fixture(scope="session")
def built_by(made_once, tools):
    def fill(folder, compiler):
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("CC", tools[compiler])
            build_with(folder, "-march=native", cpus=CPUS)

    return lambda compiler: made_once(compiler, lambda folder: fill(folder, compiler))


@pytest.fixture(scope="session")
def callers_by(made_once, built_by, tools):
    """Return a function that gives the callers' folder, for a C compiler and the Fortran compiler of its family."""
    # flang 19 has no -Wall. Its OpenMP is experimental, so its callers have one thread.
    options = {"gcc": [tools["gfortran"], "-O2"], "clang": [tools["flang"], "-O2", "-Werror"]}

    def callers_by(compiler):
        built = built_by(compiler)
        return made_once(f"{compiler}-callers", lambda folder: compile_callers(folder, built, *options[compiler]))

    return callers_by


# These three replace the fixtures of conftest.py, so that the tests named after them meet clang and flang.
@pytest.fixture
def built(built_by):
    return built_by("clang")


@pytest.fixture
def fortran(callers_by):
    return callers_by("clang")


@pytest.fixture
def fortran_compiler(tools):
    return tools["flang"]


native = test_executable.native
test_the_executable = test_executable.test_a_conformance_case_needs_no_python_the_second_time
test_the_old_names = test_fortran.test_the_old_names_on_four_threads_with_strided_arrays
test_imager_counts_of_zero = test_fortran.test_imager_counts_of_zero_in_the_old_names_and_the_executable
test_a_fault = test_fortran.test_a_fault_stops_the_program_with_a_message
test_the_module = test_fortran.test_the_module_takes_many_observations_in_either_precision
test_the_module_s_namelists = test_fortran.test_the_module_reads_a_folder_of_namelists
test_the_module_alone = test_linking.test_the_module_alone_links_beside_the_original_and_needs_no_abor1
test_the_abort_routines = test_linking.test_the_host_s_abort_routine_gets_the_messages


@pytest.mark.parametrize(
    ("options", "release"),
    [("-fdefault-integer-8", "2.3"), ("-fdefault-real-8 -fdefault-double-8 -fno-automatic", "3.2")],
)
def test_flang_with_a_model_s_options(built, fortran_compiler, options, release):
    test_linking.check_the_sources_work(built, [fortran_compiler, *options.split()], release)


@on_x86
@pytest.mark.parametrize("compiler", ["gcc", "clang"])
@pytest.mark.parametrize("cpu", LEVELS)
def test_an_emulated_cpu_gets_the_kernels_of_its_level(tools, compiler, cpu):
    done = command(program=[tools["qemu-user"], "-cpu", cpu, test_build.compile_level_teller(tools[compiler])])
    assert done.returncode == CPUS.index(LEVELS[cpu])


@on_x86
@pytest.mark.parametrize(("compiler", "cpu"), [("gcc", "Opteron_G1"), ("clang", "Opteron_G1"), ("gcc", "Haswell")])
@pytest.mark.parametrize("case", CASES + CADS_CASES, ids=lambda case: f"{case.parent.name}/{case.name}")
def test_a_conformance_case_on_an_emulated_cpu(tools, built_by, callers_by, compiler, cpu, case):
    path, expected = unpack_case(case, Path())
    output = Path(path.name.replace("input", "output"))
    programs = [callers_by(compiler) / f"old_names_{case.parent.name.replace('.', '_')}"]
    if case in CASES:
        programs.append(built_by(compiler) / "bin" / "Cloud_Detect")
        command(program=programs[-1:])  # It keeps the Python's answers, so that the emulator does the whole run.
    for program in programs:
        output.unlink(missing_ok=True)
        done = command(program=[tools["qemu-user"], "-cpu", cpu, program], env=NO_PYTHON)
        assert done.returncode == 0, done.stderr
        assert output.read_bytes() == expected
