"""Sweeps through Hydra's real plugins, with a user's own model, features and presets."""

import json
import re

import pytest
import yaml

from tests.cohorts import write_cohort
from tests.integration.processes import finish, start

pytestmark = pytest.mark.integration

MODEL = "name: bayes\nestimator: {_target_: sklearn.naive_bayes.GaussianNB}\n"
FEATURES = """
import os
import signal


def level(values, rate):
    if os.path.exists("warn"):  # as the scheduler does, in code that carries on whatever happens
        os.remove("warn")
        try:
            signal.raise_signal(signal.SIGUSR2)
        except:
            return {"level": 0.0}
    return {"level": values.mean()}
"""
# The loggers that name the launcher, which a sweep keeps quiet.
LAUNCHERS = "hydra_plugins.hydra_joblib_launcher,hydra._internal.core_plugins.basic_launcher"


@pytest.fixture
def own(tmp_path):
    """The arguments of a sweep over the user's own parts, which lie in the current folder."""
    (tmp_path / "conf" / "model").mkdir(parents=True)
    (tmp_path / "conf" / "model" / "bayes.yaml").write_text(MODEL)
    (tmp_path / "mine.py").write_text(FEATURES)
    write_cohort(tmp_path / "data", subjects=16)
    parts = ("model=bayes", "features=custom", "features.function=mine.level", "selection=none")
    study = ("data.path=data/cohort.csv", "search=none", "cv.folds=2", "n_jobs=1")
    return ("-m", "--config-dir=conf", "hydra.sweep.dir=sweep", *parts, *study)


def read(folder, name):
    return yaml.safe_load((folder / name).read_text())


@pytest.mark.parametrize("launcher", ["parallel", "submitit_local"])
def test_a_launcher_that_a_swept_preset_chooses(tmp_path, own, launcher):
    (tmp_path / "conf" / "experiment").mkdir()
    for name in ("a", "b"):
        preset = f"# @package _global_\ndefaults:\n  - override /hydra/launcher: {launcher}\n"
        length = "  - override /epoch: 2min\n" if name == "a" else "  - override /epoch: 90s\n"
        (tmp_path / "conf" / "experiment" / f"{name}.yaml").write_text(preset + length)
    output = finish(start(tmp_path, *own, "experiment=a,b", f"hydra.verbose=[{LAUNCHERS}]"))
    assert {"parallel": "Joblib.Parallel", "submitit_local": "Submitit 'local'"}[launcher] in output
    assert "jobs locally" not in output
    configs = [read(tmp_path / "sweep" / job, "config.yaml") for job in "01"]
    assert [config["epoch"]["after_s"] for config in configs] == [120, 90]


def test_a_job_that_is_warned_of_its_time_limit_is_requeued_unharmed(tmp_path, own):
    (tmp_path / "warn").touch()
    finish(
        start(tmp_path, *own, "epoch=2min", "cache.own_code=v1", "hydra/launcher=submitit_local")
    )
    log = (tmp_path / "sweep" / "0" / "run.log").read_text()
    assert len(re.findall("^Cohort: 16", log, re.M)) == 2
    # The second attempt had to extract everyone, so the false value was never cached.
    assert log.count("Extracting features: 0/16") == 2

    again = (
        "-m",
        "--config-path=sweep/0",
        "hydra.sweep.dir=again",
        "hydra/launcher=submitit_local",
    )
    finish(start(tmp_path, *again, "cache.enabled=false"))
    first, second = (tmp_path / name / "0" / "predictions.csv" for name in ("sweep", "again"))
    assert first.read_bytes() == second.read_bytes()


def test_optuna_finds_the_highest_auc_and_survives_failures(tmp_path, own):
    search = ("hydra/sweeper=optuna", "hydra.sweeper.n_trials=10", "epoch=2min,90s")
    sweep = (*own, *search, "data.channels=HR,SYS,SVI")  # telling, noise, and absent
    output = finish(start(tmp_path, *sweep), code=1)
    records = [json.loads(path.read_text()) for path in tmp_path.glob("sweep/*/run.json")]
    aucs = [record["auc"] for record in records if record["status"] == "finished"]
    assert len(aucs) < len(records) == 10
    best = read(tmp_path / "sweep", "optimization_results.yaml")
    assert best["best_value"] == max(aucs) > min(aucs)
    assert best["best_params"]["data.channels"] == "HR"
    assert "The winner's own AUC is optimistic" in output.partition("Sweep summary")[2]
    assert "Traceback" not in output
    assert finish(start(tmp_path, *sweep), code=1).count("finished earlier") == len(aucs)
