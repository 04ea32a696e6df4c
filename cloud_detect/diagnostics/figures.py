"""What the diagnostics share in how they look."""

from __future__ import annotations

import os
import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from cloud_detect.core.errors import OutputError
from cloud_detect.core.extras import require
from cloud_detect.formats.streams.sink import open_sink

# Colour-blind readers can tell these two apart.
CLEAR = "#0072b2"  #: blue
CLOUDY = "#e69f00"  #: orange


def bullets(title: str, facts: Iterable[str]) -> str:
    items = [textwrap.fill(fact, 100, initial_indent="- ", subsequent_indent="  ") for fact in facts]
    return "\n".join([title, *items])


class Plot:
    """A figure for a file. It is made before the work, so that a missing extra or a wrong ending shows at once."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._format = path.suffix[1:].lower() or "png"
        self.figure: Any = require("matplotlib.figure", "plot").Figure(layout="constrained")
        if self._format not in self.figure.canvas.get_supported_filetypes():
            raise OutputError(f"{path}: expected a picture's ending, such as .png, .pdf or .svg")

    def save(self, inputs: Iterable[os.stat_result]) -> None:
        with open_sink(self._path, inputs) as sink:
            self.figure.savefig(sink, format=self._format, dpi=110)
