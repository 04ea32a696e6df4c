"""What a run with an empty cache compiles, and what it refuses before."""

import sys
from pathlib import Path

import pytest

from cloud_detect.runtime import cache
from tests.support import TINY, as_3_2, cloud_group, command, with_line

UNCOUNTED = "\n".join(line for number, line in enumerate(TINY.split("\n"), 1) if number != 4)
#: Runs a command, but ends at the first miss, with the names of the kernels that would be compiled together.
UNTIL_COMPILING = """
import os
from cloud_detect.cli import main
from cloud_detect.runtime import building, cache

def build_ahead(entries, cores):
    print(*{entry.function.__name__ for entry in entries}, flush=True)
    os._exit(99)

building.build_ahead = build_ahead
cache.find = lambda entry: None
main()
"""


def cold(*args):
    return command(*args, program=[sys.executable, "-c", UNTIL_COMPILING], env={cache.CACHE_VARIABLE: "cache"})


@pytest.mark.parametrize("text", [TINY, UNCOUNTED], ids=["with a count", "with no count"])
@pytest.mark.parametrize(
    ("options", "status", "said"),
    [
        (["--namelist", "bad.nl"], 1, "bad.nl"),
        (["--threads", "many"], 2, "--threads"),
        (["-o", "nowhere/flags.dat"], 1, "cannot write"),
        (["-o", "nowhere/flags.nc"], 1, "cannot write"),
    ],
    ids=["namelist", "option", "folder", "folder for netCDF"],
)
def test_a_fault_is_refused_before_anything_compiles(text, options, status, said):
    Path("input.dat").write_text(text)
    Path("bad.nl").write_text(cloud_group("No_Such_Variable = 1"))
    done = cold("run", "input.dat", *options)
    assert done.returncode == status
    assert said in done.stderr


def test_a_bad_header_is_refused_before_anything_compiles():
    Path("input.dat").write_text(with_line(TINY, 2, "-3"))
    done = cold("run", "input.dat")
    assert done.returncode == 1
    assert "input.dat:2" in done.stderr


@pytest.mark.parametrize(("text", "release"), [(TINY, "2.3"), (as_3_2(TINY), "3.2")], ids=["2.3", "3.2"])
def test_the_first_miss_foresees_the_kernels_of_the_whole_run(text, release):
    Path("input.dat").write_text(text)
    done = cold("run", "input.dat", "--release", release)
    assert {b"scan", b"fill_rows", b"search_bands", b"_encode"} <= set(done.stdout.split())


def test_a_header_with_no_count_foresees_the_kernels_that_count():
    Path("input.dat").write_text(UNCOUNTED)
    done = cold("run", "input.dat", "-o", "flags.dat")
    assert {b"scan", b"fill_rows"} <= set(done.stdout.split())
    assert [path.name for path in Path().iterdir()] == ["input.dat"]


def test_netcdf_input_needs_no_kernel_that_reads_text(cli):
    Path("input.dat").write_text(TINY)
    cli("convert", "input.dat", "input.nc")
    foreseen = cold("run", "input.nc").stdout.split()
    assert b"search_bands" in foreseen
    assert b"scan" not in foreseen
