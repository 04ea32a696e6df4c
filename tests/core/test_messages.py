"""Errors and warnings have fields, and are worded for whoever reads them."""

import ast
import dataclasses
import pickle
import re
import subprocess
from pathlib import Path

import pytest

import cloud_detect
from cloud_detect.core.errors import errors_about, message_of
from cloud_detect.core.messages import Message, Option, shell_word
from tests.support import ROOT, SAMPLES, TINY, with_line
from tests.user_files import BACKGROUND, cris, ioda, save, without


@pytest.mark.parametrize(
    ("option", "for_command", "for_python"),
    [
        (Option("corrected", True), "--corrected", "corrected=True"),
        (Option("missing_below", 100), "--missing-below 100", "missing_below=100"),
        (Option("height_units", "km up"), "--height-units 'km up'", "height_units='km up'"),
        (Option("height_table", placeholder="FILE"), "--height-table FILE", "height_table=..."),
        (Option("units", {"noise": "K"}), "--units noise=K", "units={'noise': 'K'}"),
    ],
)
def test_the_two_spellings(option, for_command, for_python):
    assert Message(option).for_command() == for_command
    assert Message(option).for_python() == for_python


def test_python_is_told_of_a_keyword_and_the_command_of_an_option(refusal):
    observations = cloud_detect.read_observations(SAMPLES / "cris.dat")
    with pytest.raises(cloud_detect.InputError, match=r"\(land_fraction=\.\.\.\)") as caught:
        cloud_detect.screen(observations, cloud_detect.load_settings("CrIS", release="3.2"))
    assert caught.value.option == "land_fraction"
    assert "(--land-fraction VARIABLE or NUMBER)" in refusal(save(ioda(observations)), release="3.2")


def test_an_error_has_its_file_and_line_in_another_process_too():
    Path("input.dat").write_text(with_line(TINY, 7, "220.0 oops"))
    with pytest.raises(cloud_detect.InputError, match=r"^input\.dat:7: observation 1") as caught:
        cloud_detect.read_observations("input.dat")
    error = pickle.loads(pickle.dumps(caught.value))
    assert error.file == "input.dat"
    assert error.line == 7
    assert str(error) == str(caught.value)


def test_a_warning_has_its_kind_and_count():
    observations = cris()
    observed = observations.observed.copy()
    observed[[1, 4], 0] = 50
    with pytest.warns(cloud_detect.CloudDetectWarning, match="missing_below=100") as caught:
        cloud_detect.screen(dataclasses.replace(observations, observed=observed))
    (record,) = caught
    assert record.message.kind == "too_cold"
    assert record.message.count == 2
    assert record.filename == __file__


def test_a_place_is_given_once_whatever_the_text_starts_with():
    with pytest.raises(cloud_detect.InputError) as caught, errors_about("outer"), errors_about("observed"):
        raise cloud_detect.InputError("observed: expected numbers")
    assert message_of(caught.value).for_command() == "observed: observed: expected numbers"


def test_nothing_below_the_commands_spells_an_option():
    spelt = []
    for path in (ROOT / "cloud_detect").rglob("*.py"):
        nodes = [] if "cli" in path.relative_to(ROOT).parts else list(ast.walk(ast.parse(path.read_text())))
        docstrings = [node.value for node in nodes if isinstance(node, ast.Expr)]
        texts = [node for node in nodes if isinstance(node, ast.Constant) and node not in docstrings]
        spelt += [f"{path.name}:{text.lineno}" for text in texts if re.search(r"(?<![\w-])--[a-z]", str(text.value))]
    assert spelt == []


def test_a_shell_reads_an_odd_name_back():
    name = "it's a\\b\x1b[2K\n7é"
    assert shell_word(name).isprintable()
    assert subprocess.check_output(["bash", "-c", f"printf %s {shell_word(name)}"]) == name.encode()


@pytest.mark.parametrize("command", [["inspect"], ["run"], ["explain", "--obs", "1", "--background", "sim\x1b[2K\x15"]])
def test_control_characters_from_a_file_never_reach_the_terminal(cli, command):
    h5py = pytest.importorskip("h5py")
    variables = ioda(cris())
    held = save(without(variables, BACKGROUND) | {"sim/brightnessTemperature": variables[BACKGROUND]}, "odd\x07.nc")
    with h5py.File(held, "a") as file:
        file.move("sim", "sim\x1b[2K\x15")
    try:
        printed = "".join(cli(*command, held)[1:])
    except cloud_detect.InputError as error:
        printed = str(error)
    assert "sim\\x1b[2K\\x15" in printed
    assert printed.replace("\n", "").isprintable()
