"""Damaged netCDF, odd names, and who gets the blame."""

import contextlib
import gzip
import os
import resource
import shutil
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
from benchmarks import imager_scenes
from benchmarks.imager_scenes import CLOUD_TYPE, LEVEL1C, NWP
from cloud_detect.formats.netcdf import datasets
from cloud_detect.formats.streams.source import open_source
from cloud_detect.runtime import supervision
from tests.support import COMMAND, ROOT, SAMPLES, TINY, TINY_OUTPUT, command, hanging_netcdf, repeated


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
    message = refusal(bytes(data))
    assert message.file == "input.dat"
    assert "observed is lost" in message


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
    assert "library hangs" in done.stderr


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
        stderr = process.communicate(timeout=4)[1]  # The child has the pipe too, so it has also ended.
    assert process.returncode == status
    assert ("the library crashed (SIGSEGV) on it" in stderr, len(stderr.splitlines())) == (status == 1, status == 1)


def test_a_crash_after_a_refusal_blames_no_other_file():
    """As when ecCodes has spoilt the heap, and a sound netCDF file was the last to be read."""
    script = """if True:
        import atexit, os
        from cloud_detect import cli
        from cloud_detect.core.errors import InputError
        from cloud_detect.runtime import supervision

        def refuse():
            supervision.supervise()
            with supervision.reading("sound.nc", 10):
                atexit.register(os.abort)
            raise InputError("it is damaged", file="nwp.grib")

        cli.run_process(refuse)
    """
    done = command(script, program=[sys.executable, "-c"])
    assert (done.returncode, done.stderr) == (1, "cloud-detect: error: nwp.grib: it is damaged\n")


def test_files_damaged_at_random():
    done = command("tests.damaged_files", 45, program=[sys.executable, "-m"], cwd=ROOT)
    assert done.returncode == 0, done.stdout.decode() + done.stderr
    assert b"refused" in done.stdout


#: A signalling NaN, both infinities and the largest number.
ODD_FLOATS = np.array([0x7F800001, 0x7F800000, 0xFF800000, 0x7F7FFFFF], np.uint32).view(np.float32)
ODD_DOUBLES = np.array([0x7FF << 52 | 1, 0x7FF << 52, 0xFFF << 52, (0x7FF << 52) - 1], np.uint64).view(np.float64)


def put_odd_numbers(group):
    group.set_auto_maskandscale(False)
    for variable in group.variables.values():
        is_axis = variable.name in group.dimensions
        if variable.dtype in (np.float32, np.float64) and variable.size > 16 and not is_axis:
            values = variable[...]
            values.flat[9:13] = ODD_FLOATS if variable.dtype == np.float32 else ODD_DOUBLES
            variable[...] = values
    for subgroup in group.groups.values():
        put_odd_numbers(subgroup)


@pytest.mark.parametrize("name", [LEVEL1C, CLOUD_TYPE, NWP, "iasi_ioda.nc4", "diag_iasi_metop-b_ges.nc4"])
def test_odd_numbers_give_no_warning_from_numpy(cli, name):
    if name.endswith(".nc4"):
        shutil.copyfile(ROOT / "sample_data" / name, name)
        arguments = ("run", name)
    else:
        imager_scenes.write(Path(), (64, 64))
        arguments = ("ctth", LEVEL1C, "--cloud-type", CLOUD_TYPE, "--nwp", NWP, "-o", "out")
    with netCDF4.Dataset(name, "a") as file:
        put_odd_numbers(file)
    assert cli(*arguments).status == 0  # pytest makes a warning an error.


def test_a_small_file_that_unpacks_to_much_is_given_more_time(monkeypatch):
    with netCDF4.Dataset("even.nc", "w") as file:
        file.createDimension("pixel", 10_000_000)
        file.createVariable("ct", "u1", ("pixel",), zlib=True)[:] = 1
    allowed = []
    monkeypatch.setattr(
        supervision, "reading", lambda name, seconds, format: contextlib.nullcontext(allowed.append(seconds))
    )
    with open_source("even.nc") as source, datasets.open_labelled(source) as dataset:
        dataset.variables["ct"].read((slice(None),))
        assert allowed[-1] == pytest.approx(allowed[0] + 1)


def test_an_open_file_that_has_lost_its_name(run, tiny):
    with tiny.open("rb") as file:
        tiny.unlink()
        assert run(Path(f"/dev/fd/{file.fileno()}")).output == TINY_OUTPUT


def test_a_launcher_that_ignores_the_ends_of_children(tiny):
    done = command("run", tiny, "-o", "-", preexec_fn=lambda: signal.signal(signal.SIGCHLD, signal.SIG_IGN))
    assert (done.returncode, done.stdout) == (0, TINY_OUTPUT)


def test_closed_standard_streams(tiny):
    done = command("run", tiny, "-q", "-o", "-", preexec_fn=lambda: os.close(1))
    assert done.returncode == 1
    assert done.stderr.endswith("standard output: cannot write: Bad file descriptor\n")
    assert command("run", tiny, "-o", "flags.dat", preexec_fn=lambda: os.closerange(0, 3)).returncode == 0
    assert Path("flags.dat").read_bytes() == TINY_OUTPUT


def test_an_unlimited_dimension_is_measured_once(monkeypatch):
    """Each time costs a look at every variable, so that a file with thousands would seem to hang."""
    with netCDF4.Dataset("wide.nc", "w") as file:
        file.createDimension("nlocs", None)
        for channel in range(5):
            file.createVariable(f"channel_{channel}", "f4", ("nlocs",))[:3] = 250
    measured = []

    def measure(thing):
        if isinstance(thing, netCDF4.Dimension):
            measured.append(thing.name)
        return len(thing)

    monkeypatch.setattr(datasets, "len", measure, raising=False)  # The library's own class cannot be patched.
    with open_source("wide.nc") as source, datasets.open_labelled(source) as dataset:
        assert [variable.shape for variable in dataset.variables.values()] == [(3,)] * 5
    assert measured == ["nlocs"]


@pytest.mark.parametrize("name", ["observed", "background", "height", "tropopause", "latitude", "cluster_fraction"])
def test_a_signalling_nan_is_like_any_other(run, name):
    outputs = []
    for bits in (0x7FC00000, 0x7FA00000):
        cloud_detect.write_observations("in.nc", cloud_detect.read_observations(SAMPLES / "iasi_imager.dat"))
        with netCDF4.Dataset("in.nc", "a") as dataset:
            dataset.set_auto_maskandscale(False)
            values = dataset[name][...]
            values.view(np.uint32).flat[0] = bits
            dataset[name][...] = values
        outputs.append(run(Path("in.nc")).output)
    assert outputs[0] == outputs[1]
