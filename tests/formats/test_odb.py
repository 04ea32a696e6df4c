"""ODB-2, written by ECMWF's library from the synthetic sample whose flags the Fortran wrote."""

import contextlib
import dataclasses
import gzip
import hashlib
import struct
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pyodc
import pytest
import xarray as xr

import cloud_detect
from benchmarks.odb_rows import EVENTS, append, rows_of
from cloud_detect.formats.odb import frames, table
from cloud_detect.formats.streams.source import open_source
from tests.damaged_files import damage
from tests.support import PUBLIC, SAMPLES, command, needs_public

FLAGS = (SAMPLES / "iasi_imager.expected").read_bytes()


@pytest.fixture(scope="module")
def sample():
    return cloud_detect.read_observations(SAMPLES / "iasi_imager.dat")


@pytest.fixture
def rows(sample):
    return rows_of(sample)


def save(*parts, name="held.odb", rows_per_frame=1000, bitfields=None):
    """Frames of this size split spectra."""
    Path(name).unlink(missing_ok=True)
    for part in parts:
        append(Path(name), part, rows_per_frame, bitfields)
    return Path(name)


def test_the_fortrans_flags_with_heights_limits_and_clusters(run, rows, sample):
    assert run(save(rows), chunk_size=20_000)[::2] == (FLAGS, [])
    found = cloud_detect.read_observations("held.odb")
    assert found.imager_channels.tolist() == [2, 3]
    np.testing.assert_array_equal(found.cluster_mean, sample.cluster_mean[:, :, 1:])
    np.testing.assert_array_equal(found.imager_stddev, sample.imager_stddev[:, 1:])


@pytest.mark.parametrize("order", ["shuffled", "by channel", "channels reversed"])
def test_rows_in_any_order(run, rows, order):
    ordered = {
        "shuffled": rows.sample(frac=1, random_state=1),
        "by channel": rows.sort_values("vertco_reference_1@body", kind="stable"),
        "channels reversed": rows.sort_values(["seqno@hdr", "vertco_reference_1@body"], ascending=[True, False]),
    }
    assert run(save(ordered[order]), chunk_size=20_000).output == FLAGS


def test_spectra_that_are_together_keep_the_order_of_the_file(rows, sample):
    found = cloud_detect.read_observations(save(rows[::-1]))
    np.testing.assert_array_equal(found.observed, sample.observed[::-1])
    assert found.seqno.tolist() == list(range(7034, 7000, -3))


@pytest.mark.parametrize("rows_per_frame", [390, 2000])
def test_frames_that_are_read_in_pieces(run, rows, monkeypatch, rows_per_frame):
    monkeypatch.setattr(frames, "_PIECE_SIZE", 500)
    assert run(save(rows, rows_per_frame=rows_per_frame)).output == FLAGS


def test_the_surface(rows):
    found = cloud_detect.read_observations(save(rows.assign(**{"lsm@modsurf": 0.25, "seaice@modsurf": 0.5})))
    assert set(found.land_fraction) == {0.25}
    assert set(found.snow_ice_fraction) == {0.5}


def test_joined_files_may_repeat_a_seqno(rows, sample):
    elsewhere = rows.assign(**{"lat@hdr": rows["lat@hdr"] / 2})
    found = cloud_detect.read_observations(save(rows, rows, elsewhere))
    np.testing.assert_array_equal(found.observed, np.tile(sample.observed, (3, 1)))


def test_bare_names_and_the_met_offices_background(run, rows, sample):
    bare = rows.rename(columns=lambda name: name.partition("@")[0]).drop(columns=["sensor", "fg_depar"])
    bare["bgvalue"] = sample.background.ravel()
    assert run(save(bare), sensor="IASI")[::2] == (FLAGS, [])


def test_other_rows_and_tables_are_passed_over(run, rows, refusal):
    rows["fg_depar@surfbody_feedback"] = 50.0
    winds = rows[:500].assign(**{"varno@body": 3, "vertco_reference_1@body": 85_000})
    microwave = rows[:15].assign(**{"sensor@hdr": 3, "seqno@hdr": 1})
    outcome = run(save(winds, microwave, rows))
    assert outcome.output == FLAGS
    (warning,) = outcome.warnings
    assert (warning.kind, warning.options, warning.numbers) == ("not_used", ["sensor"], [15, 3])
    assert "found only sensor 3" in refusal(save(microwave))
    assert "varno 119" in refusal(save(winds))


