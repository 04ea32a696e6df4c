"""An output appears whole or not at all."""

import os
import resource
import signal
import stat
import subprocess
import time
from pathlib import Path

import pytest

from tests.support import COMMAND, TINY, TINY_OUTPUT, command, repeated, with_line

OUTPUT = Path("output.dat")


@pytest.fixture
def earlier(run):
    """An earlier output, and a warm cache."""
    run(TINY)
    OUTPUT.write_text("earlier")


def assert_untouched():
    assert OUTPUT.read_text() == "earlier"
    assert sorted(os.listdir()) == ["input.dat", "output.dat"]


def test_bad_input_after_much_good(refusal, earlier):
    refusal(with_line(repeated(TINY, 1000), 15_000, "oops"), chunk_size=1000)
    assert_untouched()


def test_a_write_that_fails_halfway(earlier):
    Path("input.dat").write_text(repeated(TINY, 1000))
    done = command(
        "run", "input.dat", "-o", OUTPUT, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9999, 9999))
    )
    assert (done.returncode, done.stderr) == (1, "cloud-detect: error: output.dat: cannot write: File too large\n")
    assert_untouched()


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="no device that is always full")
def test_a_full_disk(refusal):
    assert refusal(TINY, output="/dev/full") == "/dev/full: cannot write: No space left on device"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGUSR1, signal.SIGKILL])
def test_a_signal_in_mid_run(earlier, number):
    def restore_defaults():  # A shell ignores some of them in its background jobs.
        for other in (signal.SIGINT, signal.SIGHUP):
            signal.signal(other, signal.SIG_DFL)

    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*COMMAND, "run", "-", "-o", OUTPUT], preexec_fn=restore_defaults, **pipes) as process:
        process.stdin.write(repeated(TINY, 100_000)[:-1000].encode())
        process.stdin.flush()
        deadline = time.monotonic() + 120
        while not any(path.stat().st_size for path in Path().glob(".*.tmp")) and time.monotonic() < deadline:
            time.sleep(0.01)
        process.send_signal(number)
        assert (process.wait(), process.stderr.read()) == (-number, b"")
    if number == signal.SIGKILL:
        (leftover,) = Path().glob(".*.tmp")
        leftover.unlink()
    assert_untouched()


@pytest.mark.parametrize(("umask", "mode"), [(0o022, 0o644), (0o077, 0o600), (0o002, 0o664)])
def test_a_new_file_follows_the_umask(run, umask, mode):
    before = os.umask(umask)
    try:
        run(TINY)
    finally:
        os.umask(before)
    assert stat.S_IMODE(OUTPUT.stat().st_mode) == mode


def test_a_replaced_file_keeps_its_permissions(run, earlier):
    OUTPUT.chmod(0o640)
    assert run(TINY).output == TINY_OUTPUT
    assert stat.S_IMODE(OUTPUT.stat().st_mode) == 0o640


@pytest.mark.parametrize("exists", [True, False])
def test_a_symbolic_link_is_written_through(run, exists):
    target = Path("store/flags.dat")
    target.parent.mkdir()
    if exists:
        target.write_text("earlier")
    OUTPUT.symlink_to(target)
    run(TINY)
    assert OUTPUT.is_symlink()
    assert target.read_bytes() == TINY_OUTPUT


def test_named_pipes_in_and_out():
    os.mkfifo("in")
    os.mkfifo("out")
    with subprocess.Popen([*COMMAND, "run", "in", "-o", "out", "--quiet"]) as process:
        Path("in").write_text(TINY)
        assert Path("out").read_bytes() == TINY_OUTPUT
    assert process.returncode == 0
    assert Path("out").is_fifo()


def test_the_null_device_stays_one(run):
    assert run(TINY, output=os.devnull).output == b""
    assert Path(os.devnull).is_char_device()


@pytest.mark.parametrize("name", ["-", "/dev/stdout"])
def test_standard_output_is_appended_to(earlier, name):
    with OUTPUT.open("ab") as log:
        command("run", "input.dat", "-o", name, stdout=log)
    assert OUTPUT.read_bytes() == b"earlier" + TINY_OUTPUT


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
def test_the_input_is_not_overwritten(refusal, link):
    Path("input.dat").write_text(TINY)
    if link:
        link("input.dat", "alias")
    assert "the output is also an input" in refusal(Path("input.dat"), output="alias" if link else "./input.dat")
    assert Path("input.dat").read_text() == TINY


def test_a_namelist_is_not_overwritten(refusal):
    message = refusal(TINY, {"IASI_CLDDET.NL": "&Cloud_Detect_Coeffs /"}, output="IASI_CLDDET.NL")
    assert "the output is also an input" in message


@pytest.mark.parametrize(("name", "reason"), [("absent/output.dat", "No such file"), (".", "Is a directory")])
def test_an_output_that_cannot_be_made(refusal, name, reason):
    assert refusal(TINY, output=name).startswith(f"{name}: cannot write: {reason}")


def test_a_closed_pipe_ends_the_run_quietly(earlier):
    Path("input.dat").write_text(repeated(TINY, 10_000))
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*COMMAND, "run", "input.dat", "-o", "-"], **pipes) as process:
        assert process.stdout.readline() == TINY_OUTPUT.splitlines(keepends=True)[0]
        process.stdout.close()
        assert (process.wait(), process.stderr.read()) == (-signal.SIGPIPE, b"")
