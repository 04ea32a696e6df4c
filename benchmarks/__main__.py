"""Generate synthetic inputs, time whole processes beside a baseline, and check that the outputs are equal."""

from __future__ import annotations

import argparse
import platform
import subprocess
import tempfile
from pathlib import Path

from benchmarks import (
    archive,
    climate_skill,
    cloud_tops,
    hirs,
    lazy,
    monitoring,
    native,
    paths,
    physical_scenes,
    schemes,
    skill,
    sounders,
)
from benchmarks.timing import COMMAND, Setup
from cloud_detect.runtime.threads import usable_cores

SUITES = {
    "paths": paths.paths,
    "odb": paths.odb,
    "sensors": sounders.sensors,
    "start-up": sounders.start_up,
    "layouts": sounders.layouts,
    "scaling": sounders.scaling,
    "cads": sounders.cads,
    "library": sounders.library,
    "native": native.executable,
    "native-calls": native.calls,
    "lazy": lazy.million,
    "skill": schemes.skill,
    "skill-elsewhere": schemes.elsewhere,
    "skill-physical": physical_scenes.skill,
    "bayesian": schemes.speed,
    "heights": skill.heights,
    "batch": archive.batch,
    "summary": archive.summary,
    "monitoring": monitoring.skill,
    "hirs": hirs.speed,
    "hirs-skill": hirs.skill,
    "ctth": cloud_tops.speed,
    "ctth-skill": cloud_tops.skill,
    "ctth-climates": climate_skill.skill,
}
MAIN_SUITES = ["sensors", "paths"]


def main() -> None:
    listing = "\n".join(f"  {name:16} {suite.__doc__}" for name, suite in SUITES.items())
    parser = argparse.ArgumentParser(
        "python -m benchmarks", None, __doc__, f"suites:\n{listing}", formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("suites", nargs="*", default=MAIN_SUITES, metavar="SUITE", help="default: sensors paths")
    parser.add_argument("--fortran", type=Path, help="a Cloud_Detect 2.3 executable; else numpy.fromstring is timed")
    parser.add_argument("--fortran-calls", type=Path, help="timed_calls.f90, linked with the subroutines of 2.3")
    parser.add_argument("--previous", type=Path, help="an earlier version's cloud-detect command, to time beside ours")
    parser.add_argument("--rounds", type=int, default=3, help="more gives steadier medians")
    parser.add_argument("--scale", type=float, default=1.0, help="of the large inputs, for a quick look")
    parser.add_argument("--scratch", type=Path, help="where to put the inputs; default: the temporary folder")
    args = parser.parse_args()
    if unknown := set(args.suites) - set(SUITES):
        parser.error(f"no suite named {unknown.pop()}")
    for program in filter(None, (args.fortran, args.fortran_calls, args.previous)):
        if not program.is_file():
            parser.error(f"{program} is not a file")
    fortran = args.fortran and args.fortran.resolve()
    fortran_calls = args.fortran_calls and args.fortran_calls.resolve()
    previous = args.previous and args.previous.absolute()

    for command in filter(None, (COMMAND, previous)):
        subprocess.run([command, "warm-cache"], check=True)
    print(f"{platform.system()} {platform.machine()}, {usable_cores()} cores, Python {platform.python_version()}")
    for name in args.suites:
        with tempfile.TemporaryDirectory(dir=args.scratch) as folder:
            SUITES[name](Setup(Path(folder), fortran, args.rounds, args.scale, previous, fortran_calls))


if __name__ == "__main__":
    main()
