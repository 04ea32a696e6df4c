import codecs
import re
from pathlib import Path

import f90nml
import numpy as np
import pytest

from cloud_detect.core.errors import SettingsError
from cloud_detect.pipelines.options import Options
from cloud_detect.settings.instruments import IASI
from cloud_detect.settings.load import load_settings
from cloud_detect.settings.namelist.writing import format_group
from cloud_detect.settings.releases import RELEASES, identify, sensors_of
from tests.sounder.random_cases import random_settings
from tests.support import ROOT, aerosol_group, cloud_group

RELEASE = RELEASES["2.3"]


def load(content, name="IASI_CLDDET.NL"):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return load_settings(RELEASE, IASI, Path())


def widths(loaded):
    return [band.smoothing_width for band in loaded.settings.bands]


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("", [10, 6, 8, 5, 8]),
        ("N__Window_Width = 1, 2", [1, 2, 8, 5, 8]),
        ("N__Window_Width = 1,,3", [1, 6, 3, 5, 8]),
        ("N__Window_Width = ,2", [10, 2, 8, 5, 8]),
        ("N__Window_Width = 2*, 2*7", [10, 6, 7, 7, 8]),
        ("N__Window_Width(1:5:2) = 1 2 3", [1, 6, 2, 5, 3]),
        ("N__Window_Width(3:1:-1) = 1 2 3", [3, 2, 1, 5, 8]),
        # The three that f90nml gets wrong on a whole group.
        ("N__Window_Width(3) = 1, 2, 3", [10, 6, 1, 2, 3]),
        ("N__Window_Width(:) = 1, 2\nN__Window_Width(4) = 9", [1, 2, 8, 9, 8]),
        ("N__Window_Width(3) = 5\nN__Window_Width = 1, 2", [1, 2, 5, 5, 8]),
    ],
)
def test_assignments_apply_in_order_over_the_defaults(body, expected):
    assert widths(load(cloud_group(body))) == expected


def test_the_first_subscript_runs_fastest():
    bands = load(cloud_group("N__Window_Bounds(1:2,:) = 1, 2, 3, 4")).settings.bands
    assert [band.window_channels for band in bands[:2]] == [(1, 3), (2, 4)]


def test_a_real_is_rounded_once():
    # Just above the tie between 1 and the next 32-bit float; as a double it is the tie, which would round down.
    (band, *_) = load(cloud_group("R__BT_Threshold = 1.00000005960464477539063")).settings.bands
    assert np.float32(band.departure_threshold) == np.float32(1 + 2**-23)


WIDE_ENCODINGS = ("utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be")
TUNED = "! Réglé à 0.5 K\n&Cloud_Detect_Coeffs ! a/b\n N__Window_Width = 1, ! N__Num_Bands = 0\n 2\n/\n"
ORDINARY = {
    "UTF-8 mark": codecs.BOM_UTF8 + TUNED.encode(),
    **{name: TUNED.encode(name) for name in WIDE_ENCODINGS},
    "UTF-16 big-endian with a mark": codecs.BOM_UTF16_BE + TUNED.encode("utf-16-be"),
    "code page": TUNED.encode("cp1252"),
    "CRLF": TUNED.replace("\n", "\r\n"),
    "CR": TUNED.replace("\n", "\r"),
    "no final line end": TUNED.rstrip(),
    "upper case": TUNED.upper(),
    "lower case": TUNED.lower(),
    "dollars": TUNED.replace("&", "$").replace("\n/", "\n$end"),
    "&END": TUNED.replace("\n/", "\n&END"),
    "one underscore": TUNED.replace("__", "_"),
    "text around": f"Tuned by R&D, 12/2020, it's good\n{TUNED}N__Window_Width = 3\n",
    "group in a comment": "! &Cloud_Detect_Coeffs N__Window_Width = 3 /\n" + TUNED,
    "another group": "&other N__Window_Width = 3 /\n" + TUNED,
}


