"""Includes and imports point one way."""

import ast
import graphlib
import re
from collections import defaultdict

import pytest
from process_support import ROOT

LAYERS = ["base", "compression", "storage", "network", "engine", "programs", "bench", "tools"]


def includes_of(path):
    return re.findall(r'(?m)^#include "windrow/(.*)"', path.read_text())


def test_no_folders_include_each_other():
    """At each depth, a folder's own files count as one more subfolder."""
    needs = defaultdict(set)
    for path in (path for layer in LAYERS for path in (ROOT / layer).rglob("*.*")):
        own = [*path.relative_to(ROOT).parts[:-1], "."]
        for included in includes_of(path):
            other = [*included.split("/")[:-1], "."]
            if other != own:
                depth = 1 + next(i for i in range(len(own)) if own[i] != other[i])
                needs["/".join(own[:depth])].add("/".join(other[:depth]))
    assert "engine/scan" in needs["engine/."]
    graphlib.TopologicalSorter(needs).prepare()


@pytest.mark.parametrize("package", ["windrow", "windrow/torch"])
def test_no_modules_import_each_other(package):
    needs = defaultdict(set)
    for path in (ROOT / "python" / package).glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.level == 1:
                needs[path.stem] |= {node.module} if node.module else {n.name for n in node.names}
    assert len(needs) > 10
    graphlib.TopologicalSorter(needs).prepare()


def test_the_engine_includes_no_network_header():
    seen, waiting = set(), ["engine/engine.h", "engine/engine.cpp"]
    while waiting:
        seen.add(name := waiting.pop())
        waiting += set(includes_of(ROOT / name)) - seen
    assert "storage/store/store.h" in seen
    assert [name for name in seen if name.startswith("network/")] == []
