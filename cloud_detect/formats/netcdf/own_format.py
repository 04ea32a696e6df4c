"""Our own layout of observations, also as xarray leaves it or as users build it themselves."""

from __future__ import annotations

from cloud_detect.core.block import Block
from cloud_detect.core.messages import Message
from cloud_detect.formats.labelled.convention import Convention
from cloud_detect.formats.labelled.variables import Dataset
from cloud_detect.formats.netcdf import specification


def _recognises(dataset: Dataset) -> bool:
    return specification.CONTENT in dataset.attributes or "observed" in dataset.variables


def _check_format(dataset: Dataset, warnings: list[Message]) -> Dataset:
    if specification.CONTENT in dataset.attributes:  # Many of xarray's operations drop the attributes.
        specification.check_format(dataset.attributes, specification.OBSERVATIONS)
    return dataset


CONVENTION = Convention(
    name="cloud-detect's netCDF",
    recognises=_recognises,
    normalise=_check_format,
    paths={
        **{field: (specification.SPECS[field].name,) for field in Block._fields[1:]},
        "longitude": ("longitude", "lon"),
        "latitude": ("latitude", "lat"),
        "background": ("background", "departure"),
        "departure": ("departure",),
        "channel": ("channel_number", "channel", "channels", "sensor_channel", "sensor_channel_number"),
        "wavenumber": ("wavenumber", "wavenumbers", "wnum"),
        "seqno": ("seqno",),
        "peak": ("*peak_of_weight*", "press_max_weight_function", "peak_pressure"),
    },
    is_ours=True,
)
