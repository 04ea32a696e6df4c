"""Every path that a user takes, each against its own yardstick."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
from collections.abc import Iterator

import zstandard

import cloud_detect
from benchmarks import odb_rows, scenes
from benchmarks.sounders import GRANULE, INPUT, LARGE, first_run, ours
from benchmarks.timing import COMMAND, Cost, Setup, print_table, process, race, require_equal

Rows = Iterator[list[object]]
_HEADING = ["Work", "Against", "Ours, s", "Theirs, s", "Share of its time", "Peak MiB"]
_READ = """
import sys
file = open(sys.argv[1], "rb", 0)
buffer = bytearray(4 << 20)
while file.readinto(buffer):
    pass
"""
_DECODE = """
import sys, codc
reader = codc.Reader(sys.argv[1], aggregated=False)
for frame in reader.frames:
    frame.dataframe(columns=[column.name for column in frame.columns])
"""
_ODB_SPECTRA = 20_000
_SPECTRA_PER_WRITE = 1000


def paths(setup: Setup) -> None:
    """The first run, and beside plain text: netCDF, convert, compressed input and ODB-2."""

    def rows() -> Rows:
        yield _first_run(setup)
        yield from _other_formats(setup)
        yield from _odb(setup)

    print_table(_HEADING, rows())


def odb(setup: Setup) -> None:
    """Only the rows of ODB-2 among the paths."""
    print_table(_HEADING, _odb(setup))


def _row(work: str, against: str, cost: Cost, theirs: Cost) -> list[object]:
    ratio = f"**{cost.seconds / theirs.seconds:.2f}**"
    return [work, against, f"{cost.seconds:.2f}", f"{theirs.seconds:.2f}", ratio, f"{cost.mebibytes:.0f}"]


def _first_run(setup: Setup) -> list[object]:
    scenes.write(setup.folder / INPUT, "IASI", GRANULE, imager=True)
    ours(setup)()
    (setup.folder / f"{INPUT}.out").rename(setup.folder / "warm.out")
    against = "The first run of `--previous`" if setup.previous else "A warm run"
    rival = first_run(setup, setup.previous) if setup.previous else ours(setup)
    theirs, cost = race([rival, first_run(setup)], 2)
    require_equal(setup.folder / f"{INPUT}.out", setup.folder / "warm.out")
    return _row("The first run, with an empty cache", against, cost, theirs)


def _other_formats(setup: Setup) -> Rows:
    folder = setup.folder
    scenes.write(folder / INPUT, "IASI", setup.large(LARGE), imager=True)
    process(COMMAND, "convert", INPUT, "input.nc", folder=folder)()
    with open(folder / INPUT, "rb") as plain, open(folder / "input.zst", "wb") as packed:
        zstandard.ZstdCompressor(write_checksum=True, threads=-1).copy_stream(plain, packed)
    with open(folder / "input.gz", "wb") as packed:
        subprocess.run([shutil.which("pigz") or "gzip", "-c", folder / INPUT], stdout=packed, check=True)
    os.sync()

    rivals = {
        "text": ours(setup),
        "read": process(sys.executable, "-S", "-c", _READ, INPUT, folder=folder),
        "netcdf": process(COMMAND, "run", "input.nc", "-o", "flags.nc", folder=folder, output="flags.nc"),
        "zstd": ours(setup, name="input.zst"),
    }
    cost = dict(zip(rivals, race(list(rivals.values()), 3 * setup.rounds), strict=True))
    process(COMMAND, "compare", "flags.nc", f"{INPUT}.out", folder=folder)()
    yield _row("Plain text", "Merely reading it, on one core", cost["text"], cost["read"])
    yield _row("netCDF to netCDF", "Text to text", cost["netcdf"], cost["text"])
    yield _row("zstd input", "Plain text", cost["zstd"], cost["text"])
    gzip = process("gzip", "-dc", "input.gz", folder=folder)
    yield _row("gzip input", "`gzip -dc` alone", *race([ours(setup, name="input.gz"), gzip], setup.rounds))

    convert = process(COMMAND, "convert", "input.nc", "converted.dat", folder=folder, output="converted.dat")
    costs = race([convert, ours(setup, name="converted.dat")], setup.rounds + 2)
    for name in ("input.zst", "input.gz", "converted.dat"):
        require_equal(folder / f"{name}.out", folder / f"{INPUT}.out")
    yield _row("`convert`, netCDF to text", "`run` on that text", *costs)


def _odb(setup: Setup) -> Rows:
    """The files have only the columns that a run reads."""
    folder = setup.folder
    count = setup.large(_ODB_SPECTRA)
    for imager in (True, False):
        scenes.write(folder / INPUT, "IASI", count, imager=imager)
        observations = cloud_detect.read_observations(folder / INPUT)
        (folder / "input.odb").unlink(missing_ok=True)
        for start in range(0, count, _SPECTRA_PER_WRITE):
            part = observations[start : start + _SPECTRA_PER_WRITE]
            odb_rows.append(folder / "input.odb", odb_rows.rows_of(part, first_seqno=3 * start))
        os.sync()
        decode = process(sys.executable, "-c", _DECODE, "input.odb", folder=folder)
        costs = race([ours(setup, name="input.odb"), decode], setup.rounds)
        ours(setup)()
        require_equal(folder / "input.odb.out", folder / f"{INPUT}.out")
        yield _row(f"{count:,} of IASI in ODB-2, {'with' if imager else 'without'} clusters", "`codc` alone", *costs)
