"""What we do not read is named, with the way out."""

import gzip
import io
import struct
import tarfile

import pytest

from tests import user_files as files
from tests.support import PUBLIC, TINY, TINY_OUTPUT, needs_public

BUFR = b"BUFR" + (2000).to_bytes(3) + b"\4" + bytes(100)


def record(order, content):
    length = struct.pack(f"{order}i", len(content))
    return length + content + length


def tar(form):
    archive = io.BytesIO()
    with tarfile.open(fileobj=archive, mode="w", format=form) as file:
        file.addfile(tarfile.TarInfo("diag_iasi_metop-b_ges.nc4.gz"))
    return archive.getvalue()


def gsi(order, width):
    return record(order, f"{'cris-fsr_n20':20}{'n20':{width}}{'cris-fsr':10}".encode() + bytes(52))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (BUFR, "BUFR; it has no background"),
        (b"\x01\r\r\n123\r\r\nIEQX01 EUMC 150000\r\r\n" + BUFR, "BUFR"),
        (record("<", BUFR), "BUFR"),
        (tar(tarfile.GNU_FORMAT), "a tar archive; unpack it"),
        (gzip.compress(tar(tarfile.PAX_FORMAT)), "a tar archive"),
        (gsi(">", 10), "GSI's binary diagnostics; have GSI write netCDF"),
        (gsi("<", 11), "GSI's binary diagnostics"),
        (record("<", struct.pack("<i", 16)) * 3, "unformatted Fortran records"),
    ],
    ids=range(8),
)
def test_formats(refusal, content, words):
    assert f"found {words}" in refusal(content)


def test_a_title_may_name_them(run):
    assert run(f"From BUFR and ustar\n{TINY}").output == TINY_OUTPUT


@pytest.mark.parametrize("label", ["amsua", "amsua_n19", "ATMS", "mhs_metop-b", "ssmis_f17", "abi_g16", "mwhs2_fy3d"])
def test_another_instrument(refusal, run, label):
    held = files.save(files.ioda(files.cris()), sensor=label)
    assert f"the file is of '{label}', which we cannot screen" in refusal(held)
    assert f"but the file says '{label}'" in run(held, sensor="CrIS").warnings[0]


def test_inspect_guesses_no_sensor_against_a_label_or_from_a_short_list(cli):
    cris = files.cris()
    assert "cloud-detect run" not in cli("inspect", files.save(files.ioda(cris), sensor="newsounder")).out
    fifteen = files.ioda(cris.select(cris.channels[:15]))
    fifteen |= dict.fromkeys(("Channel", files.NUMBERS), (files.BY_CHANNEL, range(1, 16)))
    assert "cloud-detect run" not in cli("inspect", files.save(fifteen, sensor=None)).out


@needs_public
def test_inspect_does_not_take_mtg_irs_for_cris(cli):
    assert "give --sensor NAME" in cli("inspect", PUBLIC / "sounder/test-MTGIRS.hdf").out
