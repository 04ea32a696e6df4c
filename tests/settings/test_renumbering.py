"""The default lists in other numberings. The expected numbers are worked out by hand from the grids' spacing."""

import cloud_detect
from cloud_detect.core.block import Header
from cloud_detect.settings.instruments import CRIS
from cloud_detect.settings.releases import RELEASES
from cloud_detect.settings.renumbering import fit_to_wavenumbers


def test_a_default_channel_is_not_replaced_by_its_neighbour():
    # Band 1 starts with channels 1, 5 and 9, at 650, 652.5 and 655 cm-1. The input has 1, 6 and 9.
    header = Header(CRIS.number, (30, 20, 10), 1, wavenumbers=(650.0, 653.125, 655.0))
    fitted = fit_to_wavenumbers(cloud_detect.load_settings("CrIS"), RELEASES["2.3"], CRIS, header)
    first, second, third = fitted.settings.bands[0].channels[:3]
    assert (first, third) == (30, 10)
    assert second not in header.channels


def test_the_trace_gas_checks_are_renumbered_too():
    # Channels 21, 22, 23 and 25 are at 712.5, 713.125, 713.75 and 715 cm-1: 54.4, 55.4, 56.5 and 58.5 steps of
    # 0.6031 from the flown grid's channel 1, at 679.7.
    (check,) = cloud_detect.load_settings("IRS", release="3.2", irs_grid="flown").trace_gas_checks
    assert (check.tracers, check.controls) == ((55, 56), (57, 60))


def test_full_resolution_is_believed_of_low_numbers_that_are_in_its_bands(run):
    settings = cloud_detect.load_settings("CrIS", cris_resolution="full")
    channels = [*settings.bands[0].channels, 720, 736, 752]
    count = len(channels)
    text = f"27\n{count}\n{' '.join(map(str, channels))}\n1\n0. 0.\n10 50\n{count}*250.\n{count}*250.\n{count}*30.\n"
    assert "channels_do_not_fit" not in run(text, cris_resolution="full").kinds
    unlisted = text.replace(" 720 736 752\n", " 721 737 753\n")
    assert "channels_do_not_fit" in run(unlisted, cris_resolution="full").kinds
