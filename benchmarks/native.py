"""The native library and executable, beside the Fortran."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks import scenes
from benchmarks.sounders import GRANULE, INPUT, LARGE, OUTPUT, race_a_long_run
from benchmarks.timing import COMMAND, Cost, Rival, Setup, print_table, process, race, require_equal

_HERE = Path(__file__).parent
_FIELDS_OF_VIEW = 2000


def _build(setup: Setup) -> Path:
    built = setup.folder / "native"
    subprocess.run([COMMAND, "build-native", built], check=True)
    return built


def _own_folder(setup: Setup) -> Path:
    """Return a folder that shares the input, so that both rivals can write under the same name."""
    folder = setup.folder / "ours"
    folder.mkdir()
    (folder / INPUT).symlink_to(setup.folder / INPUT)
    return folder


def executable(setup: Setup) -> None:
    """The native cloud-detect run, and the Python one. It needs --fortran."""
    if not setup.fortran:
        sys.exit("this suite needs --fortran")
    folder = _own_folder(setup)
    fortran = process(setup.fortran, folder=setup.folder, output=OUTPUT)
    native = process(_build(setup) / "bin" / "cloud-detect", "run", INPUT, folder=folder, output=OUTPUT)
    python = process(COMMAND, "run", INPUT, folder=folder, output=OUTPUT)
    path = setup.folder / INPUT

    def row(work: str, cost: Cost, theirs: Cost) -> list[object]:
        require_equal(setup.folder / OUTPUT, folder / OUTPUT)
        ratio = f"**{theirs.seconds / cost.seconds:.1f}**"
        return [work, f"{theirs.seconds:.3f}", f"{cost.seconds:.4f}", ratio, f"{cost.mebibytes:.0f}"]

    def short_row(work: str, ours: Rival = native) -> list[object]:
        os.sync()
        ours()  # It meets any namelist for the first time.
        return row(work, *race([ours, fortran], 3 * setup.rounds))

    def rows() -> Iterator[list[object]]:
        scenes.write(path, "IASI", 10, imager=True)
        yield short_row("10 of IASI")
        scenes.write(path, "IASI", GRANULE, imager=True)
        yield short_row("An IASI granule")
        yield short_row("The same, by the Python command", python)

        granule = path.read_text()
        path.write_text(re.sub(r"-?\d+\.\d+", lambda number: f"{float(number[0]):14.6E}", granule))
        yield short_row("The same, written as `ES14.6`")
        path.write_text(re.sub(r"250\.\d+", "-99.000", granule))
        namelists = [shutil.copy(_HERE.parent / "namelists" / "IASI_CLDDET.NL", to) for to in (setup.folder, folder)]
        yield short_row("The same, with a namelist, missing values and a warning")
        for namelist in namelists:
            os.remove(namelist)

        large = setup.large(LARGE)
        scenes.write(path, "IASI", large, imager=True)
        yield row(f"{large:,} of IASI", *race_a_long_run(native, fortran, setup.rounds))
        yield row("The same, by the Python command", *race_a_long_run(python, fortran, setup.rounds))
        scenes.write(path, "IRS", large)
        yield row(f"{large:,} of MTG-IRS", *race_a_long_run(native, fortran, setup.rounds))
        count = setup.large(10 * GRANULE)
        scenes.write(path, "IASI", count, imager=True, record=scenes.listed)
        yield row(f"{count:,} of IASI, as `WRITE(*,*)` writes them", *race_a_long_run(native, fortran, setup.rounds))

    print_table(["Work", "Fortran, s", "Ours, s", "Ratio", "Peak MiB"], rows())


def calls(setup: Setup) -> None:
    """The old subroutines, called for each field of view. It needs gfortran and --fortran-calls."""
    if not setup.fortran_calls:
        sys.exit("this suite needs --fortran-calls")
    built = _build(setup)
    folder = _own_folder(setup)
    sources = [built / "fortran" / "cloud_detect.f90", built / "fortran" / "abor1.f90", _HERE / "timed_calls.f90"]
    library = built / "lib" / "libcloud_detect.a"
    subprocess.run(["gfortran", "-O2", *sources, library, "-o", "timed_calls"], cwd=folder, check=True)
    scenes.write(setup.folder / INPUT, "IASI", _FIELDS_OF_VIEW, imager=True)

    def timed(program: Path, cwd: Path, *arguments: str) -> Rival:
        def run() -> Cost:
            said = subprocess.check_output([program, *arguments], cwd=cwd, text=True)
            return Cost(float(said.rpartition("seconds:")[2]))

        return run

    def rows() -> Iterator[list[object]]:
        for work, arguments in {"The same each time": [], "New each time": ["masked"]}.items():
            rivals = [timed(folder / "timed_calls", folder, *arguments)]
            rivals.append(timed(setup.fortran_calls, setup.folder, *arguments))
            cost, theirs = race(rivals, setup.rounds)
            require_equal(setup.folder / "calls.out", folder / "calls.out")
            ratio = f"**{theirs.seconds / cost.seconds:.1f}**"
            yield [work, f"{1e6 * theirs.seconds:.0f}", f"{1e6 * cost.seconds:.1f}", ratio]

    print_table(["Channel list", "Fortran, µs", "Ours, µs", "Ratio"], rows())
