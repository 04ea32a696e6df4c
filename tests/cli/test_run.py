import gzip
import io
import itertools
import re
import resource
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import cloud_detect
from cloud_detect.cli.support import console
from cloud_detect.cli.support.screening import closing_lines
from tests.support import ROOT, SAMPLES, TINY, TINY_OUTPUT, cloud_group, command, with_line

INPUT = Path("cloud_detection_input.dat")
OUTPUT = Path("cloud_detection_output.dat")
DROP_IN = [str(Path(sys.executable).with_name("Cloud_Detect"))]


@pytest.fixture(autouse=True)
def _warm_cache_and_input(run):
    run(TINY)
    INPUT.write_text(TINY)


def test_run_has_the_fortrans_file_names_and_says_that_it_used_the_defaults(tmp_path):
    done = command("run")
    assert (done.returncode, done.stdout, OUTPUT.read_bytes()) == (0, b"", TINY_OUTPUT)
    expected = f"cloud-detect: IASI settings: the defaults (no IASI_CLDDET.NL or IASI_AERDET.NL in {tmp_path})\n"
    assert done.stderr == expected


@pytest.mark.parametrize("option", [("--namelist-dir", "fix"), ("--namelist", "fix/IASI_CLDDET.NL")])
def test_run_says_which_namelists_it_used(option):
    Path("fix").mkdir()
    Path("fix/IASI_CLDDET.NL").write_text(cloud_group("R__BT_Threshold = 99.0"))
    done = command("run", *option)
    assert "IASI settings: fix/IASI_CLDDET.NL over the defaults" in done.stderr
    assert b"  1  1" not in OUTPUT.read_bytes()


def test_standard_streams():
    done = command("run", "-", "-o", "-", "--quiet", "--threads", 2, input=gzip.compress(TINY.encode()))
    assert (done.returncode, done.stdout, done.stderr) == (0, TINY_OUTPUT, "")


def test_quiet_keeps_the_warnings():
    INPUT.write_text(with_line(TINY, 6, "50 10"))
    assert re.fullmatch(r"cloud-detect: warning: .* may be swapped .*\n", command("run", "--quiet").stderr)


def test_the_drop_in_prints_the_closing_line():
    done = command(program=DROP_IN)
    assert re.fullmatch(rb"Processed      3 observations in [ \d]{5}\.\d\d seconds\n", done.stdout)
    assert OUTPUT.read_bytes() == TINY_OUTPUT
    totals = SimpleNamespace(header=SimpleNamespace(n_observations=1_000_000), flagged={})
    assert closing_lines(totals, 1.5) == "Processed ****** observations in     1.50 seconds\n"


def test_the_drop_in_fails_without_an_input():
    INPUT.unlink()
    done = command(program=DROP_IN)
    assert (done.returncode, done.stdout) == (1, b"")
    assert done.stderr == f"cloud-detect: error: {INPUT}: cannot read: No such file or directory\n"


@pytest.mark.parametrize(
    ("number", "line"), [(12, "220.0 oops"), (2, "2000000000"), (4, "2000000000"), (7, "2000000000*250.0")]
)
def test_bad_input_gets_one_line_and_status_1_in_bounded_memory(number, line):
    INPUT.write_text(with_line(TINY, number, line))
    done = command("run", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30)))
    assert done.returncode == 1
    assert re.fullmatch(r"cloud-detect: error: cloud_detection_input\.dat:\d+: .*expected.*\n", done.stderr)
    assert not OUTPUT.exists()


@pytest.mark.parametrize(
    "args", [("run", "--threads", 0), ("run", "--missing-below", "nan"), ("run", "a", "b"), ("namelist", "MODIS")]
)
def test_bad_usage_has_status_2(args):
    done = command(*args)
    assert done.returncode == 2
    assert "Usage: cloud-detect" in done.stderr


def test_version():
    assert command("--version").stdout.decode() == f"cloud-detect {cloud_detect.__version__}\n"


@pytest.mark.parametrize(
    "args", [(), *zip(("run", "batch", "convert", "namelist", "summary", "explain", "compare", "ctth"))]
)
def test_help_has_examples_and_needs_no_numpy(args):
    done = command(*args, "--help", env={"PYTHONPROFILEIMPORTTIME": "1"})
    assert b"Examples:" in done.stdout
    assert " click\n" in done.stderr
    assert " numpy\n" not in done.stderr


