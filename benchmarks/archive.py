"""``cloud-detect batch`` on many granules."""

from __future__ import annotations

import os
import shutil
import sys

from benchmarks import scenes
from benchmarks.sounders import GRANULE, INPUT, OUTPUT
from benchmarks.timing import COMMAND, Cost, Rival, Setup, print_table, process, race, require_equal

_DISTINCT = 4


def batch(setup: Setup) -> None:
    """200 IASI granules, against a shell loop over the Fortran or else over numpy.fromstring."""
    folder = setup.folder
    names = [f"granule{number}" for number in range(setup.large(200))]
    for number, name in enumerate(names):
        if number < _DISTINCT:
            scenes.write(folder / f"{name}.dat", "IASI", GRANULE, imager=True, seed=number)
        else:
            os.link(folder / f"{names[number % _DISTINCT]}.dat", folder / f"{name}.dat")

    def ours(*options: object) -> Rival:
        run = process(COMMAND, "batch", *(f"{it}.dat" for it in names), "--output-dir", "out", *options, folder=folder)

        def afresh() -> Cost:
            shutil.rmtree(folder / "out", ignore_errors=True)
            cost = run()
            for name in names if setup.fortran else ():
                require_equal(folder / f"{name}.expected", folder / "out" / f"{name}.out")
            return cost

        return afresh

    parse = f"\"$0\" -c \"import numpy; numpy.fromstring(open('{INPUT}', 'rb').read(), numpy.float32, sep=' ')\""
    step = f'"$0" && mv {OUTPUT} $name.expected' if setup.fortran else parse
    loop = f"for name; do ln -sf $name.dat {INPUT} && {step} || exit 1; done"
    theirs = process("sh", "-c", loop, setup.fortran or sys.executable, *names, folder=folder)()
    rivals = {"`batch`, one process": ours(), **{f"`batch --workers {n}`": ours("--workers", n) for n in (1, 2)}}
    costs = {f"A shell loop over {'the Fortran' if setup.fortran else 'numpy.fromstring'}": theirs}
    costs |= zip(rivals, race(list(rivals.values()), setup.rounds), strict=True)
    print_table(
        [f"{len(names)} granules", "Seconds", "Ratio"],
        ([name, f"{cost.seconds:.1f}", f"**{theirs.seconds / cost.seconds:.1f}**"] for name, cost in costs.items()),
    )
