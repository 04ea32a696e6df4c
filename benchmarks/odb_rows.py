"""Store observations as ODB-2, with the columns of ECMWF's feedback files."""

from __future__ import annotations

import warnings
from pathlib import Path

import codc
import numpy as np
import pandas as pd

from cloud_detect import Observations
from cloud_detect.settings.instruments import SENSORS

EVENTS = "datum_event1@body"
_FIELDS = {EVENTS: ["vertco_missing", ("others", 21), "contam_cld_flag", "contam_rain_flag"]}
_IMAGER = "@collocated_imager_information"


def rows_of(observations: Observations, cloudy: np.ndarray | None = None, first_seqno: int = 7001) -> pd.DataFrame:
    """Return a row for each channel of each observation. ``cloudy`` stands for the centre's own decision."""
    size, width = observations.observed.shape
    header = {
        "seqno@hdr": first_seqno + 3 * np.arange(size),
        "sensor@hdr": np.full(size, SENSORS[observations.sensor].number),
        "lat@hdr": observations.latitude,
        "lon@hdr": observations.longitude,
        "trop_lev@radiance": observations.tropopause,
        "boundary_lev@radiance": observations.boundary_layer_top,
    }
    if observations.imager_channels is not None:
        header |= _imager_columns(observations)
    body = {
        "varno@body": np.full(size * width, 119),
        "vertco_reference_1@body": np.tile(observations.channels, size),
        "obsvalue@body": observations.observed,
        "fg_depar@body": observations.observed - observations.background,
        "rank_cld@radiance_body": observations.height,
    }
    if cloudy is not None:
        body[EVENTS] = cloudy.astype(np.int64) << 22
    columns = {name: np.repeat(values, width) for name, values in header.items()}
    return pd.DataFrame(columns | {name: np.ravel(values) for name, values in body.items()})


def _imager_columns(observations: Observations) -> dict[str, np.ndarray]:
    first, second = (observations.imager_channels.tolist().index(channel) for channel in (2, 3))
    columns = {
        "avhrr_stddev_ir": observations.imager_stddev[:, first],
        "avhrr_stddev_ir2": observations.imager_stddev[:, second],
        "avhrr_fg_ir1": observations.imager_background[:, first],
        "avhrr_fg_ir2": observations.imager_background[:, second],
    }
    for cluster in range(observations.cluster_fraction.shape[1]):
        columns[f"avhrr_frac_cl{cluster + 1}"] = observations.cluster_fraction[:, cluster]
        columns[f"avhrr_m_ir1_cl{cluster + 1}"] = observations.cluster_mean[:, cluster, first]
        columns[f"avhrr_m_ir2_cl{cluster + 1}"] = observations.cluster_mean[:, cluster, second]
    return {name + _IMAGER: values for name, values in columns.items()}


def append(path: Path, rows: pd.DataFrame, rows_per_frame: int = 10_000, bitfields: dict | None = None) -> None:
    types = {name: codc.REAL for name, kind in rows.dtypes.items() if kind == np.float32}
    rows = rows.astype(dict.fromkeys(types, np.float64)).reset_index(drop=True).copy()
    fields = {name: parts for name, parts in (_FIELDS | (bitfields or {})).items() if name in rows}
    types |= dict.fromkeys(fields, codc.BITFIELD)
    with open(path, "ab") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # Of how the library uses pandas.
        codc.encode_odb(rows, file, types=types, rows_per_frame=rows_per_frame, bitfields=fields)
