import os
from pathlib import Path

import hypothesis
import pytest

from cloud_detect.cli.support.group import cli as commands
from cloud_detect.core.errors import CloudDetectError, message_of
from cloud_detect.core.messages import Message, Reporter
from cloud_detect.pipelines import screening
from cloud_detect.pipelines.options import resolve_options
from tests.support import ROOT, CommandResult, Outcome, Worded

os.environ.setdefault("CLOUD_DETECT_CACHE_DIR", str(ROOT / "build" / "kernels"))

hypothesis.settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(hypothesis.HealthCheck)
)
hypothesis.settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run():
    """Screen a text, bytes or a file, with namelists given as ``{file name: content}``."""

    def run(content, namelists=None, output="output.dat", **options):
        files = dict(namelists or {})
        if isinstance(content, Path):
            path = content
        else:
            path = Path("input.dat")
            files[path] = content
        for name, data in files.items():
            Path(name).write_bytes(data.encode() if isinstance(data, str) else data)
        notes = []
        warnings = []
        reporter = Reporter(lambda note: notes.append(Worded(Message(note))), warnings.append)
        screening.run(path, output, resolve_options(**{"namelist_dir": Path(), **options}), reporter)
        return Outcome(Path(output).read_bytes(), notes, list(map(Worded, warnings)))

    return run


@pytest.fixture
def refusal(run):
    """Return the one-line message with which an input is refused."""

    def refusal(*args, **options):
        with pytest.raises(CloudDetectError) as caught:
            run(*args, **options)
        message = Worded(message_of(caught.value))
        assert len(message.splitlines()) == 1
        assert not list(Path().glob(".*.tmp"))
        return message

    return refusal


@pytest.fixture
def cli(capfd):
    """Run a command in this process. Return its exit status, standard output and standard error, or raise its error."""

    def cli(*args):
        with pytest.raises(SystemExit) as ended:
            commands(list(map(str, args)), prog_name="cloud-detect")
        out, err = capfd.readouterr()
        lines = [line for line in err.splitlines(keepends=True) if "compiling" not in line]
        return CommandResult(ended.value.code, out, "".join(lines))

    return cli
