"""Damage binary inputs at random, and run the command on each in a child process with a time limit.

    python -m tests.damaged_files COUNT [SEED]

The outcome must be the same result, or one message and no output. Other people's files have no checksums, so for
those another result is allowed too. The counts are printed, and the exit status is 1 if anything else happened.
"""

import atexit
import collections
import concurrent.futures
import contextlib
import multiprocessing
import os
import shutil
import signal
import sys
import tempfile
import traceback
import warnings
from pathlib import Path
from typing import NamedTuple

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # This process forks, so it must have no threads.

import numpy as np
import xarray as xr

import cloud_detect
from benchmarks import imager_scenes
from benchmarks.imager_scenes import CLOUD_TYPE, LEVEL1C, NWP
from cloud_detect import cli
from cloud_detect.runtime.threads import usable_cores
from tests.ctth.files.nwp.test_grib import messages

SAMPLES = Path(__file__).parent.parent / "sample_data"
TIME_LIMIT = 60
ALLOWED = ("same", "refused", "refused: hung", "refused: crashed", "changed")


class Kind(NamedTuple):
    file: str
    arguments: tuple
    is_ours: bool = False


def screening(name, is_ours=False):
    return Kind(name, ("run", name, "-o", "out/flags.dat", "--quiet"), is_ours)


CTTH = ("ctth", LEVEL1C, "--cloud-type", CLOUD_TYPE, "--nwp", NWP, "-o", "out", "--quiet")
KINDS = {
    "our input": screening("ours.nc", is_ours=True),
    "our flags": Kind("flags.nc", ("compare", "flags.nc", "flags.dat"), is_ours=True),
    "netCDF-3": screening("classic.nc"),
    "IODA": screening("iasi_ioda.nc4"),
    "IODA, written back": Kind(
        "iasi_ioda.nc4", ("run", "iasi_ioda.nc4", "-o", "out/a.nc", "--output-format", "ioda", "-q")
    ),
    "GSI": screening("diag_iasi_metop-b_ges.nc4"),
    "ODB-2": screening("iasi_feedback.odb"),
    "NWP": Kind(NWP, CTTH),
    "GRIB": Kind("nwp.grib", tuple("nwp.grib" if word == NWP else word for word in CTTH)),
    "imager": Kind(LEVEL1C, CTTH),
    "cloud type": Kind(CLOUD_TYPE, CTTH),
}


def write_originals(folder):
    sample = cloud_detect.read_observations(SAMPLES / "iasi_imager.dat")
    cloud_detect.write_observations(folder / "ours.nc", sample)
    sample.to_xarray().to_netcdf(folder / "classic.nc", format="NETCDF3_CLASSIC", unlimited_dims="observation")
    result = cloud_detect.screen(sample)[np.arange(1500) % len(sample)]  # Several chunks.
    for name in ("flags.nc", "flags.dat"):
        cloud_detect.write_flags(folder / name, result)
    for name in ("iasi_ioda.nc4", "diag_iasi_metop-b_ges.nc4", "iasi_feedback.odb"):
        shutil.copy(SAMPLES / name, folder)
    imager_scenes.write(folder, (64, 64))
    (folder / "nwp.grib").write_bytes(b"".join(messages(xr.load_dataset(folder / NWP))))
    xr.load_dataset(folder / "ours.nc")  # The children then find the library loaded.


def damage(data, random):
    """Half of the damage is near the start, where the structure of a file is."""
    start = int(random.integers(min(len(data), 12_000) if random.random() < 0.5 else len(data)))
    size = int(random.choice([1, 4, 64, 512, 4096]))
    pieces = [bytes(size), b"\xff" * size, random.bytes(size), bytes([data[start] ^ 1 << random.integers(8)])]
    if random.random() < 0.1:
        return data[:start]
    piece = pieces[random.integers(len(pieces))]
    return (data[:start] + piece + data[start + len(piece) :])[: len(data)]


def run_command(folder, arguments):
    """Return the exit status, standard error, and all that was written."""
    (folder / "out").mkdir()
    child = os.fork()
    if child == 0:
        status = 70
        try:
            atexit._clear()  # They are the parent's, and a run that succeeds calls them.
            os.chdir(folder)
            os.environ["TMPDIR"] = tempfile.tempdir = "out"
            for descriptor, name in ((1, "stdout"), (2, "stderr")):
                os.dup2(os.open(name, os.O_WRONLY | os.O_CREAT), descriptor)
            warnings.resetwarnings()
            warnings.simplefilter("ignore", ResourceWarning)
            sys.argv[1:] = arguments
            signal.alarm(TIME_LIMIT)
            cli.main()
        except SystemExit as ending:
            status = ending.code or 0
        except BaseException:
            traceback.print_exc()
        finally:
            sys.stderr.flush()
            os._exit(status)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    written = [path.read_bytes() for path in (folder / "stdout", *sorted((folder / "out").iterdir()))]
    return status, (folder / "stderr").read_text(errors="replace"), written


def try_one(originals, name, seed):
    """With a seed of None, nothing is damaged."""
    kind = KINDS[name]
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        for path in originals.iterdir():
            (folder / path.name).symlink_to(path)
        if seed is not None:
            (folder / kind.file).unlink()
            (folder / kind.file).write_bytes(damage((originals / kind.file).read_bytes(), np.random.default_rng(seed)))
        return run_command(folder, kind.arguments)


def judge(kind, good, status, said, written):
    lines = [line for line in said.splitlines() if "compiling" not in line]
    if not all(line.startswith("cloud-detect: ") for line in lines):
        return "FOREIGN MESSAGE"
    if status == 0:
        return "same" if written == good else "CHANGED" if kind.is_ours else "changed"
    if status != 1 or len(lines) != 1:
        return f"STATUS {status} WITH {len(lines)} LINES"
    if written != [b""]:
        return "PARTIAL OUTPUT"
    return (
        "refused: hung" if "library hangs" in said else "refused: crashed" if "library crashed" in said else "refused"
    )


def main(count, seed=0):
    counts = collections.defaultdict(collections.Counter)
    with contextlib.ExitStack() as stack:
        originals = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        write_originals(originals)
        good = {}
        for name in KINDS:
            status, said, good[name] = try_one(originals, name, None)
            assert status == 0, said
        pool = concurrent.futures.ProcessPoolExecutor(usable_cores(), multiprocessing.get_context("fork"))
        cases = [(list(KINDS)[number % len(KINDS)], (seed, number)) for number in range(count)]
        futures = [pool.submit(try_one, originals, *case) for case in cases]
        for (name, case_seed), future in zip(cases, futures, strict=True):
            outcome = judge(KINDS[name], good[name], *future.result())
            counts[name][outcome] += 1
            if outcome not in ALLOWED:
                print(f"{outcome}: {name}, seed {case_seed}:\n{future.result()[1][-900:]}", flush=True)
        pool.shutdown()
    counts["all"] = sum(counts.values(), collections.Counter())
    for name, outcomes in counts.items():
        print(f"{name}: {', '.join(f'{number} {outcome}' for outcome, number in sorted(outcomes.items()))}")
    return int(not set(counts["all"]) <= set(ALLOWED))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
