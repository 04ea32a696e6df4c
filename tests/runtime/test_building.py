"""Compiling in workers, and what happens when they or the inner parts of numba fail."""

import math
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from cloud_detect.runtime import cache, jit
from tests.support import command

pytestmark = pytest.mark.slow

KERNELS = """
from cloud_detect.runtime import jit

WEIGHT = 1

@jit.kernel
def total(values) -> int:
    result = 0
    for value in values:
        result += WEIGHT * value
    return result

@jit.kernel
def last(values) -> int:
    return values[-1]
"""
SCRIPT = """
import sys
import numpy as np
import kernels
from cloud_detect.runtime import cache, jit

cache.listen(lambda message: print(message, file=sys.stderr))
{change}
jit.compile_ahead(lambda: 1 / 0, lambda: kernels.last(np.arange(1)), lambda: kernels.total(np.arange(1)))
print(kernels.total(np.arange(10)), "numba" in sys.modules)
"""
PROGRAM = [sys.executable, "-Werror", "script.py"]
ENVIRONMENT = {cache.CACHE_VARIABLE: "cache"}
IN_WORKERS = b"45 False\n"
IN_PROCESS = b"45 True\n"


def write(change="", kernels=KERNELS):
    Path("kernels.py").write_text(kernels)
    Path("script.py").write_text(SCRIPT.format(change=change))


def start(change="", **env):
    write(change)
    return command(program=PROGRAM, env=ENVIRONMENT | env)


def saved():
    return sorted(path.name.split("-")[0] for path in Path("cache").glob("*.o"))


def test_workers_compile_the_kernel_and_those_that_are_expected():
    done = start()
    assert done.stdout == IN_WORKERS
    assert done.stderr == f"compiling for this CPU, once; the code is kept in {Path('cache').absolute()}\n"
    assert saved() == ["last", "total"]


def test_without_an_interpreter_to_start_the_process_compiles():
    assert start("sys.executable = '/nowhere/python'").stdout == IN_PROCESS
    assert saved() == ["total"]


def test_a_worker_does_not_compile_other_constants_than_the_caller_has():
    assert start("kernels.WEIGHT = 2").stdout == b"90 True\n"


def test_without_an_inner_part_that_workers_replace_the_code_is_still_saved():
    Path("site").mkdir()
    Path("site/sitecustomize.py").write_text(
        "import sys\nif sys.argv[0] == '-c':\n    from numba.core import codegen\n    del codegen.JITCodeLibrary\n"
    )
    done = start(PYTHONPATH=os.pathsep.join(["site", *filter(None, sys.path)]))
    assert done.stdout == IN_PROCESS
    assert saved() == ["total"]


def test_without_an_inner_part_that_loads_code_the_result_is_still_right():
    declining = "from cloud_detect.runtime import loader; loader.load = lambda code: None"
    done = start(f"{declining}; import llvmlite.binding; del llvmlite.binding.ObjectFileRef")
    assert done.stdout == IN_PROCESS
    assert "compiling afresh" in done.stderr


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT], ids=["killed", "interrupted"])
def test_workers_end_with_the_process_that_started_them(number):
    # A worker that imports the kernels holds the pipe open, and would go on for longer than the test may.
    stall = "import sys, time\nif sys.argv[0] == '-c':\n    pipe = open('pipe', 'w')\n    time.sleep(400)\n"
    write("import signal; signal.signal(signal.SIGINT, signal.default_int_handler)", stall + KERNELS)
    os.mkfifo("pipe")
    process = subprocess.Popen(PROGRAM, env=os.environ | ENVIRONMENT, stderr=subprocess.DEVNULL)
    with process, open("pipe") as pipe:
        process.send_signal(number)
        assert pipe.read() == ""
    assert {path.suffix for path in Path("cache").iterdir()} == {".lock"}


def test_a_worker_that_is_suspended_is_not_waited_for():
    stop = "import os, signal, sys\nif sys.argv[0] == '-c':\n    os.kill(os.getpid(), signal.SIGSTOP)\n"
    write("from cloud_detect.runtime import worker; worker._SECONDS_TO_RESUME = 0.1", stop + KERNELS)
    assert command(program=PROGRAM, env=ENVIRONMENT).stdout == IN_PROCESS


@jit.kernel
def exponentials(values, results) -> None:
    value = values[0]
    results[0] = math.exp(value)
    results[1] = math.log(value)
    results[2] = math.expm1(value)
    results[3] = math.log1p(value)


@pytest.mark.parametrize("precision", [np.float32, np.float64])
def test_saved_code_may_call_exponentials_and_logarithms(precision):
    results = np.empty(4, precision)
    exponentials(np.array([0.5], precision), results)
    expected = [math.exp(0.5), math.log(0.5), math.expm1(0.5), math.log1p(0.5)]
    np.testing.assert_allclose(results, expected, rtol=2 * np.finfo(precision).eps)
    assert exponentials._fallback is None
