"""Sphinx's settings. The site builds with no network, so it has no links into other projects' inventories."""

import re

import click

import cloud_detect
from cloud_detect.cli.support.group import cli

project = "cloud-detect"
release = cloud_detect.__version__
html_title = f"{project} {release}"
html_theme = "furo"
html_show_copyright = False
html_static_path = ["static"]
html_css_files = ["manual.css"]

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "numpydoc"]
myst_heading_anchors = 3
templates_path = ["templates"]
exclude_patterns = ["templates"]

default_role = "py:obj"
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # The docstrings give each type, with its unit and shape.
python_maximum_signature_line_length = 100
numpydoc_show_class_members = False
numpydoc_attributes_as_param_list = True
numpydoc_class_members_toctree = False

CALLED_BY_USERS = ("Observations", "Profiles", "Band", "AerosolTest", "TraceGasCheck")


def add_help(app, page, source):
    """Append the help as a terminal shows it. Extensions for click lose its sections, and read its globs as markup."""
    if page != "commands":
        return
    group = click.Context(cli, info_name=project, terminal_width=88, **cli.context_settings)
    contexts = [click.Context(cli.get_command(group, name), group, name) for name in cli.list_commands(group)]
    for context in (group, *contexts):
        source[0] += f"\n## {context.command_path}\n\n```text\n{context.get_help()}\n```\n"


def trim_signature(app, what, name, value, options, signature, annotation):
    """Show a class's arguments only if users call it, and never its private ones."""
    if what in ("class", "exception") and name.rpartition(".")[2] not in CALLED_BY_USERS:
        return "", annotation
    return signature and re.sub(r", _\w+=None", "", signature), annotation


def setup(app):
    app.connect("autodoc-process-signature", trim_signature, priority=0)
    app.connect("source-read", add_help)
