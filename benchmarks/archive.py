"""``cloud-detect batch`` on many granules."""

from __future__ import annotations

import os
import shutil
import sys
from pathlib import Path

from benchmarks import scenes
from benchmarks.sounders import GRANULE, INPUT, OUTPUT
from benchmarks.timing import COMMAND, Cost, Rival, Setup, print_table, process, race, require_equal

_DISTINCT_GRANULES = 4


def _write_granules(folder: Path, count: int) -> list[str]:
    names = [f"granule{number}" for number in range(count)]
    for number, name in enumerate(names):
        if number < _DISTINCT_GRANULES:
            scenes.write(folder / f"{name}.dat", "IASI", GRANULE, imager=True, seed=number)
        else:
            os.link(folder / f"{names[number % _DISTINCT_GRANULES]}.dat", folder / f"{name}.dat")
    return names


def summary(setup: Setup) -> None:
    """A summary of 480 IASI granules, which are a day's, against a batch of them in one process."""
    folder = setup.folder
    inputs = [f"{name}.dat" for name in _write_granules(folder, setup.large(480))]
    screen = process(COMMAND, "batch", *inputs, "--output-dir", "out", folder=folder)

    def screen_from_scratch() -> Cost:
        shutil.rmtree(folder / "out", ignore_errors=True)
        return screen()

    rivals = {
        "`batch`": screen_from_scratch,
        "`summary --json`": process(COMMAND, "summary", *inputs, "--json", folder=folder),
        "`summary --plot`": process(COMMAND, "summary", *inputs, "--plot", "day.png", folder=folder),
    }
    costs = race(list(rivals.values()), setup.rounds)
    print_table(
        [f"{len(inputs)} granules", "Seconds", "Over `batch`", "Peak MiB"],
        (
            [name, f"{cost.seconds:.1f}", f"**{cost.seconds / costs[0].seconds:.2f}**", f"{cost.mebibytes:.0f}"]
            for name, cost in zip(rivals, costs, strict=True)
        ),
    )


def batch(setup: Setup) -> None:
    """200 IASI granules, against a shell loop over the Fortran or else over numpy.fromstring."""
    folder = setup.folder
    names = _write_granules(folder, setup.large(200))

    def ours(*options: object) -> Rival:
        inputs = [f"{name}.dat" for name in names]
        run = process(COMMAND, "batch", *inputs, "--output-dir", "out", *options, folder=folder)

        def run_from_scratch() -> Cost:
            shutil.rmtree(folder / "out", ignore_errors=True)
            cost = run()
            if setup.fortran:
                for name in names:
                    require_equal(folder / f"{name}.expected", folder / "out" / f"{name}.out")
            return cost

        return run_from_scratch

    parse = f"\"$0\" -c \"import numpy; numpy.fromstring(open('{INPUT}', 'rb').read(), numpy.float32, sep=' ')\""
    step = f'"$0" && mv {OUTPUT} $name.expected' if setup.fortran else parse
    loop = f"for name; do ln -sf $name.dat {INPUT} && {step} || exit 1; done"
    theirs = process("sh", "-c", loop, setup.fortran or sys.executable, *names, folder=folder)()
    rivals = {
        "`batch`, one process": ours(),
        "`batch --workers 1`": ours("--workers", 1),
        "`batch --workers 2`": ours("--workers", 2),
    }
    costs = {f"A shell loop over {'the Fortran' if setup.fortran else 'numpy.fromstring'}": theirs}
    costs |= zip(rivals, race(list(rivals.values()), setup.rounds), strict=True)
    print_table(
        [f"{len(names)} granules", "Seconds", "Ratio"],
        ([name, f"{cost.seconds:.1f}", f"**{theirs.seconds / cost.seconds:.1f}**"] for name, cost in costs.items()),
    )
