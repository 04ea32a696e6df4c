"""``cloud-detect warm-cache``."""

from __future__ import annotations

import click

from cloud_detect.cli.support import console
from cloud_detect.core.errors import OutputError


@click.command("warm-cache")
def warm_cache() -> None:
    """Compile for this CPU now, and not in the first real run.

    Run it after installing or upgrading, as the user who will run cloud-detect, on each kind of node.

    \b
    Example:
      CLOUD_DETECT_CACHE_DIR=/scratch/$USER/cloud-detect cloud-detect warm-cache
    """
    from cloud_detect.pipelines import precompile
    from cloud_detect.runtime import cache, jit
    from cloud_detect.settings.releases import HIRS_RELEASE, RELEASES

    cache.listen(console.say)
    for release in (*RELEASES.values(), HIRS_RELEASE):
        precompile.precompile_screening(release)
    precompile.precompile_cloud_top()
    if not jit.is_cached():
        raise OutputError(f"the compiled code could not be kept; set {cache.CACHE_VARIABLE} to a writable folder")
    console.say(f"the compiled code is ready in {cache.cache_folder()}")
