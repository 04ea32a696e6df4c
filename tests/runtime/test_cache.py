"""The cache of machine code. These tests compile a small kernel of their own, in processes of their own."""

import os
import stat
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from cloud_detect.runtime import cache, jit
from tests.support import TINY, TINY_OUTPUT, command

pytestmark = pytest.mark.slow

SCRIPT = """
import sys
import numpy as np
from cloud_detect.runtime import cache, jit

@jit.kernel
def total(values) -> int:
    result = 0
    for value in values:
        result += value
    return result

cache.listen(lambda message: print(message, file=sys.stderr))
print(total(np.arange(10)), "numba" in sys.modules)
"""
PROGRAM = [sys.executable, "script.py"]
COMPILED = b"45 True\n"
LOADED = b"45 False\n"


@pytest.fixture(autouse=True)
def _script():
    Path("script.py").write_text(SCRIPT)


def start(**env):
    return command(program=PROGRAM, env={cache.CACHE_VARIABLE: "cache"} | env)


def saved():
    return sorted(Path("cache").glob("*.o"))


def test_the_first_run_says_that_it_compiles_and_the_second_does_without_numba():
    first = start()
    second = start()
    assert (first.stdout, second.stdout) == (COMPILED, LOADED)
    assert first.stderr.startswith("compiling for this CPU, once")
    assert second.stderr == ""
    assert [stat.S_IMODE(path.stat().st_mode) for path in (Path("cache"), *saved())] == [0o700, 0o600]


def test_eight_processes_that_start_cold_compile_once():
    env = os.environ | {cache.CACHE_VARIABLE: "cache"}
    processes = [subprocess.Popen(PROGRAM, env=env, stdout=subprocess.PIPE) for _ in range(8)]
    assert sorted(process.communicate()[0] for process in processes) == [LOADED] * 7 + [COMPILED]
    assert sorted(path.suffix for path in Path("cache").iterdir()) == [".lock", ".o"]


@pytest.mark.parametrize(
    "damage",
    [
        lambda path: path.write_bytes(b""),
        lambda path: path.write_bytes(path.read_bytes()[:-100]),
        lambda path: path.write_bytes(path.read_bytes()[:100] + b"\xcc" * 8 + path.read_bytes()[108:]),
        lambda path: path.chmod(0o666),
    ],
    ids=["empty", "cut off", "overwritten", "writable by others"],
)
def test_a_damaged_or_unsafe_file_is_replaced(damage):
    start()
    damage(*saved())
    assert [start().stdout, start().stdout] == [COMPILED, LOADED]


def test_a_change_of_source_or_cpu_is_compiled_anew():
    start()
    assert start(NUMBA_CPU_NAME="generic").stdout == COMPILED
    Path("script.py").write_text(SCRIPT.replace("+= value", "+= 2 * value"))
    assert start().stdout == b"90 True\n"
    assert len(saved()) == 3


def test_a_variable_of_numba_that_leaves_the_code_alone_is_not_in_the_key():
    start()
    assert start(NUMBA_CACHE_DIR="job", NUMBA_NUM_THREADS="1", NUMBA_BOUNDSCHECK="0").stdout == LOADED


def test_without_a_writable_home_the_temporary_folder_serves(tmp_path):
    # Nothing can be made inside a file, not even by root.
    env = {cache.CACHE_VARIABLE: "", "XDG_CACHE_HOME": "", "HOME": str(tmp_path / "script.py"), "TMPDIR": str(tmp_path)}
    assert [start(**env).stdout, start(**env).stdout] == [COMPILED, LOADED]
    assert list(tmp_path.glob(f"cloud-detect-{os.geteuid()}/*.o"))


def test_with_nowhere_to_write_each_run_compiles(tmp_path):
    nowhere = str(tmp_path / "script.py")
    done = start(**{cache.CACHE_VARIABLE: "", "XDG_CACHE_HOME": "", "HOME": nowhere, "TMPDIR": nowhere})
    assert done.stdout == COMPILED
    assert f"until {cache.CACHE_VARIABLE} names a writable folder" in done.stderr


def test_a_kernel_that_can_raise_is_compiled_in_the_ordinary_way():
    Path("script.py").write_text(SCRIPT.replace("result += value", "assert value < 99; result += value"))
    done = start()
    assert done.stdout == COMPILED
    assert "compiling afresh" in done.stderr
    assert not saved()


def test_every_kernel_of_a_run_is_loaded_without_numba(run):
    run(TINY)
    done = command("run", "input.dat", "-o", "-", env={"PYTHONPROFILEIMPORTTIME": "1"})
    assert done.stdout == TINY_OUTPUT
    assert " numpy\n" in done.stderr
    assert " numba\n" not in done.stderr


def test_the_code_for_a_cpu_without_vector_extensions_gives_the_same():
    done = command("run", "-", "-o", "-", input=TINY.encode(), env={"NUMBA_CPU_NAME": "generic"})
    assert done.stdout == TINY_OUTPUT


@jit.kernel
def element(values, index) -> int:
    return values[index]


def test_an_array_that_compiled_code_would_misread_is_refused():
    with pytest.raises(TypeError, match="C-contiguous"):
        element(np.arange(10)[::2], 1)


@pytest.mark.checked
@pytest.mark.skipif(not jit.CHECKS_BOUNDS, reason="for the run with bounds checking on")
def test_bounds_are_checked_when_asked():
    with pytest.raises(IndexError):
        element(np.arange(3), 3)


OTHER_PACKAGES = {
    "near/helpers.py": "from cloud_detect.runtime import jit\nfrom far import constants\n\n"
    "@jit.helper\ndef weigh(pair):\n    return constants.WEIGHT * pair.first\n",
    "far/constants.py": "WEIGHT = 2\n",
    "far/values.py": "from typing import NamedTuple\n\nclass Pair(NamedTuple):\n    first: int\n    second: int\n",
    "far/unused.py": "ANYTHING = 1\n",
    "script.py": "import sys\nimport far.unused\nfrom cloud_detect.runtime import jit\nfrom far.values import Pair\n"
    "from near.helpers import weigh\n\n@jit.kernel\ndef weight(pair) -> int:\n    return weigh(pair)\n\n"
    "print(weight(Pair(first=3, second=5)), 'numba' in sys.modules)\n",
}


@pytest.mark.parametrize(
    ("name", "old", "new", "expected"),
    [
        ("near/helpers.py", "pair.first", "pair.second", b"10 True\n"),
        ("far/constants.py", "2", "7", b"21 True\n"),
        ("far/values.py", "first: int\n    second", "second: int\n    first", b"6 True\n"),
        ("far/unused.py", "1", "2", b"6 False\n"),
    ],
    ids=["a helper", "a constant", "the order of fields", "nothing that it reaches"],
)
def test_an_edit_in_another_package_recompiles_what_reaches_it(name, old, new, expected):
    for path, source in OTHER_PACKAGES.items():
        Path(path).parent.mkdir(exist_ok=True)
        Path(path).write_text(source)
    assert start(PYTHONDONTWRITEBYTECODE="1").stdout == b"6 True\n"
    Path(name).write_text(OTHER_PACKAGES[name].replace(old, new))
    assert start().stdout == expected
