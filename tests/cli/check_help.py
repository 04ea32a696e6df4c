"""The style of the commands' help. This checks prose and not behaviour, so `make lint` runs it."""

import re

import click
import pytest

from cloud_detect.cli.support.group import cli as commands

NAMES = commands.list_commands(click.Context(commands))


@pytest.mark.parametrize("name", NAMES)
def test_every_option_has_a_sentence(name):
    for parameter in commands.get_command(click.Context(commands), name).params:
        if isinstance(parameter, click.Option):
            assert re.fullmatch(r"[A-Z]\S*( \S+){4,}\.", parameter.help or ""), parameter.name


@pytest.mark.parametrize("name", NAMES)
def test_no_heading_has_a_heap_of_options(cli, name):
    sections = cli(name, "--help").out.partition("Options:")[2].split("\n\n")
    assert all(1 <= len(re.findall(r"(?m)^  -", section)) <= 10 for section in sections)
