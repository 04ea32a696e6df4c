"""A batch in one process."""

import contextlib
import gzip
import json
import os
import re
import sys
from pathlib import Path

import pytest
import zstandard

from cloud_detect.core.errors import CloudDetectError, message_of
from tests.support import SAMPLES, TINY, TINY_OUTPUT, cloud_group, command, with_line

OUT = ("--output-dir", "out")


def test_one_bad_file_does_not_stop_the_rest(cli, granules):
    expected = granules(3)
    Path("in/g001.dat").write_text(with_line(TINY, 7, "oops"))
    result = cli("batch", *expected, "absent.dat", *OUT)
    assert result.status == 1
    assert "in/g001.dat:7: observation 1: expected value 1 of 8" in result.err
    assert re.match("cloud-detect: warning: 1 of 4 .* absent.dat", result.err)
    assert "error: absent.dat: cannot read: No such file" in result.err
    assert result.err.endswith("4 files: 2 done, 0 skipped, 2 failed; the report is out/batch-report.json\n")
    assert result.err.count("IASI settings: the defaults") == 1
    assert {path.name: path.read_bytes() for path in Path("out").glob("*.out")} == {
        f"{name}.out": expected[Path(f"in/{name}.dat")] for name in ("g000", "g002")
    }
    report = json.loads(Path("out/batch-report.json").read_text())
    assert (report["done"], report["skipped"], report["failed"]) == (2, 0, 2)
    done = {"input": "in/g000.dat", "output": "out/g000.out", "status": "done", "observations": 3}
    assert report["files"][0] == done | {"warnings": [], "error": None}
    assert "found 'oops'" in report["files"][1]["error"]


@pytest.mark.parametrize(("form", "suffix"), [("text", ".out"), ("netcdf", ".out.nc")])
@pytest.mark.parametrize(("release", "names"), [("2.3", ["iasi_imager", "cris", "hirs"]), ("3.2", ["cads_iasi"])])
def test_the_bytes_are_those_of_run(cli, form, suffix, release, names):
    Path("CRIS_CLDDET.NL").write_text(cloud_group("R__BT_Threshold = 0.2"))
    options = ("--release", release, "--corrected", "--quiet")
    assert cli("batch", *(SAMPLES / f"{name}.dat" for name in names), *OUT, "--format", form, *options) == (0, "", "")
    for name in names:
        cli("run", SAMPLES / f"{name}.dat", "-o", name + suffix, *options)
        assert Path("out", name + suffix).read_bytes() == Path(name + suffix).read_bytes()


def test_a_list_on_standard_input_keeps_odd_names(run):
    run(TINY)
    names = ["é ü.dat", "=1+1.txt.gz", "iasi.2020.001", os.fsdecode(b"\xff.dat")]
    for name in names:
        Path(name).write_bytes(gzip.compress(TINY.encode()))
    listing = b"\xef\xbb\xbf" + b"\r\n\r\n".join(map(os.fsencode, names))
    assert command("batch", "--inputs-from", "-", *OUT, input=listing).returncode == 0
    files = json.loads(Path("out/batch-report.json").read_text())["files"]
    assert [file["input"] for file in files] == names
    assert [file["output"] for file in files[:3]] == ["out/é ü.out", "out/=1+1.out", "out/iasi.2020.001.out"]
    assert {Path(file["output"]).read_bytes() for file in files} == {TINY_OUTPUT}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            ["a/g.dat", "x.dat", "b/g.dat.gz"],
            "a/g.dat .* b/g.dat.gz .* out/g.out.*--relative-to",
        ),
        (["g.dat", "out/g.out"], "out/g.out .* overwritten .* g.dat"),
        (["g.dat", "--relative-to", "a"], "g.dat: expected a path inside a"),
        (["--inputs-from", os.devnull], "found an empty one"),
        (["g.dat", "--namelist", "bad.nl"], "bad.nl:2: unknown name 'R__Typo'"),
        (["g.dat", "--namelist-dir", "absent"], "absent: expected a folder of namelists"),
        (["bad.nl", "--report", "./bad.nl"], "the report is also an input"),
        (["g.dat", "--report", "absent/r.json"], "absent/r.json: cannot write"),
        (["g.dat", "--report", "."], "cannot write: Is a directory"),
    ],
)
def test_what_is_refused_before_any_work(cli, arguments, message):
    Path("bad.nl").write_text(cloud_group("R__Typo = 1"))
    with pytest.raises(CloudDetectError) as caught:
        cli("batch", *arguments, *OUT)
    assert re.search(message, message_of(caught.value).for_command())
    assert not Path("out").exists()


def test_a_bad_namelist_fails_only_the_files_of_its_sensor(cli, statuses):
    inputs = (SAMPLES / "iasi_imager.dat", SAMPLES / "cris.dat")
    Path("AIRS_CLDDET.NL").symlink_to("gone")
    Path("IASI_CLDDET.NL").write_text(cloud_group("R__Typo = 1"))
    result = cli("batch", *inputs, *OUT)
    assert (result.status, statuses()) == (1, ["failed", "done"])
    (error,) = [line for line in result.err.splitlines() if "error" in line]
    assert "iasi_imager.dat: IASI_CLDDET.NL:2: unknown name 'R__Typo'" in error
    assert Path("out/cris.out").read_bytes() == (SAMPLES / "cris.expected").read_bytes()
    Path("IASI_CLDDET.NL").unlink()
    assert (cli("batch", *inputs, *OUT).status, statuses()) == (0, ["done", "skipped"])


def test_a_suffix_of_zstd_is_dropped(cli):
    Path("g.dat.zst").write_bytes(zstandard.compress(TINY.encode()))
    cli("batch", "g.dat.zst", *OUT)
    assert Path("out/g.out").read_bytes() == TINY_OUTPUT


