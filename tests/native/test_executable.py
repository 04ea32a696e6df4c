"""The native Cloud_Detect writes the Fortran's bytes, and says and does what the Python command would."""

import gzip
import os
import re
import resource
import signal
import subprocess
import sys
import time
import venv
from pathlib import Path

import pytest
from hypothesis import event, given, settings

from cloud_detect.core.errors import CloudDetectError
from tests.native.support import NO_PYTHON
from tests.support import (
    HIRS,
    SAMPLES,
    TINY,
    TINY_OUTPUT,
    as_3_2,
    cloud_group,
    command,
    repeated,
    unpack_case,
    with_line,
)
from tests.test_conformance import CASES, case_name
from tests.test_fuzz import INPUTS, damaged, many_examples

INPUT = Path("cloud_detection_input.dat")
OUTPUT = Path("cloud_detection_output.dat")
NAMELIST = Path("IASI_CLDDET.NL")
IMAGER_SAMPLE = (SAMPLES / "iasi_imager.dat").read_text()
PYTHON_COMMAND = [Path(sys.executable).with_name("Cloud_Detect")]


@pytest.fixture
def native(built):
    return lambda *args, **options: command(*args, program=[built / "bin" / "Cloud_Detect"], **options)


@pytest.fixture
def own_cache():
    """The variables of a run that has met no namelist yet."""
    return {"CLOUD_DETECT_CACHE_DIR": str(Path("cache").absolute())}


def said_by(outcome):
    lines = [*outcome.notes, *(f"warning: {warning}" for warning in outcome.warnings)]
    return "".join(f"cloud-detect: {line}\n" for line in lines)


def without_compiling(done):
    return "".join(line for line in done.stderr.splitlines(keepends=True) if "compiling" not in line)


def leftovers():
    return list(Path().glob(".*.tmp"))


@pytest.mark.parametrize("case", CASES, ids=case_name)
def test_a_conformance_case_needs_no_python_the_second_time(native, run, case):
    _, expected = unpack_case(case, Path())
    native()
    OUTPUT.unlink()
    done = native(env=NO_PYTHON)
    assert OUTPUT.read_bytes() == expected
    assert done.stderr == said_by(run(INPUT))
    assert re.fullmatch(rb"Processed [ \d]{6} observations in [ \d]{5}\.\d\d seconds\n", done.stdout)


SUSPICIOUS = {
    "cold": repeated(with_line(TINY, 7, "220.0 50.0 240.0 250.0 290.0 290.0 290.0 290.0"), 500),
    "several": with_line(with_line(TINY, 12, "4*-999.0 NaN 9999.0 2*290.0"), 16, "50 10"),
    "upward": re.sub(r"(?m)^5\.0 .*", "60.0 50.0 40.0 30.0 4*5.0", TINY.replace("1782", "900")),
    "radiances and departures": with_line(with_line(TINY, 7, "1 2 3 4 5 6 7 8"), 12, "-1 2 -3 4 -5 6 -7 8"),
    "two empty bands": with_line(TINY.replace("2356", "3049"), 12, "8*-1"),
    "one observation": "\n".join([*with_line(TINY, 4, "1").split("\n")[:4], "0.5 100.0", *TINY.split("\n")[5:9]]),
    "surplus numbers": repeated(with_line(TINY, 13, "9*250.0"), 30),
    "one surplus record": with_line(TINY, 13, "9*250.0"),
    "one announced": with_line(TINY, 4, "1"),
    "surplus observations": with_line(repeated(TINY, 30), 4, "80"),
    "closing text": TINY + "The end\n",
    "overflow": repeated(TINY, 33_334),
    "imager": "\n".join([*IMAGER_SAMPLE.splitlines()[:-4], "34*0.0"]),
}


@pytest.mark.parametrize("text", SUSPICIOUS.values(), ids=SUSPICIOUS)
def test_a_warning_of_the_data_needs_no_python(sanitized, run, text):
    INPUT.write_text(text)
    done = command(program=[sanitized / "bin" / "Cloud_Detect"], env=NO_PYTHON)
    expected = run(INPUT)
    assert done.stderr == said_by(expected)
    assert OUTPUT.read_bytes() == expected.output


def with_channels(sensor, channels):
    n = len(channels)
    return f"{sensor}\n{n}\n{' '.join(map(str, channels))}\n1\n0.5 0.5\n10 50\n{n}*250.0\n{n}*250.0\n{n}*30.0\n"


