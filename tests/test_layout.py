from graphlib import TopologicalSorter
from pathlib import Path

import grimp
import pytest
from importlinter.cli import lint_imports

import gatefid
import gatefid.devices


def test_a_package_imports_only_those_before_it():
    assert lint_imports(str(Path(__file__).parents[1] / "pyproject.toml"), no_cache=True) == 0


@pytest.mark.parametrize("package", [gatefid, gatefid.devices])
def test_every_public_name_exists_and_is_documented(package):
    for name in package.__all__:
        assert getattr(package, name).__doc__, name
    assert not hasattr(package, "nothing_of_the_kind")


def test_no_modules_import_each_other_in_a_circle():
    graph = grimp.build_graph("gatefid", cache_dir=None)
    imports = {each: graph.find_modules_directly_imported_by(each) for each in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) == len(graph.modules)
