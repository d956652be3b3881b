"""A study of the user's own design, against the same design in plain scikit-learn."""

import json
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.ensemble import StackingClassifier
from sklearn.feature_selection import SelectKBest, chi2
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss
from sklearn.model_selection import GridSearchCV, StratifiedKFold
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import (
    Binarizer,
    FunctionTransformer,
    MinMaxScaler,
    OneHotEncoder,
    StandardScaler,
)

from pipeline import InputError, load_model, run_study
from tests.cohorts import noisy_table

X, Y = noisy_table(60, 5)
COLUMNS = [f"x__{i}" for i in range(5)]
TABLE = pd.DataFrame(X, columns=COLUMNS).assign(
    subject=[f"s{i:02}" for i in range(60)], label=np.where(Y, "faint", "no faint")
)
KEYS = "features=table", "selection=none", "search=none", "cv.folds=2"
RAW = "decision.calibrate=false"


@pytest.fixture
def study(cache_dir):
    def run(*keys, cohort=TABLE, **more):
        return run_study(*KEYS, f"cache_dir={cache_dir}", "n_jobs=1", *keys, cohort=cohort, **more)

    return run


def assert_as_stock(found, model, table, y):
    for _, fold in found.predictions.groupby("fold"):
        fitted = clone(model).fit(table.drop(fold.index), np.delete(y, fold.index))
        expected = fitted.predict_proba(table.loc[fold.index])[:, 1]
        assert_allclose(fold["probability"], expected, atol=1e-6)


SELECTING = make_pipeline(
    MinMaxScaler((0, 2), clip=True), SelectKBest(chi2, k=2), LogisticRegression()
)
STACK = StackingClassifier(
    [("a", make_pipeline(StandardScaler(), LogisticRegression())), ("b", GaussianNB())],
    cv=StratifiedKFold(3),
)


BY_NAME = make_pipeline(
    make_column_transformer(
        (StandardScaler(), ["x__3", "x__0"]), ("passthrough", make_column_selector("[124]"))
    ),
    GridSearchCV(LogisticRegression(), {"C": [0.1, 1]}, scoring="roc_auc", cv=2),
)


@pytest.mark.parametrize(
    "model",
    [SELECTING, *(pytest.param(m, marks=pytest.mark.integration) for m in (STACK, BY_NAME))],
    ids=["selecting", "stack", "by name"],
)
def test_a_composite_model_is_explained_saved_and_repeated(study, tiltcast, tmp_path, model):
    TABLE.to_csv(tmp_path / "t.csv", index=False)
    found = study(RAW, "model.scale=false", cohort=tmp_path / "t.csv", estimator=model)
    assert_as_stock(found, model, TABLE[COLUMNS], Y)
    shap = found.explanation
    assert_allclose(shap.values.sum(axis=1) + shap.base_values, found.predictions["probability"])
    assert (np.count_nonzero(shap.values, axis=1) == (2 if model is SELECTING else 5)).all()

    folder = found.save(tmp_path / "run")
    whole = clone(model).fit(TABLE[COLUMNS], Y).predict_proba(TABLE[COLUMNS])
    assert_allclose(load_model(folder).predict_proba(TABLE), whole, atol=1e-6)
    again = tiltcast(f"--config-path={folder}")
    assert_allclose(again.csv("predictions")["probability"], found.predictions["probability"])
    for name in ("folds", "trials", "selected", "baselines"):
        file = again.folder / f"{name.replace('selected', 'selected_features')}.csv"
        assert getattr(found, name).to_csv(index=False, lineterminator="\n") == file.read_text()


def test_a_pipeline_inside_another_estimator_gets_the_values_as_they_are(study):
    picking = make_column_transformer((Binarizer(threshold=74), ["x__0"]))
    model = GridSearchCV(make_pipeline(picking, LogisticRegression()), {}, cv=2)
    table = TABLE.assign(x__0=70 + 8 * X[:, 0])
    assert_as_stock(study(RAW, cohort=table, estimator=model), model, table[COLUMNS], Y)


def test_a_name_finds_its_column_after_the_selection_has_dropped_others(study):
    def picking(*names):
        return make_pipeline(make_column_transformer(("passthrough", list(names))), GaussianNB())

    found = study(RAW, cohort=TABLE.assign(x__0=1.0), estimator=picking("x__0", "x__2"))
    assert_as_stock(found, GaussianNB(), TABLE[["x__2"]], Y)
    with pytest.raises(InputError, match="picks the column 'x_2', which is no feature"):
        study(estimator=picking("x_2"))


@pytest.mark.integration
def test_a_whole_step_is_searched_and_a_lambda_cannot_be_repeated(study, tiltcast, tmp_path):
    TABLE.to_csv(tmp_path / "t.csv", index=False)
    model = make_pipeline(FunctionTransformer(lambda x: x), GaussianNB())
    space = {"gaussiannb": [GaussianNB(), LogisticRegression(C=0.5)]}
    keys = "search=random", "search.trials=4", "search.folds=2"
    found = study(*keys, cohort=tmp_path / "t.csv", estimator=model, space=space)
    assert (found.trials["status"] == "ok").all()
    assert found.trials["params"].nunique() == 2
    error = tiltcast(f"--config-path={found.save(tmp_path / 'run')}", ok=False).err
    assert "<lambda>, which a config cannot hold" in error
    assert "its model may not load" in (tmp_path / "run/run.log").read_text()


