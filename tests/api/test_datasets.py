"""xarray in and out. The expected flags are those that the Fortran wrote for the sample."""

import sys

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import cloud_detect
from cloud_detect import CloudDetectWarning, InputError, Observations
from tests import user_files as files
from tests.support import SAMPLES, command

GRID = {"line": 2, "regard": 3, "view": 2}


@pytest.fixture(scope="module")
def sample():
    return cloud_detect.read_observations(SAMPLES / "iasi_imager.dat")


@pytest.fixture(scope="module")
def expected(sample):
    cloudy = cloud_detect.read_flags(SAMPLES / "iasi_imager.expected").cloudy
    return xr.DataArray(cloudy.astype(np.int8), {"channel": sample.channels}, ("observation", "channel"))


def on_grid(data):
    labels = xr.Coordinates.from_pandas_multiindex(
        pd.MultiIndex.from_product([10 + np.arange(n) for n in GRID.values()], names=GRID),
        "observation",
    )
    return data.assign_coords(labels).unstack("observation")


def refuse_to_compute(*args, **kwargs):
    raise AssertionError("something was computed")


@pytest.mark.parametrize(("name", "release"), [("iasi_imager", "2.3"), ("hirs", "2.3"), ("cads_iasi", "3.2")])
def test_the_datasets_are_those_of_our_netcdf(cli, name, release):
    cli("convert", SAMPLES / f"{name}.dat", "input.nc", "--release", release)
    cli("run", "input.nc", "-o", "flags.nc", "--release", release)
    observations = cloud_detect.read_observations("input.nc", release=release)
    chosen = cloud_detect.load_settings(observations.sensor, release=release)
    xr.testing.assert_identical(observations.to_xarray(), xr.load_dataset("input.nc"))
    flags = xr.load_dataset("flags.nc")
    xr.testing.assert_identical(cloud_detect.screen(observations, chosen).to_xarray(), flags)
    with xr.open_dataset("input.nc") as dataset:
        for held in (dataset, dataset.chunk(observation=2)):
            xr.testing.assert_identical(cloud_detect.screen_dataset(held, chosen), flags)
    for field, values in vars(Observations.from_xarray(observations.to_xarray())).items():
        np.testing.assert_array_equal(values, getattr(observations, field), strict=True)


