"""The commands. They import numpy and the kernels late, so that ``--help`` is instant, and click only for options."""

from __future__ import annotations

from cloud_detect.cli.support.process import exit_at_once, run_process


def main() -> None:
    """The ``cloud-detect`` command."""
    run_process(_run_group)


def cloud_detect_2_3() -> None:
    """The ``Cloud_Detect`` command."""
    run_process(lambda: _run_drop_in("Cloud_Detect", "2.3"))


def cads_3_2() -> None:
    """The ``CADS`` command."""
    run_process(lambda: _run_drop_in("CADS", "3.2"))


def _run_group() -> None:
    from cloud_detect.cli.support.group import cli

    cli(prog_name="cloud-detect")


def _run_drop_in(name: str, release: str) -> None:
    from cloud_detect.cli.drop_in import drop_in

    drop_in(name, release)
    exit_at_once()
