"""The manual's links lead somewhere, its commands are sound, and three of its pages run."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pandas as pd
import pytest
import yaml
from hydra.core.override_parser.overrides_parser import OverridesParser

import pipeline
from pipeline.cli.arguments import as_hydra_needs
from pipeline.cli.hydra_internals import load_config
from pipeline.locations import CONF

ROOT = Path(__file__).parent.parent
README, TUTORIAL = ROOT / "README.md", ROOT / "docs/tutorial.md"
PAGES = [README, *sorted((ROOT / "docs").glob("*.md"))]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]


def text(page):
    return page.read_text(encoding="utf-8")


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", text(page), re.S | re.M)


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", text(page), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def recipe(target):
    found = re.search(rf"^{target}:.*\n((?:\t.*\n)*)", text(ROOT / "Makefile"), re.M)
    assert found, f"the Makefile has no target {target}"
    return found[1].replace("$(BIN)", ".venv/bin")


def test_links_lead_somewhere_and_the_readme_lists_every_page():
    for page in [*PAGES, ROOT / "outputs/README.md", *ROOT.glob("C*.md")]:
        for link in re.findall(r"\]\((?!http)([^)]+)\)", text(page)):
            name, _, anchor = link.partition("#")
            target = page.parent / name if name else page
            assert target.exists(), (page.name, link)
            assert not anchor or anchor in anchors(target), (page.name, link)
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in text(README)] == []


def test_the_make_targets_and_extras_that_the_manual_names_exist():
    manual = "\n".join(map(text, PAGES))
    targets = set(re.findall(r"(?:`|^)make (\w+)(?:`|$|  +#)", manual, re.M))
    extras = set(re.findall(r"\w+", " ".join(re.findall(r'"\.\[(.*?)\]"', manual))))
    assert {"demo", "test"} <= targets
    for target in targets:
        recipe(target)
    assert {"devices"} <= extras <= set(PROJECT["optional-dependencies"])


def test_the_python_page_has_every_public_name():
    named = set(re.findall(r"`(\w+)[`(]", text(ROOT / "docs/python.md")))
    assert set(pipeline.__all__) <= named


def test_the_python_pages_example_runs():
    names = {}
    for _, example in blocks(ROOT / "docs/python.md"):
        exec(example, names)
    assert names["auc"] > 0.9


def test_the_citation_is_of_this_release():
    citation = yaml.safe_load(text(ROOT / "CITATION.cff"))
    assert citation["version"] == pipeline.__version__
    assert citation["license"] == PROJECT["license"]
    assert re.search(r"^## (\d\S+)", text(ROOT / "CHANGELOG.md"), re.M)[1] == pipeline.__version__


def test_the_manual_cites_no_commit():
    hashed = re.compile(r"\b(?=\w*\d)(?=\w*[a-f])[0-9a-f]{7}\b")
    assert [page.name for page in PAGES if hashed.search(text(page))] == []


def test_the_workflow_runs_the_readmes_commands_without_make():
    (typed,) = (code for language, code in blocks(README) if language == "bat")
    steps = yaml.safe_load(text(ROOT / ".github/workflows/test.yml"))["jobs"]["test"]["steps"]
    commands = typed.replace(".venv\\Scripts\\", "").splitlines()[1:]
    assert commands == [step["run"] for step in steps[-3:]]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_manuals_commands_suit_any_shell_and_name_keys_that_exist(page):
    for line in re.findall(r"^(?:.* \| )?python run\.py (.*)", text(page), re.M):
        assert not re.search(r"""[\\'#$&(){}\[\]*]""", re.sub(r'"[^"$`!]*"', "", line)), line
        if "--config" not in line:  # which names a folder of the reader's
            given = as_hydra_needs(word for word in shlex.split(line) if word != "-m")
            firsts = [
                f"{each.get_key_element()}={next(each.sweep_string_iterator())}"
                if each.is_sweep_override()
                else each.input_line
                for each in OverridesParser.create().parse_overrides(given)
            ]
            load_config([CONF], firsts)


@pytest.fixture
def shell(tmp_path):
    """Runs a command in a stand-in for an installed checkout, and returns what it printed."""
    shutil.copy(ROOT / "run.py", tmp_path)
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    scripts = tmp_path / ".venv/bin"
    scripts.mkdir(parents=True)
    (scripts / "python").write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} "$@"\n')
    (scripts / "python").chmod(0o755)
    (scripts / "activate").write_text(f"PATH={shlex.quote(str(scripts))}:$PATH\n")

    def run(command):
        done = subprocess.run(
            ["sh", "-ec", f". .venv/bin/activate\n{command}"],
            cwd=tmp_path,
            env=os.environ | {"PYTHONPATH": str(ROOT)},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, command + done.stdout + done.stderr
        return done.stdout + done.stderr

    return run


def follow(page, shell):
    """Runs the page's blocks in order, and returns what they printed.

    For `make demo` it runs that target's own command. `make test` would be these very tests, and
    `make install` needs the network, so of other targets only the existence is checked, above.
    """
    printed = ""
    for language, code in blocks(page):
        assert language in ("sh", "bat", "python", "csv", "text", "yaml"), f"in {page.name}: {code}"
        if language == "yaml":  # its first line names its file
            file = code.split()[1]
            shell(f"mkdir -p {Path(file).parent}; printf %s {shlex.quote(code)} > {file}")
        elif language == "python":
            printed += shell(f"python -c {shlex.quote(code)}")
        elif language == "sh":
            code = re.sub(r"^make demo\b.*", lambda _: recipe("demo"), code, flags=re.M)
            printed += shell(re.sub(r"^make (test|install)\b.*", "", code, flags=re.M))
    return printed


@pytest.mark.integration
def test_the_readme_runs_as_written(shell, tmp_path):
    assert "Name: auc" in follow(README, shell)
    assert len(list(tmp_path.glob("outputs/**/report.html"))) == 4  # the demo, a study, two jobs


@pytest.mark.integration
def test_the_recipes_for_a_design_run_as_written(shell):
    printed = " ".join(follow(ROOT / "docs/design.md", shell).split())
    for words in ("selectkbest__k", "The highest average_precision of 2", "threshold of 0.20"):
        assert words in printed
    assert "['pulse', 'medication']" in printed


@pytest.mark.integration
def test_the_tutorial_runs_as_written_and_gives_what_it_says(shell, tmp_path):
    printed = " ".join(follow(TUTORIAL, shell).split())
    for language, shown in blocks(TUTORIAL):
        if language == "text":
            assert " ".join(shown.split()) in printed
        elif language == "csv":
            made = pd.read_csv(tmp_path / "outputs/exports/cohort.csv", dtype=str).fillna("")
            header, *rows = (line.split(",") for line in shown.splitlines())
            assert made[header].head(len(rows)).to_numpy().tolist() == rows
    for report in re.findall(r"`(outputs/\S+\.html)`", text(TUTORIAL)):
        assert (tmp_path / report).exists()
    assert "better than guessing" in printed
    assert list(pd.read_csv(tmp_path / "outputs/new/cohort.csv")["tilt"]) == [486]
    assert pd.read_csv(tmp_path / "outputs/study/baselines.csv")["lead"].max() >= 0
    assert len(pd.read_csv(tmp_path / "outputs/ranking/leaderboard.csv")) == 2
    assert len(pd.read_csv(tmp_path / "outputs/patient/predictions.csv")) == 1


EXAMPLES = {
    "arrays.py": r"Accuracy on new series: (0\.[89]|1\.)",
    "own_model.py": r"KNeighborsClassifier.*after_SVI__steepest_fall",
    "own_training.py": r"Your model: The AUC is 0\.\d\d .* p [=<]",
    "study.py": r"better than guessing.*report\.html",
}


@pytest.mark.integration
@pytest.mark.parametrize("script", sorted(path.name for path in ROOT.glob("examples/*.py")))
def test_the_example_scripts_run(script, shell):
    assert re.search(EXAMPLES[script], shell(f"python examples/{script}"), re.S)
