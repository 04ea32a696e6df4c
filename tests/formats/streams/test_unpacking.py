"""Compressed input, with each library that may read it."""

import contextlib
import gzip
import io
import os
import random
import signal
import sys
import threading
import tracemalloc
from pathlib import Path

import pytest
import zstandard

from cloud_detect.core.errors import InputError
from cloud_detect.formats.streams.compression import compression_of_content
from cloud_detect.formats.streams.source import open_source
from tests.support import TINY, repeated

TEXT = TINY.encode()
NOISE = random.Random(1).randbytes(400_000).hex(" ").encode()


@pytest.fixture(params=["isal", "zlib", "zstd", "zstd without a checksum"])
def pack(request, monkeypatch):
    """Return a function that compresses for one of the readers."""
    if request.param == "isal":
        pytest.importorskip("isal")
    elif request.param == "zlib":
        monkeypatch.setitem(sys.modules, "isal.igzip", None)
    else:
        return zstandard.ZstdCompressor(write_checksum=request.param == "zstd").compress
    return gzip_with_a_name


def gzip_with_a_name(data):
    packed = io.BytesIO()
    with gzip.GzipFile("input.dat", "wb", 1, packed, mtime=0) as file:
        file.write(data)
    return packed.getvalue()


def unpack(packed, size=1 << 16):
    Path("packed").write_bytes(packed)
    buffer = memoryview(bytearray(size))
    data = bytearray()
    with open_source("packed") as source:
        while filled := source.read_into(buffer):
            data += buffer[:filled]
    return data


class Trickle(io.RawIOBase):
    def __init__(self, data):
        self._data = io.BytesIO(data)

    def readable(self):
        return True

    def readinto(self, buffer):
        return self._data.readinto(memoryview(buffer)[:1])


@pytest.mark.parametrize("size", [1000, 1 << 17, 1 << 22])
def test_every_part_is_read_into_any_buffer(pack, size):
    parts = [TEXT, b"", NOISE, b" " * 500_000, TEXT, NOISE[: 1 << 17]]
    assert unpack(b"".join(map(pack, parts)), size) == b"".join(parts)


def test_data_may_come_a_byte_at_a_time(pack):
    packed = pack(TEXT) + pack(b"") + pack(TEXT)
    reader = compression_of_content(packed).open_reader(Trickle(packed))
    assert reader.read() == 2 * TEXT


@pytest.mark.parametrize("pack", ["isal", "zlib"], indirect=True)
@pytest.mark.parametrize("length", [1, 512, 600_000])
def test_gzip_may_be_padded(pack, length):
    assert unpack(2 * (pack(TEXT) + bytes(length))) == 2 * TEXT


def test_every_cut_is_refused(pack):
    packed = pack(TEXT)
    for size in range(4, len(packed)):
        for before in (b"", packed):
            with pytest.raises(InputError, match="the compressed data is cut off"):
                unpack(before + packed[:size])


@pytest.mark.parametrize("ending", [b"x", b"some more text, of no meaning"])
def test_other_data_at_the_end_is_refused(pack, ending):
    with pytest.raises(InputError, match="the compressed data is"):
        unpack(pack(TEXT) + ending)


@pytest.mark.parametrize("pack", ["isal", "zlib", "zstd"], indirect=True)
def test_no_damage_changes_the_data_unnoticed(pack):
    packed = pack(TEXT)
    for place in range(4, len(packed)):
        damaged = bytearray(packed)
        damaged[place] ^= 0x10
        with contextlib.suppress(InputError):
            assert unpack(damaged) == TEXT
    with pytest.raises(InputError, match="the compressed data is damaged"):
        unpack(pack(NOISE)[:-4] + bytes(4))


def test_a_bomb_takes_little_memory(pack):
    Path("bomb").write_bytes(pack(b" " * (64 << 20)))
    buffer = memoryview(bytearray(1 << 20))
    tracemalloc.start()
    try:
        with open_source("bomb") as source:
            total = sum(iter(lambda: source.read_into(buffer), 0))
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert total == 64 << 20
    assert peak < 8 << 20


def test_a_stalled_pipe_gives_what_it_has_and_a_signal_ends_the_wait(pack):
    os.mkfifo("pipe")
    writer = os.open("pipe", os.O_RDWR)
    os.write(writer, pack(NOISE[:30_000]))
    interrupt = threading.Timer(0.05, signal.pthread_kill, (threading.get_ident(), signal.SIGUSR1))
    handler = signal.signal(signal.SIGUSR1, signal.default_int_handler)
    try:
        with open_source("pipe") as source:
            assert source.read(100) == NOISE[:100]
            interrupt.start()
            with pytest.raises(KeyboardInterrupt):
                source.read_into(memoryview(bytearray(1 << 20)))
    finally:
        signal.signal(signal.SIGUSR1, handler)
        os.close(writer)


@pytest.mark.parametrize("threads", [1, 3])
def test_the_flags_are_those_of_plain_text(run, pack, threads):
    text = repeated(TINY, 10_000)
    assert run(pack(text.encode()), chunk_size=1 << 16, threads=threads).output == run(text).output
