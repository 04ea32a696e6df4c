"""The names by which ``cli/ctth.py`` imports two parts of `cloud_detect.cli.support.options`."""

from cloud_detect.cli.support.options import Command, section

__all__ = ["Command", "section"]
