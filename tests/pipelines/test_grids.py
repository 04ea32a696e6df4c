"""Default bands and aerosol channels are found by wavenumber. The twin has the Fortran's numbers."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import cloud_detect
from benchmarks import scenes
from cloud_detect import CloudDetectWarning
from cloud_detect.settings.instruments import AIRS, SENSORS, sensor_in_label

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
    wavenumbers = SENSORS[sensor].grids[0].wavenumbers(twin.channel.values)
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
    with pytest.warns(CloudDetectWarning, match="window channels"):
        assert cloud_detect.screen(held, own).settings.bands[0].channels == tuple(numbers[:60])
    trimmed = cloud_detect.load_settings("IRS").bands[0].channels[:-1]
    with pytest.warns(CloudDetectWarning) as caught:
        cloud_detect.screen(held, cloud_detect.load_settings("IRS", channels={1: trimmed}))
    assert "only unchanged lists are renumbered" in str(caught[0].message)


def test_published_wavenumbers_of_airs():
    """Channels that the literature often quotes. None is a node of our table."""
    published = {75: 667.78, 221: 712.74, 787: 917.31, 1291: 1231.33, 2333: 2616.38}
    found = AIRS.grids[0].wavenumbers(list(published))
    assert found == pytest.approx(list(published.values()), abs=0.03)


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("HIRAS2", ["HIRAS-II", "hiras ii", "HIRASII", "FY-3E HIRAS_II", "HIRAS-\N{ROMAN NUMERAL TWO}", "hiras - 2"]),
        ("HIRAS2", ["hiras_fy3e", "FY-3F HIRAS", "hiras2_fy3e", 983, 133]),
        ("HIRS", ["hirs4_n19", 604, 605, 606, 607]),
        ("IRS", ["MTG-IRS", "mtgirs", 212]),
        ("GIIRS", ["giirs_fy4b", "GIIRS-2", 962, 967]),
        ("HIRAS", ["HIRAS", "hiras_fy3d", "hiras_20200101", "hirasfsr", 955, 114]),
        ("IKFS2", ["IKFS-2", "ikfs_ii", 862]),
        ("IASING", ["iasi-ng_metop-sg", "IASI - NG", "IASI New Generation", "IASI Next-Generation", 231]),
        ("IASI", ["iasi_metop-b", "221"]),
    ],
)
def test_spellings_of_instruments(name, labels):
    assert {label: sensor_in_label(label) for label in labels} == dict.fromkeys(labels, SENSORS[name])


def numbered(sensor, channels, **attributes):
    """Return one clear spectrum."""
    spectrum = np.full((1, len(channels)), 250.0)
    variables = {"observed": (SPECTRA, spectrum - 0.1), "background": (SPECTRA, spectrum)}
    variables["height"] = (SPECTRA, np.linspace(10, 130, len(channels))[None])
    variables |= {"tropopause": ("observation", [40.0]), "boundary_layer_top": ("observation", [120.0])}
    variables["land_fraction"] = ("observation", [0.0])
    return xr.Dataset(variables, {"channel": channels}, {"sensor": sensor, **attributes})


@pytest.mark.parametrize(
    ("held", "options", "first"),
    [
        (numbered("giirs_fy4b", [2, 9]), {}, 680.625),
        (numbered("giirs", [2, 9], platform="FY-4B"), {}, 680.625),
        (numbered("967", [2, 9]), {}, 680.625),
        (numbered("giirs", [2, 1682]), {}, 680.625),
        (numbered("giirs", [2, 9]), {"sensor": "giirs_fy4b"}, 680.625),
        (numbered("giirs_fy4a", [2, 9]), {}, 700.625),
        (numbered("giirs_fy4b", np.arange(1, 1691)), {}, 678.75),
        (numbered("HIRAS-II", np.arange(1, 3054)), {}, 648.75),
        (numbered("hiras", np.arange(1, 2288)), {}, 648.75),
        (numbered("cris", [715, 9]), {"sensor": 28}, 1210.625),
    ],
)
def test_labels_and_numbers_tell_the_grid(held, options, first):
    assert cloud_detect.Observations.from_xarray(held, **options).wavenumber[0] == pytest.approx(first)


def test_giirs_of_no_satellite_is_a_guess():
    with pytest.warns(CloudDetectWarning, match="FY-4A") as caught:
        cloud_detect.Observations.from_xarray(numbered("giirs", np.arange(2, 1600, 7)))
    assert caught[0].message.option == "sensor"


def test_arrays_and_formulas_take_the_same_labels():
    spectra = {name: np.full((1, 2), 250.0) for name in ("observed", "background")}
    observations = cloud_detect.Observations(sensor="giirs_fy4b", channels=[1, 722], **spectra)
    assert (observations.sensor, observations.wavenumber.tolist()) == ("GIIRS", [680, 1650])
    assert cloud_detect.wavenumbers("giirs_fy4b", [721, 1682]).tolist() == [1130, 2250]
    assert cloud_detect.wavenumbers(114, [777, 778, 1643]).tolist() == [1135, 1210, 2155]
    assert cloud_detect.wavenumbers("HIRAS-II", [831, 3041]).tolist() == [1168.75, 2550]
    with pytest.raises(cloud_detect.SettingsError):  # Its defaults would be numbered at normal resolution.
        cloud_detect.load_settings("cris-fsr")


@pytest.mark.parametrize(
    ("sensor", "stray"), [("IASI", 0), ("IASI", -3), ("IASI", 8462), ("AIRS", 2379), ("AIRS", 2740)]
)
def test_a_number_that_the_sensor_lacks(sensor, stray):
    twin = simulated(sensor)
    with pytest.warns(CloudDetectWarning, match=f"channel {stray} does not exist"):
        cloud_detect.screen_dataset(twin.assign_coords(channel=[*twin.channel.values[:-1], stray]))


@pytest.mark.parametrize("with_wavenumbers", [False, True])
def test_airs_level_1c_fills_gaps(with_wavenumbers):
    airs = simulated("AIRS")
    held = xr.concat([airs, airs.isel(channel=[0]).assign_coords(channel=[2380])], "channel", data_vars="minimal")
    if with_wavenumbers:
        held["wavenumber"] = ("channel", [*AIRS.grids[0].wavenumbers(airs.channel.values), 682.249])
    found = cloud_detect.screen_dataset(held).cloud_flag[:, :-1]
    np.testing.assert_array_equal(found, cloud_detect.screen_dataset(airs).cloud_flag)


def test_guard_channels_that_are_numbered_0():
    cris = simulated("CRIS")
    guards = cris.isel(channel=[0, 1]).assign_coords(channel=[0, 0])
    assert_same_flags(xr.concat([guards, cris, guards], "channel", data_vars="minimal"), cris)