def test_two_sounders_need_a_choice(run, rows, refusal):
    held = save(rows[:400].assign(**{"sensor@hdr": 11}), rows)
    assert "found AIRS and IASI; --sensor NAME chooses" in refusal(held)
    assert run(held, sensor="iasi")[::2] == (FLAGS, [])


def test_missing_values_and_rows(rows, sample):
    rows.loc[1, "obsvalue@body"] = np.nan
    rows.loc[2, "fg_depar@body"] = -2147483648.0  # The Met Office's, which is not declared.
    found = cloud_detect.read_observations(save(rows.drop(index=[0, len(rows) - 1])))
    assert np.flatnonzero(found.observed < 0).tolist() == [0, 1, len(rows) - 1]
    assert np.flatnonzero(found.background < 0).tolist() == [0, 1, 2, len(rows) - 1]


def test_columns_with_no_value_are_absent(run, rows):
    empty = [name for name in rows if name.startswith(("rank_cld", "avhrr", "trop", "boundary"))]
    expected = run(save(rows.drop(columns=empty)))
    assert expected.kinds[0] == "estimated_heights"
    assert run(save(rows.assign(**dict.fromkeys(empty, -2147483648.0))))[::2] == expected[::2]


def text_with_an_empty_cluster(sample, spectra, cluster):
    fractions = sample.cluster_fraction.copy()
    fractions[spectra, cluster - 1] = 0
    cloud_detect.write_observations("twin.dat", dataclasses.replace(sample, cluster_fraction=fractions))
    return Path("twin.dat")


def columns_of_cluster(rows, cluster):
    """Return the name of its fraction, and those of its means."""
    names = [name for name in rows if f"_cl{cluster}" in name]
    (fraction,) = [name for name in names if "frac" in name]
    return fraction, [name for name in names if name != fraction]


@pytest.mark.parametrize("cluster", [1, 7])
@pytest.mark.parametrize("missing", [np.nan, -2147483648.0])
def test_a_cluster_that_is_always_empty_is_absent(run, rows, sample, cluster, missing):
    fraction, means = columns_of_cluster(rows, cluster)
    rows[fraction] = 0.0
    rows[means] = missing
    outcome = run(save(rows))
    assert outcome.kinds == []
    assert outcome.output == run(text_with_an_empty_cluster(sample, slice(None), cluster)).output
    assert cloud_detect.read_observations("held.odb").cluster_fraction.shape == (12, 6)


def test_a_cluster_that_one_spectrum_lacks_is_empty(run, rows, sample):
    fraction, means = columns_of_cluster(rows, 7)
    rows.loc[rows["seqno@hdr"] == 7001, [fraction, *means]] = np.nan
    outcome = run(save(rows))
    assert outcome.kinds == []
    assert outcome.output == run(text_with_an_empty_cluster(sample, 0, 7)).output
    assert cloud_detect.read_observations("held.odb").cluster_fraction[0, 6] == 0


@pytest.mark.parametrize("number", [27, 28])
def test_the_sensor_number_tells_the_resolution_of_cris(number):
    """RTTOV's 27 is at normal resolution, and 28 at full. Channel 714 is at 1210 cm-1 in both."""
    cris = cloud_detect.read_observations(SAMPLES / "cris.dat")
    rows = rows_of(cris).assign(**{"sensor@hdr": number})
    rows["vertco_reference_1@body"] = np.tile(714 + np.arange(len(cris.channels)), len(cris))
    found = cloud_detect.read_observations(save(rows))
    if number == 27:
        assert found.wavenumber is None
    else:
        assert found.wavenumber[:3].tolist() == [1210, 1210.625, 1211.25]


def test_options_name_columns(run, rows):
    renamed = rows.rename(columns={"fg_depar@body": "an_depar@body", "rank_cld@radiance_body": "level@mine"})
    outcome = run(save(renamed), departure="an_depar", height="level@mine")
    assert outcome.output == FLAGS
    assert "is of an analysis" in outcome.warnings[0]


