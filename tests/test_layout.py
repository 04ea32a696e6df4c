"""Imports run one way."""

import ast

import pytest

from tests.support import ROOT

PACKAGE = ROOT / "cloud_detect"
#: A part may import those of later layers only. The modules that are not named come last.
LAYERS = [
    {"__main__", "__init__"},
    {"cli"},
    {"batch", "diagnostics", "library"},
    {"warming", "ctth_pipeline"},
    {"pipeline"},
    {"formats", "sounder", "hirs", "ctth"},
    {"settings"},
]


def layer(part):
    return next((number for number, parts in enumerate(LAYERS) if part in parts), len(LAYERS))


@pytest.mark.parametrize("path", sorted(PACKAGE.rglob("*.py")), ids=lambda path: str(path.relative_to(PACKAGE)))
def test_imports_run_one_way(path):
    own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
    imports = [node for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.ImportFrom)]
    names = [f"{node.module}.{alias.name}".split(".") for node in imports for alias in node.names]
    parts = {name[1] for name in names if name[0] == "cloud_detect"} - {own}
    assert [part for part in parts if layer(part) <= min(layer(own), len(LAYERS) - 1)] == []
