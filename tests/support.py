"""Paths, and small inputs that tests build on."""

import lzma
import os
import re
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from cloud_detect.core.messages import Message, Option

ROOT = Path(__file__).parent.parent
SAMPLES = ROOT / "sample_data"
#: Other people's data, which is not part of the project.
PUBLIC = Path(os.environ.get("CLOUD_DETECT_PUBLIC_DATA", ROOT.parent / "shared" / "public"))
needs_public = pytest.mark.skipif(not PUBLIC.is_dir(), reason="the public data is absent")
COMMAND = [sys.executable, "-m", "cloud_detect"]

#: Three IASI observations of four channels from band 1 and the four aerosol channels. Line 5 is the first position,
#: and each observation has five lines.
TINY = """\
16
8
16 38 49 51 1340 1782 2348 2356
3
10.5 -20.25
10 50
220.0 230.5 240.0 250.0 290.0 290.0 290.0 290.0
220.0 230.5 240.0 250.0 290.0 290.0 290.0 290.0
5.0 20.0 30.0 40.0 60.0 60.0 60.0 60.0
11.5 -21.25
10 50
220.0 230.5 230.0 230.0 260.0 260.0 260.0 260.0
220.0 230.5 240.0 250.0 290.0 290.0 290.0 290.0
5.0 20.0 30.0 40.0 60.0 60.0 60.0 60.0
12.5 -22.25
10 50
220.0 230.5 240.0 250.0 287.0 287.0 290.0 290.0
220.0 230.5 240.0 250.0 290.0 290.0 290.0 290.0
5.0 20.0 30.0 40.0 60.0 60.0 60.0 60.0
"""
#: What the Fortran writes for it: a clear scene, a cloudy one and a dusty one.
TINY_OUTPUT = b"""\
   10.500  -20.250    1 ! Longitude, Latitude, ObNumber
  0  0  0  0  0  0  0  0
  0
   11.500  -21.250    2 ! Longitude, Latitude, ObNumber
  1  1  1  1  1  1  1  1
  0
   12.500  -22.250    3 ! Longitude, Latitude, ObNumber
  0  0  0  0  0  0  0  0
  1
"""
#: For HIRS: a clear scene, and one whose smoothed departures fall from channel 5 on.
HIRS = """\
0
8
2 3 4 5 6 7 8 12
2
10.5 -20.25
290.0
8*250.0
8*250.0
11.5 -21.25
-1
250.0 250.0 250.0 250.0 249.0 248.0 247.0 250.0
8*250.0
"""


def as_3_2(text):
    """Return an input like `TINY` in the layout of release 3.2, over land."""
    return re.sub(r"(?m)^(\S+\.\d+ \S+\.\d+)\n(\d+ \d+)$", r"\1 1.0 \2", text)


def with_line(text, number, line):
    """Return a text with one of its lines, counted from 1, replaced."""
    lines = text.split("\n")
    lines[number - 1] = line
    return "\n".join(lines)


def repeated(text, times):
    """Return an input like `TINY` with its observations repeated."""
    *header, count, body = text.split("\n", 4)
    return "\n".join([*header, str(int(count) * times), body * times])


def cloud_group(body):
    return f"&Cloud_Detect_Coeffs\n{body}\n/\n"


def aerosol_group(body):
    return f"&Aerosol_Detect_Coeffs\n{body}\n/\n"


def unpack_case(case, folder):
    """Put a conformance case's input and namelists into a folder, and return the input's path and the right output."""
    (packed,) = case.glob("*_input.dat.xz")
    (folder / packed.stem).write_bytes(lzma.decompress(packed.read_bytes()))
    for namelist in case.glob("*.NL"):
        (folder / namelist.name).write_bytes(namelist.read_bytes())
    return folder / packed.stem, lzma.decompress((case / "expected_output.dat.xz").read_bytes())


def hanging_netcdf(path):
    """Return a file's bytes with zeros in HDF5's global heap, where the library then loops for ever."""
    data = path.read_bytes()
    start = data.index(b"GCOL") + 16
    return data[:start] + bytes(64) + data[start + 64 :]


def command(*args, program=COMMAND, env=None, **options):
    """Run the command in a process of its own. Standard error comes back as text, standard output as bytes."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "timeout": 300} | options
    done = subprocess.run([*program, *map(str, args)], env=os.environ | (env or {}), check=False, **options)
    done.stderr = (done.stderr or b"").decode(errors="replace")
    return done


class Worded(str):
    """A message as the command words it, with the fields that a test should assert in place of the sentence."""

    def __new__(cls, message):
        worded = super().__new__(cls, message.for_command())
        worded.kind = message.kind
        worded.file = message.file
        worded.line = message.line
        worded.observations = message.count
        worded.options = [part.keyword for part in message.parts if isinstance(part, Option)]
        worded.numbers = numbers_in(Message(*message.parts).for_command())
        return worded


def numbers_in(text):
    """Return the numbers that stand as words in a text, in order."""
    return [float(word.replace(",", "")) for word in re.findall(r"(?<![\w.-])-?\d+(?:,\d{3})*(?:\.\d+)?(?!\w)", text)]


class Outcome(NamedTuple):
    output: bytes
    notes: list
    warnings: list

    @property
    def kinds(self):
        return [warning.kind for warning in self.warnings]

    @property
    def flags(self):
        """For each observation of a 2.3 output, its cloud flags as one string, and its aerosol flag."""
        bodies = re.split(r".*ObNumber\n", self.output.decode())[1:]
        flags = []
        for body in bodies:
            *cloud, aerosol = body.split()
            flags.append(("".join(cloud), int(aerosol)))
        return flags


class CommandResult(NamedTuple):
    status: int
    out: str
    err: str