def test_refusals(rows, refusal, monkeypatch):
    assert "lacks a background" in refusal(save(rows.rename(columns={"fg_depar@body": "an_depar@body"})))
    assert refusal(save(rows.drop(columns="vertco_reference_1@body"))).options == ["channels"]
    assert "to tell the spectra apart" in refusal(save(rows.drop(columns=["seqno@hdr", "lat@hdr"])))
    assert "has channel 16 twice" in refusal(save(pd.concat([rows[:1], rows])))
    assert "obsvalue@body: expected numbers" in refusal(save(rows.assign(**{"obsvalue@body": "warm"})))
    whole = save(rows).read_bytes()
    assert "cut off within a frame" in refusal(whole[:-10])
    assert "expected the start of a frame" in refusal(whole + b"more")
    assert "cannot read as ODB-2" in refusal(whole[:100] + bytes(50) + whole[150:])
    monkeypatch.setattr(table, "MAX_STRETCHES", 1000)
    assert "ORDER BY seqno" in refusal(save(rows.sample(frac=1, random_state=1)))


def test_a_damaged_file_gets_one_line_and_no_output(rows):
    whole = save(rows).read_bytes()
    done = command("run", "-", "-o", "-", input=whole[:100] + bytes(50) + whole[150:])
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (1, b"", 1)


@pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::UserWarning")
def test_damage_gives_observations_or_an_input_error_and_prints_nothing(rows, capfd):
    whole = save(rows[:1200], rows_per_frame=500).read_bytes()
    n_read = 0
    for seed in range(150):
        Path("damaged.odb").write_bytes(damage(whole, np.random.default_rng(seed)))
        with contextlib.suppress(cloud_detect.InputError):
            cloud_detect.read_observations("damaged.odb")
            n_read += 1
    assert 0 < n_read < 75
    assert capfd.readouterr() == ("", "")


def test_several_threads_at_once(rows, sample):
    with ThreadPoolExecutor(4) as pool:
        for found in pool.map(cloud_detect.read_observations, [save(rows)] * 8):
            np.testing.assert_array_equal(found.channels, sample.channels)
            np.testing.assert_array_equal(found.tropopause, sample.tropopause)
            np.testing.assert_array_equal(found.observed, sample.observed)


BLACKLISTS = {
    "datum_blacklist@body": ["varno", "obsvalue", "fg_depar"],
    "report_blacklist@hdr": ["sensor", "lat", "lon"],
}


@pytest.fixture(params=["words", "fields"])
def blacklisted(request, rows):
    """The rows with the IFS's blacklists, which a query gives whole or field by field."""
    fields = [word.replace("@", f".{field}@") for word in BLACKLISTS for field in BLACKLISTS[word]]
    return rows.assign(**dict.fromkeys(BLACKLISTS if request.param == "words" else fields, 0))


def test_a_bit_of_a_blacklist_is_no_background(run, refusal, blacklisted, sample):
    rows = blacklisted.drop(columns="fg_depar@body")
    assert "lacks a background" in refusal(save(rows, bitfields=BLACKLISTS))
    with pytest.raises(cloud_detect.InputError, match="fg_depar"):
        cloud_detect.read_observations("held.odb", departure="fg_depar")
    rows["bgvalue"] = sample.background.ravel()
    assert run(save(rows, bitfields=BLACKLISTS))[::2] == (FLAGS, [])


def test_a_bit_of_a_blacklist_chooses_no_rows(run, blacklisted):
    held = save(blacklisted.drop(columns=["sensor@hdr", "varno@body"]), bitfields=BLACKLISTS)
    assert run(held, sensor="IASI")[::2] == (FLAGS, [])


def test_a_field_may_move_between_frames(cli, sample):
    rows = rows_of(sample, cloud_detect.read_flags(SAMPLES / "iasi_imager.expected").cloudy)
    moved = rows[2000:].assign(**{EVENTS: rows[EVENTS][2000:] * 32})
    append(save(rows[:2000]), moved, bitfields={EVENTS: [("others", 27), "contam_cld_flag"]})
    assert cli("compare", "held.odb", SAMPLES / "iasi_imager.expected").status == 0


def test_both_byte_orders_in_one_file(run, rows):
    with open(save(rows[:2000]), "ab") as file:
        pyodc.encode_odb(rows[2000:3000].reset_index(drop=True), file, bigendian=True)
    append(Path("held.odb"), rows[3000:])
    assert run(Path("held.odb"))[::2] == (FLAGS, [])