IASI_CHANNELS = [int(word) for word in IMAGER_SAMPLE.split()[2:386]]
DOUBTFUL = {
    "index": (with_channels(16, range(1, 21)), {}, "may be an index"),
    "shifted": (with_channels(16, [channel + 1 for channel in IASI_CHANNELS]), {}, "one too high"),
    "sparse": (with_channels(16, IASI_CHANNELS[:15]), {}, "too few for its search"),
    "grid": (with_channels(57, [1, 2, 1800]), {}, "--irs-grid flown"),
    "imager": (IMAGER_SAMPLE.replace("\n1 2 3\n", "\n3 4 5\n"), {}, "all 12 observations"),
    "setting": (TINY, {"IASI_CLDDET.NL": cloud_group("R__BT_Threshold(1) = 0")}, "no channel can pass it"),
    "misnamed": (TINY, {"iasi_clddet.nl": ""}, "its name must be"),
    "other release": (TINY, {"IASI_LANDSENS.NL": ""}, "--release 3.2"),
}


@pytest.mark.parametrize(("text", "files", "warning"), DOUBTFUL.values(), ids=DOUBTFUL)
def test_a_warning_of_the_header_or_the_namelists_is_remembered(native, run, own_cache, text, files, warning):
    INPUT.write_text(text)
    expected = said_by(run(INPUT, files))
    assert warning in expected
    assert native(env=own_cache).stderr == expected
    assert native(env=own_cache | NO_PYTHON).stderr == expected


def test_a_namelist_is_known_by_its_content_in_any_folder(native, own_cache):
    for folder in map(Path, ("first", "second")):
        folder.mkdir()
        (folder / INPUT).write_text(TINY)
        (folder / NAMELIST).write_text(cloud_group("R__BT_Threshold(1) = 99"))
    native(cwd="first", env=own_cache)
    assert str(Path("second").absolute()) in native(cwd="second", env=own_cache | NO_PYTHON).stderr
    assert b"1  1" not in ("second" / OUTPUT).read_bytes()
    ("second" / NAMELIST).write_text(cloud_group("R__BT_Threshold(1) = .5"))
    native(cwd="second", env=own_cache)
    assert ("second" / OUTPUT).read_bytes() == TINY_OUTPUT


def flip_last_byte(path):
    data = path.read_bytes()
    path.write_bytes(data[:-1] + bytes([data[-1] ^ 1]))


@pytest.mark.parametrize("spoil", [flip_last_byte, lambda path: path.chmod(0o666)], ids=["damaged", "unprotected"])
def test_an_answer_that_cannot_be_trusted_is_replaced(native, own_cache, spoil):
    INPUT.write_text(TINY)
    NAMELIST.write_text(cloud_group(""))
    native(env=own_cache)
    spoil(*Path("cache").glob("*.answer"))
    assert native(env=own_cache | NO_PYTHON).returncode == 1
    native(env=own_cache)
    assert native(env=own_cache | NO_PYTHON).returncode == 0


HANDED_OVER = {
    "HIRS": lambda: INPUT.write_text(HIRS),
    "compressed": lambda: INPUT.write_bytes(gzip.compress(TINY.encode())),
    "no count": lambda: INPUT.write_text(TINY.replace("\n3\n", "\n")),
    "cut off": lambda: INPUT.write_text(TINY[:-20]),
    "other release": lambda: INPUT.write_text(as_3_2(TINY)),
    "no input": INPUT.unlink,
    "bad namelist": lambda: NAMELIST.write_text(cloud_group("N__Num_Bands = 9")),
    "output is input": lambda: os.link(INPUT, OUTPUT),
}


@pytest.mark.parametrize("prepare", HANDED_OVER.values(), ids=HANDED_OVER)
def test_what_is_unusual_or_bad_goes_to_the_python(native, prepare):
    INPUT.write_text(TINY)
    prepare()
    done = native()
    output = OUTPUT.read_bytes() if OUTPUT.exists() else None
    expected = command(program=PYTHON_COMMAND)
    assert done.returncode == expected.returncode
    assert without_compiling(done) == without_compiling(expected)
    assert output == (OUTPUT.read_bytes() if OUTPUT.exists() else None)
    assert leftovers() == []


def test_arguments_go_to_the_python(native):
    assert native("--help").stdout.startswith(b"Usage: Cloud_Detect")


