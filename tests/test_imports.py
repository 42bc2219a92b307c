"""Imports run one way. The source is read, so imports inside functions count too."""

import ast
from functools import cache
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
SHARED = {"__version__", "checkpoints", "columns", "errors", "jobs", "settings", "shelf"}
PACKAGES = {
    "estimation": set(),
    "gnss": {"estimation"},
    "formats": {"gnss"},
    "ionosphere": {"formats", "gnss", "estimation"},
    "tec": {"ionosphere", "formats", "gnss", "estimation"},
    "baselines": {"tec", "ionosphere", "formats", "gnss", "estimation"},
    "clocks": {"formats", "gnss", "estimation"},
    "simulation": {"formats", "gnss"},
}
NOT_FOR_THE_LIBRARY = {"celery", "click", "django", "plotly", "tecweb", "tests"}


def in_order(*levels):
    """Each part may use those of earlier levels, and none beside it."""
    parts = [level.split() for level in levels]
    return {part: set().union(*parts[:n]) for n, level in enumerate(parts) for part in level}


# For the parts of each package, the other parts that they may use.
MAY_USE = {
    "processing": dict.fromkeys(SHARED, SHARED)
    | {name: used | SHARED for name, used in PACKAGES.items()},
    "processing.tec": in_order(
        *("plan", "links", "arcs", "slips", "multipath", "levelling", "dcb", "station"),
        *("results", "products", "settings", "day", "batch", "api"),
    ),
    "tecweb": in_order(
        *("celery wsgi", "web", "accounts", "publisher", "datasets", "runs"),
        *("tec slips clocks baselines archives", "slices"),
        *("ops", "api settings", "urls cli", "__main__"),
    ),
}


def imports(source, package, with_annotations=True):
    tree = ast.parse(source)
    if not with_annotations:
        tree.body = [
            node
            for node in tree.body
            if not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING")
        ]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


@cache
def imports_by_module(top, with_annotations=True):
    found = {}
    for path in (ROOT / top).rglob("*.py"):
        package = ".".join(path.relative_to(ROOT).parent.parts)
        module = package if path.stem == "__init__" else f"{package}.{path.stem}"
        found[module] = set(imports(path.read_text(), package, with_annotations))
    return found


def part_of(name, package):
    return name[len(package) + 1 :].partition(".")[0] if name.startswith(f"{package}.") else None


def against_the_order(modules, package):
    """A package's own `__init__` runs before all its parts, and so may use none."""
    return sorted(
        f"{module} imports {name}"
        for module, names in modules.items()
        if (own := part_of(module, package)) or module == package
        for name in names
        if (used := part_of(name, package)) in MAY_USE[package]
        and used not in {own, *MAY_USE[package].get(own, ())}
    )


def circle(modules):
    """A name that is no module counts as the module that holds it."""
    graph = {
        module: {name if name in modules else name.rpartition(".")[0] for name in names}
        for module, names in modules.items()
    }
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1]
    return []


@pytest.mark.parametrize("package", MAY_USE)
def test_imports_run_only_downwards(package):
    modules = imports_by_module(package.partition(".")[0])
    parts = {part_of(module, package) for module in modules} - {None}
    assert len(parts) > 5
    assert parts <= MAY_USE[package].keys(), "give the new part its place in MAY_USE"
    assert against_the_order(modules, package) == []


def test_the_library_needs_no_application():
    used = {
        name.partition(".")[0]
        for names in imports_by_module("processing").values()
        for name in names
    }
    assert "numpy" in used
    assert used & NOT_FOR_THE_LIBRARY == set()


def test_the_library_has_no_circle():
    """An import under TYPE_CHECKING never runs, so it must keep the order but closes no circle."""
    assert circle(imports_by_module("processing", with_annotations=False)) == []


@pytest.mark.parametrize(
    ("package", "module", "source"),
    [
        ("processing", "processing.formats.sp3", "def f():\n from processing import tec"),
        ("processing", "processing.formats.sp3", "from ..tec.links import Links"),
        ("processing", "processing.columns", "import processing.gnss.time"),
        ("processing.tec", "processing.tec.dcb.day", "from ..station.tables import StationDay"),
        ("tecweb", "tecweb.runs.views", "def f():\n from tecweb.cli import options"),
        ("tecweb", "tecweb.slips.kind", "from tecweb.tec import kind"),
    ],
)
def test_a_wrong_import_is_seen(package, module, source):
    assert against_the_order({module: set(imports(source, module.rpartition(".")[0]))}, package)


def test_a_circle_is_seen():
    assert circle({"p.a": {"p.b.f"}, "p.b": {"p.c"}, "p.c": {"p.a.g", "numpy"}})
    assert not circle({"p.a": {"p.b.f"}, "p.b": {"numpy"}})
