"""``cloud-detect warm-cache``."""

from __future__ import annotations

import os
from pathlib import Path

import click

from cloud_detect.cli import console
from cloud_detect.errors import OutputError

#: One IASI observation of one channel. Every input needs the same kernels.
_SMALLEST_INPUT = "16\n1\n16\n1\n0. 0.\n1 2\n250.\n250.\n1.\n"


@click.command("warm-cache")
def warm_cache() -> None:
    """Compile for this CPU now, so that the first real run does not have to.

    Run it after installing or upgrading, as the user who will run cloud-detect, on each kind of node.

    \b
    Example:
      CLOUD_DETECT_CACHE_DIR=/scratch/$USER/cloud-detect cloud-detect warm-cache
    """
    import tempfile

    from cloud_detect import jit, pipeline

    jit.listen(console.say)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "input.dat")
        path.write_text(_SMALLEST_INPUT)
        pipeline.run(path, os.devnull, pipeline.Options(), pipeline.Listener())
    if not jit.is_cached():
        raise OutputError(f"the compiled code could not be kept; set {jit.CACHE_VARIABLE} to a writable folder")
    console.say(f"the compiled code is ready in {jit.cache_folder()}")