def test_folders_can_be_mirrored(cli):
    for day in ("01", "02"):
        Path("archive", day).mkdir(parents=True)
        Path("archive", day, "input.dat").write_text(TINY)
    assert cli("batch", *Path("archive").glob("*/*"), "--relative-to", "archive", *OUT).status == 0
    assert [Path("out", day, "input.out").read_bytes() for day in ("01", "02")] == [TINY_OUTPUT] * 2


def test_a_rerun_redoes_only_what_failed_or_changed(cli, granules, statuses):
    expected = granules(5)
    _, failed, edited, removed, overwritten = expected
    failed.write_text("")
    cli("batch", *expected, *OUT)

    failed.write_text(TINY)
    before = edited.stat()
    edited.write_text(edited.read_text().replace("2.5 0.0", "7.5 0.0"))
    os.utime(edited, ns=(before.st_atime_ns, before.st_mtime_ns))
    Path("out", removed.stem + ".out").unlink()
    Path("out", overwritten.stem + ".out").write_text("something else")
    assert cli("batch", *expected, *OUT).status == 0
    assert statuses() == ["skipped", "done", "done", "done", "done"]
    assert Path("out", edited.stem + ".out").read_bytes().startswith(b"    7.500")

    cli("batch", *(path.absolute() for path in expected), *OUT, "--threads", 1)
    assert statuses() == ["skipped"] * 5


def test_a_rerun_redoes_the_files_whose_settings_changed(cli, statuses):
    def rerun(*options):
        cli("batch", SAMPLES / "iasi_imager.dat", SAMPLES / "cris.dat", *OUT, *options)
        return statuses()

    rerun()
    Path("CRIS_CLDDET.NL").write_text(cloud_group("! Nothing yet."))
    assert rerun() == ["skipped", "skipped"]
    Path("CRIS_CLDDET.NL").write_text(cloud_group("R__BT_Threshold = 0.4"))
    assert rerun() == ["skipped", "done"]
    assert rerun("--corrected") == ["done", "done"]
    assert rerun("--corrected", "--missing-below", 60) == ["done", "done"]


def test_a_damaged_journal_costs_only_time(cli, granules, statuses):
    expected = granules(3)
    cli("batch", *expected, *OUT)
    journal = Path("out/.cloud-detect-journal")
    journal.write_bytes(b'[1]\n{"output": 3}\n\xff\n' + journal.read_bytes()[:-20])
    Path("out/.cloud-detect-batch-0123.tmp").write_text("half written")
    cli("batch", *expected, *OUT)
    assert statuses() == ["skipped", "skipped", "done"]
    assert not list(Path("out").glob(".*.tmp"))
    cli("batch", *expected, *OUT)
    assert statuses() == ["skipped"] * 3


def test_without_dask_only_the_cluster_is_refused(cli, granules, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert cli("batch", *granules(1), *OUT).status == 0
    with pytest.raises(CloudDetectError, match=r"pip install '.\[cluster\]'"):
        cli("batch", *granules(1), *OUT, "--workers", 2)


def test_a_warning_that_files_share_takes_one_line(cli):
    cold = "220.0 50.0 240.0 250.0 290.0 290.0 290.0 290.0"
    for name, text in {
        "a": with_line(TINY, 7, cold),
        "b": with_line(TINY, 12, cold),
        "c": with_line(TINY, 6, "50 10"),
    }.items():
        Path(name).write_text(text)
    shared, single = cli("batch", "a", "b", "c", *OUT, "--quiet").err.splitlines()
    assert shared.startswith(
        f"cloud-detect: warning: 2 files, such as {Path.cwd()}/a: brightness temperatures below 100"
    )
    assert single.endswith("(1 of 3 observations, first in number 1)")
    assert "first in number 2" in json.loads(Path("out/batch-report.json").read_text())["files"][1]["warnings"][0]


@pytest.mark.parametrize("report", [(), ("--report", "r.json"), ("--report=r.json.gz",)])
@pytest.mark.parametrize(
    "fault",
    [("--typo",), ("--workers", 0), ("--errors", "absent", "--scheme", "bayesian"), ("--inputs-from", "no")],
)
def test_a_refused_batch_leaves_no_old_report(cli, granules, report, fault):
    batch = ("batch", *granules(1), *OUT, *report)
    cli(*batch)
    cli(*batch, "--help")
    (path,) = Path().rglob("*.json*")
    with contextlib.suppress(CloudDetectError):
        assert cli(*batch, *fault).status == 2
    assert not path.exists()


def test_a_refused_batch_removes_nothing_of_the_users(cli, granules):
    Path("mine.json").write_text('{"format_version": 1}')
    assert cli("batch", *granules(1), *OUT, "--report", "mine.json", "--typo").status == 2
    cli("batch", *granules(1), *OUT, "--report", "r.json")
    with pytest.raises(CloudDetectError, match="also an input"):
        cli("batch", "r.json", *OUT, "--report", "r.json")
    with open("r.json", "a") as log:
        assert command("batch", *OUT, "--report", "/dev/stdout", stdout=log).returncode == 2
    assert sorted(map(str, Path().glob("*.json"))) == ["mine.json", "r.json"]


def test_the_report_may_be_a_link_or_in_a_folder_that_the_batch_makes(cli, granules):
    assert cli("batch", *granules(1), "--output-dir", "a/b", "--report", "a/r.json").status == 0
    Path("link").symlink_to("a/r.json")
    cli("batch", *granules(2), *OUT, "--report", "link")
    assert json.loads(Path("a/r.json").read_text())["done"] == 2