def test_any_order_and_any_chunks_give_the_same_flags_by_label(sample, expected):
    dataset = on_grid(sample.to_xarray())

    @given(st.data(), st.integers(0, 99), st.booleans())
    @settings(max_examples=25)
    def check(data, seed, is_lazy):
        random = np.random.default_rng(seed)
        shuffled = dataset.isel({name: random.permutation(size) for name, size in dataset.sizes.items()})
        for name, variable in shuffled.data_vars.items():
            variable = variable.transpose(*data.draw(st.permutations(variable.dims)))
            if is_lazy and data.draw(st.booleans()):
                chunks = {axis: data.draw(st.integers(-(-size // 3), size)) for axis, size in variable.sizes.items()}
                variable = variable.chunk(chunks)
            shuffled[name] = variable
        flags = cloud_detect.screen_dataset(shuffled).cloud_flag
        assert flags.dims == shuffled.observed.dims
        assert flags.coords.to_dataset().equals(shuffled.observed.coords.to_dataset())
        assert (flags == on_grid(expected)).sum() == expected.size

        held = Observations.from_xarray(shuffled)
        found = cloud_detect.screen(held).select(sample.channels).cloudy
        np.testing.assert_array_equal(found[held.latitude.argsort()], expected[sample.latitude.argsort()])

    check()


@pytest.mark.parametrize("scheduler", ["threads", "processes"])
def test_nothing_is_computed_until_asked(sample, expected, scheduler):
    with dask.config.set(scheduler=refuse_to_compute):
        flags = cloud_detect.screen_dataset(sample.to_xarray().chunk(observation=5))
    assert flags.cloud_flag.chunks == ((5, 5, 2), (384,))
    np.testing.assert_array_equal(flags.cloud_flag.compute(scheduler=scheduler, num_workers=1), expected)


@pytest.mark.parametrize("chunk", [lambda data: data, lambda data: data.chunk()], ids=["eager", "lazy"])
@pytest.mark.parametrize("rows", [3, [3], []])
def test_one_observation_or_none(sample, expected, chunk, rows):
    flags = cloud_detect.screen_dataset(chunk(sample.to_xarray().isel(observation=rows)))
    xr.testing.assert_equal(flags.cloud_flag.reset_coords(drop=True), expected.isel(observation=rows))


def test_a_lazy_dataset_of_radiances_with_only_spectra(sample):
    wavenumbers = xr.DataArray(645 + 0.25 * (sample.channels - 1), dims="channel")
    spectra = sample.to_xarray()[["observed", "background"]].reset_coords(drop=True).drop_attrs()
    radiances = spectra.map(lambda kelvin: kelvin.copy(data=files.radiance(wavenumbers.values, kelvin)))
    iasi = cloud_detect.load_settings("IASI")
    with pytest.warns(CloudDetectWarning, match="heights are estimated"):
        flags = [
            cloud_detect.screen_dataset(radiances.chunk(observation=1), iasi, radiance_units="mW m-2 sr-1 cm"),
            cloud_detect.screen_dataset(spectra, sensor="IASI"),
        ]
    xr.testing.assert_identical(*flags)
    assert set(flags[0].coords) == {"channel", "band"}


def test_suspicious_values_in_a_chunk_get_their_warning(sample):
    dataset = sample.to_xarray().copy(deep=True)
    dataset.observed[7, 20] = 50
    flags = cloud_detect.screen_dataset(dataset.chunk(observation=5))
    with pytest.warns(CloudDetectWarning, match=r"below 100 K.*\(in at least one chunk\)"):
        flags.compute()


@pytest.mark.filterwarnings("ignore::cloud_detect.CloudDetectWarning")
@pytest.mark.parametrize(
    "encoding",
    [{}, {"dtype": "i2", "scale_factor": 0.01, "add_offset": 200.0, "_FillValue": -1}],
    ids=["plain", "packed"],
)
def test_what_xarray_has_decoded_gives_the_flags_of_the_file(sample, encoding):
    dataset = sample.to_xarray().copy(deep=True)
    dataset.observed[:, ::7] = np.nan
    dataset.observed.encoding |= encoding
    dataset.observed.attrs["valid_range"] = np.array([-10000, 9000], "i2") if encoding else [100.0, 290.0]
    dataset.to_netcdf("held.nc")
    from_file = cloud_detect.screen(cloud_detect.read_observations("held.nc"))
    assert not from_file.clear[(sample.observed > 290.01)].any()
    for decodes in (True, False):
        flags = cloud_detect.screen_dataset(xr.load_dataset("held.nc", mask_and_scale=decodes))
        np.testing.assert_array_equal(flags.cloud_flag, from_file.cloudy)
        np.testing.assert_array_equal(flags.clear_flag, from_file.clear)


@pytest.mark.parametrize("chunks", [None, {"Location": 5}])
def test_a_tree_of_ioda(chunks):
    with xr.open_datatree(files.save(files.ioda(files.cris())), chunks=chunks) as tree:
        flags = cloud_detect.screen_dataset(tree).compute()
    assert flags.cloud_flag.dims == ("Location", "Channel")
    assert not cloud_detect.compare(flags, SAMPLES / "cris.expected").differs


def test_a_lazy_tree_is_refused_where_xarray_confuses_its_groups(monkeypatch):
    with xr.open_datatree(files.save(files.ioda(files.cris())), chunks={}) as tree:
        monkeypatch.setattr(xr, "__version__", "2025.1.2")
        with pytest.raises(InputError, match=r"needs xarray 2025\.3"):
            cloud_detect.screen_dataset(tree)


def test_a_list_of_imager_channels_keeps_its_order_and_a_coordinate_has_none(sample):
    listed = Observations(**vars(sample) | {"imager_channels": [3, 1, 2]}).to_xarray()
    assert Observations.from_xarray(listed).imager_channels.tolist() == [3, 1, 2]
    turned = Observations.from_xarray(sample.to_xarray().isel(imager_channel=[1, 2, 0]))
    np.testing.assert_array_equal(turned.imager_stddev, sample.imager_stddev)


def test_no_value_is_rounded_and_any_sensor_will_do():
    spectra = {"observed": [[250.1, 260.2]], "background": [250.0, 260.0], "height": [1, 2]}
    held = Observations("HIRAS", channels=[9, 3], tropopause=1, boundary_layer_top=2, land_fraction=0, **spectra)
    assert held.to_xarray().observed.sel(channel=3) == 260.2
    assert Observations.from_xarray(held.to_xarray()).observed.tolist() == [[250.1, 260.2]]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda data: cloud_detect.read_observations(data),
            "path of a file, found Dataset; .* Observations.from_xarray",
        ),
        (lambda data: cloud_detect.read_flags(data.observed), "path of a file, found DataArray"),
        (lambda data: cloud_detect.read_observations(0), "path of a file, found int"),
        (lambda data: cloud_detect.screen(data), "expected Observations, found Dataset; .* screen_dataset"),
        (lambda data: cloud_detect.screen_dataset(data.observed), "expected an xarray Dataset"),
        (lambda data: cloud_detect.screen_dataset(data, "IASI"), "expected settings from load_settings"),
        (lambda data: cloud_detect.screen_dataset(data, height=data.height), "height: expected a name"),
        (lambda data: cloud_detect.screen_dataset(data, quick_exit=False), "unexpected keyword argument 'quick_exit'"),
        (lambda data: Observations("IASI", channels=[1], observed=data, background=[1]), "observed: expected an array"),
        (lambda data: Observations("IASI", channels=[1], observed="a.nc", background=[1]), "real numbers, found str"),
        (lambda data: Observations(data, channels=[1], observed=[[1]], background=[1]), "sensor: expected a name"),
        (lambda data: cloud_detect.write_observations(data, Observations.from_xarray(data)), "path of a file"),
        (lambda data: cloud_detect.summarise(data.observed), "expected Observations, an xarray Dataset or a path"),
        (lambda data: cloud_detect.compare(data.observed.values, data), "a: expected a Result"),
    ],
)
def test_a_wrong_type_is_named(sample, call, message):
    with pytest.raises(TypeError, match=message):
        call(sample.to_xarray())


def test_the_library_does_not_load_xarray():
    script = f"""
import sys, cloud_detect
[getattr(cloud_detect, name) for name in cloud_detect.__all__]
cloud_detect.summarise(cloud_detect.read_observations({str(SAMPLES / "cris.dat")!r})[:2])
print([name for name in ("xarray", "pandas", "dask", "netCDF4", "matplotlib") if name in sys.modules])
"""
    assert command(script, program=[sys.executable, "-c"]).stdout == b"[]\n"


@pytest.mark.parametrize("renamed", [{"channel": "band"}, {"observation": "band"}, {"observation": "scenario"}])
def test_a_dimension_may_have_a_name_of_ours(renamed):
    dataset = cloud_detect.read_observations(SAMPLES / "cris.dat").to_xarray().rename(renamed)
    flags = cloud_detect.screen_dataset(dataset)
    np.testing.assert_array_equal(flags.cloud_flag, cloud_detect.read_flags(SAMPLES / "cris.expected").cloudy)
    assert f"cloud_detect_{next(iter(renamed.values()))}" in flags.variables
