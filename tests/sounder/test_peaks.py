"""A peak is not a height."""

from pathlib import Path

import numpy as np
import pytest

import cloud_detect
from cloud_detect.sounder.height_estimate import find_regions, heights_from_peaks
from tests import user_files as files
from tests.user_files import HEIGHT, LAYER_TOP, SPECTRA, TROPOPAUSE, ioda, save, without


def test_a_worked_case():
    wavenumbers = np.array([668.0, 700, 705, 720, 750, 900, 1040, 2390])
    background = np.array([[230.0, 220, 230, 245, 270, 288, 262, 260]])
    peak = np.array([[10.0, 150, np.nan, 500, 800, 950, 15, 20]])
    found = heights_from_peaks(peak, background, find_regions(wavenumbers))
    # Of the six that do not see the surface, 705 cm-1 is the third by temperature and 2390 cm-1 the fifth. Their
    # places among the five peaks, 10, 20, 150, 500 and 800 hPa, are 2/6 and 4/6 of the way.
    assert found.tolist() == [[10, 150, 20, 500, 800, 950, 950, 500]]


@pytest.fixture
def overcast():
    """Return CrIS under thick cloud at level 40, with peaks that put its ozone channels at the top."""
    cris = files.cris()
    wavenumbers = files.cris_wavenumbers(cris.channels)
    is_ozone = (wavenumbers > 1000) & (wavenumbers < 1070)
    observed = cris.background - 10 * np.clip((cris.height - 40) / 10, 0, 1) * np.where(is_ozone, 0, 1) - 8 * is_ozone
    variables = without(ioda(cris), HEIGHT, TROPOPAUSE, LAYER_TOP) | {files.OBSERVED: (SPECTRA, observed)}
    return variables, np.where(is_ozone, 1, cris.height), is_ozone


@pytest.mark.parametrize("scheme", ["ranked", "bayesian"])
@pytest.mark.parametrize("way", ["UFO", "named", "table", "stored by 0.2"])
def test_ozone_under_cloud_is_cloudy(run, overcast, scheme, way):
    variables, peak, is_ozone = overcast
    rows = "".join(f"{channel} {level}\n" for channel, level in zip(files.cris().channels, peak[0], strict=True))
    Path("table.txt").write_text(f"channel peak\n{rows}")
    stored = {"cloud_detect_derivation": "the peaks of the weighting functions, Press_Max_Weight_Function"}
    more, options = {
        "UFO": ({"ObsDiag/pressure_level_at_peak_of_weightingfunction": (SPECTRA, peak)}, {}),
        "named": ({"Mine/WF_Peak": (SPECTRA, peak)}, {"height": "Mine/WF_Peak"}),
        "table": ({}, {"height_table": Path("table.txt")}),
        "stored by 0.2": ({HEIGHT: (SPECTRA, peak, stored)}, {}),
    }[way]
    outcome = run(save(variables | more), output="flags.nc", scheme=scheme, **options)
    assert outcome.kinds[0] == "estimated_heights"
    assert "peaks" in outcome.warnings[0]
    clear = cloud_detect.read_flags("flags.nc").clear
    assert is_ozone.any()
    assert not clear[:, is_ozone].any()
    assert clear[:, :20].mean() > 0.9


def test_peaks_that_are_given_as_heights_draw_a_warning(run, overcast):
    variables, peak, _ = overcast
    assert run(save(variables | {HEIGHT: (SPECTRA, peak)})).kinds[0] == "peaks_as_heights"
