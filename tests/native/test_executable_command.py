"""The native cloud-detect does a plain run as the Python command would, and gives that command all else."""

import contextlib
import gzip
import os
import pty
import re
import shlex
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.native.support import NO_PYTHON
from tests.native.test_executable import (
    DOUBTFUL,
    IASI_CHANNELS,
    INPUT,
    NAMELIST,
    OUTPUT,
    SUSPICIOUS,
    leftovers,
    with_channels,
    without_compiling,
)
from tests.support import TINY, TINY_OUTPUT, cloud_group, command

PYTHON_COMMAND = Path(sys.executable).with_name("cloud-detect")
ODD_NAME = 'a "b" {total:,} %s \\ \t\n\x1b\x01\x02 é \x85 \u202e 😀 \udcff\udcc3 \udced\udca0\udc80.txt'


@pytest.fixture
def program(built):
    return built / "bin" / "cloud-detect"


def outcome(program, words, env=None):
    """Return all that a command does in a new folder, which always has the same name."""
    shutil.rmtree("work", ignore_errors=True)
    folder = Path("work")
    (folder / "sub").mkdir(parents=True)
    texts = {INPUT: TINY, "in": SUSPICIOUS["two empty bands"], ODD_NAME: SUSPICIOUS["surplus observations"]}
    texts |= {"index": DOUBTFUL["index"][0], "cut": TINY[:-20], "sub/old": "earlier", "old": "another"}
    texts[NAMELIST] = cloud_group("R__BT_Threshold(1) = 0")
    for name, text in texts.items():
        (folder / name).write_text(text)
    (folder / "packed").write_bytes(gzip.compress(TINY.encode(), mtime=0))
    (folder / "sub/link").symlink_to("old")
    (folder / "dangling").symlink_to("nothing")
    with open(folder / "log", "ab") as log:
        log.write(b"earlier")
        log.flush()
        done = command(*words, program=[program], cwd=folder, env=env, stdout=log, input=TINY.encode())
    files = {path: (path.is_symlink(), path.read_bytes()) for path in folder.rglob("*") if path.is_file()}
    return done.returncode, without_compiling(done), files


PLAIN = [
    "run",
    "run -q in",
    "run --output=new in --quiet",
    "run -onew.nc.txt ./in --output sub/../last",
    "run index -o=x",
    "run in -o sub/link",
    "run in -o /dev/null",
    shlex.join(["run", ODD_NAME, "-o", f"sub/{ODD_NAME}"]),
]


@pytest.mark.parametrize("line", PLAIN, ids=ascii)
def test_a_plain_run_needs_no_python_once_the_namelists_are_known(program, line):
    words = shlex.split(line)
    expected = outcome(PYTHON_COMMAND, words)
    assert expected[0] == 0
    assert outcome(program, words) == expected
    assert outcome(program, words, NO_PYTHON) == expected


OTHERS = [
    "",
    "--version",
    "run in -h",
    "run in old",
    "run in -o",
    "run in -o -q",
    "run in -o ''",
    "run - -o -",
    "run in -o /dev/fd/1",
    "run in -o new.BZ2",
    "run in -o ./in",
    f"run in -o {NAMELIST}",
    "run in -o absent/new",
    "run in -o dangling",
    "run absent",
    "run cut -o old",
    "run packed -q",
]


@pytest.mark.parametrize("line", OTHERS)
def test_any_other_command_line_ends_as_the_pythons(program, line):
    words = shlex.split(line)
    assert outcome(program, words) == outcome(PYTHON_COMMAND, words)


@pytest.mark.parametrize("name", ["a.nc", "a.NC4", ".nc", "a.gz", "a.nc.xz", "a.zst"])
def test_an_output_of_another_format_is_left_to_the_python(program, name):
    INPUT.write_text(TINY)
    assert command("run", "-o", name, program=[program], env=NO_PYTHON).returncode == 1
    assert not Path(name).exists()


def test_every_argument_reaches_the_python_and_path_is_not_searched(program):
    words = [f"--absent-{number}" if number == 4999 else "-q" for number in range(5000)]
    done = command("run", *words, program=[program], env={"PATH": str(program.parent)})
    assert done.returncode == 2
    assert "--absent-4999" in done.stderr


@given(st.lists(st.binary(max_size=4) | st.text(max_size=2).map(str.encode), max_size=4).map(b"".join))
@settings(max_examples=20)
def test_any_name_is_printed_as_the_python_prints_it(sanitized, run, ending):
    name = os.fsdecode(b"in" + re.sub(b"[\0/]", b"", ending))
    Path(name).write_text(TINY + TINY)
    done = command("run", name, "-q", program=[sanitized / "bin" / "cloud-detect"], env=NO_PYTHON)
    (warning,) = run(Path(name)).warnings
    assert done.stderr == f"cloud-detect: warning: {warning}\n".encode(errors="backslashreplace").decode()


@pytest.mark.parametrize("name", ["cloud-detect", "screen"])
@pytest.mark.parametrize("make", [os.symlink, shutil.copy])
def test_it_works_through_a_link_or_a_copy(program, make, name):
    make(program, name)
    Path("in").write_text(TINY)
    done = command("run", "in", program=[f"./{name}"], env=NO_PYTHON)
    assert (done.returncode, done.stdout) == (0, b"")
    assert OUTPUT.read_bytes() == TINY_OUTPUT


def test_a_copy_of_the_drop_in_under_another_name_is_still_the_drop_in(program):
    shutil.copy(program.with_name("Cloud_Detect"), "screen")
    INPUT.write_text(TINY)
    assert command(program=["./screen"], env=NO_PYTHON).stdout.startswith(b"Processed")


def share_written():
    """Return the share of an unfinished output that is there, of 60,000 observations."""
    with contextlib.suppress(FileNotFoundError):
        return sum(path.read_bytes().count(b"ObNumber") for path in leftovers()) / 60_000
    return 0


@pytest.mark.parametrize("options", [[], ["--quiet"]])
def test_a_long_run_on_a_terminal_shows_progress_unless_it_is_quiet(program, options):
    *header, _, body = with_channels(16, IASI_CHANNELS).split("\n", 4)
    INPUT.write_text("\n".join([*header, "60000", (body + " " * 200 + "\n") * 60_000]))
    terminal, other_end = pty.openpty()
    for _ in range(20):  # On a busy machine, a run may be nearly over before it can be held up.
        with subprocess.Popen([program, "run", *options], stderr=other_end, env=os.environ | NO_PYTHON) as process:
            while not share_written() and process.poll() is None:
                time.sleep(0.001)
            process.send_signal(signal.SIGSTOP)
            time.sleep(0.6)
            is_in_time = 0 < share_written() < 0.5
            process.send_signal(signal.SIGCONT)
        if is_in_time:
            break
    os.write(other_end, b"\0")
    shown = b""
    while not shown.endswith(b"\0"):
        shown += os.read(terminal, 1 << 16)
    os.close(terminal)
    os.close(other_end)
    assert process.returncode == 0
    assert bool(re.search(rb"\rScreening  \[#*-+\] +\d+%.*\[#+\]  100%.*\ncloud-detect: IASI", shown)) == (not options)
    assert (b"Screening" in shown) == (not options)
