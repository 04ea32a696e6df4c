"""Screening hyperspectral sounders."""

from __future__ import annotations

import os
import re
import shutil
import sys
from collections.abc import Callable, Iterator

import cloud_detect
from benchmarks import scenes, stages
from benchmarks.timing import COMMAND, Cost, Rival, Setup, call, print_table, process, race, require_equal

INPUT = "cloud_detection_input.dat"
OUTPUT = "cloud_detection_output.dat"
GRANULE = 2700
LARGE = 100_000


def ours(setup: Setup, *options: object, name: str = INPUT) -> Rival:
    return process(COMMAND, "run", name, "-o", f"{name}.out", *options, folder=setup.folder, output=f"{name}.out")


def fromstring(setup: Setup) -> Rival:
    """Return the baseline that needs no Fortran: it only parses the numbers."""
    script = f"import numpy; numpy.fromstring(open({INPUT!r}, 'rb').read(), numpy.float32, sep=' ')"
    return process(sys.executable, "-c", script, folder=setup.folder)


def choose_baseline(setup: Setup) -> tuple[str, Rival]:
    if setup.fortran:
        return "Fortran", process(setup.fortran, folder=setup.folder, output=OUTPUT)
    return "numpy.fromstring", fromstring(setup)


def first_run(setup: Setup, command: object = COMMAND) -> Rival:
    """Return a rival that starts from an empty cache each time."""
    cache = setup.folder / "cold-cache"
    run = process("env", f"CLOUD_DETECT_CACHE_DIR={cache}", command, "run", "-o", f"{INPUT}.out", folder=setup.folder)

    def empty_the_cache_and_run() -> Cost:
        shutil.rmtree(cache, ignore_errors=True)
        return run()

    return empty_the_cache_and_run


def race_a_long_run(rival: Rival, baseline: Rival, repeats: int) -> tuple[Cost, Cost]:
    """One long run of the baseline evens out its own noise. The rival is short, and is repeated on both sides of it."""
    os.sync()  # Or the system would still be writing the input out, on one of the cores.
    before = [rival() for _ in range(repeats)]
    theirs = baseline()
    after = [rival() for _ in range(repeats + 1)]
    return sorted(before + after)[repeats], theirs


def sensors(setup: Setup) -> None:
    """Each sensor at two sizes."""
    name, baseline = choose_baseline(setup)

    def row(label: str, count: int, cost: Cost, theirs: Cost) -> list[object]:
        if setup.fortran:
            require_equal(setup.folder / OUTPUT, setup.folder / f"{INPUT}.out")
        times = f"{theirs.seconds:.2f}", f"{cost.seconds:.2f}", f"**{theirs.seconds / cost.seconds:.1f}**"
        cells: list[object] = [label, f"{count:,}", *times, f"{cost.mebibytes:.0f}"]
        if setup.previous:
            previous = process(setup.previous, "run", "-o", "previous.out", folder=setup.folder, output="previous.out")
            new, old = race([ours(setup), previous], 3 * setup.rounds)
            require_equal(setup.folder / "previous.out", setup.folder / f"{INPUT}.out")
            cells.append(f"{new.seconds / old.seconds:.2f}")
        return cells

    def rows() -> Iterator[list[object]]:
        for sensor, label in scenes.SENSORS.items():
            scenes.write(setup.folder / INPUT, sensor, GRANULE, imager=sensor == "IASI")
            os.sync()
            yield row(label, GRANULE, *race([ours(setup), baseline], 3 * setup.rounds)) + [""] * len(stages.STAGES)
            scenes.write(setup.folder / INPUT, sensor, setup.large(LARGE), imager=sensor == "IASI")
            measured = row(label, setup.large(LARGE), *race_a_long_run(ours(setup), baseline, setup.rounds))
            yield measured + [f"{share:.0%}" for share in stages.shares(setup.folder / INPUT, setup.folder / OUTPUT)]

    heading = ["Sensor", "Observations", f"{name}, s", "Ours, s", "Ratio", "Peak MiB"]
    if setup.previous:
        heading.append("Time over previous")
    print_table([*heading, *stages.STAGES], rows())


def start_up(setup: Setup) -> None:
    """Small IASI files, where starting Python is most of the cost."""
    name, baseline = choose_baseline(setup)
    import_numpy = process(sys.executable, "-c", "import numpy", folder=setup.folder)

    def rows() -> Iterator[list[object]]:
        for count in (100, 300, 500):
            scenes.write(setup.folder / INPUT, "IASI", count, imager=True)
            cost, *others = race([ours(setup), import_numpy, baseline], 7 * setup.rounds)
            yield [count, f"{cost.seconds:.3f}", *(f"{cost.seconds / other.seconds:.2f}" for other in others)]

    print_table(["Observations", "Ours, s", "Ours over `import numpy`", f"Ours over {name}"], rows())


