import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from hydra import compose, initialize_config_dir
from hydra.plugins.completion_plugin import CompletionPlugin
from omegaconf import OmegaConf

from pipeline.locations import CONF
from pipeline.options import build
from pipeline.settings.settings import flatten, parse_settings, with_overrides
from pipeline.settings.task_list import TASKS
from pipeline.simulation.cohort_files import Simulation
from pipeline.study.configured_procedure import make_procedure
from pipeline.study.configured_recipe import make_landmark_recipe, make_recipe
from tests.command_line import RUN_PY

CHOICES = sorted(f"{path.parent.name}={path.stem}" for path in CONF.glob("*/*.yaml"))
NEEDS = {
    "features=custom": ["features.function=math.hypot"],
    "features=recent": ["task=risk"],
    "defaults_for=risk": ["task=risk"],
    "model=ebden": ["features=ebden"],
    "selection=fixed": ["from_run=."],
}
ROOT = Path(RUN_PY[1]).parent


@pytest.fixture(scope="module")
def configs():
    with initialize_config_dir(str(CONF), version_base="1.3"):
        found = {choice: compose("config", [choice, *NEEDS.get(choice, [])]) for choice in CHOICES}
    return {choice: OmegaConf.to_container(one, resolve=True) for choice, one in found.items()}


@pytest.mark.parametrize("choice", CHOICES)
def test_every_shipped_config_is_valid(configs, choice):
    settings = parse_settings(configs[choice])
    table = settings.table
    cells = [r | c for r in table.rows.values() for c in table.columns.values()] if table else [{}]
    for variant in (with_overrides(settings, cell) for cell in cells):
        make_procedure(variant)
        build(Simulation, variant.simulate, "simulate")
        if variant.task == "risk":
            make_landmark_recipe(variant)
        elif variant.features["name"] != "table":
            make_recipe(variant)


def test_every_key_and_choice_is_documented(configs):
    manual = (ROOT / "docs" / "configuration.md").read_text(encoding="utf-8")
    documented = set(re.findall(r"`([\w.]+)`", manual))
    keys = {key for config in configs.values() for key in flatten(config)}
    keys = {re.sub(r"\.name$|(?<=^table)\..*|(?<=^model\.params)\..*", "", key) for key in keys}
    keys = {re.sub(r"^(model\.(estimator|space|members))\..*", r"\1", key) for key in keys}
    assert keys | {choice.split("=")[1] for choice in CHOICES} <= documented


@pytest.mark.parametrize(
    ("argument", "words"),
    [
        ("modle=rf", "Did you mean model?"),
        ("model=rff", "Did you mean rf?"),
        ("search.trails=3", "Did you mean search.trials?"),
        ("+search.trails=3", "search.trails is not a config key"),
        ("task=evalute", "Did you mean evaluate?"),
        ("cv.folds=1", "cv.folds=1: it should be greater than or equal to 2"),
        ("seed=abc", "seed=abc"),
        ("n_jobs=0", "n_jobs=0"),
        ("simulate.effect=-1", "simulate.effect"),
        ("features.columns=[a]", "belongs to features=table"),
        ("model.params={depth:3}", "no hyperparameter 'depth'"),
        ("data.path=nowhere.csv", "there is no file nowhere.csv"),
        ("data.fields={tilt:a (1)", "quote"),
        ("model=rf,svm", "Add -m"),
        ("data.reader=pipeline.mine", "Rename your own"),
        ("data.reader=pipeline.mine", "has no attribute 'mine'"),
        ("task=predict", "needs from_run"),
        ("from_run=.", "task=predict"),
        ("hydra/launcher=joblib", "Add -m"),
        ("hydra/launcher=slurm", "Add -m"),
        ("hydra/sweeper=optuna", "Add -m"),
        ("hydra.launcher=slurm", "give hydra/launcher=slurm"),
        ("hydra.run.dir=null", "hydra.run.dir cannot be null"),
    ],
)
def test_a_mistake_gets_one_message_before_any_work(tiltcast, argument, words):
    run = tiltcast(argument, ok=False)
    assert words in run.err
    assert run.err.count("\n") == 1
    assert run.out == ""


def test_the_advice_for_a_name_that_looks_like_a_setting_can_be_followed(tiltcast):
    error = tiltcast("task=check", "data.path=a${x}/m.csv", ok=False).err
    advice = shlex.split(error.rpartition(" give ")[2])
    assert "there is no file a${x}" in tiltcast("task=check", *advice, ok=False).err


def test_a_folder_that_looks_like_a_setting_is_named(tiltcast, tmp_path, monkeypatch):
    (tmp_path / "a${x}").mkdir()
    monkeypatch.chdir(tmp_path / "a${x}")
    assert "from another folder" in tiltcast("task=check", "hydra.run.dir=out", ok=False).err


@pytest.mark.parametrize("argument", ["--help", "cv.folds=1"])
def test_help_and_mistakes_wait_for_no_numeric_library(tmp_path, argument):
    command = [sys.executable, "-X", "importtime", RUN_PY[1], argument]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "task=check" in done.stdout or "Error: cv.folds" in done.stderr
    assert "Traceback" not in done.stderr
    assert not re.search(r"\| +(pandas|scipy|sklearn|numba|matplotlib)$", done.stderr, re.M)


@pytest.mark.parametrize(
    ("line", "offered"),
    [
        ("task=", sorted(f"task={task}" for task in TASKS)),
        ("-m task=su", ["task=summary", "task=surrogates"]),
        ("data.path=José model=x", ["model=xgboost"]),
        ("task=check check.t", ["check.traces="]),
        ('"data.path=my study (2)/a.csv" seed=é( see', ["seed="]),
        ("absent=1 see", []),
    ],
)
def test_tab_completion(tiltcast, monkeypatch, line, offered):
    monkeypatch.setattr(CompletionPlugin, "_query", CompletionPlugin._query)  # to put it back
    monkeypatch.setenv("COMP_LINE", f"tiltcast {line}")
    assert sorted(tiltcast("-sc", "query=bash").out.split()) == offered


@pytest.mark.skipif(os.name == "nt", reason="the script is for Bash")
def test_completion_finds_a_program_whose_folder_has_a_space(tmp_path):
    (program := tmp_path / "my tools" / "tiltcast").parent.mkdir()
    program.write_text(f'#!/bin/sh\nexec {shlex.join(map(str, RUN_PY))} "$@"\n')
    program.chmod(0o755)
    press_tab = "COMP_LINE='tiltcast task=rec' COMP_CWORD=1 hydra_bash_completion"
    script = f'eval "$(tiltcast -sc install=bash)"; {press_tab}; echo "$COMPREPLY"'
    path = {"PATH": f"{program.parent}:{os.environ['PATH']}"}
    printed = subprocess.check_output(["bash", "-c", script], env=os.environ | path)
    assert printed == b"task=recalibrate\n"


def test_a_western_console_survives_what_hydra_prints(tmp_path):
    command = [*RUN_PY, "--cfg", "job", "data.path=王/José.csv"]
    printed = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert r"\u{738b}/José.csv" in printed.decode("cp1252")