@pytest.mark.parametrize("case", ["radians", "stated too", "converted", "joined"])
def test_positions_that_are_marked_as_radians(rows, sample, case):
    marked = rows.assign(**{"latlon_rad@desc": 1})
    radians = marked.assign(**{name: np.radians(rows[name].astype(float)) for name in ("lat@hdr", "lon@hdr")})
    half = len(rows) // 2
    parts = {"converted": [marked], "joined": [radians[:half], rows[half:]]}.get(case, [radians])
    units = {"latitude": "radians", "longitude": "radians"} if case == "stated too" else None
    found = cloud_detect.read_observations(save(*parts), units=units)
    np.testing.assert_allclose(found.latitude, sample.latitude, rtol=1e-6)
    np.testing.assert_allclose(found.longitude, sample.longitude, rtol=1e-6)


def test_hirs_may_have_its_own_varno(refusal):
    hirs = cloud_detect.read_observations(SAMPLES / "hirs.dat")
    size, width = hirs.observed.shape
    columns = {"seqno": np.arange(size).repeat(width), "vertco_reference_1": np.tile(hirs.channels, size), "varno": 248}
    rows = pd.DataFrame(columns | {"obsvalue": hirs.observed.ravel(), "bgvalue": hirs.background.ravel(), "tsfc": 280})
    held = save(rows, rows.assign(varno=249))
    np.testing.assert_array_equal(cloud_detect.read_observations(held, sensor="HIRS").observed, hirs.observed)
    assert refusal(held).options == ["sensor"]


def decode_by_hand(order, codec, layout, stored, kind=1, missing=999_999, extra=b"", n_rows=None):
    """Return the column `x` of a frame of version 0.4 that is written here, from the format's reference.

    Its minimum is 10. A stored value of None gives a row that starts after it, at a column of text.
    """

    def text(value):
        return struct.pack(f"{order}i", len(value)) + value.encode()

    def column(name, kind, codec, extra):
        fields = struct.pack(f"{order}i", 1) + text("bit") + struct.pack(f"{order}2i", 1, 1) if kind == 4 else b""
        limits = struct.pack(f"{order}i3d", 1, 10, 20, missing)
        return text(name) + struct.pack(f"{order}i", kind) + fields + text(codec) + limits + extra

    starts = [b"\0\1" if value is None else b"\0\0" + struct.pack(order + layout, *value) for value in stored]
    data = b"".join(start + b"8 chars." for start in starts)
    header = struct.pack(f"{order}3qidi", len(data), 0, n_rows or len(stored), 1, 0, 1) + text("key") + text("value")
    header += struct.pack(f"{order}i", 2) + column("x", kind, codec, extra) + column("statid", 3, "chars", bytes(4))
    start = b"\xff\xffODA" + struct.pack(f"{order}3i", 1, 0, 4) + text(hashlib.md5(header).hexdigest())
    Path("hand.odb").write_bytes(start + struct.pack(f"{order}i", len(header)) + header + data)
    with open_source("hand.odb") as source:
        (frame,) = frames.read_frames(source, ["x"], fields=[])
    return frame["x"]


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(
    ("codec", "layout", "stored", "expected"),
    [
        ("int8", "B", (1, 255), (11, 265)),
        ("int8_missing", "B", (1, 255), (11, np.nan)),
        ("constant_or_missing", "B", (0, 255), (10, np.nan)),
        ("real_constant_or_missing", "B", (0, 255), (10, np.nan)),
        ("int16", "H", (258, 65535), (268, 65545)),
        ("int16_missing", "H", (258, 65535), (268, np.nan)),
        ("int32", "i", (-70_000, 999_999), (-70_000, np.nan)),
        ("short_real", "I", (0x3FC00000, 0x00800000), (1.5, np.nan)),
        ("short_real2", "I", (0x3FC00000, 0xFF7FFFFF), (1.5, np.nan)),
        ("long_real", "d", (0.1, 999_999), (0.1, np.nan)),
    ],
)
def test_each_codec_with_a_missing_value_of_its_own(order, codec, layout, stored, expected):
    found = decode_by_hand(order, codec, layout, [None, stored[:1], None, stored[1:]])
    np.testing.assert_array_equal(found, [np.nan, expected[0], *expected])


