"""``cloud-detect ctth``."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import click

from cloud_detect.cli.support import console
from cloud_detect.cli.support.options import F, plot_option, quiet_option, threads_option
from cloud_detect.settings.ctth import SEGMENT_SIZES, CtthSettings


def _file_option(name: str, meaning: str, required: bool = False) -> Callable[[F], F]:
    return click.option(name, type=Path, metavar="FILE", required=required, help=meaning)


@click.command()
@click.argument("level1c", type=Path)
@_file_option("--cloud-type", "PPS's cloud type for the scene, S_NWC_CT_*.nc.", required=True)
@_file_option("--nwp", "ERA5 on pressure levels: t, and if possible q and z.", required=True)
@click.option("-o", "--output-dir", type=Path, default=".", metavar="DIR", help="[default: the current folder]")
@_file_option("--surface", "ERA5 on single levels: any of sp, skt, t2m and z.")
@_file_option("--elevation", "The variable elevation, in m, for each pixel.")
@_file_option("--clear-sky", "RTTOV's clear_t11 and clear_t12, in K, for each pixel or each segment.")
@click.option(
    "--segment-size",
    type=click.IntRange(SEGMENT_SIZES[0], SEGMENT_SIZES[-1]),
    default=CtthSettings.segment_size,
    show_default=True,
    metavar="N",
    help="Pixels a side that share a profile and an arc.",
)
@click.option(
    "--free-parameters",
    type=click.IntRange(3, 4),
    default=CtthSettings.free_parameters,
    show_default=True,
    metavar="N",
    help="Of the arc.",
)
@click.option("--interpolate", is_flag=True, help="Fill segments whose arc failed from their neighbours.")
@plot_option
@click.option("--arc-at", type=(int, int), metavar="LINE PIXEL", help="Plot the arc of this pixel's segment too.")
@threads_option
@quiet_option
def ctth(
    *,
    level1c: Path,
    cloud_type: Path,
    nwp: Path,
    output_dir: Path,
    surface: Path | None,
    elevation: Path | None,
    clear_sky: Path | None,
    segment_size: int,
    free_parameters: int,
    interpolate: bool,
    plot: Path | None,
    arc_at: tuple[int, int] | None,
    threads: int | None,
    quiet: bool,
) -> None:
    """Retrieve cloud-top temperature, pressure and height.

    LEVEL1C is an imager's scene, as a level-1c file of PPS. The output has the name and the layout of PPS's own CTTH
    file, and its path is printed.

    \b
    Examples:
      cloud-detect ctth S_NWC_avhrr_*.nc --cloud-type S_NWC_CT_*.nc --nwp era5.nc -o out
      cloud-detect ctth l1c.nc --cloud-type ct.nc --nwp era5.nc --plot top.png --arc-at 40 100
    """
    from cloud_detect.diagnostics import cloud_top_plot
    from cloud_detect.diagnostics.figures import Plot
    from cloud_detect.pipelines.cloud_top import CloudTopInputs, Scene

    if arc_at and not plot:
        raise click.UsageError("--arc-at needs --plot.")
    picture = Plot(plot) if plot else None
    settings = CtthSettings(segment_size, free_parameters, interpolate)
    inputs = CloudTopInputs(level1c, cloud_type, nwp, surface=surface, elevation=elevation, clear_sky=clear_sky)
    with console.listening(quiet) as listener:
        scene = Scene(inputs, settings)
        lines, pixels = scene.retrieval.image.t11.shape
        if arc_at and not (0 <= arc_at[0] < lines and 0 <= arc_at[1] < pixels):
            raise click.UsageError(f"--arc-at is outside the {lines} lines of {pixels} pixels, which count from 0.")
        top = scene.retrieval.run(threads)
        path = scene.write(top, output_dir)
        if picture:
            picture.figure.suptitle(f"{scene.overpass.platform_label}, {scene.overpass.start:%Y-%m-%d %H:%M} UTC")
            cloud_top_plot.draw(picture.figure, scene.retrieval, top, arc_at)
            picture.save(scene.input_stats)
        for warning in scene.warnings(top):
            listener.warn(warning)
    console.print_result(f"{path}\n")
