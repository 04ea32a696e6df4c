"""Damage valid files at random. Whatever is not refused cleanly must give what the slow twins give.

`make test` runs this with bounds checking on, and `make fuzz` runs it for longer.
"""

import os
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import event, example, given, settings
from hypothesis import strategies as st

import cloud_detect
from cloud_detect.core.errors import InputError, SettingsError
from cloud_detect.settings.arrays import default_arrays, to_settings
from cloud_detect.settings.instruments import IASI
from cloud_detect.settings.load import load_settings
from cloud_detect.settings.releases import RELEASES, identify
from cloud_detect.settings.variables import CLOUD
from tests.support import HIRS, TINY, TINY_OUTPUT, as_3_2, cloud_group
from tests.twins import namelist, sounder, text

pytestmark = pytest.mark.checked
many_examples = settings(max_examples=int(os.environ.get("FUZZ_EXAMPLES", 400)))

RELEASE = RELEASES["2.3"]
WITH_IMAGER = TINY.replace("\n3\n", "\n3\n2\n2 3\n2\n").replace(" 60.0\n", " 60.0\n.5 .5 4*280.25 0.1 0.9 2*280\n")
INPUTS = [TINY, WITH_IMAGER, TINY.replace(" ", ", ").replace("\n", " ! remark\r\n").replace("220.0", "2.2000000D+02")]
NAMELIST = cloud_group(
    "N__Num_Bands = 2, N__Band_Size = 3, 2 ! remark\nN__Bands(1:3,1) = 16, 38, 49\nN__Bands(1,2) = 51 1340\n"
    "N__Window_Width(:) = 2*3\nR__BT_Threshold = 0.75,,2.5d-1\nL__Do_CrossBand = .false.\nN__Window_Bounds(1,:) = 16 49"
)
PIECES = [
    *(bytes([byte]) for byte in b"0123456789  ,,\n\n\r\t..--+*!/;eEdx\0\xff()=:&$"),
    *(b"NaN", b"inf", b"1e99", b"3*", b"99999999*", b"2147483648", b"20000", b"-1", b" 0 ", b"7" * 120, b" " * 200),
]


def damaged(originals):
    """Return a strategy of texts with a few pieces put in, taken out, replaced or copied."""

    def damage(original, seed):
        data = bytearray(original.encode())
        rng = np.random.default_rng(seed)
        for _ in range(rng.geometric(0.6)):
            place, other = rng.integers(len(data) + 1, size=2)
            pieces = [PIECES[rng.integers(len(PIECES))], b"", data[other : other + rng.integers(30)], rng.bytes(1)]
            data[place : place + rng.choice([0, 0, 1, 1, 1, 5, 40])] = pieces[rng.choice(4, p=[0.7, 0.1, 0.1, 0.1])]
        return bytes(data)

    return st.builds(damage, st.sampled_from(originals), st.integers(0, 2**63))


def twin_output(data, config=None):
    file = text.read(data.decode("latin-1"))
    config = config or load_settings(*identify("2.3", file.sensor)).settings
    output = ""
    for number, observation in enumerate(file.observations, 1):
        flags = sounder.screen(config, file.channels, file.imager_channels, observation)
        output += text.write(number, observation, flags)
    return output.encode()


def attempt(run, error_type, *args, **options):
    """Return the output, or None after a clean refusal."""
    Path("output.dat").unlink(missing_ok=True)
    try:
        output = run(*args, **options).output
    except error_type as error:
        message = str(error)
    else:
        event("accepted")
        return output
    event("refused")
    assert re.fullmatch(r"(input\.dat:\d+|IASI_CLDDET\.NL(:\d+)?): [^\n\r]{10,500}", message)
    assert not Path("output.dat").exists()
    return None


@example(WITH_IMAGER.replace("\n3\n", "\n1\n").removesuffix(" 0.9 2*280\n").encode() + b"\xff 0.9 2*280\n", 128)
@given(damaged(INPUTS), st.sampled_from([128, 200, 4096]))
@many_examples
def test_damaged_input(run, data, chunk_size):
    output = attempt(run, InputError, data, chunk_size=chunk_size)
    assert output is None or output == twin_output(data)


def test_a_count_of_one_before_an_imager_header_is_a_count(run):
    """The Fortran reads it so, though the lines could also be an imager header of one channel."""
    data = WITH_IMAGER.replace("\n3\n2\n", "\n1\n2\n").encode()
    output = run(data).output
    assert output.startswith(b"   10.500  -20.250    1 !")
    assert output == twin_output(data)


@given(damaged([original.replace("\n3\n", "\n").replace("\n3 ! remark\r\n", "\n") for original in INPUTS[::2]]))
@many_examples
def test_damaged_input_without_a_count(run, data):
    output = attempt(run, InputError, data, chunk_size=200)
    assert output is None or output == twin_output(data)


def test_without_a_count_a_whole_longitude_may_have_a_line_to_itself(run):
    """No other reading fits, and the Fortran stops at the end of the file."""
    data = TINY.replace("\n3\n10.5 -20.25\n", "\n1\n-20.25\n").encode()
    assert run(data).output == TINY_OUTPUT.replace(b"   10.500", b"    1.000") == twin_output(data)


@pytest.mark.filterwarnings("ignore::cloud_detect.CloudDetectWarning")
@pytest.mark.parametrize(("release", "original"), [("3.2", as_3_2(WITH_IMAGER)), ("2.3", HIRS)], ids=["3.2", "HIRS"])
@given(data=st.data())
@settings(max_examples=many_examples.max_examples // 4)
def test_damaged_input_of_the_other_schemes(run, release, original, data):
    content = data.draw(damaged([original]))
    if attempt(run, InputError, content, release=release, chunk_size=200) is not None:
        read = cloud_detect.read_observations("input.dat", release=release)
        expected = text.read(content.decode("latin-1"), release).observations
        assert len(read) == len(expected)
        for index, observation in enumerate(expected):
            for name, values in vars(observation).items():
                if values.size:
                    np.testing.assert_array_equal(getattr(read, name)[index], values)


def twin_settings(data):
    arrays = default_arrays(RELEASE, IASI)
    variables = {variable.name: (variable.kind, variable.shape) for variable in CLOUD.variables}
    keys = {variable.name: variable.key for variable in CLOUD.variables}
    for name, elements in namelist.read(data.decode("latin-1"), CLOUD.name, variables).items():
        for subscripts, value in elements.items():
            arrays[keys[name]][tuple(subscript - 1 for subscript in subscripts)] = value
    return to_settings(arrays, RELEASE, IASI)


def in_32_bits(config):
    return re.sub(r"-?\d+\.\d+(e.\d+)?|\de.\d+", lambda real: str(np.float32(real[0])), config.to_namelist())


@given(damaged([NAMELIST]))
@many_examples
def test_damaged_namelist(run, data):
    output = attempt(run, SettingsError, TINY, {"IASI_CLDDET.NL": data}, chunk_size=4096)
    if output is not None:
        expected = twin_settings(data)
        assert in_32_bits(load_settings(RELEASE, IASI, Path()).settings) == in_32_bits(expected)
        assert output == twin_output(TINY.encode(), expected)


@pytest.mark.parametrize("original", INPUTS)
def test_the_undamaged_files_are_accepted(run, original):
    outcome = run(original, {"IASI_CLDDET.NL": NAMELIST})
    assert outcome.output == twin_output(original.encode(), twin_settings(NAMELIST.encode()))