def test_namelist_prints_the_settings_in_effect():
    shipped = [(ROOT / "namelists" / name).read_bytes() for name in ("CRIS_CLDDET.NL", "CRIS_AERDET.NL")]
    assert command("namelist", "cris").stdout == b"\n".join(shipped)
    Path("CRIS_CLDDET.NL").write_text(cloud_group("R__BT_Threshold(2) = 0.7"))
    assert b"R__BT_Threshold(1:5) = 0.5, 0.7, 0.5, 0.5, 0.5\n" in command("namelist", "27").stdout


def test_namelist_can_be_redirected_into_the_file_that_it_would_read():
    with open("IASI_CLDDET.NL", "wb") as file:
        assert command("namelist", "IASI", stdout=file).returncode == 0
    assert command("run", "-o", "-").stdout == TINY_OUTPUT


def test_warm_cache_says_where_the_code_is():
    done = command("warm-cache")
    assert done.returncode == 0
    assert "the compiled code is ready in" in done.stderr


@pytest.mark.parametrize(("is_terminal", "seconds", "shown"), [(True, 2, True), (True, 0.1, False), (False, 2, False)])
def test_a_progress_bar_is_for_long_runs_on_a_terminal(monkeypatch, is_terminal, seconds, shown):
    stream = io.StringIO()
    stream.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", stream)
    now = [0]
    with console.Progress(enabled=True, label="Screening", clock=lambda: now[0]) as progress:
        for done in (25, 50, 100):
            progress.advance(done, 100)
            now[0] += seconds
    assert ("50%" in stream.getvalue(), bool(stream.getvalue())) == (shown, shown)


def test_a_message_does_not_break_the_bar(monkeypatch):
    stream = io.StringIO()
    stream.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", stream)
    with console.Progress(enabled=True, label="Screening", clock=itertools.count().__next__) as progress:
        progress.advance(50, 100)
        progress.say("news")
        progress.advance(100, 100)
    first, second, _ = stream.getvalue().split("\n")
    assert first.endswith("\r\033[Kcloud-detect: news")
    assert "50%" in second


@pytest.mark.parametrize(("typed", "meant"), [("sumarry", "'summary'"), (SAMPLES / "cris.dat", "'run ")])
def test_a_mistyped_command_gets_a_suggestion(cli, typed, meant):
    result = cli(typed)
    assert result.status == 2
    assert f"Did you mean {meant}" in result.err


@pytest.mark.parametrize("name", ["-", "/dev/fd/1", "link"])
def test_the_statistics_stay_out_of_flags_on_standard_output(cli, name):
    Path("link").symlink_to("/dev/stdout")
    words = "run", SAMPLES / "cads_iasi.dat", "--release", "3.2", "-o"
    assert "Processing completed" in cli(*words, "flags.dat").out
    result = cli(*words, name)
    assert result.out == Path("flags.dat").read_text()
    assert "Processing completed" in result.err


def test_a_batch_knows_its_files_by_any_name(cli):
    Path("flags").mkdir()
    Path("other.dat").write_text(TINY)
    with pytest.raises(cloud_detect.OutputError, match="also an output"):
        cli("batch", "other.dat", "--output-dir", "flags", "--report", "flags/../flags/other.out")
    Path("flags/other.out").symlink_to(INPUT.absolute())
    with pytest.raises(cloud_detect.OutputError, match="is an input"):
        cli("batch", "other.dat", INPUT, "--output-dir", "flags")
    assert INPUT.read_text() == TINY


def test_a_batch_does_not_skip_a_file_once_the_channel_grid_is_stated(cli):
    words = "batch", INPUT, "--output-dir", "flags"
    cli(*words)
    assert "1 skipped" in cli(*words).err
    assert "1 done" in cli(*words, "--irs-grid", "flown").err


def test_a_quantity_in_units_may_be_spelt_as_its_option_is(cli):
    assert cli("run", "--units", "boundary-layer-top=levels").status == 0
    assert OUTPUT.read_bytes() == TINY_OUTPUT
