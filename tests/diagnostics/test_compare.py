import dataclasses
from pathlib import Path

import numpy as np
import pytest

import cloud_detect
from benchmarks.odb_rows import rows_of
from cloud_detect.core.errors import InputError
from tests.formats.test_odb import save
from tests.support import SAMPLES, TINY, TINY_OUTPUT, repeated


def compare(cli, a, b):
    Path("a").write_bytes(a)
    Path("b").write_bytes(b)
    return cli("compare", "a", "b")


def test_text_and_netcdf_of_the_same_flags(cli, run):
    text = repeated(TINY, 40_000)  # Its sequence numbers overflow.
    printed = compare(cli, run(text).output, run(text, output="flags.nc").output)
    assert (printed.status, printed.out) == (0, "A: a\nB: b\nThe flags are the same in all 120,000 observations.\n")


def test_how_many_differ_in_which_direction_and_where_first(cli):
    changed = TINY_OUTPUT.replace(b"  1  1  1  1  1  1  1  1", b"  1  1  0  0  0  1  1  1").replace(
        b"0\n  1\n", b"1\n  0\n"
    )
    printed = compare(cli, TINY_OUTPUT, changed)
    assert printed.status == 1
    assert printed.out.splitlines()[2:] == [
        "The flags differ in 2 of 3 observations (66.67%).",
        "Cloud flags: 4 of 24 differ, first in observation 2, flag 3 of the list.",
        "  1 clear in A and cloudy in B",
        "  3 cloudy in A and clear in B",
        "Aerosol flags: 1 of 3 differ, first in observation 3.",
        "  0 clean in A and aerosol in B",
        "  1 aerosol in A and clean in B",
    ]


def test_other_positions_are_a_difference(cli):
    printed = compare(cli, TINY_OUTPUT, TINY_OUTPUT.replace(b"11.500", b"11.600"))
    assert (printed.status, printed.out.splitlines()[-1]) == (1, "The positions differ in 1, first in observation 2.")


@pytest.mark.parametrize(
    ("a", "b", "status"),
    [
        (-10, 350, 0),
        (180, -180, 0),
        (0, 359.9996, 0),
        (-10.123, 349.877, 0),
        (-10, 350.01, 1),
        (0, 180, 1),
        (-999, 81, 1),
    ],
)
@pytest.mark.filterwarnings("ignore::cloud_detect.CloudDetectWarning")
def test_longitudes_are_compared_as_angles(cli, a, b, status):
    sample = cloud_detect.read_observations(SAMPLES / "iasi_imager.dat")
    for name, longitude in (("a.dat", a), ("b.nc", b)):
        cloud_detect.write_flags(name, cloud_detect.screen(dataclasses.replace(sample, longitude=longitude)))
    assert cli("compare", "a.dat", "b.nc").status == status


def test_another_latitude_is_a_difference(cli):
    assert compare(cli, TINY_OUTPUT, TINY_OUTPUT.replace(b"-20.250", b"-20.260")).status == 1


def test_channels_are_paired_by_number_in_any_order(cli):
    result = cloud_detect.screen(cloud_detect.read_observations(SAMPLES / "iasi_imager.dat"))
    for name, shift in (("a.nc", 100), ("b.nc", 250)):
        cloud_detect.write_flags(name, result.select(np.roll(result.channels, shift)))
    assert cli("compare", "a.nc", "b.nc").status == 0


def test_release_3_2(cli):
    observations = cloud_detect.read_observations(SAMPLES / "cads_iasi.dat", release="3.2")
    result = cloud_detect.screen(observations, cloud_detect.load_settings("IASI", release="3.2"))
    cloud_detect.write_flags("a.nc", result)
    result.trace_gas_affected[4, 1] ^= True
    cloud_detect.write_flags("b.dat", result)
    printed = cli("compare", "a.nc", "b.dat").out
    assert f"Trace-gas flags: 1 of 2,304 differ, first in observation 5, channel {result.channels[1]}." in printed
    assert printed.count("the same.") == 5


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (TINY_OUTPUT * 2, "expected the same observations, found 3 in a and 6 in b"),
        (TINY_OUTPUT.replace(b"Number\n", b"Number\n  0"), "expected the same channels, found 8 in a and 9 in b"),
        (TINY_OUTPUT[:-4], "b:7: observation 3 has too few or too many flags"),
        (TINY.encode(), "b:1: expected the flags of observation 1, found '16'"),
    ],
    ids=range(4),
)
def test_files_that_cannot_be_compared(cli, other, message):
    with pytest.raises(InputError, match=message):
        compare(cli, TINY_OUTPUT, other)


def test_nothing_is_not_the_same(cli):
    printed = compare(cli, b"", b"")
    assert printed.status == 1
    assert "same" not in printed.out
    result = cloud_detect.screen(cloud_detect.read_observations(SAMPLES / "cris.dat")[:0])
    assert cloud_detect.compare(result, result).differs


@pytest.fixture
def feedback(cli):
    """Return the rows of 300 spectra whose centre's flags are ours, which are also in flags.nc."""
    sample = cloud_detect.read_observations(SAMPLES / "iasi_imager.dat")[np.arange(300) % 12]
    rows = rows_of(sample, cloud_detect.screen(sample).cloudy)
    cli("run", save(rows), "-o", "flags.nc")
    return rows


def test_spectra_are_paired_by_seqno(cli, feedback):
    result = cloud_detect.screen(cloud_detect.read_observations("held.odb"))
    query = save(feedback.iloc[np.roll(np.arange(len(feedback)), 7 * len(result.channels))])
    assert cli("compare", query, "flags.nc").status == 0
    assert not cloud_detect.compare(result, query).differs
    result.cloudy[280, 0] ^= True
    assert "1 of 115,200 differ, first in observation 288" in str(cloud_detect.compare(query, result))
    with pytest.raises(InputError, match=r"seqno 7001 only in flags\.nc"):
        cli("compare", save(feedback.assign(**{"seqno@hdr": feedback["seqno@hdr"] + 3})), "flags.nc")
    with pytest.raises(InputError, match="seqno is repeated"):
        cli("compare", save(feedback, feedback), "flags.nc")


def test_a_centre_that_judged_nothing(cli, feedback):
    printed = cli("compare", save(feedback.assign(**{"obsvalue@body": -1.0})), "flags.nc")
    assert printed.status == 1
    assert "same" not in printed.out


def test_it_has_the_options_that_it_advises(cli, feedback):
    rows = feedback.rename(columns={"vertco_reference_1@body": "chan@body", "obsvalue@body": "tb@body"})
    path = save(rows, rows[:9].assign(**{"sensor@hdr": 27}))
    keywords = {}
    for name, value in (("channels", "chan"), ("sensor", "IASI"), ("observed", "tb")):
        with pytest.raises(InputError) as caught:
            cloud_detect.compare(path, "flags.nc", **keywords)
        assert caught.value.option == name
        keywords[name] = value
    assert cli("compare", path, "flags.nc", *(f"--{name}={value}" for name, value in keywords.items())).status == 0
