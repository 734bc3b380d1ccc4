import ast
from pathlib import Path

import pytest

import gatefid
import gatefid.devices

SOURCE = Path(gatefid.__file__).parent
LAYERS = [
    "text",
    "quantum",
    "targets",
    "experiment",
    "planning",
    "analysis",
    "devices",
    "files",
    "report",
    "workflow",
    "cli",
]


@pytest.mark.parametrize("layer", LAYERS)
def test_a_package_imports_only_those_before_it(layer):
    barred = set(LAYERS[LAYERS.index(layer) + 1 :])
    if layer == "devices":
        barred |= {"planning", "analysis"}
    for path in (SOURCE / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("gatefid."):
                assert node.module.split(".")[1] not in barred, path


@pytest.mark.parametrize("package", [gatefid, gatefid.devices])
def test_every_public_name_exists_and_is_documented(package):
    for name in package.__all__:
        assert getattr(package, name).__doc__, name
    assert not hasattr(package, "nothing_of_the_kind")
