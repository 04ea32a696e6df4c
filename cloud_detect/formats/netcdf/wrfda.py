"""WRFDA's radiance diagnostics, as its da_rad_diags writes them. Only the departure is corrected for bias."""

from cloud_detect.core.messages import Message
from cloud_detect.formats.labelled.codes import Codes
from cloud_detect.formats.labelled.contents import Convention
from cloud_detect.formats.labelled.decoding import with_markers
from cloud_detect.formats.labelled.variables import Dataset

#: It is declared for some variables only.
_MISSING = -888888
#: By da_detsurtyp.inc. From 4 to 7 the same four surfaces prevail in a mixed scene.
_SURFACE = Codes(("isflg",), dict(enumerate(2 * ("sea", "sea ice", "land", "snow on land"))))
#: By da_qc_amsr2.inc, da_read_obs_bufriasi.inc and da_read_obs_bufrairs.inc.
_MASK = Codes(
    ("landsea_mask",), {0: "land", 1: "sea"}, doubt="WRFDA always sets that code to sea for IASI, and to land for AIRS"
)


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
        "land_fraction": _SURFACE.paths,
        "snow_ice_fraction": _SURFACE.paths,
        "surface_temperature": ("ts",),
        "height": ("height",),
        "tropopause": ("tropopause",),
        "boundary_layer_top": ("boundary_layer_top",),
        "peak": ("weightfunc_peak",),
    },
    codes=(_SURFACE, _MASK),
    bias_terms={"tbinv": ("tb_bak",)},
    sensor_in_file_name=r"diags_(.+)_\d{10}",
)
