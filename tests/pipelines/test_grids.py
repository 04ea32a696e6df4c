"""Default bands and aerosol channels are found by wavenumber. The twin has the Fortran's numbers."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import cloud_detect
from benchmarks import scenes
from cloud_detect import CloudDetectWarning
from cloud_detect.settings import grids
from cloud_detect.settings.releases import AIRS, SENSORS, sensor_in_label

SPECTRA = ("observation", "channel")


def simulated(sensor):
    made = scenes.simulate(sensor, 30, np.random.default_rng(4))
    variables = {name: (SPECTRA, getattr(made, name)) for name in ("observed", "background", "height")}
    variables["tropopause"] = ("observation", made.bounds[:, 0])
    variables["boundary_layer_top"] = ("observation", made.bounds[:, 1])
    return xr.Dataset(variables, {"channel": made.channels}, {"sensor": sensor})


def assert_same_flags(held, twin, **options):
    found = cloud_detect.screen_dataset(held, **options)
    expected = cloud_detect.screen_dataset(twin)
    assert 0 < expected.cloud_flag.mean() < 1
    for name in ("cloud_flag", "aerosol_flag"):
        np.testing.assert_array_equal(found[name], expected[name])


def as_flown(planned):
    """Return the nearest of MTG-IRS's 1,953 channels, and its wavenumber."""
    wavenumbers = np.concatenate([679.7 + 0.6031 * np.arange(877), 1599.8 + 0.6037 * np.arange(1076)])
    nearest = abs(wavenumbers - scenes.wavenumber("IRS", planned)[:, None]).argmin(axis=1)
    return nearest + 1, wavenumbers[nearest]


@pytest.fixture(scope="module")
def irs():
    return simulated("IRS")


def test_irs_as_flown_by_wavenumber_or_by_option(irs):
    numbers, wavenumbers = as_flown(irs.channel.values)
    flown = irs.assign_coords(channel=numbers)
    assert_same_flags(flown.assign(wavenumber=("channel", wavenumbers)), irs)
    assert_same_flags(flown.assign(wavenumber=("channel", wavenumbers)), irs, irs_grid="planned")
    assert_same_flags(flown, irs, irs_grid="flown")
    assert cloud_detect.wavenumbers("IRS", [1, 878], irs_grid="flown").tolist() == [679.7, 1599.8]


def test_numbers_that_fit_both_of_its_grids_draw_a_warning(irs):
    flown = irs.assign_coords(channel=as_flown(irs.channel.values)[0])
    with pytest.warns(CloudDetectWarning, match="fit both of MTG-IRS's grids") as caught:
        assert_same_flags(flown, irs)
    assert caught[0].message.option == "irs_grid"


def test_a_number_beyond_the_planned_grid_tells_the_flown_one(irs):
    longer = xr.concat([irs, irs.isel(channel=[-1])], "channel", data_vars="minimal")
    held = longer.assign_coords(channel=[*as_flown(irs.channel.values)[0], 1900])
    assert_same_flags(held, longer.assign_coords(channel=[*irs.channel.values, 1738]))
    with pytest.raises(cloud_detect.InputError, match="1 to 1,738, but the input's go to 1,900"):
        cloud_detect.screen_dataset(held, irs_grid="planned")


def test_text_keeps_the_fortrans_numbering_unless_asked(irs, cli, run):
    positions = dict.fromkeys(("longitude", "latitude"), ("observation", np.zeros(30)))
    irs.assign(positions).to_netcdf("planned.nc")
    irs.assign(positions).assign_coords(channel=as_flown(irs.channel.values)[0]).to_netcdf("flown.nc")
    assert "run it with --irs-grid flown" in cli("convert", "flown.nc", "flown.dat", "--irs-grid", "flown").err
    expected = run(Path("planned.nc")).output
    assert run(Path("flown.dat"), irs_grid="flown").output == expected
    assert run(Path("flown.dat")).output != expected
    cli("convert", "flown.nc", "kept.nc", "--irs-grid", "flown")
    outcome = run(Path("kept.nc"))
    assert outcome.output == expected
    assert "found by wavenumber, since the input numbers MTG-IRS as flown" in outcome.notes[-1]


