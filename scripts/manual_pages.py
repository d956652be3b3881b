"""MkDocs hooks: the pages that lie outside docs/, and the API reference from the docstrings.

Links are written for the repository's layout, and the manual has all its pages in one folder.
"""

import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

import tiltcast

ROOT = Path(__file__).parent.parent
PAGES = {
    "index.md": "README.md",
    "CHANGELOG.md": "CHANGELOG.md",
    "CONTRIBUTING.md": "CONTRIBUTING.md",
}
RETURNED = [
    "pipeline.api.model.Model",
    *(f"pipeline.recordings.recording.{name}" for name in ("Recording", "Signal", "Event")),
]


def on_files(files: Files, config: Any) -> Files:
    texts = {name: (ROOT / source).read_text("utf-8") for name, source in PAGES.items()}
    texts |= {name: (ROOT / name).read_text("utf-8") for name in ("LICENSE", "CITATION.cff")}
    texts |= {"api.md": _reference(), "examples.md": _examples()}
    for name, text in texts.items():
        files.append(File.generated(config, name, content=text))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    markdown = re.sub(r"\]\((docs/|\.\./)", "](", markdown).replace("](README.md", "](index.md")
    markdown = re.sub(r"\]\(examples(?:/(\w+)\.py)?\)", _example_link, markdown)
    return markdown.replace("`\\|`", "`|`")  # only GitHub's tables need the backslash


def _example_link(found: re.Match[str]) -> str:
    return f"](examples.md#{found[1]}py)" if found[1] else "](examples.md)"


def _reference() -> str:
    public = [f"{getattr(tiltcast, name).__module__}.{name}" for name in tiltcast.__all__]
    opening = (
        "# API reference\n\nImport these names from `tiltcast`. The last four are only what the "
        "others return. [The Python interface](python.md) shows them at work."
    )
    return "\n\n".join([opening, *(f"::: {name}" for name in (*public, *RETURNED))])


def _examples() -> str:
    scripts = sorted(ROOT.glob("examples/*.py"))
    parts = [f"## {path.name}\n\n```python\n{path.read_text('utf-8')}```" for path in scripts]
    return "\n\n".join(["# Example scripts", *parts])
