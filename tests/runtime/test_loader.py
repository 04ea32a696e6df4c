"""Saved code runs the same, whoever links it."""

import ctypes
import math
import struct
import sys

import numpy as np
import pytest

from cloud_detect.runtime import compiler, jit, loader
from cloud_detect.runtime.arguments import flatten
from tests.support import SAMPLES, command

TABLE = np.array([0.5, 1.5, 2.5])
pytestmark = pytest.mark.skipif(not loader.describe_cpu(), reason="for x86-64 Linux")


def look_up_and_raise(values) -> None:
    for place in range(len(values)):
        values[place] = math.exp(values[place] * TABLE[place]) + 0.25


def test_constants_and_the_c_library_are_found():
    layout = flatten((np.ones(3),), [])
    code = compiler.compile_to_object_code(jit.kernel(look_up_and_raise).function, layout)
    for link in (loader.load, compiler.link):
        values = np.ones(3)
        ctypes.CFUNCTYPE(None, ctypes.c_char_p)(link(code))(struct.pack("2q", values.ctypes.data, 3))
        assert values.tolist() == [math.exp(factor) + 0.25 for factor in TABLE]
    assert loader.load(code.replace(b"exp\0", b"zzz\0")) is None
    assert loader.load(code[:18] + b"\xb7" + code[19:]) is None  # For an ARM processor.


@pytest.mark.parametrize("loads", [True, False])
def test_a_warm_run_needs_llvm_only_if_the_loader_declines(run, loads):
    run(SAMPLES / "cris.dat")
    script = f"""
import sys, cloud_detect, cloud_detect.runtime.loader as loader
loader.load = loader.load if {loads} else lambda code: None
cloud_detect.write_flags("flags.dat", cloud_detect.screen(cloud_detect.read_observations(sys.argv[1])))
print(open("flags.dat").read(), "llvmlite" in sys.modules, sep="", end="")
"""
    done = command(script, SAMPLES / "cris.dat", program=[sys.executable, "-c"])
    assert done.stdout == (SAMPLES / "cris.expected").read_bytes() + str(not loads).encode()
