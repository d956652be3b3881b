import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shap
from hydra import compose, initialize_config_dir
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import RobustScaler

import tiltcast as public
from pipeline import InputError, Study, load_model, run_study
from tests.cohorts import BUDGET, INSTANT, write_cohort

ROOT = Path(__file__).parents[2]
STUDY = (*BUDGET, "features.settings=minimal", "epoch=2min", "cv.folds=3", "cv.repeats=2")


@pytest.fixture(scope="module")
def manifest(tmp_path_factory):
    return write_cohort(tmp_path_factory.mktemp("cohort"), shift=3)


@pytest.fixture(scope="module")
def place(tmp_path_factory):
    """A cache of its own, so that the command's numbers are not simply found again."""
    return (f"cache_dir={tmp_path_factory.mktemp('cache')}", "n_jobs=1")


@pytest.fixture(scope="module")
def study(manifest, place):
    frame = pd.read_csv(manifest)
    frame["files"] = [manifest.parent / name for name in frame["files"]]
    frame.loc[len(frame)] = ["lost", "syncope", "nowhere.csv", 400]
    return run_study(*STUDY, *place, cohort=frame[::-1])


def test_both_package_names_give_the_same_objects():
    assert public.run_study is run_study
    assert {"Study", "SeriesClassifier", "TsfreshFeatures", "load_model"} <= set(dir(public))


@pytest.mark.integration
def test_a_dataframe_gives_the_commands_numbers(study, tiltcast, manifest):
    run = tiltcast(*STUDY, f"data.path={manifest}")
    assert isinstance(study, Study)
    assert study.metrics.to_dict("index") == run.metrics["metrics"]
    pd.testing.assert_frame_equal(study.predictions, run.csv("predictions"), check_dtype=False)
    assert list(study.exclusions["subject"]) == ["lost"]
    assert study.features.loc["s03", "after_HR__length"] == 120


def test_the_explanation_adds_up_to_each_subjects_mean_probability(study):
    found = study.explanation
    assert isinstance(found, shap.Explanation)
    expected = study.predictions.groupby("subject")["probability"].mean()[study.features.index]
    np.testing.assert_allclose(found.values.sum(axis=1) + found.base_values, expected)
    np.testing.assert_array_equal(found.data, study.features[list(found.feature_names)])


@pytest.mark.integration
def test_a_saved_study_serves_the_command_and_load_model_alike(study, tiltcast, tmp_path, place):
    folder = study.save(tmp_path / "deep" / "run")
    new = write_cohort(tmp_path, subjects=4, prefix="new", seed=1)
    expected = tiltcast("task=predict", f"from_run={folder}", f"data.path={new}").csv("predictions")
    for table in (load_model(folder).predict(new, *place), study.model.predict(new)):
        pd.testing.assert_frame_equal(table, expected, check_dtype=False)
    features = tiltcast("task=features", f"data.path={new}", *STUDY).folder / "features.parquet"
    found = load_model(folder / "model").predict_proba(pd.read_parquet(features))
    np.testing.assert_allclose(found[:, 1], expected["probability"])
    assert len(tiltcast("task=compare", f"from_run={folder}").csv("leaderboard")) == 1
    with pytest.raises(InputError, match="Choose another folder"):
        study.save(folder)
    with pytest.raises(InputError, match="is a file"):
        study.save(new / "run")
    with pytest.raises(InputError, match="lacks"):
        study.model.predict_proba(study.features[[]])


@pytest.mark.integration
def test_an_estimator_and_its_space(manifest, place, tmp_path):
    estimator = KNeighborsClassifier(weights="distance")
    keys = ("features=physiology", "selection=none", "search.trials=3", "search.folds=2", *place)
    found = run_study(
        *keys, cohort=manifest, estimator=estimator, space={"n_neighbors": range(2, 5)}
    )
    assert not hasattr(estimator, "classes_")
    assert "KNeighborsClassifier" in found._repr_html_()
    folder = found.save(tmp_path)
    tried = pd.read_csv(folder / "trials.csv")["params"].map(json.loads)
    assert {params["n_neighbors"] for params in tried} == {2, 3, 4}
    assert "weights: distance" in (folder / "config.yaml").read_text()
    other = run_study(
        *keys, cohort=manifest, estimator=KNeighborsClassifier(), space={"n_neighbors": range(2, 5)}
    )
    assert not other.predictions.equals(found.predictions)  # so the cache tells them apart


