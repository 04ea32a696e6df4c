import json
from pathlib import Path

import pytest

from tests.support import TINY, with_line


@pytest.fixture
def granules(run):
    """Write that many distinct inputs. Return, by their paths, what ``run`` writes for each."""

    def granules(count):
        Path("in").mkdir(exist_ok=True)
        paths = [Path(f"in/g{number:03}.dat") for number in range(count)]
        for number, path in enumerate(paths):
            path.write_text(with_line(TINY, 5, f"{number}.5 0.0"))
        return {path: run(path).output for path in paths}

    return granules


@pytest.fixture
def statuses():
    def statuses():
        report = json.loads(Path("out/batch-report.json").read_text())
        return [file["status"] for file in report["files"]]

    return statuses