@pytest.mark.parametrize("name", ORDINARY)
def test_ordinary_file(name):
    loaded = load(ORDINARY[name])
    assert (widths(loaded), loaded.warnings) == ([1, 2, 8, 5, 8], [])


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (TUNED + cloud_group("N__Window_Width = 3"), ":6: &Cloud_Detect_Coeffs appears again; only the first counts"),
        (TUNED + aerosol_group(""), "it belongs in IASI_AERDET.NL"),
        (TUNED.replace(" 2\n", " 2 M__Sensor=11\n"), "M__Sensor is 11, but the group is applied to IASI"),
        (TUNED.replace(" 2\n", " 2 R__BT_Threshold=1,5\n"), "'1,5' is read as two"),
        (TUNED.replace(" 2\n", " 2 N__BandToUse(2)=7\n"), "N__BandToUse(2) is 7, which is not a band"),
    ],
)
def test_warning(content, warning):
    loaded = load(content)
    assert widths(loaded) == [1, 2, 8, 5, 8]
    assert [warning in text.for_command() for text in loaded.warnings] == [True]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("R__BT_Treshold = 1.0", ":2: unknown name 'R__BT_Treshold' in &Cloud_Detect_Coeffs; the nearest is R__BT_Thr"),
        ("R__Aerosol_TBD = 1.0", "it belongs in &Aerosol_Detect_Coeffs"),
        ("\nN__Num_Bands = 2.5", ":3: N__Num_Bands: expected a whole number, found '2.5'"),
        ("R__BT_Threshold = warm", "expected a number, found 'warm'"),
        ("R__BT_Threshold = NaN", "expected a number, found 'NaN'"),
        ("R__BT_Threshold = 1/2", "expected a number, found '1/2'"),
        ("R__BT_Threshold = 1e39", "too large"),
        ("L__Do_Quick_Exit = 1", "expected .TRUE. or .FALSE., found '1'"),
        ("N__Num_Bands = 1, 2", "too many values; expected at most 1, but found '2' too"),
        ("N__Window_Width(7) = 1, 2, 3", "too many values"),
        ("N__Window_Width = 99999999999999*1", "too many values"),
        ("N__Bands = 67688*1\n" * 20, "more than the limit of 1,048,576 values"),
        ("N__Window_Width(9) = 1", "subscript 9 is out of range; expected 1 to 8"),
        ("N__Window_Width(0:3) = 1", "subscript 0 is out of range"),
        ("N__Window_Width(1:3:0) = 1", "holds no element"),
        ("N__Bands(3) = 1", "expected 2 subscripts, found 1"),
        ("R__BT_Threshold(1) = 0,5", "'0,5' looks like a decimal comma"),
        ("R__Coverage_Threshold = 1,5", "'1,5' looks like a decimal comma"),
        ("R__BT_Threshold = 0.5;0.5", "not semicolons"),
        ("R__BT_Threshold = 0." + "5" * 100, "limit of 100 characters"),
        ("0.5", "expected a name and '='"),
        ("N__Num_Bands = 0", "N__Num_Bands is 0; expected at least 1"),
        ("N__Num_Bands = 9", "N__Num_Bands is 9; expected at most 8"),
        ("N__Band_Size(2) = 2000000000", "N__Band_Size(2) is 2000000000; expected at most 8,461"),
        ("N__Num_Imager_Chans = -1", "not negative"),
        ("N__GradChkInterval(1) = 0", "N__GradChkInterval(1) is 0; expected at least 1, since band 1 is searched"),
    ],
    ids=lambda text: text[:40],
)
def test_bad_assignment(body, message):
    with pytest.raises(SettingsError, match=r"^IASI_CLDDET\.NL:") as caught:
        load(cloud_group(body))
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "expected the group &Cloud_Detect_Coeffs, found an empty file"),
        ("&Cloud_Detect_Coefs /", "found &cloud_detect_coefs"),
        ("&Cloud_Detect_Coeffs\nN__Num_Bands = 1\n", ":2: expected '/' to end the group, found the end of the file"),
        (bytes(range(256)), "expected the group"),
        (TUNED + " " * 2**20, "limit of 1 MiB"),
    ],
    ids=range(5),
)
def test_bad_file(content, message):
    with pytest.raises(SettingsError, match=message):
        load(content)


def test_an_aerosol_test_needs_four_channels():
    with pytest.raises(SettingsError, match=r"N__Num_Aerosol_Chans\(1\) is 3; expected at least 4"):
        load(aerosol_group("N__Num_Aerosol_Chans = 3"), "IASI_AERDET.NL")


def test_an_interval_of_zero_is_harmless_in_a_band_that_is_not_searched():
    assert load(cloud_group("N__GradChkInterval(2) = 0")).settings.bands[1].gradient_interval == 0


def test_a_broken_link_is_not_taken_for_no_namelist():
    Path("IASI_CLDDET.NL").symlink_to("gone")
    with pytest.raises(SettingsError, match=r"cannot read the namelist: No such file.*a symbolic link to gone,"):
        load_settings(RELEASE, IASI, Path())


def test_a_misnamed_file_is_pointed_out():
    (warning,) = load(TUNED, "iasi_clddet.nl").warnings
    assert re.findall(r"\w+\.\w+", warning.for_command()) == ["iasi_clddet.nl", "IASI_CLDDET.NL"]


def test_named_files_apply_after_the_folder():
    load(TUNED)
    Path("more").write_text(cloud_group("N__Window_Width(2) = 4") + aerosol_group("N__Mean_Aerosol_Chans = 3"))
    loaded = load_settings(RELEASE, IASI, Path(), [Path("more")])
    assert (widths(loaded), loaded.settings.aerosol_mean_width) == ([1, 4, 8, 5, 8], 3)
    assert loaded.provenance.startswith("IASI settings: IASI_CLDDET.NL, more over the defaults (no IASI_AERDET.NL in ")


@pytest.mark.parametrize("release", ["2.3", "3.2"])
@pytest.mark.parametrize("seed", range(15))
def test_written_settings_read_back(seed, release):
    settings = random_settings(np.random.default_rng(seed), RELEASES[release])
    Path("all").write_text(settings.to_namelist())
    assert Options(namelists=(Path("all"),)).load_settings(*identify(release, settings.sensor)).settings == settings


@pytest.mark.parametrize(("release", "sensor"), sensors_of("2.3") + sensors_of("3.2"), ids=lambda item: item.name)
def test_the_shipped_namelists_are_the_defaults(release, sensor):
    settings = Options().load_settings(release, sensor).settings
    for group in release.groups:
        path = ROOT / "namelists" / release.name.replace("2.3", ".") / f"{sensor.name}{group.suffix}"
        assert path.read_text() == format_group(settings, *identify(settings.release, settings.sensor), group)
        assert f90nml.read(path)[group.name]["M__Sensor"] == sensor.number
