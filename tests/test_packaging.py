"""What an sdist and the extras hold."""

import shutil
import subprocess
import sys
import tarfile
import tomllib
from pathlib import Path

import pytest

from tests.support import ROOT


@pytest.mark.slow
def test_the_sdist_has_all_that_the_readme_s_commands_need():
    folders = ("cloud_detect", "benchmarks", "docs", "namelists", "sample_data", "tests")
    for name in folders:
        shutil.copytree(ROOT / name, name, ignore=shutil.ignore_patterns("__pycache__", ".*"))
    shutil.rmtree("docs/generated", ignore_errors=True)
    for name in ("pyproject.toml", "MANIFEST.in", "README.md", "CITATION.cff", "Makefile"):
        shutil.copy(ROOT / name, name)
    needed = {str(path) for path in Path().rglob("*") if path.is_file()}
    program = "import setuptools.build_meta as backend; backend.build_sdist('dist')"
    subprocess.run([sys.executable, "-c", program], check=True, capture_output=True)
    with tarfile.open(*Path("dist").iterdir()) as sdist:
        assert needed - {name.partition("/")[2] for name in sdist.getnames()} == set()


def test_netcdf_can_be_installed_where_h5py_cannot():
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
    assert not [name for extra in ("netcdf", "ctth") for name in extras[extra] if "h5py" in name]
