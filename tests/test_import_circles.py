"""No module imports itself by way of others, even by an import inside a function."""

import ast
from graphlib import CycleError, TopologicalSorter

from tests.support import ROOT


def imports_of(tree, modules):
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                dotted = f"{node.module}.{alias.name}"
                yield dotted if dotted in modules else node.module


def circles_in(sources):
    graph = {name: set(imports_of(ast.parse(text), sources)) for name, text in sources.items()}
    circles = []
    while True:
        try:
            TopologicalSorter(graph).prepare()
        except CycleError as error:
            circle = error.args[1]
            circles.append(circle[::-1])
            graph[circle[1]].remove(circle[0])
        else:
            return circles


def test_the_source_has_no_import_circle():
    source = ROOT / "src"
    sources = {
        ".".join(path.relative_to(source).with_suffix("").parts).removesuffix(".__init__"): (
            path.read_text("utf-8")
        )
        for path in source.rglob("*.py")
    }
    assert "noroshi.places.gazetteer" in sources
    assert circles_in(sources) == []


def test_a_late_import_counts():
    (circle,) = circles_in({"p.a": "from p.b import x", "p.b": "def f():\n    from p import a"})
    assert set(circle) == {"p.a", "p.b"}
