"""The folders import one way, and the pages use only what each folder of the core offers."""

import ast
from graphlib import TopologicalSorter
from importlib.util import resolve_name

import pytest
from browser import ROOT

#: Each imports only from those after it.
FLOW = {
    "survar_core": "papers studies analyses simulation intervals variance estimators designs reading populations common",
    "pages": "explore field learn controls results charts session wording",
}


def imports(package):
    """(module, module that it imports, name) throughout a package."""
    for path in (ROOT / package).rglob("*.py"):
        parts = path.relative_to(ROOT).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom):
                source = resolve_name("." * node.level + (node.module or ""), ".".join(parts[:-1]))
                yield from ((".".join(parts), source, alias.name) for alias in node.names)


@pytest.mark.parametrize("package", FLOW)
def test_folders_import_only_from_those_below(package):
    rank = {f"{package}.{folder}": k for k, folder in enumerate(FLOW[package].split())}

    def folder(name):
        return ".".join(name.split(".")[:2])

    steps = [
        (rank[folder(f"{source}.{name}")] - rank[folder(module)], module, source)
        for module, source, name in imports(package)
        if module.count(".") > 1 and folder(f"{source}.{name}") in rank
    ]
    assert min(steps)[0] == 0, min(steps)


def test_no_modules_of_the_core_import_each_other():
    graph = TopologicalSorter()
    for module, source, _ in imports("survar_core"):
        graph.add(module, source)
    assert "survar_core.designs.replacing" in graph.static_order()  # raises on a circle


def test_the_pages_import_only_from_the_faces_of_the_cores_folders():
    used = {source for _, source, _ in imports("pages") if source.startswith("survar_core")}
    assert used and all((ROOT / source.replace(".", "/")).is_dir() for source in used), used
