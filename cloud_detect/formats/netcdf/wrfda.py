"""WRFDA's radiance diagnostics, as its da_rad_diags writes them. Only the departure is corrected for bias."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.messages import Message
from cloud_detect.formats.labelled.contents import Convention
from cloud_detect.formats.labelled.decoding import computed, with_markers
from cloud_detect.formats.labelled.variables import Dataset

#: It is declared for some variables only.
_MISSING = -888888
#: The surface that each code of ``isflg`` stands for, by WRFDA's da_detsurtyp: 0 sea, 1 sea ice, 2 land and 3 snow.
#: From 4 to 7 the same four prevail in a mixed scene. ``landsea_mask`` is of no use: some readers set it to a constant.
_SURFACE_CODES = range(8)
_LAND_CODES = (2, 3, 6, 7)
_FROZEN_CODES = (1, 3, 5, 7)
_LAND = "the land in isflg"
_FROZEN = "the snow and ice in isflg"


def _fraction(codes: tuple[int, ...], surface: NDArray[Any]) -> NDArray[Any]:
    """Return 1 where the surface has one of the codes, 0 where it has another, and NaN where it has none."""
    return np.where(np.isin(surface, _SURFACE_CODES), np.isin(surface, codes), np.nan)


def _normalise(dataset: Dataset, warnings: list[Message]) -> Dataset:
    variables = [with_markers(variable, _MISSING) for variable in dataset.variables.values()]
    if surface := dataset.find("isflg"):
        variables.append(computed(_LAND, functools.partial(_fraction, _LAND_CODES), surface))
        variables.append(computed(_FROZEN, functools.partial(_fraction, _FROZEN_CODES), surface))
    return dataset.replaced(variables)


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
        "land_fraction": (_LAND,),
        "snow_ice_fraction": (_FROZEN,),
        "surface_temperature": ("ts",),
        "height": ("height",),
        "tropopause": ("tropopause",),
        "boundary_layer_top": ("boundary_layer_top",),
        "peak": ("weightfunc_peak",),
    },
    bias_terms={"tbinv": ("tb_bak",)},
    sensor_in_file_name=r"diags_(.+)_\d{10}",
)
