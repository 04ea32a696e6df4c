"""The examples of docs/native.md compile, and print what the page says."""

import re
from pathlib import Path

from tests.native.support import needs
from tests.support import ROOT, SAMPLES, command
from tests.test_docs import EXAMPLE

PAGE = (ROOT / "docs" / "native.md").read_text()


def test_the_examples_run(built):
    needs("gfortran", "cmake", "make", "pkg-config")
    Path("native").symlink_to(built)
    Path("sample_data").symlink_to(SAMPLES)
    files = dict(re.findall(r"(?ms)`([\w.]+)`:\n\n```(?:fortran|c|cmake)\n(.*?)^```", PAGE))
    assert sorted(files) == ["CMakeLists.txt", "screen.c", "screen.f90"]
    for name, text in files.items():
        Path(name).write_text(text)
    for _, script in EXAMPLE.findall(PAGE):
        done = command(script, program=["sh", "-ec"])
        assert done.returncode == 0, done.stderr
        printed = re.search(rf"(?s){re.escape(script)}```\n\n```text\n(.*?)```", PAGE)
        assert not printed or done.stdout.decode().endswith(printed[1])