CAUSES = {
    "absent": (INPUT.unlink, INPUT, "No such file"),
    "empty": (lambda: INPUT.write_text(""), INPUT, "empty"),
    "compressed": (HANDED_OVER["compressed"], INPUT, "compressed"),
    "cut in the header": (lambda: INPUT.write_text(TINY[:12]), INPUT, "header"),
    "cut off": (HANDED_OVER["cut off"], INPUT, "2 of 3"),
    "bad value": (lambda: INPUT.write_text(with_line(TINY, 12, "8*x")), INPUT, "observation 2"),
    "unknown sensor": (lambda: INPUT.write_text(TINY.replace("16", "99", 1)), INPUT, "sensor 99"),
    "doubtful channels": (lambda: INPUT.write_text(DOUBTFUL["index"][0]), INPUT, "channels"),
    "new namelist": (lambda: NAMELIST.write_text(cloud_group("")), NAMELIST, "new"),
    "lost namelist": (lambda: NAMELIST.symlink_to("gone"), NAMELIST, "No such file"),
    "output is a folder": (OUTPUT.mkdir, OUTPUT, "plain file"),
}


@pytest.mark.parametrize("python", ["/nowhere/python", "false"])
@pytest.mark.parametrize(("prepare", "file", "cause"), CAUSES.values(), ids=CAUSES)
def test_without_its_python_it_names_the_cause(native, own_cache, python, prepare, file, cause):
    INPUT.write_text(TINY)
    prepare()
    done = native(env=own_cache | {"CLOUD_DETECT_PYTHON": python})
    assert done.returncode == 1
    assert re.fullmatch(f"cloud-detect: error: {file}: .*{cause}.* {python} cannot be started: .*\n", done.stderr)


def without_package():
    venv.create("empty", symlinks=True)
    return {"CLOUD_DETECT_PYTHON": "empty/bin/python", "PYTHONPATH": ""}


def with_numpy(source):
    Path("numpy.py").write_text(source)
    return {"PYTHONPATH": os.getcwd()}


BROKEN = {
    "no package": (without_package, "cloud_detect"),
    "no dependency": (lambda: with_numpy("import lost_part"), "lost_part"),
    "bad dependency": (lambda: with_numpy("raise RuntimeError('Advice\\n\\nwrong CPU')"), "wrong CPU"),
    "no standard library": (lambda: {"PYTHONHOME": "/nowhere"}, "broken"),
}


@pytest.mark.parametrize(("spoil", "fault"), BROKEN.values(), ids=BROKEN)
def test_a_broken_python_gives_one_line(native, spoil, fault):
    HANDED_OVER["compressed"]()
    done = native(env=spoil())
    assert done.returncode == 1
    assert re.fullmatch(f"cloud-detect: error: {INPUT}: .*compressed.*{fault}.*\n", done.stderr)


def test_it_does_not_take_itself_for_its_python(native, built):
    done = native("--help", env={"CLOUD_DETECT_PYTHON": str(built / "bin" / "Cloud_Detect")})
    assert done.returncode == 1
    assert len(done.stderr.splitlines()) == 1


@pytest.mark.parametrize(
    "ending",
    ["0", "0\r\n\r\n", "0 ! none\n", "0\n3\n1 2 3\n7\n", "0\n2\n4 5\n7", "0\n1\n4\n0\n", "0\n0.5 0.5\n10 50\n"],
)
def test_an_empty_granule_needs_no_python(sanitized, run, ending):
    INPUT.write_text("\n".join([*TINY.split("\n")[:3], ending]))
    OUTPUT.write_text("earlier")
    done = command(program=[sanitized / "bin" / "Cloud_Detect"], env=NO_PYTHON)
    assert done.stderr == said_by(run(INPUT))
    assert done.stdout.startswith(b"Processed      0 observations")
    assert OUTPUT.read_bytes() == b""


def overwrite(keeps_time=False):
    before = INPUT.stat()
    with open(INPUT, "r+") as file:
        file.write(TINY.replace("290.0", "280.0"))
    if keeps_time:
        os.utime(INPUT, ns=(before.st_atime_ns, before.st_mtime_ns))


def replace_by_rename():
    Path("next").write_text("the next granule")
    Path("next").replace(INPUT)


