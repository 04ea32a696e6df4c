"""The smallest text input of each release. Reading it shows which kernels any text input needs."""

from __future__ import annotations

import os

from cloud_detect.formats.input_options import InputOptions
from cloud_detect.formats.streams.source import Source
from cloud_detect.formats.text.reader import TextReader
from cloud_detect.settings.releases import Family, Release

#: One observation each. The kernels are the same for every sensor of a family, with or without imager data.
SMALLEST_INPUTS = {
    Family.CLOUD_DETECT: b"16\n1\n16\n1\n0. 0.\n1 2\n250.\n250.\n1.\n",
    Family.CADS: b"16\n1\n16\n1\n0. 0. 0. 1 2\n250.\n250.\n1.\n",
    Family.HIRS: b"0\n7\n2 3 4 5 6 7 8\n1\n0. 0.\n280.\n7*250.\n7*250.\n",
}
_CHUNK_SIZE = 4096


def read_smallest_input(release: Release) -> None:
    read_end, write_end = os.pipe()  # Unlike a file, it needs no folder and cannot be left behind.
    with open(read_end, "rb") as file:
        with open(write_end, "wb") as pipe:
            pipe.write(SMALLEST_INPUTS[release.family])
        reader = TextReader(Source("the smallest input", file, False), release.name, InputOptions())
        for job in reader.jobs(_CHUNK_SIZE):
            list(job())
