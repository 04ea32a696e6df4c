"""Write the synthetic samples of other programs' files: ``python -m benchmarks.samples sample_data``."""

from __future__ import annotations

import dataclasses
import sys
from collections.abc import Sequence
from pathlib import Path

import netCDF4
import numpy as np

import cloud_detect
from benchmarks import odb_rows, truth_scenes
from benchmarks.truth_scenes import Scenes

SIZE = 12
LONGITUDE = np.linspace(-170, 160, SIZE, dtype=np.float32)
LATITUDE = np.linspace(-60, 50, SIZE, dtype=np.float32)
TITLE = "Synthetic IASI scenes"


def save(path: Path, variables: dict[str, tuple], **attributes: str) -> None:
    with netCDF4.Dataset(path, "w") as dataset:
        dataset.setncatts({"title": TITLE, **attributes})
        for name, (dimensions, values, *units) in variables.items():
            for dimension, size in zip(dimensions, values.shape, strict=True):
                if dimension not in dataset.dimensions:
                    dataset.createDimension(dimension, size)
            variable = dataset.createVariable(name, values.dtype, dimensions, zlib=True)
            variable[...] = values
            if units:
                variable.units = units[0]


def write_ioda(path: Path, scenes: Scenes, longitude: np.ndarray = LONGITUDE, latitude: np.ndarray = LATITUDE) -> None:
    channels = (("Channel",), scenes.channels.astype(np.int32))
    variables = {
        "Channel": channels,
        "MetaData/sensorChannelNumber": channels,
        "MetaData/longitude": (("Location",), longitude, "degrees_east"),
        "MetaData/latitude": (("Location",), latitude, "degrees_north"),
        "ObsValue/brightnessTemperature": (("Location", "Channel"), scenes.observed, "K"),
        "hofx/brightnessTemperature": (("Location", "Channel"), scenes.background, "K"),
    }
    save(path, variables, sensor="iasi_metop-b")


def write_tutorial(path: Path, also: Sequence[int]) -> None:
    """Write enough scenes for statistics, on a swath of 20 by 15. Steps of 1/32 K let the file pack well."""
    scenes = truth_scenes.simulate(300, seed=11, also=also)
    rounded = {name: np.round(32 * getattr(scenes, name)) / 32 for name in ("observed", "background")}
    line, spot = np.indices((20, 15), np.float32).reshape(2, -1)
    write_ioda(path, dataclasses.replace(scenes, **rounded), -40 + 1.5 * spot - 0.3 * line, 15 + line + 0.2 * spot)


def write_gsi(path: Path, scenes: Scenes) -> None:
    count = len(scenes.channels)
    pressures = np.interp(scenes.height, np.arange(1, truth_scenes.LEVELS + 1), scenes.pressure)
    rows = {
        "Channel_Index": np.tile(np.arange(1, count + 1, dtype=np.int32), SIZE),
        "Longitude": np.repeat(LONGITUDE % 360, count),
        "Latitude": np.repeat(LATITUDE, count),
        "Observation": scenes.observed.ravel(),
        "Obs_Minus_Forecast_adjusted": (scenes.observed - scenes.background).ravel(),
        "Press_Max_Weight_Function": pressures.astype(np.float32).ravel(),
    }
    variables = {name: (("nobs",), values) for name, values in rows.items()}
    variables["sensor_chan"] = (("nchans",), scenes.channels.astype(np.int32))
    variables["wavenumber"] = (("nchans",), scenes.wavenumber)
    save(path, variables, Satellite_Sensor="iasi_metop-b")


def write_odb(path: Path, scenes: Scenes) -> None:
    """The truth stands for the centre's own decision."""
    names = ("channels", "observed", "background", "height", "tropopause", "boundary_layer_top")
    arrays = {name: getattr(scenes, name) for name in names}
    observations = cloud_detect.Observations("IASI", longitude=LONGITUDE, latitude=LATITUDE, **arrays)
    path.unlink(missing_ok=True)
    odb_rows.append(path, odb_rows.rows_of(observations, abs(scenes.cloud_effect) > 0.2), rows_per_frame=2000)


def write_rttov(path: Path, scenes: Scenes) -> None:
    """Overcast spectra are large, so this has few scenes and every other level."""
    rows = slice(4)
    levels = slice(1, None, 2)
    radiances = {
        "observed": truth_scenes.planck(scenes.wavenumber, scenes.observed[rows]),
        "clear": truth_scenes.planck(scenes.wavenumber, scenes.background[rows]),
        "overcast": truth_scenes.planck(scenes.wavenumber[:, None], scenes.overcast[rows, :, levels]),
    }
    np.savez_compressed(
        path,
        channels=scenes.channels,
        pressure=scenes.pressure[levels],
        longitude=LONGITUDE[rows],
        latitude=LATITUDE[rows],
        **{name: values.astype(np.float32) for name, values in radiances.items()},
    )


def main() -> None:
    folder = Path(sys.argv[1])
    aerosol_channels = cloud_detect.load_settings("IASI").aerosol_tests[0].channels
    scenes = truth_scenes.simulate(SIZE, seed=7, also=aerosol_channels)
    write_tutorial(folder / "tutorial.nc4", aerosol_channels)
    write_ioda(folder / "iasi_ioda.nc4", scenes)
    write_gsi(folder / "diag_iasi_metop-b_ges.nc4", scenes)
    write_odb(folder / "iasi_feedback.odb", scenes)
    write_rttov(folder / "iasi_rttov.npz", scenes)


if __name__ == "__main__":
    main()