CHANGES = {
    "same size": (overwrite, 1),
    "same size and time": (lambda: overwrite(keeps_time=True), 1),
    "emptied": (lambda: INPUT.write_text(""), 1),
    "longer": (lambda: INPUT.write_text(TINY + "\n"), 1),
    "replaced": (replace_by_rename, 0),
    "moved": (lambda: INPUT.rename("done"), 0),
    "linked": (lambda: os.link(INPUT, "kept"), 0),
    "protected": (lambda: INPUT.chmod(0o400), 0),
}


@pytest.mark.parametrize(("change", "status"), CHANGES.values(), ids=CHANGES)
def test_only_an_input_that_is_written_to_during_the_run_is_refused(built, own_cache, change, status):
    INPUT.write_text(TINY)
    NAMELIST.write_text(cloud_group(""))
    os.mkfifo("gate")
    # The run has read the header when it asks this Python, which waits for the change.
    Path("python").write_text(f'#!/bin/sh\ncat gate\nexec "{sys.executable}" "$@"\n')
    Path("python").chmod(0o700)
    variables = os.environ | own_cache | {"CLOUD_DETECT_PYTHON": "./python"}
    with subprocess.Popen(
        [built / "bin" / "Cloud_Detect"], env=variables, stderr=subprocess.PIPE, text=True
    ) as process:
        with open("gate", "w"):
            time.sleep(0.02)  # A file's times move in ticks.
            change()
        (line,) = process.stderr
    assert process.returncode == status
    assert leftovers() == []
    if status:
        assert f"error: {INPUT}: it was changed" in line
        assert not OUTPUT.exists()
    else:
        assert OUTPUT.read_bytes() == TINY_OUTPUT


def test_an_earlier_output_keeps_its_mode_and_its_link(native):
    INPUT.write_text(TINY)
    Path("elsewhere").mkdir()
    target = Path("elsewhere/flags.dat")
    target.touch(0o640)
    OUTPUT.symlink_to(target)
    assert native(env=NO_PYTHON).returncode == 0
    assert target.read_bytes() == TINY_OUTPUT
    assert target.stat().st_mode & 0o777 == 0o640


def test_a_failed_write_keeps_the_earlier_output(native):
    INPUT.write_text(repeated(TINY, 5000))
    OUTPUT.write_text("earlier")
    done = native(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 19, 1 << 19)))
    assert done.returncode == 1
    assert "cannot write: File too large" in done.stderr
    assert OUTPUT.read_text() == "earlier"
    assert leftovers() == []


def test_a_full_standard_output_is_an_error(native):
    INPUT.write_text(TINY)
    with open("/dev/full", "wb") as full:
        done = native(stdout=full, env=NO_PYTHON)
    assert done.returncode == 1
    assert done.stderr.endswith("error: standard output: cannot write: No space left on device\n")


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGUSR1])
def test_a_signal_leaves_the_earlier_output_and_nothing_else(built, number):
    *header, _, body = with_channels(16, IASI_CHANNELS).split("\n", 4)
    INPUT.write_text("\n".join([*header, "400000", body * 400_000]))
    OUTPUT.write_text("earlier")
    with subprocess.Popen([built / "bin" / "Cloud_Detect"], env=os.environ | NO_PYTHON) as process:
        while not leftovers() and process.poll() is None:
            time.sleep(0.001)
        process.send_signal(number)
    assert process.returncode == -number
    assert OUTPUT.read_text() == "earlier"
    assert leftovers() == []


@given(damaged([*INPUTS, repeated(TINY, 4)]))
@settings(max_examples=many_examples.max_examples // 2)
def test_damaged_text_is_handed_over_or_read_as_the_python_reads_it(sanitized, run, data):
    INPUT.write_bytes(data)
    OUTPUT.unlink(missing_ok=True)
    done = command(program=[sanitized / "bin" / "Cloud_Detect"], env=NO_PYTHON)
    assert leftovers() == []
    if done.returncode:
        event("handed over")
        assert done.returncode == 1
        (line,) = done.stderr.splitlines()
        assert line.startswith(f"cloud-detect: error: {INPUT}: ")
        assert not OUTPUT.exists()
        return
    event("screened")
    try:
        expected = run(INPUT, chunk_size=4096)
    except CloudDetectError as error:
        pytest.fail(f"the Python refuses it: {error}")
    assert OUTPUT.read_bytes() == expected.output
    assert done.stderr == said_by(expected)
