import ast
from importlib.util import resolve_name

import pytest

import pipeline
from pipeline.installation import LAYERS
from pipeline.locations import PACKAGE

LEAVES = {path.stem for path in PACKAGE.glob("*.py")} | {"__version__"}


def imported_parts(source, package):
    """The first name after `pipeline` in each import, however that is written."""
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names += [f"{module}.{alias.name}" for alias in node.names]
    return {name.split(".")[1] for name in names if name.startswith("pipeline.")}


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


def test_every_public_name_exists():
    assert [getattr(pipeline, name).__name__ for name in pipeline.__all__] == pipeline.__all__
