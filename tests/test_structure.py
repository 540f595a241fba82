"""What import-linter's layers leave open: circles within a layer, crowded folders, and imports in functions."""

import graphlib
from pathlib import Path

import grimp

ROOT = Path(__file__).parents[1]
PACKAGES = ("rip_workers", "rip_api")
FILES = [path for package in PACKAGES for path in (ROOT / package).rglob("*.py")]


def test_no_files_import_each_other_in_a_circle():
    graph = grimp.build_graph(*PACKAGES, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) > 200
