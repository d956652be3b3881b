import json
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.ensemble import ExtraTreesClassifier, RandomForestClassifier
from sklearn.impute import SimpleImputer
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from sklearn.utils.estimator_checks import check_estimator

from pipeline.errors import InputError
from pipeline.learning.search import model_search as search_module
from pipeline.learning.search.model_search import ModelSearch
from tests.cohorts import noisy_table
from tests.learning.tables import planted

FEW_TREES = {"n_estimators": 5}
SMALL = {"rf": FEW_TREES, "xgboost": FEW_TREES}


@pytest.mark.parametrize("method", ["mipego", "random"])
@pytest.mark.parametrize("model", ["rf", "svm", "xgboost", "logistic", "linear_svm"])
def test_the_best_trial_is_refitted_and_reruns_are_identical(model, method, capfd):
    X, y = planted(effect=1)
    first, again = (
        ModelSearch(model, method, trials=7, folds=2, params=SMALL.get(model)).fit(X, y)
        for _ in range(2)
    )
    assert [trial["trial"] for trial in first.trials_] == [1, 2, 3, 4, 5, 6, 7]
    assert {trial["status"] for trial in first.trials_} == {"ok"}
    assert json.dumps(first.trials_) == json.dumps(again.trials_)
    assert first.best_params_ == max(first.trials_, key=lambda trial: trial["auc"])["params"]
    fitted = getattr(first.best_estimator_, "named_steps", {}).get("model", first.best_estimator_)
    assert first.best_params_.items() <= fitted.get_params().items()
    assert capfd.readouterr() == ("", "")


def test_fixed_hyperparameters_stay_fixed_and_labels_keep_their_names():
    X, y = planted(classes=3, effect=4)
    names = np.array(["none", "mixed", "asystole"])[y]
    search = ModelSearch(trials=7, folds=3, params={"n_estimators": np.int64(9)}).fit(X, names)
    assert {json.dumps(trial["params"]["n_estimators"]) for trial in search.trials_} == {"9"}
    assert type(search.best_estimator_) is RandomForestClassifier
    assert search.score(X, names) > 0.95


@pytest.mark.parametrize(
    "search",
    [ModelSearch("ebden"), ModelSearch("svm", "none"), ModelSearch("logistic", params={"C": 2})],
)
def test_nothing_to_search_takes_no_trials(search):
    search.fit(*planted(columns=2))
    assert (search.trials_, search.n_folds_, search.best_family_) == ([], 0, search.model)


def test_auto_shares_the_budget_and_finds_the_family_that_fits():
    X, _ = planted(200, 2, effect=0)
    ring = (np.hypot(*X.T) > 1.2).astype(int)
    search = ModelSearch("auto", "random", trials=22, folds=2, params=SMALL).fit(X, ring)
    counts = Counter(trial["family"] for trial in search.trials_)
    assert counts == {"rf": 6, "svm": 6, "xgboost": 5, "logistic": 5}
    assert search.best_family_ == "svm"


@pytest.mark.parametrize(("method", "trials", "run"), [("mipego", 1, 1), ("none", 100, 4)])
def test_auto_with_a_tiny_budget_or_none(method, trials, run):
    search = ModelSearch("auto", method, trials, folds=2, params=SMALL).fit(*planted())
    assert len({trial["family"] for trial in search.trials_}) == len(search.trials_) == run


def test_groups_and_rare_classes_lower_the_fold_count():
    X, y = planted(24)
    search = ModelSearch("logistic", trials=1)
    assert search.fit(X, y).n_folds_ == 10
    assert search.fit(X, y, groups=4 * y + np.arange(24) % 4).n_folds_ == 4


def test_failed_trials_are_recorded_and_the_search_goes_on():
    X, y = planted(40, 3)
    search = ModelSearch("svm", trials=12, folds=2, scale=False, params={"gamma": "auto"})
    search.fit(X * 1e30, y)
    failed = [trial for trial in search.trials_ if trial["status"] == "failed"]
    assert len(search.trials_) == 12
    assert {(trial["params"]["kernel"], trial["auc"]) for trial in failed} == {("poly", None)}
    assert all("finite" in trial["error"] for trial in failed)
    assert search.best_params_["kernel"] != "poly"


