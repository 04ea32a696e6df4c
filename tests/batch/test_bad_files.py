"""One file cannot take a batch down."""

import json
import math
import os
import signal
import subprocess
import time
from pathlib import Path

import pytest

from tests.support import COMMAND, SAMPLES, TINY, TINY_OUTPUT, command, hanging_netcdf, numbers_in

OUT = ("--output-dir", "out")
WAYS = pytest.mark.parametrize("way", [(), ("--workers", 1)], ids=["one process", "Dask"])


@WAYS
def test_a_file_that_hangs_the_library_and_one_that_stalls(cli, way):
    Path("tiny.dat").write_text(TINY)
    cli("convert", "tiny.dat", "tiny.nc")
    cli("run", "tiny.dat")
    names = [f"{number:02}.nc" for number in range(50)]
    for name in names:
        os.link("tiny.nc", name)
    Path("hangs.nc").write_bytes(hanging_netcdf(Path("tiny.nc")))
    os.mkfifo("stalls.dat")
    # Sound files have the same limit, so it must grow with the load on the machine.
    start = time.monotonic()
    assert command("run", "tiny.nc").returncode == 0
    limit = 1 + math.ceil(3 * (time.monotonic() - start))
    done = command("batch", *names[:9], "hangs.nc", "stalls.dat", *names[9:], *OUT, "--timeout", limit, *way)
    assert done.returncode == 1
    assert [path.read_bytes() for path in Path("out").glob("*.out")] == [TINY_OUTPUT] * 50
    files = json.loads(Path("out/batch-report.json").read_text())["files"]
    errors = {file["input"]: file["error"] for file in files if file["error"]}
    assert errors.keys() == {"hangs.nc", "stalls.dat"}
    assert "--timeout" in errors["stalls.dat"]
    assert numbers_in(errors["stalls.dat"]) == [limit]
    # Under a long limit, the alarm on the library's own CPU time comes first.
    assert "--timeout" in errors["hangs.nc"] or "hangs on it" in errors["hangs.nc"]


@WAYS
def test_a_signal_leaves_nothing_behind(run, way):
    run(TINY)
    os.mkfifo("stalls.dat")
    os.mkdir("tmp")
    command("batch", "input.dat", *OUT)
    arguments = map(str, [*COMMAND, "batch", "stalls.dat", *OUT, "--quiet", *way])
    env = os.environ | {"TMPDIR": os.path.abspath("tmp")}
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, env=env) as process, open("stalls.dat", "w") as pipe:
        header, body = TINY.split("\n3\n")
        pipe.write(f"{header}\n99999\n{body * 500}")
        pipe.flush()
        while not list(Path("out").glob("*.tmp")):
            assert process.poll() is None
            time.sleep(0.02)
        assert not Path("out/batch-report.json").exists()  # So not even SIGKILL can leave it.
        process.send_signal(signal.SIGUSR1)
        assert process.communicate()[1] == b""
    assert (process.returncode, list(Path("out").glob("*.tmp")), os.listdir("tmp")) == (-signal.SIGUSR1, [], [])


def test_an_input_that_is_an_inherited_descriptor():
    Path("tiny.dat").write_text(TINY)
    with open("tiny.dat") as file:
        assert command("batch", f"/dev/fd/{file.fileno()}", *OUT, pass_fds=[file.fileno()]).returncode == 0
    assert [path.read_bytes() for path in Path("out").glob("*.out")] == [TINY_OUTPUT]


def test_a_file_that_runs_out_of_time_is_named_once(cli):
    os.mkfifo("stalls.dat")
    error, _ = cli("batch", "stalls.dat", *OUT, "--timeout", 0.1).err.splitlines()
    assert error == f"cloud-detect: error: {Path.cwd()}/stalls.dat: not done after 0.1 s; --timeout allows more"


@WAYS
def test_a_cycle_of_ioda_files_with_a_stranger(run, statuses, way):
    ioda = SAMPLES / "iasi_ioda.nc4"
    expected = run(ioda, output_format="ioda").output
    for first in ("done", "skipped"):
        done = command("batch", ioda, SAMPLES / "cris.dat", *OUT, "--format", "ioda", *way)
        assert (done.returncode, statuses()) == (1, [first, "failed"])
        assert "cris.dat: the format ioda needs an IODA input" in done.stderr
    assert {path.name: path.read_bytes() for path in Path("out").glob("*.out*")} == {"iasi_ioda.out.ioda": expected}
