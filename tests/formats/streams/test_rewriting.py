"""An input that changes while it is read."""

import gzip
import os
import shutil
import time
from pathlib import Path

import pytest

import cloud_detect
from cloud_detect.formats.streams.source import Source, open_source
from cloud_detect.pipelines import screening
from tests.support import SAMPLES, TINY

INPUT = Path("held")
INPUTS = ["iasi_imager.dat", "iasi_imager.dat.gz", "iasi_ioda.nc4", "iasi_feedback.odb"]


def overwrite(data, offset=0):
    with open(INPUT, "r+b") as file:
        file.seek(offset)
        file.write(data)


def overwrite_and_restore_the_time():
    time.sleep(0.02)  # The time of change must have ticked.
    overwrite(INPUT.read_bytes()[:10])
    os.utime(INPUT, (1e9, 1e9))


REWRITES = {
    "time put back": overwrite_and_restore_the_time,
    "same size": lambda: overwrite(INPUT.read_bytes().replace(b"250.", b"251.")),
    "garbled": lambda: overwrite(b"?" * (INPUT.stat().st_size - 5000), 5000),
    "grown": lambda: overwrite(b"\n", INPUT.stat().st_size),
    "cut": lambda: os.truncate(INPUT, 5000),
}
HARMLESS = {
    "replaced": lambda: os.replace(shutil.copy(SAMPLES / "cris.dat", "next"), INPUT),
    "moved": lambda: INPUT.rename("done"),
    "unlinked": INPUT.unlink,
    "chmod": lambda: INPUT.chmod(0o400),
    "linked": lambda: os.link(INPUT, "other"),
}


def hold(name):
    data = (SAMPLES / name.removesuffix(".gz")).read_bytes()
    INPUT.write_bytes(gzip.compress(data) if name.endswith(".gz") else data)
    os.utime(INPUT, (1e9, 1e9))  # The clock of a file system may tick more slowly than these tests run.
    return INPUT


@pytest.fixture
def after(monkeypatch):
    """Have something happen as soon as a function has returned."""

    def after(owner, name, event):
        function = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *args: (function(*args), event())[0])

    return after


@pytest.mark.parametrize("name", INPUTS)
@pytest.mark.parametrize("change", REWRITES)
def test_a_rewritten_input_is_the_error_and_leaves_no_output(refusal, after, name, change):
    after(Source, "__init__", REWRITES[change])
    message = refusal(hold(name))
    assert (message.kind, message.file, os.listdir()) == ("input_changed", "held", ["held"])


def test_the_library_refuses_it_too(after):
    after(Source, "__init__", REWRITES["same size"])
    with pytest.raises(cloud_detect.InputError) as caught:
        cloud_detect.read_observations(hold(INPUTS[0]))
    assert caught.value.kind == "input_changed"


@pytest.mark.parametrize("moment", [(Source, "__init__"), (screening, "start_reading")], ids=["opened", "planned"])
@pytest.mark.parametrize(("name", "form"), [*((name, "text") for name in INPUTS), ("iasi_ioda.nc4", "ioda")])
@pytest.mark.parametrize("change", HARMLESS)
def test_a_file_that_keeps_its_bytes_is_read_whole(run, after, moment, name, form, change):
    expected = run(hold(name), output_format=form).output
    after(*moment, HARMLESS[change])
    assert run(INPUT, output_format=form).output == expected


def test_a_change_after_the_output_took_its_name_is_no_error(run, after):
    expected = run(TINY).output
    INPUT.write_text(TINY)
    after(os, "replace", REWRITES["cut"])
    assert run(INPUT).output == expected


def test_an_input_that_was_closed_does_not_concern_later_outputs(run):
    with open_source(hold(INPUTS[0])):
        pass
    REWRITES["cut"]()
    assert run(TINY).output
