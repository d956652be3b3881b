import pytest
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import fbeta_score, make_scorer
from sklearn.model_selection import cross_val_score
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from pipeline import InputError, ModelSearch
from pipeline.learning.splits import inner_splits
from tests.cohorts import noisy_table

F2 = make_scorer(fbeta_score, beta=2)
MODELS = [
    (LogisticRegression(), {"C": [0.001, 0.1, 10.0]}),
    (
        make_pipeline(StandardScaler(), GaussianNB()),
        {"gaussiannb__var_smoothing": [1e-9, 1.0, 9.0]},
    ),
]


@pytest.mark.parametrize(("model", "space"), MODELS)
@pytest.mark.parametrize(
    ("metric", "classes"),
    [
        ("average_precision", 2),
        ("neg_brier_score", 2),
        (F2, 2),
        ("neg_log_loss", 3),
        ("f1_macro", 3),
    ],
)
def test_each_trials_score_is_scikit_learns_and_the_best_wins(model, space, metric, classes):
    X, y = noisy_table(classes=classes)
    search = ModelSearch(model, "random", 4, 3, scale=False, space=space, metric=metric).fit(X, y)
    for trial in search.trials_:
        stock, splits = clone(model).set_params(**trial["params"]), inner_splits(y, None, 3, 0)
        for key, scoring in (("score", metric), ("auc", "roc_auc_ovr" if classes == 2 else None)):
            if scoring:
                expected = cross_val_score(stock, X, y, cv=splits, scoring=scoring).mean()
                assert trial[key] == pytest.approx(expected)
    assert search.best_params_ == max(search.trials_, key=lambda trial: trial["score"])["params"]


@pytest.mark.parametrize("model", ["rf", "xgboost"])
def test_the_fast_paths_serve_any_metric(model, monkeypatch):
    monkeypatch.setattr("pipeline.learning.search.fold_scores.FoldScorer._fit", None)
    search = ModelSearch(model, trials=6, folds=2, params={"n_estimators": 9}, metric="f1")
    assert all(0 <= trial["score"] <= 1 for trial in search.fit(*noisy_table()).trials_)


def test_an_unknown_metric_is_refused_at_once():
    with pytest.raises(InputError, match="Did you mean average_precision"):
        ModelSearch(metric="average_precison").check_settings()
