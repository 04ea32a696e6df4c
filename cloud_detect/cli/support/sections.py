"""Help in which a command's options stand under headings."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import click

_OWN_OPTIONS = "Options"


class _Option(click.Option):
    def __init__(self, *args: Any, section: str, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.section = section


def section(heading: str) -> Callable[..., Callable[[Any], Any]]:
    """Return a `click.option` whose options are listed under ``heading``."""
    return functools.partial(click.option, cls=_Option, section=heading)


class Command(click.Command):
    """Lists first the options that have no section, and then each section in the order of its first option."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {_OWN_OPTIONS: []}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                heading = parameter.section if isinstance(parameter, _Option) else _OWN_OPTIONS
                sections.setdefault(heading, []).append(record)
        for heading, records in sections.items():
            with formatter.section(heading):
                formatter.write_dl(records, col_max=24)
