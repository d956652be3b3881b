import json
import shutil
from pathlib import Path

import pytest
import yaml

from tests.cohorts import write_cohort
from tests.command_line import command

STUDY = ("features=physiology", "selection=none", "search=none", "cv.folds=2", "epoch=2min")


@pytest.fixture(scope="module")
def first(tiltcast, tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    write_cohort(home / "data", shift=1)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(home)
        own = ("data.path=data/cohort.csv", "model=logistic", "seed=4", r"tags=[a,'\${b}']")
        return tiltcast(*STUDY, *own), home


def config(run):
    return yaml.safe_load((run.folder / "config.yaml").read_text())


@pytest.mark.integration
def test_a_run_is_repeated_exactly_from_any_folder(tiltcast, first):
    run, _ = first
    again = tiltcast(f"--config-path={run.folder}")
    assert (again.folder / "predictions.csv").read_bytes() == (
        run.folder / "predictions.csv"
    ).read_bytes()
    record = json.loads((again.folder / "run.json").read_text())
    assert record["tags"] == ["a", "${b}"]
    assert "no exact repeat" not in again.err


@pytest.mark.integration
def test_a_choice_replaces_the_runs_own_and_leaves_the_rest(tiltcast, first):
    run, home = first
    other = write_cohort(home / "other", seed=1)
    changes = ("task=features", "model=svm", "epoch=90s", f"data.path={other}")
    again = tiltcast(f"--config-dir={run.folder}", *changes)
    fresh = tiltcast(*STUDY[:-1], *changes, "seed=4")
    assert config(again) | {"tags": None} == config(fresh)
    assert "the data are not the same" in again.err


def test_a_config_of_the_first_release_is_repeated(tmp_path, cache_dir, monkeypatch):
    shutil.copy(Path(__file__).parent.parent / "stored/format-1/rf/config.yaml", tmp_path)
    write_cohort(tmp_path / "train")
    monkeypatch.chdir(tmp_path)
    arguments = ("--config-path=.", "--config-name=config", "task=features")
    now = config(command(*arguments, folder=tmp_path / "run", cache=cache_dir))
    old = yaml.safe_load((tmp_path / "config.yaml").read_text())
    for section in ("data", "epoch", "features", "selection", "model", "search", "cv"):
        assert old[section].items() <= now[section].items()


def test_a_folder_without_a_run(tiltcast, tmp_path):
    assert "the folder of one run" in tiltcast(f"--config-path={tmp_path}", ok=False).err