def scaling(setup: Setup) -> None:
    """Two threads against one, and memory at ten times the size. This writes 11 GB."""
    scenes.write(setup.folder / "one.dat", "IASI", 1, imager=True)

    def rows() -> Iterator[list[object]]:
        for count in (setup.large(LARGE), setup.large(10 * LARGE)):
            scenes.write(setup.folder / INPUT, "IASI", count, imager=True)
            os.sync()
            rivals = [ours(setup, name="one.dat"), ours(setup, "--threads", 1), ours(setup, "--threads", 2)]
            start, one, two = race(rivals, setup.rounds * (3 if count <= LARGE else 1))
            gain = (one.seconds - start.seconds) / (two.seconds - start.seconds)
            yield [f"{count:,}", f"{one.seconds:.2f}", f"{two.seconds:.2f}", f"{gain:.2f}", f"{two.mebibytes:.0f}"]

    print_table(["Observations", "One thread, s", "Two, s", "Gain, start-up aside", "Peak MiB with two"], rows())


def cads(setup: Setup) -> None:
    """Release 3.2 against 2.3, on the same scenes."""

    def rows() -> Iterator[list[object]]:
        for sensor in ("IASI", "CRIS", "AIRS"):
            for count in (GRANULE, setup.large(LARGE)):
                for release in ("2.3", "3.2"):
                    scenes.write(setup.folder / release, sensor, count, imager=sensor == "IASI", release=release)
                os.sync()
                old, new = race(
                    [ours(setup, "--release", name, name=name) for name in ("2.3", "3.2")], 3 * setup.rounds
                )
                yield [scenes.SENSORS[sensor], f"{count:,}", f"{new.seconds / old.seconds:.2f}", f"{new.mebibytes:.0f}"]

    print_table(["Sensor", "Observations", "Time of 3.2 over 2.3", "Peak MiB"], rows())


def library(setup: Setup) -> None:
    """``cloud_detect.screen`` on IASI arrays in memory, and the command on their text."""
    scenes.write(setup.folder / INPUT, "IASI", setup.large(LARGE), imager=True)
    observations = cloud_detect.read_observations(setup.folder / INPUT)
    os.sync()
    rivals = {
        "`screen`, one thread": call(lambda: cloud_detect.screen(observations, threads=1)),
        "`screen`, all cores": call(lambda: cloud_detect.screen(observations)),
        "`run`, text to text": ours(setup),
    }
    costs = zip(rivals, race(list(rivals.values()), 3 * setup.rounds), strict=True)
    print_table(
        ["Way", "Observations a second", "Peak MiB"],
        (
            [name, f"{round(len(observations) / cost.seconds, -3):,.0f}", round(cost.mebibytes) or ""]
            for name, cost in costs
        ),
    )


def _reformat(form: str) -> Callable[[str], str]:
    return lambda text: re.sub(r" *(-?\d+\.\d+)", lambda number: form % float(number[1]), text)


_LAYOUTS: dict[str, Callable[[str], str]] = {
    "Fixed width, `F9.3`": str,
    "Shortest form, one blank": _reformat(" %r"),
    "Commas": lambda text: re.sub(r"(?<=\d) +", ",", text),
    "One value a line": lambda text: re.sub(r"(?<=\d) +", "\n", text),
    "Tabs and CRLF": lambda text: re.sub(r" +", "\t", text).replace("\n", "\r\n"),
    "Exponents, `ES14.6`": _reformat("%14.6E"),
    "List-directed, nine digits": _reformat("%#13.9g    "),
}


def layouts(setup: Setup) -> None:
    """The same IASI scenes, written in other ways."""
    scenes.write(setup.folder / "one.dat", "IASI", 500, imager=True)
    times = setup.large(LARGE // 500)
    header = scenes.header("IASI", scenes.default_channels("IASI"), 500, imager=True)
    body = (setup.folder / "one.dat").read_text().removeprefix(header)

    def write(name: str, layout: Callable[[str], str]) -> None:
        with open(setup.folder / name, "w", newline="") as file:
            file.writelines([header.replace("\n500\n", f"\n{500 * times}\n"), *[layout(body)] * times])
        os.sync()

    def rows() -> Iterator[list[object]]:
        write("fixed.dat", str)
        for label, layout in _LAYOUTS.items():
            write(INPUT, layout)
            fixed, cost = race([ours(setup, name="fixed.dat"), ours(setup)], setup.rounds)
            require_equal(setup.folder / "fixed.dat.out", setup.folder / f"{INPUT}.out")
            yield [label, f"{(setup.folder / INPUT).stat().st_size / 1e9:.2f}", f"{cost.seconds / fixed.seconds:.2f}"]

    print_table(["Layout", "GB", "Time over fixed width"], rows())
