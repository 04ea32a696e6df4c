"""Run the Fortran and ``Cloud_Detect`` on fresh synthetic scenes, with and without random namelists, and compare."""

from __future__ import annotations

import argparse
import math
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks import scenes
from benchmarks.sounders import INPUT, OUTPUT
from benchmarks.timing import COMMAND

_PER_FILE = 1000


def _write_input(path: Path, sensor: str, rng: np.random.Generator) -> None:
    channels = scenes.default_channels(sensor)
    imager = bool(rng.integers(2))
    if rng.random() < 0.5:
        channels = rng.permutation(channels)[: int(len(channels) * rng.uniform(0.6, 1))]
    with path.open("w") as file:
        file.write(scenes.header(sensor, channels, _PER_FILE, imager))
        for _ in range(_PER_FILE // 100):
            simulated = scenes.simulate(sensor, 100, rng, channels)
            simulated.height = simulated.height.round(rng.choice([0, 1, 3]))
            simulated.observed = simulated.observed.round(rng.choice([1, 3]))
            simulated.background = simulated.background.round(rng.choice([1, 3]))
            for bt in (simulated.observed, simulated.background):
                bt[rng.random(bt.shape) < rng.choice([0, 0, 0.002, 0.3])] = rng.choice([-999, -1, 0])
            file.writelines(scenes.observation(simulated, i, imager) for i in range(100))


def _random_namelist(rng: np.random.Generator) -> str:
    choices = {
        "N__Window_Width(1)": rng.integers(1, 30),
        "N__GradChkInterval(1)": rng.integers(1, 15),
        "R__BT_Threshold(1)": rng.uniform(0.1, 1.5),
        "R__Grad_Threshold(1)": rng.uniform(0.005, 0.2),
        "R__Window_Grad_Threshold(1)": rng.uniform(0.05, 1),
        "N__BandToUse(2)": rng.integers(1, 3),
        "L__Do_Quick_Exit": rng.choice(["T", "T", "F"]),
        "L__Do_CrossBand": rng.choice(["T", "F"]),
        "L__Do_Imager_Cloud_Detection": rng.choice(["T", "F"]),
        "R__FG_Departure_Threshold": rng.uniform(0.2, 3),
    }
    lines = [f"{name} = {value}\n" for name, value in choices.items() if rng.random() < 0.6]
    return f"&Cloud_Detect_Coeffs\n{''.join(lines)}/\n"


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.differential", description=__doc__)
    parser.add_argument("fortran", type=Path, help="a Cloud_Detect 2.3 executable")
    parser.add_argument("--count", type=int, default=20_000, help="observations for each sensor")
    parser.add_argument("--seed", type=int, default=np.random.default_rng().integers(2**32))
    args = parser.parse_args()

    rng = np.random.default_rng(args.seed)
    folder = Path(tempfile.mkdtemp())
    for sensor in scenes.SENSORS:
        files = math.ceil(args.count / _PER_FILE)
        for number in range(files):
            _write_input(folder / INPUT, sensor, rng)
            if number >= files // 2:
                (folder / f"{sensor}_CLDDET.NL").write_text(_random_namelist(rng))
            outputs = []
            for program in (args.fortran.resolve(), Path(COMMAND).with_name("Cloud_Detect")):
                (folder / OUTPUT).unlink(missing_ok=True)
                subprocess.run([program], cwd=folder, capture_output=True, check=True)
                outputs.append((folder / OUTPUT).read_bytes())
            if outputs[0] != outputs[1]:
                sys.exit(f"{sensor}: the outputs differ for the files in {folder} (seed {args.seed})")
        print(f"{sensor}: {files * _PER_FILE:,} observations, no differing byte (seed {args.seed})", flush=True)
    shutil.rmtree(folder)


if __name__ == "__main__":
    main()
