"""The examples of docs/native.md compile, and print what the page says."""

import re
from pathlib import Path

import pytest

from tests.native.conftest import CALLERS
from tests.native.support import compile_with, needs
from tests.support import ROOT, SAMPLES, as_3_2, command, unpack_case
from tests.test_conformance import faint_cloud
from tests.test_docs import EXAMPLE

PAGE = (ROOT / "docs" / "native.md").read_text()
FILES = dict(re.findall(r"(?ms)`([\w.]+)`:\n\n```(?:fortran|c|cmake)\n(.*?)^```", PAGE))


def test_the_examples_run(built):
    needs("gfortran", "cmake", "make", "pkg-config")
    Path("native").symlink_to(built)
    Path("sample_data").symlink_to(SAMPLES)
    assert sorted(FILES) == ["CMakeLists.txt", "dace.inc", "gsi.inc", "screen.c", "screen.f90"]
    for name, text in FILES.items():
        Path(name).write_text(text)
    for _, script in EXAMPLE.findall(PAGE):
        done = command(script, program=["sh", "-ec"])
        assert done.returncode == 0, done.stderr
        printed = re.search(rf"(?s){re.escape(script)}```\n\n```text\n(.*?)```", PAGE)
        assert not printed or done.stdout.decode().endswith(printed[1])


@pytest.fixture(scope="session")
def recipes(made_once, built, fortran):
    """Return a function that runs a stand-in for GSI or DACE, and returns each observation's level and flags."""

    def fill(folder):
        for name in ("gsi.inc", "dace.inc"):
            (folder / name).write_text(FILES[name])
        options = ["-fdefault-real-8", "-fdefault-double-8", "-ffpe-trap=invalid", "-I.", f"-I{fortran}"]
        callers = [CALLERS / "text_input.f90", CALLERS / "recipes.f90"]
        linked = [fortran / "cloud_detect.o", fortran / "abor1.o", built / "lib" / "libcloud_detect.a"]
        compile_with("gfortran", *options, *callers, *linked, "-o", "recipes", cwd=folder)

    def recipes(*arguments):
        done = command(*arguments, program=[made_once("recipes", fill) / "recipes"])
        assert done.returncode == 0, done.stderr
        return [(float(level), flags) for level, flags in map(str.split, done.stdout.decode().splitlines())]

    return recipes


@pytest.mark.parametrize(
    ("host", "case"),
    [
        ("gsi", "cris-missing-values"),
        ("gsi", "cris-imager"),
        ("gsi", "airs-default"),
        ("dace", "cris-default"),
        ("dace", "iasi-imager"),
        ("dace", "iasi-imager-counts-of-zero"),
    ],
)
def test_a_recipe_gives_the_original_s_flags(recipes, host, case):
    _, expected = unpack_case(ROOT / "tests" / "conformance" / "3.2" / case, Path())
    blocks = re.findall(r"Cloud flags\n([ 01\n]+)", expected.decode())
    assert [flags for _, flags in recipes(host)] == ["".join(block.split()) for block in blocks]


def test_the_recipes_give_the_level_and_add_the_host_s_imager_verdict(recipes):
    Path("cads_input.dat").write_text(as_3_2(faint_cloud("2\n2 3\n0\n", "0.1 0.1 250 250\n")))
    assert recipes("gsi") == recipes("dace") == [(1e20, "00000000")] * 2
    assert recipes("dace", "sees cloud") == [(5, "11111111")] * 2
