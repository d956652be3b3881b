import numpy as np
import pytest
from sklearn.model_selection import cross_val_score
from xgboost import XGBClassifier

from pipeline.learning.models.families import Family, shipped_family
from pipeline.learning.models.spaces import decode, draw_codes
from pipeline.learning.search import fold_scores
from pipeline.learning.search.fold_scores import FoldScorer
from pipeline.learning.splits import inner_splits
from tests.learning.tables import planted


def scorer(X, y, engine):
    return FoldScorer(X, y, inner_splits(y, None, 3, 0), seed=5, scale=True, engine=engine)


@pytest.mark.parametrize("classes", [2, 3])
@pytest.mark.parametrize("family", ["svm", "logistic"])
def test_the_shortcuts_give_the_stock_estimators_scores(family, classes):
    X, y = planted(150, classes=classes, effect=1)
    fast, stock = scorer(X, y, "fast"), scorer(X, y, "reference")
    for codes in draw_codes(shipped_family(family).space, np.random.default_rng(0), 3):
        params = decode(shipped_family(family).space, codes)
        np.testing.assert_array_equal(
            np.vstack(list(fast.scores(shipped_family(family), params))),
            np.vstack(list(stock.scores(shipped_family(family), params))),
        )


@pytest.mark.parametrize("cells_kept", [0, 10**6])
def test_the_mean_auc_is_scikit_learns_cross_validation_score(cells_kept, monkeypatch):
    monkeypatch.setattr(fold_scores, "MOST_CELLS_KEPT", cells_kept)
    X, y = planted(effect=0.5)
    ours = scorer(X, y, "fast")
    stock = cross_val_score(
        shipped_family("svm").build({}, seed=5), X, y, cv=ours.splits, scoring="roc_auc"
    )
    assert ours.mean_auc(shipped_family("svm"), {}) == pytest.approx(stock.mean())


def test_the_compiled_forest_scores_noise_at_chance_and_an_effect_above_it():
    assert scorer(*planted(400, effect=0), "fast").mean_auc(
        shipped_family("rf"), {}
    ) == pytest.approx(0.5, abs=0.1)
    assert scorer(*planted(400, effect=2), "fast").mean_auc(shipped_family("rf"), {}) > 0.95


@pytest.mark.parametrize("classes", [2, 3])
def test_boosting_without_randomness_gives_xgboosts_scores(classes):
    X, y = planted(150, classes=classes, effect=1)
    family = shipped_family("xgboost")
    fast, stock = scorer(X, y, "fast"), scorer(X, y, "reference")
    for codes in draw_codes(family.space, np.random.default_rng(0), 3):
        params = decode(family.space, codes) | {"subsample": 1, "colsample_bytree": 1}
        np.testing.assert_allclose(
            fast.held_out(family, params), stock.held_out(family, params), atol=1e-5
        )


@pytest.mark.parametrize(("most_rows", "params"), [(149, {}), (150, {"max_bin": 16})])
def test_xgboost_itself_scores_a_long_table_and_other_hyperparameters(
    most_rows, params, monkeypatch
):
    monkeypatch.setattr(fold_scores, "MOST_BOOSTED_ROWS", most_rows)
    X, y = planted(150, effect=1)
    family = shipped_family("xgboost")
    np.testing.assert_array_equal(
        scorer(X, y, "fast").held_out(family, params),
        scorer(X, y, "reference").held_out(family, params),
    )


def test_boosting_draws_from_the_estimators_own_seed_or_else_the_searchs():
    def scores(own_seed):
        family = Family("own", XGBClassifier(subsample=0.5, random_state=own_seed), {})
        return scorer(*planted(effect=1), "fast").held_out(family, {}).tolist()

    assert scores(None) == scores(5)
    assert scores(1) != scores(5)
    assert scores(-1) != scores(1)
