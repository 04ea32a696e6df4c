"""``cloud-detect warm-cache``."""

import click

from cloud_detect.cli.support import console
from cloud_detect.core.errors import OutputError


@click.command("warm-cache")
@click.option("--shared", is_flag=True, help="Compile for all users. This needs root, or the installation's owner.")
def warm_cache(shared: bool) -> None:
    """Compile for this CPU now, and not in the first real run.

    Run it after installing or upgrading, on each kind of node: as the user who will run cloud-detect, or with --shared.

    \b
    Examples:
      CLOUD_DETECT_CACHE_DIR=/scratch/$USER/cloud-detect cloud-detect warm-cache
      cloud-detect warm-cache --shared
    """
    from cloud_detect.ctth.retrieval import precompile_cloud_top
    from cloud_detect.diagnostics.sums import precompile_sums
    from cloud_detect.pipelines import precompile
    from cloud_detect.runtime import cache, jit

    cache.listen(console.say)
    if shared:
        shared_folder = cache.chosen_folder() or cache.installation_folder()
        try:
            cache.make_shared_folder(shared_folder)
        except OSError as error:
            raise OutputError(f"cannot share compiled code there: {error.strerror}", file=shared_folder) from None
    folder = shared_folder if shared else cache.cache_folder()
    precompile.precompile_all([precompile.precompile_sounders, precompile_sums, precompile_cloud_top], folder, shared)
    if not (folder and jit.is_cached()):
        raise OutputError(f"the compiled code could not be kept; set {cache.CACHE_VARIABLE} to a writable folder")
    console.say(f"the compiled code is ready in {folder}")
