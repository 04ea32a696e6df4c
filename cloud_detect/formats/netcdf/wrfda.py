"""WRFDA's radiance diagnostics, as its da_rad_diags writes them. Only the departure is corrected for bias."""

from __future__ import annotations

from cloud_detect.core.messages import Message
from cloud_detect.formats.labelled.convention import Convention
from cloud_detect.formats.labelled.decoding import with_markers
from cloud_detect.formats.labelled.variables import Dataset

#: It is declared for some variables only.
_MISSING = -888888


def _normalise(dataset: Dataset, warnings: list[Message]) -> Dataset:
    return dataset.replaced(with_markers(variable, _MISSING) for variable in dataset.variables.values())


CONVENTION = Convention(
    name="WRFDA's radiance diagnostics",
    recognises=lambda dataset: "tb_obs" in dataset.variables,
    normalise=_normalise,
    paths={
        "observed": ("tb_obs",),
        "background": ("tb_inv",),
        "departure": ("tb_inv", "tb_oma"),
        "clear_sky": ("tb_bak_clr",),
        "channel": ("ichan",),
        "wavenumber": ("wavenumber",),
        "longitude": ("lon",),
        "latitude": ("lat",),
        "land_fraction": ("landsea_mask",),
        "surface_temperature": ("ts",),
        "height": ("height",),
        "tropopause": ("tropopause",),
        "boundary_layer_top": ("boundary_layer_top",),
        "peak": ("weightfunc_peak",),
    },
    sensor_in_file_name=r"diags_(.+)_\d{10}",
)
