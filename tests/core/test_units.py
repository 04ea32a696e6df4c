import numpy as np
import pytest

from cloud_detect.sounder.radiances import unit_size


@pytest.mark.parametrize(
    ("label", "size"),
    [
        ("mW m-2 sr-1 (cm-1)-1", 1),
        ("mW/(m2.sr.cm-1)", 1),
        ("mW/m^2 sr cm^-1", 1),
        ("mW / (m^2 sr cm^-1)", 1),
        ("mW m⁻² sr⁻¹ cm", 1),
        ("milliWatts/m**2/cm**-1/steradian", 1),
        ("mW/cm-1/sr/m2", 1),
        ("W m-2 sr-1 cm", 1e3),
        ("W m-2 sr-1 m", 1e5),
        ("W/(m^2.sr.m^-1)", 1e5),
        ("W m-1 sr-1", 1e5),
        ("1e-7 W m-2 sr-1 m", 1e-2),
        ("10^-7 W/(m2 sr m-1)", 1e-2),
        ("nW/(cm2 sr cm-1)", 1e-2),
        ("W m-2 sr-1 µm-1", 10),  # At 1000 cm-1, one µm is 100 cm-1.
    ],
)
def test_spellings_of_radiance(label, size):
    assert unit_size(label, np.array(1000.0)) == pytest.approx(size)


@pytest.mark.parametrize("label", ["", "K", "W m-2 sr-1", "counts", "mW/(m2", "W)", "0 W m-1", "cm-1"])
def test_what_is_no_spectral_radiance(label):
    assert unit_size(label, np.array(1000.0)) is None