def test_weights_go_by_label_and_the_calibration_is_said_to_undo_them(study):
    rare = TABLE[(Y == 0) | (np.arange(60) < 24)].reset_index(drop=True)
    y = (rare["label"] == "faint").to_numpy()
    model = make_pipeline(LogisticRegression(class_weight={"faint": 4, "no faint": 1}))
    stock = LogisticRegression(class_weight={True: 4})
    assert_as_stock(study(RAW, cohort=rare, estimator=model), stock, rare[COLUMNS], y)

    found = study(cohort=rare, estimator=model)
    sensitivity = (found.predictions["probability"][y] >= 0.2).mean()
    (said,) = [caution for caution in found.cautions if "class weights" in caution]
    assert f"threshold of 0.20, where the sensitivity is {sensitivity:.2f}" in said
    with pytest.raises(InputError, match="the labels are 'no faint', 'faint'"):
        study(estimator=LogisticRegression(class_weight={"fiant": 4}))


def test_words_are_coded_as_inside_each_fold(study, tmp_path):
    drugs = (
        np.random.default_rng(0).choice(["none", "beta blocker", "midodrine"], 60).astype(object)
    )
    drugs[Y.astype(bool) & (X[:, 1] > 0)], drugs[7] = "midodrine", "rare"
    table = TABLE.assign(drug=drugs, smokes=np.where(X[:, 2] > 0, "yes", "no"))
    written = table.assign(drug=table["drug"].where(table.index % 5 > 0, table["drug"].str.upper()))
    found = study(RAW, "model=logistic", "data.covariates=[drug,smokes]", cohort=written)
    flags = OneHotEncoder(handle_unknown="ignore", sparse_output=False), ["drug", "smokes"]
    coder = make_column_transformer(flags, remainder="passthrough")
    stock, table = (
        make_pipeline(coder, StandardScaler(), LogisticRegression()),
        table[[*COLUMNS, "drug", "smokes"]],
    )
    assert_as_stock(found, stock, table, Y)
    shap = found.explanation
    assert shap.feature_names == list(table)
    assert_allclose(shap.values.sum(axis=1) + shap.base_values, found.predictions["probability"])

    folder = found.save(tmp_path / "run")
    rows = pd.read_csv(folder / "shap.csv").query("feature == 'smokes'").sort_values("subject")
    assert list(rows["value"]) == list(table["smokes"])
    assert json.loads((folder / "model/model.json").read_text())["format"] == 3
    model, stock = load_model(folder), stock.fit(table, Y)
    for drug in ("Midodrine", "none", "ivabradine"):
        new = table[:3].assign(drug=drug, subject=list("abc"))
        expected = stock.predict_proba(new.assign(drug=drug.lower()))
        with pytest.warns(match=drug) if drug == "ivabradine" else nullcontext():
            given = new.assign(smokes=new["smokes"] == "yes")
            assert_allclose(model.predict_proba(given), expected, atol=1e-6)
        assert_allclose(
            model.predict(new, "cache.enabled=false")["probability"], expected[:, 1], atol=1e-6
        )


def test_a_new_word_is_noted_and_a_slip_among_numbers_is_no_word(study, capsys):
    keys = "model=logistic", "data.covariates=[dose]"
    found = study(*keys, cohort=TABLE.assign(dose=["low", "low", "high"] * 20))
    found.model.predict(TABLE[:1].assign(subject="new", dose="medium"))
    assert "For new, dose is a word that training did not have" in capsys.readouterr().out
    with pytest.raises(InputError, match="'1O' in column 'dose' is not a number"):
        study(*keys, cohort=TABLE.assign(dose=["1O", *range(59)]))
    with pytest.raises(InputError, match="60 different words"):
        study(*keys, cohort=TABLE.assign(dose=TABLE["subject"]))


@pytest.mark.integration
def test_a_sweep_is_ranked_by_its_metric(tiltcast, tmp_path):
    TABLE.to_csv(tmp_path / "t.csv", index=False)
    keys = f"data.path={tmp_path / 't.csv'}", *KEYS, "search.metric=neg_log_loss", "model=logistic"
    sweep = tiltcast("-m", *keys, "+model.params.C=0.0001,1", RAW)
    assert "neg_log_loss -0." in sweep.out
    board = tiltcast("task=compare", f"from_run={sweep.folder}").csv("leaderboard")
    folds = [pd.read_csv(sweep.folder / f"{run}/predictions.csv").groupby("fold") for run in (1, 0)]
    losses = [np.mean([log_loss(f["label"], f["probability"]) for _, f in own]) for own in folds]
    assert (list(board["run"]), set(board["metric"])) == ([1, 0], {"neg_log_loss"})
    assert_allclose(-board["score"], losses)
    by_auc = tiltcast("task=compare", f"from_run={sweep.folder}", "search.metric=roc_auc")
    assert_allclose(*by_auc.csv("leaderboard")[["score", "auc"]].to_numpy().T)


def test_a_metric_for_two_classes_is_refused_with_three(study):
    three = TABLE.assign(label=["a", "b", "c"] * 20)
    with pytest.raises(InputError, match=r"search\.metric=f1 cannot score 3 classes"):
        study("search.metric=f1", "data.multiclass=true", cohort=three)


@pytest.mark.parametrize(("verbose", "lines"), [(0, 0), (1, 1)])
def test_progress_can_be_one_line_or_none(study, capsys, tmp_path, verbose, lines):
    found = study("model=logistic", verbose=verbose)
    printed = capsys.readouterr().out
    assert (printed.count("\n"), bool(printed)) == (lines, bool(lines))
    assert "Cohort: 60 subjects" in (found.save(tmp_path) / "run.log").read_text()


@pytest.mark.parametrize("keys", [(), ("data.multiclass=true",)])
def test_a_number_as_the_outcome_is_regression(study, keys):
    with pytest.raises(
        InputError, match=r"regression is not supported\. Ask it as a class.* 729\.5"
    ):
        study(*keys, cohort=TABLE.assign(label=700 + np.arange(60)))
