"""Damaged netCDF, odd names, and who gets the blame."""

import gzip
import os
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import psutil
import pytest
import xarray as xr

import cloud_detect
from tests.support import COMMAND, ROOT, TINY, TINY_OUTPUT, command, hanging_netcdf, repeated


@pytest.fixture
def tiny(cli):
    Path("tiny.dat").write_text(TINY)
    cli("convert", "tiny.dat", "tiny.nc")
    return Path("tiny.nc")


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA"])
@pytest.mark.parametrize("unlimited", [[], ["observation"]])
def test_a_classic_file_that_lacks_even_one_byte(run, refusal, tiny, form, unlimited):
    with netCDF4.Dataset("classic.nc", "w", format=form) as file:
        xr.load_dataset(tiny).drop_encoding().dump_to_store(
            xr.backends.NetCDF4DataStore(file), unlimited_dims=unlimited
        )
    whole = Path("classic.nc").read_bytes()
    assert run(whole).output == TINY_OUTPUT
    assert refusal(whole[:-1]).endswith("shorter than its variables, by 1 byte; it is cut off")
    assert "its header is cut off" in refusal(whole[:100])


def test_every_variable_that_we_write_has_a_checksum(run, refusal, tiny):
    run(tiny, output="flags.nc")
    for path in (tiny, "flags.nc"):
        with netCDF4.Dataset(path) as file:
            assert [name for name, variable in file.variables.items() if not variable.filters()["fletcher32"]] == []
    assert "damaged" in refusal(tiny.read_bytes().replace(np.float32(230.5).tobytes(), np.float32(230.25).tobytes()))


def test_a_chunk_that_the_index_has_lost(run, refusal, cli):
    run(repeated(TINY.replace("220.0", "-999"), 12_000))
    cli("convert", "input.dat", "long.nc")
    assert run(Path("long.nc")).output == run(Path("input.dat")).output
    data = bytearray(Path("long.nc").read_bytes())
    with h5py.File("long.nc") as file:
        address = file["observed"].id.get_chunk_info(1).byte_offset
    data[data.rindex(b"TREE", 0, data.index(address.to_bytes(8, "little"))) + 6] = 1  # The node's count of chunks.
    assert refusal(bytes(data)) == "input.dat: a part of observed is lost; the file is damaged"


def test_a_file_that_declares_far_more_than_it_stores(refusal):
    with netCDF4.Dataset("hollow.nc", "w") as file:
        file.sensor = "IASI"
        file.createDimension("observation", 2_000_000_000)
        file.createDimension("channel", 2)
        file.createVariable("channel", "i4", ("channel",))[:] = [16, 38]
        for name in ("observed", "background"):
            file.createVariable(name, "f4", ("observation", "channel"), chunksizes=(1000, 2))
    assert "declared with the shape (2000000000, 2)" in refusal(Path("hollow.nc"), output="flags.nc")


@pytest.mark.parametrize("folder", ["day\\1", os.fsdecode(b"donn\xe9es"), "[mode=bytes]file:", " #?"])
def test_a_path_means_what_it_does_to_the_shell(run, tiny, folder):
    os.makedirs("day/1")
    os.mkdir(folder)
    run(tiny.rename(Path(folder, "a\\b.nc")), output=f"{folder}/flags.nc")
    assert cloud_detect.read_flags(f"{folder}/flags.nc").cloudy.sum(axis=1).tolist() == [0, 8, 0]
    assert not os.listdir("day/1")


def test_a_full_disk_is_not_blamed_on_the_input(tiny):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (9999, 9999))

    copying = command("run", "-", "-o", "-", input=gzip.compress(tiny.read_bytes()), preexec_fn=limit)
    assert "cannot make a temporary copy: File too large; TMPDIR" in copying.stderr
    writing = command("run", tiny, "-o", "flags.nc", preexec_fn=limit)
    assert writing.stderr == "cloud-detect: error: flags.nc: cannot write: File too large\n"


def test_a_file_that_is_still_being_written(tiny):
    with netCDF4.Dataset(tiny, "a"):
        assert "a program has it open for writing" in command("run", tiny, "-o", "-").stderr


def test_a_file_that_hangs_the_library_is_refused(tiny):
    done = command("run", "-", "-o", "flags.nc", input=gzip.compress(hanging_netcdf(tiny)), env={"TMPDIR": os.getcwd()})
    assert (done.returncode, sorted(os.listdir())) == (1, ["tiny.dat", "tiny.nc"])
    assert done.stderr.endswith("the library hangs on it; the file is probably damaged\n")


@pytest.mark.parametrize(
    ("target", "number", "status"),
    [("command", signal.SIGTERM, -15), ("command", signal.SIGKILL, -9), ("child", signal.SIGSEGV, 1)],
)
def test_a_signal_or_a_crash_while_the_library_is_busy(tiny, target, number, status):
    Path("hangs.nc").write_bytes(hanging_netcdf(tiny))
    with subprocess.Popen([*COMMAND, "run", "hangs.nc"], stderr=subprocess.PIPE, text=True) as process:
        while not (children := psutil.Process(process.pid).children()) or children[0].cpu_times().user < 0.2:
            assert process.poll() is None
            time.sleep(0.02)
        os.kill(process.pid if target == "command" else children[0].pid, number)
        said = process.communicate(timeout=4)[1]  # The child has the pipe too, so it has also ended.
    assert process.returncode == status
    assert ("the library crashed (SIGSEGV) on it" in said, len(said.splitlines())) == (status == 1, status == 1)


def test_files_damaged_at_random():
    done = command("tests.damaged_files", 45, program=[sys.executable, "-m"], cwd=ROOT)
    assert done.returncode == 0, done.stdout.decode() + done.stderr
    assert b"refused" in done.stdout
