"""Too little memory, and a system that forbids executable memory, are named, and no input is blamed."""

import ctypes
import os
import resource
import signal
import sys
import threading
import zlib
from pathlib import Path

import netCDF4
import pytest
import zstandard

from cloud_detect.core import extras
from cloud_detect.core.errors import InputError, MissingExtraError
from cloud_detect.formats.netcdf.files import guarded
from cloud_detect.runtime import cache, loader, system_faults, threads
from tests.support import TINY, TINY_OUTPUT, command

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="other systems neither set nor tell these limits")
PYTHON = [sys.executable, "-c"]
OUT_OF_MEMORY = "cloud-detect: error: out of memory"
SET_MDWE = 65
GET_MDWE = 66
#: Runs some statements as a command does, once they have been put in.
AS_COMMAND = """
import os, signal, resource, sys
from cloud_detect.cli import run_process
from cloud_detect.runtime import supervision, system_faults

def work():
    {}

resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
run_process(work)
"""


def limited_to(mebibytes):
    return lambda: resource.setrlimit(resource.RLIMIT_AS, (mebibytes << 20,) * 2)


@pytest.fixture
def memory_left(monkeypatch):
    return lambda mebibytes: monkeypatch.setattr(system_faults, "memory_left", lambda: mebibytes << 20)


def write_with_long_window(name):
    parameters = zstandard.ZstdCompressionParameters(window_log=31)
    packer = zstandard.ZstdCompressor(compression_params=parameters).compressobj()
    Path(name).write_bytes(packer.compress(TINY.encode()) + packer.flush())


def test_a_sound_file_that_needs_more_memory_than_is_allowed():
    write_with_long_window("long.zst")
    done = command("run", "long.zst", "--quiet", preexec_fn=limited_to(1500))
    assert done.stderr == f"{OUT_OF_MEMORY}; ulimit -v allows 1,500 MiB\n"
    assert done.returncode == 1


def test_a_batch_goes_on_after_such_a_file():
    write_with_long_window("long.zst")
    Path("tiny.dat").write_text(TINY)
    done = command("batch", "long.zst", "tiny.dat", "--output-dir", "out", "--quiet", preexec_fn=limited_to(1500))
    assert done.stderr.startswith(f"cloud-detect: error: {Path.cwd()}/long.zst: out of memory;")
    assert Path("out/tiny.out").read_bytes() == TINY_OUTPUT


@pytest.mark.parametrize("mebibytes", [40, 70, 100])
def test_too_little_memory_to_import_numpy(mebibytes):
    Path("tiny.dat").write_text(TINY)
    done = command("run", "tiny.dat", "--quiet", preexec_fn=limited_to(mebibytes))
    assert done.stderr == f"{OUT_OF_MEMORY}; ulimit -v allows {mebibytes} MiB\n"


def test_damage_is_still_damage_when_memory_is_short(refusal, memory_left):
    memory_left(10)
    assert "damaged" in refusal(b"\x1f\x8b" + bytes(100))


def test_zlib_has_only_a_number_for_it():
    assert system_faults.is_for_want_of_memory(zlib.error("Error -4 while decompressing data"))


@pytest.mark.parametrize(("mebibytes", "expected"), [(100, MemoryError), (1000, InputError)])
def test_an_error_of_hdf5_is_judged_by_the_memory_that_the_call_needed(memory_left, monkeypatch, mebibytes, expected):
    memory_left(mebibytes)
    monkeypatch.setattr("cloud_detect.formats.netcdf.files._open_sizes", [1 << 20])
    with pytest.raises(expected), guarded("input.nc", unpacked_size=50 << 20):
        raise RuntimeError("NetCDF: HDF error")


def test_the_name_of_a_file_is_not_taken_for_the_reason():
    with pytest.raises(InputError), guarded("input.nc"):
        netCDF4.Dataset("out of memory.nc")


@pytest.mark.parametrize(("module", "expected"), [("unmappable", MemoryError), ("not_installed", MissingExtraError)])
def test_a_library_that_cannot_be_mapped_is_no_missing_extra(memory_left, monkeypatch, module, expected):
    Path("unmappable.py").write_text("raise ImportError('libhdf5.so: failed to map segment from shared object')")
    monkeypatch.syspath_prepend(Path.cwd())
    memory_left(10)
    with pytest.raises(expected):
        extras.require(module, "netcdf")


def test_no_thread_is_started_when_memory_is_short(memory_left):
    memory_left(10)
    counts = []
    threads.ordered_map([lambda: [0]], lambda _: threading.active_count(), counts.append, threads=4)
    assert counts == [threading.active_count()]


@pytest.mark.parametrize(
    ("before", "death"),
    [
        ("pass", "os.write(2, b'what(): std::bad_alloc'); os.abort()"),
        ("pass", "os.write(2, b'cannot allocate memory for thread-local data: ABORT'); os._exit(127)"),
        ("system_faults.memory_left = lambda: 0; supervision._state.has_memory_limit = True", "os.abort()"),
    ],
    ids=["an abort", "an exit", "without a word"],
)
def test_a_supervised_child_that_dies_for_want_of_memory(before, death):
    work = f"supervision.supervise(); {before}\n    with supervision.reading('input.nc', 0): {death}"
    done = command(AS_COMMAND.format(work), program=PYTHON)
    assert done.stderr == f"{OUT_OF_MEMORY}\n"
    assert done.returncode == 1


def test_a_supervised_child_that_the_system_kills():
    done = command(AS_COMMAND.format("supervision.supervise(); os.kill(os.getpid(), signal.SIGKILL)"), program=PYTHON)
    assert done.stderr.endswith("when it is out of memory\n")
    assert done.returncode == -signal.SIGKILL


def prctl(option, value):
    return ctypes.CDLL(None).prctl(option, *map(ctypes.c_ulong, (value, 0, 0, 0)))


def without_executable_memory(statements):
    if prctl(GET_MDWE, 0) < 0 or not loader.describe_cpu():
        pytest.skip("for x86-64 Linux, from 6.3")
    Path("kernels.py").write_text(
        "from cloud_detect.runtime import jit\n\n@jit.kernel\ndef twice(number) -> int:\n    return 2 * number\n"
    )
    script = AS_COMMAND.format(f"import kernels; {statements}; print(kernels.twice(21))")
    env = {cache.CACHE_VARIABLE: os.path.abspath("cache")}
    return command(script, program=PYTHON, env=env, preexec_fn=lambda: prctl(SET_MDWE, 1))


def test_without_executable_memory_a_kernel_compiles_and_runs():
    assert without_executable_memory("pass").stdout == b"42\n"


@pytest.mark.parametrize("change", ["del os.memfd_create", "sys.executable = ''"], ids=["to load", "to compile"])
def test_without_executable_memory_or_another_way_it_is_refused(change):
    done = without_executable_memory(change)
    assert done.stderr.startswith("cloud-detect: error: this system forbids making memory executable")
    assert done.stderr.count("\n") == 1
    assert done.returncode == 1
