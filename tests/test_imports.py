"""Imports run one way. The source is read, so imports inside functions count too."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
MAY_USE = {
    "gnss": set(),
    "formats": {"gnss"},
    "ionosphere": {"formats", "gnss"},
    "tec": {"ionosphere", "formats", "gnss"},
    "clocks": {"formats", "gnss"},
    "simulation": {"formats", "gnss"},
}
NOT_FOR_THE_LIBRARY = {"celery", "click", "django", "plotly", "tecweb", "tests"}


def imports(source, package):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def forbidden(source, package):
    layer = package.partition(".")[2].partition(".")[0]
    closed = MAY_USE.keys() - {layer} - (MAY_USE[layer] if layer else set())
    return [
        name
        for name in imports(source, package)
        if (parts := [*name.split("."), ""])[0] in NOT_FOR_THE_LIBRARY
        or (parts[0] == "processing" and parts[1] in closed)
    ]


def test_the_library_imports_only_downwards():
    paths = [path.relative_to(ROOT) for path in (ROOT / "processing").rglob("*.py")]
    found = {
        str(path): forbidden((ROOT / path).read_text(), ".".join(path.parent.parts))
        for path in paths
    }
    assert "processing/gnss/time.py" in found
    assert {path: names for path, names in found.items() if names} == {}


@pytest.mark.parametrize(
    "source",
    ["import django.db", "def f():\n from processing import tec", "from ..tec.links import Links"],
)
def test_a_wrong_import_is_seen(source):
    assert forbidden(source, "processing.formats")
