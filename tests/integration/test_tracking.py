import json
import os
import sys
from pathlib import Path

import pytest

from pipeline import run_study
from pipeline.errors import SetupError
from pipeline.runtime.tracking import TrackedRun
from tests.cohorts import write_cohort

pytestmark = pytest.mark.integration
STUDY = ("features=physiology", "selection=none", "model=logistic", "search=none")


def tracked(store):
    from mlflow import MlflowClient

    client = MlflowClient(f"sqlite:///{store / 'mlflow.db'}")
    experiment = client.get_experiment_by_name("tiltcast").experiment_id
    return {run.info.run_id: run for run in client.search_runs([experiment])}


# Of MLflow's own tables.
@pytest.mark.filterwarnings("ignore:The ``noload`` loader strategy is deprecated")
def test_a_sweep_and_a_saved_study_reach_a_local_store(tiltcast, cache_dir, tmp_path, monkeypatch):
    monkeypatch.setenv("MLFLOW_DISABLE_TELEMETRY", "true")
    monkeypatch.chdir(tmp_path)
    study = (*STUDY, f"data.path={write_cohort(tmp_path / 'data', shift=1)}", "mlflow.uri=store")
    sweep = tiltcast("-m", *study, "cv.folds=50,3", "tags={site:delft}", ok=False)
    environment = dict(os.environ)
    saved = run_study(*study, f"cache_dir={cache_dir}", "n_jobs=1").save("saved")
    assert environment == dict(os.environ)

    runs = tracked(tmp_path / "store")
    failed, finished, from_python = (
        runs[json.loads((folder / "run.json").read_text())["mlflow_run"]]
        for folder in (sweep.folder / "0", sweep.folder / "1", saved)
    )
    assert [run.info.status for run in (failed, finished, from_python)] == [
        "FAILED",
        "FINISHED",
        "FINISHED",
    ]
    auc = json.loads((sweep.folder / "1" / "metrics.json").read_text())["metrics"]["auc"]
    assert [finished.data.metrics[name] for name in ("auc", "auc.low")] == [auc["mean"], auc["low"]]
    assert finished.data.params["cv.folds"] == "3"
    assert "simulate.subjects" not in finished.data.params
    assert finished.data.tags["site"] == "delft"
    report = Path(finished.info.artifact_uri.removeprefix("file://"), "report.html")
    assert report.is_relative_to(tmp_path / "store")
    assert report.read_bytes() == (sweep.folder / "1" / "report.html").read_bytes()


@pytest.mark.filterwarnings("ignore:The ``noload`` loader strategy is deprecated")
@pytest.mark.parametrize("name", ["why?/a=b", "100%25 #1/R&D é"])
def test_a_store_lies_in_the_folder_that_was_named(tmp_path, monkeypatch, name):
    monkeypatch.setenv("MLFLOW_DISABLE_TELEMETRY", "true")
    (tmp_path / "report.html").write_text("mine")
    TrackedRun(str(tmp_path / "in" / name), "tiltcast", tmp_path, ()).close({}, True)
    assert [path.name for path in (tmp_path / "in").iterdir()] == [name.partition("/")[0]]
    assert (tmp_path / "in" / name / "mlflow.db").stat().st_size
    assert [path.read_text() for path in (tmp_path / "in" / name).rglob("*.html")] == ["mine"]


def test_telemetry_is_off_before_mlflow_is_imported(tmp_path, monkeypatch):
    monkeypatch.setenv("MLFLOW_DISABLE_TELEMETRY", "false")
    monkeypatch.setitem(sys.modules, "mlflow", None)
    with pytest.raises(SetupError):
        TrackedRun("store", "tiltcast", tmp_path, ())
    assert os.environ["MLFLOW_DISABLE_TELEMETRY"] == "true"


def test_without_the_extra_the_run_stops_before_its_work(tiltcast, monkeypatch):
    monkeypatch.setitem(sys.modules, "mlflow", None)
    run = tiltcast("mlflow.uri=store", ok=False)
    assert '".[mlflow]"' in run.err
    assert run.out == ""
