import numpy as np
import pytest
from xgboost import XGBClassifier

from pipeline.learning.search.boosting import BinnedFold, BoostingSettings
from tests.learning.tables import planted

TRAINING = 300  # more rows than bins


def table(classes):
    X, y = planted(TRAINING + 60, 12, classes, effect=0.7)
    X[:, 8], X[:, 9], X[:, 10] = 7, X[:, 9] > 0, X[:, 10].round(1)
    X[-2:] = [[-1e9], [1e9]]  # beyond every bin
    return X[:TRAINING], y[:TRAINING], X[TRAINING:]


@pytest.mark.parametrize("classes", [2, 4])
@pytest.mark.parametrize(
    "params",
    [
        {},
        {"max_depth": 1, "learning_rate": 1},
        {"max_depth": 10, "learning_rate": 0.01, "min_child_weight": 3},
        {"gamma": 2.5, "reg_alpha": 0.8},
        {"reg_lambda": 0, "min_child_weight": 6},
        {"min_child_weight": 0, "max_depth": 2},
        {"min_child_weight": 1000},
    ],
    ids=str,
)
def test_without_randomness_the_probabilities_are_xgboosts(classes, params):
    X, y, X_test = table(classes)
    params = {"n_estimators": 20, **params}
    stock = XGBClassifier(**params, n_jobs=1).fit(X, y).predict_proba(X_test)
    ours = BinnedFold(X, y, X_test).predict(BoostingSettings.from_params(params), 0)
    np.testing.assert_allclose(ours, stock, atol=1e-5)


def test_each_weight_of_the_positives_starts_from_its_own_margin():
    X, y, X_test = table(2)
    fold = BinnedFold(X, y, X_test)
    for weight in (1, 4, 0.5):
        params = {"n_estimators": 10, "max_depth": 3, "scale_pos_weight": weight}
        stock = XGBClassifier(**params, n_jobs=1).fit(X, y).predict_proba(X_test)
        ours = fold.predict(BoostingSettings.from_params(params), 0)
        np.testing.assert_allclose(ours, stock, atol=1e-5)


@pytest.mark.parametrize("classes", [2, 3])
@pytest.mark.parametrize(
    "drawn", [{"subsample": 0.5}, {"subsample": 0.7, "colsample_bytree": 0.3}], ids=str
)
def test_with_randomness_they_agree_over_many_seeds(classes, drawn):
    X, y, X_test = table(classes)
    params, seeds = {"n_estimators": 8, "max_depth": 3, "gamma": 1, **drawn}, range(100)
    fold, settings = BinnedFold(X, y, X_test), BoostingSettings.from_params(params)
    ours = np.array([fold.predict(settings, seed) for seed in seeds])
    models = (XGBClassifier(**params, n_jobs=1, random_state=seed) for seed in seeds)
    stock = np.array([model.fit(X, y).predict_proba(X_test) for model in models])
    standard_error = np.sqrt((ours.var(axis=0) + stock.var(axis=0)) / len(seeds))
    z = (ours.mean(axis=0) - stock.mean(axis=0)) / standard_error
    assert np.sqrt(np.mean(z**2)) < 1.4  # 1 if they differ only by chance
    assert ours.std(axis=0).mean() == pytest.approx(stock.std(axis=0).mean(), rel=0.1)


@pytest.mark.parametrize(
    "params",
    [
        {"max_depth": 0},
        {"max_depth": 2.5},
        {"max_depth": None},
        {"n_estimators": True},
        {"subsample": 0},
        {"colsample_bytree": 1.5},
        {"gamma": -1},
        {"reg_lambda": 1e40},
        {"learning_rate": 1e-40},
        {"learning_rate": float("nan")},
        {"reg_alpha": "1"},
        {"eval_metric": "nonsense"},
        {"booster": "dart"},
    ],
    ids=str,
)
def test_other_hyperparameters_are_left_to_xgboost(params):
    assert BoostingSettings.from_params(params) is None
