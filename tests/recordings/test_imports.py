import ast
from graphlib import TopologicalSorter

from pipeline.folders import PACKAGE


def imported(source):
    """Every dotted name, also inside a function or under `TYPE_CHECKING`."""
    for node in ast.walk(ast.parse(source.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))


def test_the_modules_import_each_other_in_no_circle():
    graph = {
        ".".join(source.relative_to(PACKAGE.parent).with_suffix("").parts): set(imported(source))
        for source in (PACKAGE / "recordings").rglob("*.py")
    }
    order = list(TopologicalSorter(graph).static_order())  # raises on a circle
    assert order.index("pipeline.recordings.export") < order.index("pipeline.recordings.reading")