def test_a_word_with_no_flag_set_is_not_missing():
    assert decode_by_hand("<", "int32", "i", [[0], [1]], kind=4, missing=0).tolist() == [0, 1]


@pytest.mark.parametrize(
    "fault", [{"n_rows": 1}, {"n_rows": 3}, {"n_rows": 2**60}, {"extra": b"\xff" * 4}, {"codec": "int64"}]
)
def test_a_wrong_header_with_a_right_checksum(fault):
    with pytest.raises(cloud_detect.InputError, match="cannot read as ODB-2"):
        decode_by_hand(**{"order": "<", "codec": "int8", "layout": "B", "stored": [[0], [1]]} | fault)


def test_a_compressed_pipe(rows):
    done = command("run", "-", "-o", "-", input=gzip.compress(save(rows).read_bytes()))
    assert done.stdout == FLAGS


def test_seqno_reaches_every_netcdf_output(cli, rows):
    seqno = list(range(7001, 7035, 3))
    cli("run", save(rows), "-o", "flags.nc")
    cli("convert", "held.odb", "input.nc")
    cli("run", "input.nc", "-o", "again.nc")
    result = cloud_detect.screen(cloud_detect.read_observations("held.odb"))
    cloud_detect.write_flags("some.nc", result[2:5])
    for name in ("flags.nc", "input.nc", "again.nc"):
        assert xr.load_dataset(name).coords["seqno"].values.tolist() == seqno
    assert xr.load_dataset("some.nc").seqno.values.tolist() == seqno[2:5]
    assert cloud_detect.screen_dataset(xr.load_dataset("input.nc")).seqno.values.tolist() == seqno


def test_batch_and_the_diagnostics(cli, rows):
    save(rows)
    assert cli("batch", "held.odb", "--output-dir", "out").status == 0
    assert [path.read_bytes() for path in Path("out").glob("held*")] == [FLAGS]
    assert "12 observations" in cli("summary", "held.odb").out
    assert cli("explain", "held.odb", "--obs", "12").status == 0
    assert "ODB-2, with 12 observations of IASI" in cli("inspect", "held.odb").out


def test_the_centres_flag_is_found_by_name(cli, sample):
    theirs = cloud_detect.read_flags(SAMPLES / "iasi_imager.expected").cloudy.copy()
    theirs[3, 0] ^= True
    rows = rows_of(sample, theirs)
    rows[EVENTS] += 1 + 2**23  # Its neighbours.
    rows.loc[:9, "obsvalue@body"] = np.nan
    outcome = cli("compare", save(rows), SAMPLES / "iasi_imager.expected")
    assert f"1 of {theirs.size - 10:,} differ, first in observation 4, channel 16" in outcome.out
    field = rows.drop(columns=EVENTS).assign(**{"datum_event1.contam_cld_flag@body": theirs.ravel().astype(int)})
    assert cli("compare", save(field), SAMPLES / "iasi_imager.expected").out == outcome.out
    with pytest.raises(cloud_detect.InputError, match="no cloud flag of their producer's"):
        cli("compare", save(rows.drop(columns=EVENTS)), SAMPLES / "iasi_imager.expected")


def test_a_database_of_odb_1_is_named(refusal):
    Path("ECMA").mkdir()
    Path("ECMA/ECMA.sch").touch()
    assert "ODB-1" in refusal(Path("ECMA"))


@needs_public
def test_a_file_that_odc_wrote(run):
    held = PUBLIC / "sounder" / "ecmwf_layout_iasi.odb"
    assert run(held).output == held.with_suffix(".expected").read_bytes()


def test_the_sensor_option_is_believed_over_an_unknown_number(rows, run, refusal):
    unknown = rows.assign(**{"sensor@hdr": 140})
    assert run(save(unknown), sensor="IASI")[::2] == (FLAGS, [])
    assert "sensor 140" in refusal(save(unknown))
    assert "sensor 3" in refusal(save(rows.assign(**{"sensor@hdr": 3})), sensor="IASI")
    assert run(save(unknown[:400], rows), sensor="IASI")[::2] == (FLAGS, [])


def test_guard_channels_that_are_numbered_0(rows, run):
    channel = next(name for name in rows if name.startswith("vertco_reference_1"))
    guards = rows[:2].assign(**{channel: 0})
    assert run(save(pd.concat([guards, rows])))[::2] == (FLAGS, [])
