"""What import-linter's layers leave open: circles within a layer, crowded folders, and imports in functions."""

import ast
import graphlib
from collections import Counter
from pathlib import Path

import grimp
import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = ("rip_workers", "rip_api")
FILES = [path for package in PACKAGES for path in (ROOT / package).rglob("*.py")]


def test_no_files_import_each_other_in_a_circle():
    graph = grimp.build_graph(*PACKAGES, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) > 200


def test_no_folder_has_more_than_sixteen_modules():
    counts = Counter(path.parent for path in FILES if path.name != "__init__.py")
    assert not {folder: count for folder, count in counts.items() if count > 16}


@pytest.mark.slow
def test_fewer_than_fifty_imports_stand_inside_functions():
    found = {
        (path, node.lineno)
        for path in FILES
        for function in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(function, ast.FunctionDef | ast.AsyncFunctionDef)
        for node in ast.walk(function)
        if isinstance(node, ast.Import | ast.ImportFrom)
    }
    assert 0 < len(found) < 50
