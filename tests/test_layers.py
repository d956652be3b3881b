import ast
from collections import Counter
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name

import pytest

import pipeline
from pipeline.installation import LAYERS
from pipeline.locations import PACKAGE
from pipeline.settings.task_list import TASKS

SOURCES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path.read_text("utf-8")
    for path in PACKAGE.rglob("*.py")
}
LEAVES = {path.stem for path in PACKAGE.glob("*.py")} | {"__version__"}


def imported_names(source, package):
    """However an import is written, also inside a function or under `TYPE_CHECKING`."""
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names += [f"{module}.{alias.name}" for alias in node.names]
    return names


def imported_parts(source, package):
    """The first name after `pipeline` in each import."""
    names = imported_names(source, package)
    return {name.split(".")[1] for name in names if name.startswith("pipeline.")}


def circle(sources):
    """Modules, of those whose sources are given by name, that import each other in a ring."""
    graph = {}
    for module, source in sources.items():
        names = imported_names(source, module.rpartition(".")[0])
        graph[module] = {part for name in names for part in (name, name.rpartition(".")[0])}
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1]
    return []


@pytest.mark.parametrize(
    "statement",
    [
        "from ..reports.page import Page",
        "from .. import reports",
        "from pipeline import reports",
        "import pipeline.reports.page",
        "def late():\n    from ..reports import page",
    ],
)
def test_every_form_of_import_is_seen(statement):
    assert imported_parts(statement, "pipeline.learning") == {"reports"}


def test_a_folder_imports_only_from_those_above_it():
    """The cache's code version counts on this."""
    for source in PACKAGE.rglob("*.py"):
        folders = source.relative_to(PACKAGE).parts[:-1]
        allowed = LAYERS[: LAYERS.index(folders[0]) + 1] if folders else ()
        if folders[:1] == ("runtime",):
            allowed = ("plugins", "runtime")  # it knows nothing of tilt tests
        package = ".".join(["pipeline", *folders])
        imported = imported_parts(source.read_text(encoding="utf-8"), package)
        assert imported <= {*LEAVES, *allowed}, source


def test_no_modules_import_each_other_in_a_circle():
    hidden = {"p.a": "if TYPE_CHECKING:\n    from p.b import B", "p.b": "def f(): from . import a"}
    assert set(circle(hidden)) == {"p.a", "p.b"}
    assert circle(SOURCES) == []


def test_no_two_files_share_a_name():
    names = Counter(module.rpartition(".")[2] for module in SOURCES)
    assert {name for name, count in names.items() if count > 1} == {"__init__"}


@pytest.mark.parametrize(
    ("library", "home"),
    [("hydra", "cli.hydra_internals"), ("openpyxl", "recordings.tables.workbooks")],
)
def test_a_librarys_private_modules_are_imported_in_one_file(library, home):
    def is_private(name):
        return name.startswith(f"{library}.") and "._" in name

    users = [m for m, text in SOURCES.items() if any(map(is_private, imported_names(text, m)))]
    assert users == [f"pipeline.{home}"]


def test_every_task_is_listed_and_shown_in_the_help(tiltcast):
    assert TASKS.keys() == {path.stem for path in PACKAGE.glob("tasks/[!_]*.py")}
    assert f"task: {', '.join(TASKS)}" in " ".join(tiltcast("--help").out.split())


def test_every_public_name_exists():
    assert [getattr(pipeline, name).__name__ for name in pipeline.__all__] == pipeline.__all__
