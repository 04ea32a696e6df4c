"""Compressed outputs, and zstd input."""

import bz2
import gzip
import lzma
import sys
from pathlib import Path

import pytest
import zstandard

import cloud_detect
from cloud_detect.formats.streams.sink import open_sink
from tests.support import TINY, TINY_OUTPUT, repeated, with_line

UNPACK = {
    ".gz": gzip.decompress,
    ".bz2": bz2.decompress,
    ".XZ": lzma.decompress,
    ".zst": lambda data: zstandard.decompress(data, max_output_size=1 << 24),
}
every_suffix = pytest.mark.parametrize("suffix", UNPACK)
SKIPPABLE = b"\x5a\x2a\x4d\x18\x03\x00\x00\x00abc"


def zstd(text):
    return zstandard.ZstdCompressor(write_checksum=True).compress(text.encode())


@every_suffix
@pytest.mark.parametrize("name", ["flags.dat", "flags.nc"])
def test_flags_are_compressed_and_read_back(run, cli, name, suffix):
    packed = run(TINY, output=name + suffix).output
    assert UNPACK[suffix](packed) == run(TINY, output=name).output
    assert cli("compare", name, name + suffix).status == 0
    assert cloud_detect.read_flags(name + suffix).aerosol.tolist() == [False, False, True]
    cloud_detect.write_flags(f"again-{name}{suffix}", cloud_detect.screen(cloud_detect.read_observations("input.dat")))
    assert Path(f"again-{name}{suffix}").read_bytes() == packed


@every_suffix
@pytest.mark.parametrize("name", ["copy.dat", "copy.nc"])
def test_observations_are_compressed_and_read_back(run, cli, name, suffix):
    Path("tiny.dat").write_text(TINY)
    cli("convert", "tiny.dat", name)
    cli("convert", "tiny.dat", name + suffix)
    assert UNPACK[suffix](Path(name + suffix).read_bytes()) == Path(name).read_bytes()
    assert run(Path(name + suffix)).output == TINY_OUTPUT


@every_suffix
def test_the_bytes_do_not_depend_on_the_sizes_of_the_writes(suffix):
    data = repeated(TINY, 3000).encode()
    for size in (999, len(data)):
        with open_sink(f"{size}{suffix}") as sink:
            for start in range(0, len(data), size):
                sink.write(data[start : start + size])
    (packed,) = {path.read_bytes() for path in Path().iterdir()}
    assert UNPACK[suffix](packed) == data


def test_a_gzip_header_has_no_name_and_no_time(run):
    assert run(TINY, output="flags.gz").output[3:8] == bytes(5)


@pytest.mark.parametrize("name", ["flags.gz", "flags.nc.zst"])
def test_a_failed_run_keeps_the_earlier_output(run, refusal, name):
    earlier = run(TINY, output=name).output
    refusal(with_line(TINY, 17, "oops"), output=name)
    assert Path(name).read_bytes() == earlier


def test_all_frames_are_read(run):
    frames = [SKIPPABLE, zstd(TINY[:50]), SKIPPABLE, zstd(""), zstd(TINY[50:]), SKIPPABLE]
    assert run(b"".join(frames)).output == TINY_OUTPUT


def test_zstd_that_is_cut_off_or_damaged_is_refused(refusal):
    packed = zstd(TINY)
    for size in range(4, len(packed)):
        assert "the compressed data is cut off" in refusal(packed[:size])
    assert "the compressed data is cut off" in refusal(packed + SKIPPABLE[:-1])
    assert "the compressed data is damaged" in refusal(packed[:-4] + bytes(4))


def test_without_the_extra_only_zstd_is_refused(run, refusal, monkeypatch):
    packed = zstd(TINY)
    for module in ("backports.zstd", "compression.zstd"):
        monkeypatch.setitem(sys.modules, module, None)
    assert "pip install '.[compress]'" in refusal(packed)
    assert "pip install '.[compress]'" in refusal(TINY, output="flags.zst")
    assert not Path("flags.zst").exists()
    assert gzip.decompress(run(TINY, output="flags.gz").output) == TINY_OUTPUT


def test_zstd_is_written_with_a_checksum(run):
    assert zstandard.get_frame_parameters(run(TINY, output="flags.zst").output).has_checksum