@pytest.mark.parametrize("with_wavenumbers", [False, True])
def test_cris_with_guard_channels(with_wavenumbers):
    cris = simulated("CRIS")
    bands = ((650, 1095), (1210, 1750), (2155, 2550))
    every = np.concatenate([np.arange(first - 1.25, last + 1.3, 0.625) for first, last in bands])
    columns = np.searchsorted(every, scenes.wavenumber("CRIS", cris.channel.values) - 0.01)
    held = cris.assign_coords(channel=columns + 1).reindex(channel=np.arange(1, 2224), fill_value=-999.0)
    if with_wavenumbers:
        held = held.drop_vars("channel").assign(wavenumber=("channel", every))
    found = cloud_detect.screen_dataset(held)
    np.testing.assert_array_equal(found.clear_flag[:, columns], cloud_detect.screen_dataset(cris).clear_flag)


@pytest.mark.parametrize("sensor", ["AIRS", "IASI", "CRIS", "IASING"])
def test_any_sensor_with_an_index_and_wavenumbers(sensor):
    twin = simulated(sensor)
    wavenumbers = grids.grids_of(SENSORS[sensor])[0].wavenumbers(twin.channel.values)
    # Far enough from the grid that its numbers cannot be put back, and near enough to be the same channels.
    moved = wavenumbers + 0.061 * (np.arange(len(wavenumbers)) == 5)
    assert_same_flags(twin.drop_vars("channel").assign(wavenumber=("channel", moved)), twin)


def test_numbers_that_are_one_off_give_way_to_the_wavenumbers():
    iasi = simulated("IASI")
    held = iasi.assign(wavenumber=("channel", 644.75 + 0.25 * iasi.channel.values))
    with pytest.warns(CloudDetectWarning, match="by wavenumber"):
        assert_same_flags(held.assign_coords(channel=iasi.channel - 1), iasi)


def test_rounded_wavenumbers_give_way_to_the_numbers():
    iasi = simulated("IASI")
    micrometres = np.round(1e4 / (644.75 + 0.25 * iasi.channel.values), 2)
    with pytest.warns(CloudDetectWarning, match="taken for rounding"):
        assert_same_flags(iasi.assign(wavenumber=("channel", 1e4 / micrometres)), iasi)


def test_a_users_own_list_is_not_renumbered(irs):
    numbers, wavenumbers = as_flown(irs.channel.values)
    held = cloud_detect.Observations.from_xarray(
        irs.assign_coords(channel=numbers, wavenumber=("channel", wavenumbers))
    )
    own = cloud_detect.load_settings("IRS", channels={1: numbers[:60]})
    assert cloud_detect.screen(held, own).settings.bands[0].channels == tuple(numbers[:60])
    trimmed = cloud_detect.load_settings("IRS").bands[0].channels[:-1]
    with pytest.warns(CloudDetectWarning) as caught:
        cloud_detect.screen(held, cloud_detect.load_settings("IRS", channels={1: trimmed}))
    assert "only unchanged lists are renumbered" in str(caught[0].message)


def test_published_wavenumbers_of_airs():
    """Channels that the literature often quotes. None is a node of our table."""
    published = {75: 667.78, 221: 712.74, 787: 917.31, 1291: 1231.33, 2333: 2616.38}
    found = grids.grids_of(AIRS)[0].wavenumbers(list(published))
    assert found == pytest.approx(list(published.values()), abs=0.03)


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("HIRAS2", ["HIRAS-II", "hiras ii", "HIRASII", "FY-3E HIRAS_II", "HIRAS-\N{ROMAN NUMERAL TWO}", "hiras - 2"]),
        ("HIRAS", ["HIRAS", "hiras_fy3d", "hiras_20200101"]),
        ("IKFS2", ["IKFS-2", "ikfs_ii"]),
        ("IASING", ["iasi-ng_metop-sg", "IASI - NG", "IASI New Generation", "IASI Next-Generation"]),
        ("IASI", ["iasi_metop-b", "221"]),
    ],
)
def test_spellings_of_instruments(name, labels):
    assert {label: sensor_in_label(label) for label in labels} == dict.fromkeys(labels, name)
