"""The native library is built once for a whole run, and only for the oldest CPU, since each further one takes time."""

import fcntl
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from cloud_detect.core.messages import Reporter
from cloud_detect.native import catalogue
from cloud_detect.native.build import CPUS, build
from tests.native.support import SANITIZERS, WARNINGS, compile_with, needs

CALLERS = Path(__file__).parent / "callers"


@pytest.fixture(scope="session")
def made_once(tmp_path_factory):
    """Return a folder that a function has filled, in this process or in another of the same run."""
    base = tmp_path_factory.getbasetemp()
    shared = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base

    def made_once(name, fill):
        folder = shared / name
        with open(shared / f"{name}.lock", "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not folder.exists():
                # The move shows that nothing depends on where the folder was built.
                unfinished = shared / f"{name}-unfinished"
                shutil.rmtree(unfinished, ignore_errors=True)
                unfinished.mkdir()
                fill(unfinished)
                unfinished.rename(folder)
        return folder

    return made_once


def build_with(folder, *flags, cpus=CPUS[:1], chunk_size=catalogue.CHUNK_SIZE):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CFLAGS", " ".join([*WARNINGS, *flags]))
        patch.setattr(catalogue, "CHUNK_SIZE", chunk_size)
        build(folder, Reporter(), cpus)


@pytest.fixture(scope="session")
def built(made_once):
    needs("cc")
    return made_once("native", build_with)


@pytest.fixture(scope="session")
def sanitized(made_once, built):
    """A build whose C is checked as it runs, and whose executable cuts even small inputs into several chunks."""
    trial = ["cc", *SANITIZERS, "-x", "c", "-", "-o", os.devnull]
    if subprocess.run(trial, input=b"int main(void) { return 0; }", capture_output=True, check=False).returncode:
        pytest.skip("the C compiler has no address sanitizer")
    return made_once("sanitized", lambda folder: build_with(folder, *SANITIZERS, "-O0", chunk_size=256))


def compile_callers(folder, built, *compiler, strictly=()):
    """Fill a folder with the objects of the Fortran sources, and a program for each of the callers."""
    sources = [built / "fortran" / f"{name}.f90" for name in ("cloud_detect", "cads", "abor1")]
    compile_with(*compiler, *strictly, "-c", *sources, cwd=folder)
    linked = ["cloud_detect.o", "cads.o", "abor1.o", built / "lib" / "libcloud_detect.a"]
    for name, more in {"old_names_2_3": [], "old_names_3_2": ["-fdefault-real-8"], "module_calls": []}.items():
        callers = [CALLERS / "text_input.f90", CALLERS / f"{name}.f90"]
        compile_with(*compiler, *more, *callers, *linked, "-o", name, cwd=folder)


@pytest.fixture(scope="session")
def fortran_compiler():
    needs("gfortran")
    return "gfortran"


@pytest.fixture(scope="session")
def fortran(made_once, built, fortran_compiler):
    """The folder of `compile_callers`, with threads, checks and traps."""
    compiler = [fortran_compiler, "-fopenmp", "-fcheck=bounds,do,mem,pointer", "-ffpe-trap=invalid,zero,overflow"]
    strictly = [*WARNINGS, "-std=f2008"]
    return made_once("fortran", lambda folder: compile_callers(folder, built, *compiler, strictly=strictly))