def test_a_winner_that_cannot_be_refitted_yields_to_the_next(monkeypatch):
    X, y = planted(effect=0.5)
    search = ModelSearch("logistic", "random", trials=3, folds=2)
    winner = search.fit(X, y).best_params_

    def fit_all_but_the_winner(model, X, y):
        if winner["C"] == model["model"].C:
            raise ValueError("overflow")
        return model.fit(X, y)

    monkeypatch.setattr(search_module, "fit_quietly", fit_all_but_the_winner)
    assert search.fit(X, y).best_params_ != winner
    assert [t["error"] for t in search.trials_ if t["error"]] == ["On refitting: overflow"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"params": {"max_depth": -3}, "trials": 6}, "All 6 trials.*max_depth"),
        ({"model": "xgboost", "params": {"subsample": 7}, "trials": 2}, "All 2 trials.*subsample"),
        ({"params": {"max_depth": -3}, "method": "none"}, "could not be fitted.*max_depth"),
        ({"params": {"trees": 3}}, "no hyperparameter 'trees'"),
        ({"params": [3]}, "params must map"),
        ({"model": "auto", "params": {"C": 1}}, "go by family"),
        ({"method": "mip-ego"}, "Did you mean mipego"),
        ({"trials": 0}, "trials must be"),
    ],
)
def test_bad_settings_get_one_clear_message(settings, message):
    with pytest.raises(InputError, match=message):
        ModelSearch(**settings).fit(*planted())


@pytest.mark.parametrize(
    "search",
    [
        ModelSearch("rf", trials=1, folds=2, params={"n_estimators": 3, "min_samples_leaf": 1}),
        ModelSearch("logistic", trials=1, folds=2),
        pytest.param(ModelSearch("svm", trials=6, folds=2), marks=pytest.mark.integration),
        pytest.param(ModelSearch("xgboost", "none"), marks=pytest.mark.integration),
        pytest.param(
            ModelSearch("auto", trials=4, folds=2, params=SMALL), marks=pytest.mark.integration
        ),
    ],
    ids=lambda search: search.model,
)
def test_the_search_is_a_scikit_learn_estimator(search):
    check_estimator(search, on_skip=None)


def test_any_estimator_is_searched_over_a_given_space():
    space = {"min_samples_leaf": {"low": 1, "high": 3}, "criterion": ["gini", "entropy"]}
    search = ModelSearch(ExtraTreesClassifier(5), space=space, trials=7, folds=2).fit(*planted())
    assert {trial["params"]["min_samples_leaf"] for trial in search.trials_} == {1, 2, 3}
    assert type(search.best_estimator_) is ExtraTreesClassifier
    assert ModelSearch(ExtraTreesClassifier(5)).fit(*planted()).trials_ == []


def test_an_svms_probabilities_are_near_the_true_ones():
    X, y = noisy_table(600, columns=1, effect=2)
    search = ModelSearch("linear_svm", "none").fit(X, y)
    truth = expit(2 * (X[:, 0] - 1))  # of two unit normals, 2 apart
    assert np.abs(search.predict_proba(X)[:, 1] - truth).mean() < 0.04
    np.testing.assert_array_equal(search.predict_proba(X).argmax(axis=1), search.predict(X))


def test_a_signal_from_the_scheduler_is_no_failed_trial(monkeypatch):
    def interrupted(*arguments):
        raise RuntimeError("the time is up")

    monkeypatch.setattr(search_module.FoldScorer, "fold_by_fold", interrupted)
    with pytest.raises(RuntimeError, match="time is up"):
        ModelSearch(trials=2).fit(*planted())


def test_a_pipeline_gets_the_gaps_and_words_of_a_frame():
    X, y = planted()
    frame = pd.DataFrame({"drug": np.where(X[:, 0] > 0, "a", "b"), "pulse": X[:, 1]})
    frame.loc[::7, "pulse"] = np.nan
    numbers = SimpleImputer(), make_column_selector(dtype_include="number")
    model = make_pipeline(
        make_column_transformer((OneHotEncoder(), ["drug"]), numbers), GaussianNB()
    )
    space = {"columntransformer__simpleimputer__strategy": ["mean", "median"]}
    search = ModelSearch(model, "random", 3, 3, space=space).fit(frame, y)
    stock = model.set_params(**search.best_params_).fit(frame, y)
    np.testing.assert_allclose(search.predict_proba(frame), stock.predict_proba(frame))


@pytest.mark.parametrize("method", ["mipego", "random"])
@pytest.mark.parametrize("seed", range(3))
def test_a_few_choices_are_all_tried(method, seed):
    space = {"var_smoothing": [0.01, 0.1, 1.0, 10.0]}
    search = ModelSearch(GaussianNB(), method, 4, 2, random_state=seed, space=space).fit(*planted())
    assert sorted(t["params"]["var_smoothing"] for t in search.trials_) == space["var_smoothing"]
