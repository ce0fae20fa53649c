"""The folders import one way, and the core stands on numpy, scipy and pandas alone."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from importlib.util import resolve_name

import pytest

from tests.support import ROOT

#: Each folder or file imports only from those after it.
FLOW = {
    "pages": "explore field learn controls results session",
    "survar": "cli charts wording papers studies fieldwork planning findings reading",
    "survar_core": "verbs intervals variance weighting designs engine populations common",
}
ORDER = [f"{package}.{folder}" for package, folders in FLOW.items() for folder in folders.split()]


def imports(package):
    """(module, what it imports) throughout a package. An imported name ends the second."""
    for path in (ROOT / package).rglob("*.py"):
        parts = path.relative_to(ROOT).with_suffix("").parts
        module = ".".join(parts).removesuffix(".__init__")
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((module, alias.name) for alias in node.names)
            if isinstance(node, ast.ImportFrom):
                source = resolve_name("." * node.level + (node.module or ""), ".".join(parts[:-1]))
                yield from ((module, f"{source}.{alias.name}") for alias in node.names)


def folder(name):
    return ".".join(name.split(".")[:2])


@pytest.mark.parametrize("package", FLOW)
def test_folders_import_only_from_those_below(package):
    found = {path.parent.name for path in (ROOT / package).glob("*/__init__.py")}
    assert found <= set(FLOW[package].split())
    steps = [
        (ORDER.index(folder(source)) - ORDER.index(folder(module)), module, source)
        for module, source in imports(package)
        if folder(module) in ORDER and folder(source) in ORDER
    ]
    assert min(steps)[0] == 0, min(steps)


@pytest.mark.parametrize("package", ["survar", "survar_core"])
def test_no_modules_import_each_other(package):
    graph = TopologicalSorter()
    for module, source in imports(package):
        is_module = (ROOT / source.replace(".", "/")).with_suffix(".py").exists()
        if module != package:  # it is the face of all the others
            graph.add(module, source if is_module else source.rpartition(".")[0])
    assert "survar_core.engine.layout" in graph.static_order()  # raises on a circle


@pytest.mark.parametrize("package", ["tests", *FLOW])
def test_nothing_imports_a_test_or_a_private_name(package):
    names = {part for _, source in imports(package) for part in source.split(".")}
    assert names and not [it for it in names if it.startswith(("test_", "_")) and it[:2] != "__"]


def test_the_core_imports_only_numpy_scipy_and_pandas():
    used = {source.partition(".")[0] for _, source in imports("survar_core")}
    assert used - sys.stdlib_module_names == {"numpy", "scipy", "pandas", "survar_core"}


@pytest.mark.parametrize(("module", "absent"), [("survar_core", "survar"), ("survar.cli", "pages")])
def test_importing_a_package_loads_nothing_above_it(module, absent):
    unwanted = {absent, "streamlit", "plotly"}
    program = f"import sys, {module}; print({unwanted} & set(sys.modules))"
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True)
    assert printed.strip() == "set()"
