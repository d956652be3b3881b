import numpy as np
import pytest
from boruta import BorutaPy
from sklearn.ensemble import RandomForestClassifier
from sklearn.utils.estimator_checks import check_estimator

from pipeline.errors import InputError
from pipeline.learning.selection.boruta import BorutaSelector, top_features
from tests.cohorts import noisy_table
from tests.learning.tables import planted


@pytest.mark.parametrize("classes", [2, 3])
@pytest.mark.parametrize("engine", ["fast", "reference"])
def test_boruta_confirms_the_planted_columns_alone(engine, classes):
    X, y = planted(columns=20, classes=classes)
    selector = BorutaSelector(20, max_iter=12, engine=engine).fit(X, y)
    assert selector.get_support(indices=True).tolist() == [0, 1]
    assert not selector.fallback_used_
    np.testing.assert_array_equal(selector.transform(X), X[:, :2])


def test_the_fast_engine_fits_no_scikit_learn_forest(monkeypatch):
    # Fails if a release of `boruta` renames the method that RankedBoruta overrides.
    monkeypatch.setattr("sklearn.ensemble.RandomForestClassifier.fit", None)
    X, y = planted(columns=1000)
    untouched = X.copy()
    assert BorutaSelector(200, max_iter=15).fit(X, y).support_[:2].all()
    np.testing.assert_array_equal(X, untouched)


def test_the_fallback_keeps_the_most_important_columns_and_says_so():
    # Three rounds are too few for any column to be confirmed.
    selector = BorutaSelector(100, max_iter=4, fallback=2).fit(*planted(columns=30))
    assert selector.fallback_used_
    assert selector.get_support(indices=True).tolist() == [0, 1]


@pytest.mark.parametrize("columns", [1, 30])
def test_a_table_with_nothing_in_it_gets_the_flagged_fallback(columns):
    selector = BorutaSelector(10).fit(np.ones((20, columns)), np.arange(20) % 2)
    assert selector.fallback_used_
    assert selector.support_.sum() == min(columns, 10)


def test_more_runs_and_a_lower_percentile_select_more():
    X, y = planted(columns=60, effect=1)
    X[:, 2:30] += 0.4 * y[:, None]

    def selected(**settings):
        return set(BorutaSelector(50, max_iter=25, **settings).fit(X, y).get_support(indices=True))

    assert selected() == selected()
    assert selected() < selected(runs=5)
    assert len(selected()) < len(selected(perc=85))


@pytest.mark.parametrize("engine", ["fast", "reference"])
def test_top_features_come_best_first(engine):
    X, y = planted(effect=1.5)
    X[:, 5] += 5 * y
    top = top_features(X, y, 3, n_estimators=50, engine=engine, seed=0)
    assert top[0] == 5
    assert set(top) == {0, 1, 5}


@pytest.mark.parametrize(
    "setting", [{"perc": 0}, {"runs": 0}, {"fallback": 0}, {"max_iter": 1}, {"engine": "quick"}]
)
def test_a_bad_setting_is_named(setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        BorutaSelector(**setting).fit(*planted())


def test_boruta_is_a_scikit_learn_estimator():
    check_estimator(BorutaSelector(5, max_iter=3), on_skip=None)


def test_the_ranking_and_the_undecided_columns_are_borutapys():
    X, y = noisy_table(columns=12, effect=3)
    X[:, 1] += 0.8 * y
    ours = BorutaSelector(20, max_iter=10, engine="reference").fit(X, y)
    seed = int(np.random.SeedSequence(0).generate_state(1)[0])
    stock = BorutaPy(RandomForestClassifier(), 20, max_iter=10, random_state=seed).fit(X, y)
    assert stock.support_weak_.any()
    np.testing.assert_array_equal(ours.support_weak_, stock.support_weak_)
    np.testing.assert_array_equal(ours.ranking_, stock.ranking_)


def test_copies_of_each_test_change_nothing_if_their_groups_are_given():
    rng, y = np.random.default_rng(0), np.arange(30) % 2
    X, selector = rng.normal(size=(30, 20)), BorutaSelector(n_estimators=50, max_iter=15)
    once = selector.fit(X, y).ranking_
    thrice = X.repeat(3, axis=0), y.repeat(3)
    assert (selector.fit(*thrice, np.arange(30).repeat(3)).ranking_ == once).all()
    assert (selector.fit(*thrice).ranking_ == 1).sum() > (once == 1).sum()
