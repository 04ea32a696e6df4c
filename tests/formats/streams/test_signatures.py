"""What we do not read is named, with the way out."""

import gzip
import io
import struct
import tarfile
from pathlib import Path

import h5py
import numpy as np
import pytest

import cloud_detect
from tests import user_files as files
from tests.support import PUBLIC, TINY, TINY_OUTPUT, needs_public

BUFR = b"BUFR" + (2000).to_bytes(3) + b"\4" + bytes(100)
HDF4 = b"\x0e\x03\x13\x01" + bytes(100)
EPS = struct.pack(">4BI12x", 1, 0, 0, 2, 3307) + b"PRODUCT_NAME                  = IASI_xxx_1C_M01".ljust(3287)
WRFDA = b"eos-2-airs number-of-pixels :       1 channel-number-of-each-pixel :     1 index-of-channels : \n   16\n"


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
        (HDF4, "HDF4"),
        (EPS, "EUMETSAT's native format"),
        (b"PAR1\x15\x04\x15\x10", "Parquet"),
        (WRFDA, "WRFDA's"),
        (gzip.compress(WRFDA), "WRFDA's"),
        (tar(tarfile.GNU_FORMAT)[:512] + b"\x89HDF\r\n\x1a\n", "a tar archive"),
    ],
    ids=range(14),
)
def test_formats(refusal, content, words):
    assert f"found {words}" in refusal(content)


@pytest.mark.parametrize("title", ["From BUFR and ustar", "PAR1 GRIB", "<title>", "iasi number-of-pixels : 3"])
def test_a_title_may_name_them(run, title):
    assert run(f"{title}\n{TINY}").output == TINY_OUTPUT


@pytest.mark.parametrize(
    "words",
    [
        ("inspect", "held"),
        ("convert", "held", "out.nc"),
        ("compare", "held", "held"),
        ("run", files.SAMPLES / "cris.dat", "--scheme", "bayesian", "--errors", "held"),
    ],
)
def test_every_command_names_the_format(cli, words):
    Path("held").write_bytes(gzip.compress(HDF4))
    with pytest.raises(cloud_detect.CloudDetectError, match="found HDF4"):
        cli(*words)


@pytest.mark.parametrize(("size", "pack"), [(512, bytes), (8192, gzip.compress), (1 << 20, bytes)])
def test_hdf5_after_a_user_block(run, size, pack):
    held = files.save(files.ioda(files.cris()))
    assert run(pack(b"<about/>".ljust(size) + Path(held).read_bytes())).output == run(held).output


@pytest.mark.parametrize("oddity", ["scale in a group", "table as an attribute", "link to nothing"])
def test_sound_hdf5_that_netcdf_cannot_open_is_not_called_damaged(refusal, oddity):
    with h5py.File("odd.h5", "w") as file:
        observed = file.create_dataset("ObsValue/brightness_temperature", data=np.ones(3))
        if oddity == "scale in a group":
            observed.dims[0].attach_scale(file.create_dataset("MetaData/nlocs", data=np.arange(3)))
        elif oddity == "table as an attribute":
            file.attrs["table"] = np.ones((2, 2))
        else:
            file["link"] = h5py.SoftLink("/nothing")
    message = refusal(Path("odd.h5"))
    assert "HDF5" in message
    assert "damaged" not in message
    assert "cut off" in refusal(Path("odd.h5").read_bytes()[:-100])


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