@pytest.mark.parametrize(
    ("overrides", "more", "words"),
    [
        (["modle=rf"], {}, "Did you mean model"),
        (["task=check"], {}, "use the command line"),
        (["-m"], {}, "only on the command line"),
        (["model=svm"], {"estimator": KNeighborsClassifier()}, "Leave one out"),
        ([], {"estimator": KNeighborsClassifier}, "scikit-learn classifier"),
        ([], {"space": {"trees": [1, 2]}}, "no hyperparameter 'trees'"),
        ([], {"cohort": 3}, "DataFrame or a path"),
        (["features.function=no_such.module"], {}, "no_such.module cannot be imported"),
    ],
)
def test_mistakes_are_input_errors(place, overrides, more, words):
    with pytest.raises(InputError, match=words):
        run_study(*overrides, *place, **more)


def test_inside_a_users_own_hydra_application(manifest, place, tmp_path):
    (tmp_path / "config.yaml").write_text("model: theirs\n")
    with initialize_config_dir(str(tmp_path), version_base="1.2"):
        found = run_study(*INSTANT, *place, cohort=manifest)
        assert compose("config").model == "theirs"
    assert len(found.predictions) == 20


GUEST = """
import logging, os, signal, sys
import tiltcast
run_study = tiltcast.run_study

def state():
    loggers = [logging.root, *logging.root.manager.loggerDict.values()]
    own = {each.name: (each.level, each.disabled) for each in loggers if hasattr(each, "level")}
    handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
    return own, (dict(os.environ), logging.root.handlers[:], os.getcwd(), sys.path[:], handlers)

logging.getLogger("tsfresh.feature_extraction.settings")
loggers, before = state()
run_study(*sys.argv[1:]).save("saved")
assert state()[1] == before
assert loggers.items() <= state()[0].items()
"""


@pytest.mark.integration
@pytest.mark.parametrize("jobs", [1, 2])
def test_the_process_is_left_as_it_was_found(manifest, tmp_path, jobs, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    command = [sys.executable, "-c", GUEST, *STUDY, f"data.path={manifest}", f"n_jobs={jobs}"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


NOTEBOOK = """
import numpy as np
from sklearn.naive_bayes import GaussianNB
from tiltcast import run_study

class Mine(GaussianNB):
    pass

def middle(values, rate):
    return {{"middle": np.median(values)}}

keys = "features=custom features.function=__main__.middle selection=none n_jobs=2".split()
run_study(*keys, cohort={manifest!r}, estimator=Mine())
"""


@pytest.mark.integration
def test_in_a_notebook_with_a_class_and_a_function_from_its_cells(manifest, tmp_path, monkeypatch):
    import nbclient
    import nbformat.v4 as notebooks

    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    cell = notebooks.new_code_cell(NOTEBOOK.format(manifest=str(manifest)))
    nbclient.execute(notebooks.new_notebook(cells=[cell]), cwd=str(tmp_path), kernel_name="python3")
    shown = cell.outputs[-1].data["text/html"]
    assert "In 20 subjects, the Mine model" in shown
    assert "<table" in shown


@pytest.mark.integration
def test_a_pipelines_step_may_have_any_name(manifest, place):
    keys = ("features=physiology", "selection=none", "search.trials=3", "search.folds=2", *place)
    named = [
        run_study(
            *keys,
            cohort=manifest,
            estimator=Pipeline([("robust", RobustScaler()), (name, LogisticRegression())]),
            space={f"{name}__C": [0.1, 1.0]},
        ).predictions
        for name in ("model", "last")
    ]
    pd.testing.assert_frame_equal(*named)
