"""WRFDA's radiance diagnostics, in the layout of its da_rad_diags. These files are synthetic."""

import numpy as np
import pytest

import cloud_detect
from benchmarks import odb_rows
from tests import user_files as files
from tests.support import PUBLIC, needs_public

NAME = "diags_jpss-0-cris_2018041500.nc"
SPECTRA = ("npixel", "nchan")
MISSING = np.float32(-888888)


@pytest.fixture
def variables():
    sample = files.cris()
    return {
        "tb_obs": (SPECTRA, sample.observed.copy()),
        "tb_inv": (SPECTRA, sample.observed - sample.background),
        "tb_bak": (SPECTRA, sample.background - 0.7),
        "tb_bak_clr": (SPECTRA, sample.background - 0.7),
        "weightfunc_peak": (SPECTRA, np.full(sample.observed.shape, MISSING)),
        "ichan": (("nchan",), sample.channels.astype("i4")),
        "lat": (("npixel",), sample.latitude.copy()),
        "lon": (("npixel",), sample.longitude),
    }


def save(variables, name=NAME):
    return files.save(variables, name, sensor=None)


def test_text_odb_and_wrfda_give_the_same_flags(run, variables, tmp_path):
    """WRFDA has no heights, so all three have them estimated."""
    odb_rows.append(tmp_path / "held.odb", odb_rows.rows_of(files.cris()))
    expected = run(files.SAMPLES / "cris.dat", height="estimate").output
    assert run(tmp_path / "held.odb", height="estimate").output == expected
    outcome = run(save(variables))
    assert outcome.output == expected
    assert outcome.kinds == ["estimated_heights"]


def test_only_the_name_of_the_file_has_the_sensor(variables, refusal):
    assert "lacks the sensor" in refusal(save(variables, "renamed.nc"))
    assert "'noaa-19-amsua', which we cannot screen" in refusal(save(variables, "diags_noaa-19-amsua_2018041500.nc"))


@pytest.mark.filterwarnings("ignore:.*heights are estimated")
def test_its_marker_is_missing_though_undeclared(variables):
    variables["tb_inv"][1][0, 1] = variables["lat"][1][2] = MISSING
    found = cloud_detect.read_observations(save(variables))
    assert np.flatnonzero(found.background < 0).tolist() == [1]
    assert np.flatnonzero(np.isnan(found.latitude)).tolist() == [2]


@pytest.mark.parametrize(("name", "words"), [("tb_bak", "no bias correction"), ("tb_oma", "of an analysis")])
def test_its_other_backgrounds_draw_a_warning(run, variables, name, words):
    variables["tb_oma"] = variables["tb_inv"]
    assert words in run(save(variables), background=name).warnings[0]


@pytest.mark.filterwarnings("ignore:.*heights are estimated")
def test_the_surface_is_that_of_isflg(variables):
    """The codes are those of da_detsurtyp.inc: sea, sea ice, land and snow, pure and then prevailing."""
    size = len(variables["lat"][1])
    variables["landsea_mask"] = (("npixel",), np.ones(size, "i4"))
    assert cloud_detect.read_observations(save(variables)).land_fraction is None
    variables["isflg"] = (("npixel",), np.resize([0, 1, 2, 3, 4, 5, 6, 7, -888888], size).astype("i4"))
    found = cloud_detect.read_observations(save(variables))
    np.testing.assert_array_equal(found.land_fraction[:9], [0, 0, 1, 1, 0, 0, 1, 1, np.nan])
    np.testing.assert_array_equal(found.snow_ice_fraction[:9], [0, 1, 0, 1, 0, 1, 0, 1, np.nan])


@pytest.mark.filterwarnings("ignore:.*heights are estimated")
def test_codes_that_an_option_names(variables):
    size = len(variables["lat"][1])
    variables["isflg"] = (("npixel",), np.resize([1, 2], size).astype("i4"))
    variables["landsea_mask"] = (("npixel",), np.resize([0, 1], size).astype("i4"))
    assert cloud_detect.read_observations(save(variables), land_fraction="isflg").land_fraction[:2].tolist() == [0, 1]
    with pytest.warns(cloud_detect.CloudDetectWarning, match="landsea_mask.*IASI"):
        found = cloud_detect.read_observations(save(variables), land_fraction="landsea_mask")
    assert found.land_fraction[:2].tolist() == [1, 0]


@needs_public
@pytest.mark.filterwarnings("ignore::cloud_detect.CloudDetectWarning")
def test_spectra_at_sea_in_a_file_that_wrfda_wrote():
    found = cloud_detect.read_observations(PUBLIC / "sounder/diags_metop-1-iasi_2018041500.nc")
    assert found.land_fraction.tolist() == [0] * 10
