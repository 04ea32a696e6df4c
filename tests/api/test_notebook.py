"""What people reach for in a notebook: the clear channels, selections, wavenumbers and the diagnostics."""

import dataclasses

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

import cloud_detect
from cloud_detect import InputError, Observations
from tests.support import SAMPLES

pytestmark = pytest.mark.filterwarnings("ignore:.*(read as clear|NaN or infinity)")


@pytest.fixture(scope="module")
def sample():
    return cloud_detect.read_observations(SAMPLES / "iasi_imager.dat")


@pytest.fixture(scope="module")
def fortran():
    return cloud_detect.read_flags(SAMPLES / "iasi_imager.expected")


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.mark.parametrize("name", ["iasi_imager", "hirs"])
def test_a_missing_channel_is_never_clear(name):
    arrays = vars(cloud_detect.read_observations(SAMPLES / f"{name}.dat"))
    arrays["background"][:, 0] = -999
    arrays["observed"][:, 9] = np.nan
    result = cloud_detect.screen(Observations(**arrays))
    expected = ~result.cloudy
    expected[:, [0, 9]] = False
    assert name == "hirs" or not result.cloudy[:, 0].all()
    cloud_detect.write_flags("flags.nc", result)
    for clear in (result.clear, cloud_detect.read_flags("flags.nc").clear, xr.load_dataset("flags.nc").clear_flag == 1):
        np.testing.assert_array_equal(clear, expected, strict=True)
    assert f"{expected.mean():.1%} clear" in repr(result)


def test_text_does_not_say_what_is_clear(fortran):
    with pytest.raises(AttributeError, match="does not say which channels were usable"):
        fortran.clear  # noqa: B018


@pytest.mark.parametrize(
    ("key", "rows"),
    [(np.s_[10:20], [10, 11]), (-1, [11]), ([3, 1], [3, 1]), (np.arange(12) % 5 == 0, [0, 5, 10]), ([], [])],
)
def test_selecting_observations(sample, fortran, key, rows):
    for result in (cloud_detect.screen(sample[key]), cloud_detect.screen(sample)[key], fortran[key]):
        np.testing.assert_array_equal(result.cloudy, fortran.cloudy[rows])
        assert len(result) == len(rows)


@pytest.mark.parametrize(
    ("key", "error"), [(12, IndexError), ([True], IndexError), ((0, 1), TypeError), ("a", TypeError)]
)
def test_a_wrong_selection(sample, key, error):
    with pytest.raises(error):
        sample[key]


def test_selecting_channels(sample, fortran):
    part = sample.select(channels=[38, 16])
    np.testing.assert_array_equal(part.height, sample.height[:, [1, 0]])
    assert repr(part) == "<Observations: 12 of IASI, with 2 channels, heights, imager data>"
    assert sample.select(sample.channels < 40).channels.tolist() == [16, 38]
    cloud_detect.write_flags("flags.nc", cloud_detect.screen(sample)[2:].select(sample.channels[:99:-1]))
    np.testing.assert_array_equal(cloud_detect.read_flags("flags.nc").cloudy, fortran.cloudy[2:, :99:-1])
    with pytest.raises(InputError, match="no channel 17"):
        sample.select([17])


def test_settings_print_briefly():
    settings = cloud_detect.load_settings("IASI")
    assert repr(settings) == "<Settings: IASI, release 2.3, searching band 1; see to_namelist()>"
    assert repr(settings.bands[0]).startswith("Band(193 channels, smoothing_width=")


def test_wavenumbers_at_the_published_ends_of_the_bands():
    assert cloud_detect.wavenumbers("iasi", [[1, 8461]]).tolist() == [[645, 2760]]
    assert cloud_detect.wavenumbers("IASI-NG", 2) == 645.125
    assert cloud_detect.wavenumbers("CrIS", [713, 714, 1305]).tolist() == [1095, 1210, 2550]
    assert cloud_detect.wavenumbers("CrIS", [1579, 2211], cris_resolution="full").tolist() == [2155, 2550]
    for sensor, channel, message in (("AIRS", 1, "no formula"), ("IASI", 0, "no channel 0"), ("CrIS", 1306, "full")):
        with pytest.raises(InputError, match=message):
            cloud_detect.wavenumbers(sensor, [channel])


def test_a_mistyped_sensor_gets_a_suggestion():
    with pytest.raises(cloud_detect.SettingsError, match=r"did you mean IASI\?"):
        cloud_detect.load_settings("ISAI")


def test_the_diagnostics_say_what_the_commands_do(cli, sample):
    path = SAMPLES / "iasi_imager.dat"
    said = cli("explain", path, "--obs", 7, "--channel", 327).out.replace("observation 7", "observation [6]")
    for source in (sample, path, sample.to_xarray().chunk(observation=5)):
        assert f"{cloud_detect.explain(source, 6, channel=327)!r}\n" == said
        assert f"{cloud_detect.summarise(source)}\n" == cli("summary", path).out
    assert len(repr(cloud_detect.summarise(sample)).splitlines()) < 20


def test_comparing_goes_by_label(sample, fortran):
    result = cloud_detect.screen(sample)
    labelled = result.to_xarray().assign_coords(observation=np.arange(12))
    shuffled = result.select(np.roll(sample.channels, 5))
    for pair in ((result, fortran), (shuffled, result), (labelled, labelled.isel(observation=np.s_[::-1]).transpose())):
        assert not cloud_detect.compare(*pair).differs
    stricter = cloud_detect.screen(sample, cloud_detect.load_settings("IASI", gradient_threshold=0.005))
    comparison = cloud_detect.compare(result, stricter)
    raised = stricter.cloudy & ~fortran.cloudy
    assert f"{raised.sum():,} clear in A and cloudy in B" in repr(comparison)
    x, y = comparison.plot().axes[0].lines[0].get_data()
    np.testing.assert_allclose([x, y], [644.75 + sample.channels / 4, 100 * raised.mean(axis=0)])


def test_plots_go_on_a_new_figure_or_on_given_axes(sample):
    for report, n_axes in ((cloud_detect.explain(sample, 6), 2), (cloud_detect.summarise(sample), 5)):
        assert len(report.plot().axes) == n_axes
        figure, axes = plt.subplots(2)
        assert report.plot(axes[0]) is figure
        assert (axes[0].has_data(), axes[1].has_data()) == (True, False)
        report.plot(ax=axes)
        assert axes[1].get_xlabel().startswith("Wavenumber")
        with pytest.raises(TypeError, match="expected matplotlib's Axes"):
            report.plot("why.png")


@pytest.mark.parametrize("rows", [slice(2, 5), slice(None, None, -1)])
def test_what_was_usable_is_forgotten_for_other_observations(rows):
    result = cloud_detect.screen(cloud_detect.read_observations(SAMPLES / "cris.dat"))
    names = "longitude", "latitude", "cloudy", "aerosol", "scenario", "clear_level", "imager"
    edited = dataclasses.replace(result, **{name: getattr(result, name)[rows] for name in names})
    assert "clear_flag" not in edited.to_xarray()
    np.testing.assert_array_equal(result[rows].to_xarray().clear_flag, result.clear[rows])


def test_a_masked_element_of_a_mask_chooses_nothing(sample):
    mask = np.ma.array(np.arange(len(sample)) < 3, mask=np.arange(len(sample)) == 1)
    np.testing.assert_array_equal(sample[mask].observed, sample.observed[[0, 2]])
