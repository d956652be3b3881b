import json
import logging
import os
import shutil
import signal
import socket
import warnings
from datetime import datetime

import pandas as pd
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline import run_study
from pipeline.cli.composition import compose_settings
from pipeline.settings.settings import as_yaml, stored_config, with_overrides
from tests.cohorts import write_cohort
from tests.command_line import command

DEFAULTS = compose_settings([])
STUDY = ("features=physiology", "selection=none", "model=logistic", "search=none", "cv.folds=2")


def record(folder):
    return json.loads((folder / "run.json").read_text())


@pytest.fixture(scope="module")
def manifest(tmp_path_factory):
    return write_cohort(tmp_path_factory.mktemp("cohort"), subjects=12)


@pytest.fixture(scope="module")
def run(tiltcast, manifest):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SLURM_JOB_ID", "77")
        return tiltcast(*STUDY, f"data.path={manifest}", r"tags={site:'\${z}'}")


def test_the_log_and_the_record(run):
    assert (run.folder / "run.log").read_text().endswith(run.out)
    facts = record(run.folder)
    took = datetime.fromisoformat(facts["ended"]) - datetime.fromisoformat(facts["started"])
    assert {"Reading recordings", "Tuning and fitting"} <= facts["stage_seconds"].keys()
    assert 0 < sum(facts["stage_seconds"].values()) <= took.total_seconds() + 1
    assert (facts["host"], facts["slurm_job"]) == (socket.gethostname(), "77")


def test_the_log_has_a_crashs_traceback_and_no_chatter(tmp_path, cache_dir, monkeypatch):
    def task(*_):
        assert not logging.getLogger("shap").isEnabledFor(logging.INFO)
        raise ZeroDivisionError

    monkeypatch.setattr("pipeline.tasks.simulate.main", task)
    with pytest.raises(ZeroDivisionError):
        command("task=simulate", folder=tmp_path, cache=cache_dir)
    assert "in task\n    raise ZeroDivisionError" in (tmp_path / "run.log").read_text()


def test_the_datas_digest_follows_its_content_alone(tiltcast, run, manifest, tmp_path):
    def digest():
        moved = tiltcast("task=features", STUDY[0], f"data.path={tmp_path / 'cohort.csv'}")
        return record(moved.folder)["data_digest"]

    shutil.copytree(manifest.parent, tmp_path, dirs_exist_ok=True)
    digests = [record(run.folder)["data_digest"], digest()]
    for name in ("cohort.csv", "5.csv"):
        (tmp_path / name).write_text((tmp_path / name).read_text().replace("400", "400.0"))
        digests.append(digest())
    assert digests[0] == digests[1]
    assert len(set(digests)) == 3


def test_settings_without_effect_are_marked_or_left_out(tiltcast, run, manifest):
    used, _, unused = (run.folder / "config.yaml").read_text().partition("\n# Not used")
    assert "\nsimulate:" in unused
    assert "\ncv:" in used
    assert "  # Not used by this run:\n  trials: 100" in used
    assert "does not use" not in run.err
    ignored = ("model=svm", "epoch=1min", "cv.folds=9")
    new = tiltcast("task=predict", f"from_run={run.folder}", f"data.path={manifest}", *ignored)
    assert f"does not use {', '.join(ignored)}." in new.err
    config = yaml.safe_load((new.folder / "config.yaml").read_text())
    assert not config.keys() & {"model", "search", "selection", "cv"}
    assert config["epoch"]["after_s"] == 180
    again = tiltcast(f"--config-path={new.folder}")
    pd.testing.assert_frame_equal(again.csv("predictions"), new.csv("predictions"))


def test_tags_are_in_the_leaderboard(tiltcast, run):
    board = tiltcast("task=compare", f"from_run={run.folder}")
    assert list(board.csv("leaderboard")["tags"]) == ["site=${z}"]
    assert "site=${z}" in board.report


@pytest.mark.integration
def test_a_saved_study_has_the_same_records(tiltcast, manifest, cache_dir, tmp_path, monkeypatch):
    def process():
        handlers = [signal.getsignal(number) for number in signal.valid_signals()]
        root = logging.root
        return dict(os.environ), list(warnings.filters), handlers, root.level, list(root.handlers)

    monkeypatch.chdir(manifest.parent)
    before = process()
    study = run_study(*STUDY, f"cache_dir={cache_dir}", "n_jobs=1", cohort=pd.read_csv(manifest))
    facts = record(study.save(tmp_path))
    assert process() == before
    assert facts["data_digest"]
    assert "Tuning and fitting" in facts["stage_seconds"]
    log = (tmp_path / "run.log").read_text()
    assert "Cohort: 12 subjects" in log
    assert study.verdict in log
    assert "run on a DataFrame" in tiltcast(f"--config-path={tmp_path}", ok=False).err


@settings(max_examples=30, deadline=None)
@given(st.text("\\${z}", max_size=8))
def test_text_is_read_back_from_a_config_as_it_was(tmp_path_factory, tag):
    folder, tagged = tmp_path_factory.mktemp("run"), with_overrides(DEFAULTS, {"tags": [tag]})
    (folder / "config.yaml").write_text(as_yaml(tagged), "utf-8")
    assert stored_config(folder)["tags"] == [tag]
