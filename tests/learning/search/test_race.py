import json

import numpy as np
import pytest
from sklearn.model_selection import cross_val_score
from sklearn.neighbors import KNeighborsClassifier

from pipeline.errors import InputError
from pipeline.learning.models.families import shipped_family
from pipeline.learning.search import fold_scores, mipego_adapter
from pipeline.learning.search.model_search import ModelSearch
from pipeline.learning.search.race import Race
from pipeline.learning.splits import inner_splits
from pipeline.threads import using_cpus
from tests.learning.tables import planted

FEW_TREES = {"rf": {"n_estimators": 5}, "xgboost": {"n_estimators": 5}}


def run(race, scores):
    """How many folds the trial was scored on, and its forecast if it was ended."""
    for done in range(1, len(scores) + 1):
        if (forecast := race.forecast_of_a_loser(scores[:done])) is not None:
            return done, forecast
    return done, None


def after(*finished):
    """A race whose first five trials are these, and copies of the last."""
    race = Race(len(finished[0]))
    for scores in [*finished, *finished[-1:] * 5][:5]:
        assert run(race, scores) == (len(scores), None)
    return race


def test_a_trial_that_is_behind_ends_after_a_fifth_of_the_folds_with_its_gap_carried_on():
    race = after([0.5, 0.7, *[0.9] * 8], [0.1] * 10)
    assert run(race, [0.4, 0.6, *[1.0] * 8]) == (2, pytest.approx(0.84 - 0.1))


def test_a_perfect_start_is_never_hopeless_and_a_copy_of_the_leader_ends_half_way():
    race = after(leader := [1.0, 1.0, *[0.5] * 8])
    assert run(race, leader) == (5, pytest.approx(0.6))
    assert run(race, [1.0] * 10) == (10, None)


def test_a_slow_starter_goes_on_if_a_finished_trial_shows_that_it_could_catch_up():
    race = after([0.6, 0.8, 0.8, 0.8, 0.8], [1.0, 0.75, 0.75, 0.75, 0.75])
    assert run(race, [0.9, 0.8, 0.8, 0.8, 0.8]) == (5, None)


@pytest.mark.parametrize("folds", [2, 3, 10])
def test_where_folds_differ_only_in_difficulty_exactly_the_winners_finish(folds):
    rng, race = np.random.default_rng(folds), Race(folds)
    difficulty, skills = rng.normal(size=folds), rng.normal(size=50)
    for number, skill in enumerate(skills):
        _, forecast = run(race, list(skill + difficulty))
        wins = number < 5 or skill > skills[:number].max(initial=-np.inf)
        assert forecast == (None if wins else pytest.approx(skill + difficulty.mean()))


@pytest.mark.parametrize("method", ["mipego", "random"])
@pytest.mark.parametrize("model", ["rf", "svm", "xgboost", "auto", KNeighborsClassifier()])
def test_every_model_is_pruned_and_spare_cpus_change_nothing(model, method):
    X, y = planted(100, effect=0.7)
    own = not isinstance(model, str)
    keys = {"space": {"n_neighbors": {"low": 1, "high": 40}}} if own else {}
    keys |= {} if own else {"params": FEW_TREES if model == "auto" else FEW_TREES.get(model)}
    found = []
    for cpus in (1, 3):
        with using_cpus(cpus):
            found.append(
                ModelSearch(model, method, 12 + 20 * (model == "auto"), 5, prune=True, **keys).fit(
                    X, y
                )
            )
    trials = found[0].trials_
    assert json.dumps(trials) == json.dumps(found[1].trials_)
    assert len(trials) == found[0].trials
    assert {(t["status"], t["inner_folds"] == 5, t["auc"] is None) for t in trials} == {
        ("ok", True, False),
        ("pruned", False, True),
    }
    best = max((t for t in trials if t["status"] == "ok"), key=lambda trial: trial["score"])
    assert found[0].best_params_ == best["params"]


def test_a_finished_trial_has_scikit_learns_score_by_any_metric():
    X, y = planted(100, effect=0.7)
    search = ModelSearch("logistic", trials=9, folds=5, metric="neg_log_loss", prune=True).fit(X, y)
    for trial in (trial for trial in search.trials_ if trial["status"] == "ok"):
        model = shipped_family("logistic").build(trial["params"], seed=0)
        stock = cross_val_score(model, X, y, cv=inner_splits(y, None, 5, 0), scoring="neg_log_loss")
        assert trial["score"] == pytest.approx(stock.mean())


def test_mipego_is_told_of_each_pruned_trial_and_never_that_it_won(monkeypatch):
    told, fit = [], mipego_adapter._Surrogate.fit
    monkeypatch.setattr(
        mipego_adapter._Surrogate, "fit", lambda self, X, y: (told.append(y), fit(self, X, y))
    )
    trials = ModelSearch("svm", trials=14, folds=5, prune=True).fit(*planted(effect=0.7)).trials_
    assert [len(losses) for losses in told] == [5, 9, 13]
    losses = np.ravel(told[-1])
    pruned = [n for n, trial in enumerate(trials[:13]) if trial["status"] == "pruned"]
    assert len(set(losses[pruned])) > 1
    assert all(losses[n] >= losses[:n].min() - 1e-9 for n in pruned)
    assert len({json.dumps(trial["params"]) for trial in trials}) == 14


@pytest.mark.parametrize("cpus", [1, 4])
def test_a_failure_in_a_fold_that_the_trial_never_reaches_does_not_count(cpus, monkeypatch):
    def scoring(self, family, params):
        must_finish = not search.trials_[5:]

        def score(fold):
            if fold and not must_finish:
                raise ValueError("overflow")
            return np.eye(2)[self.y[self.splits[fold][1]]]

        return score

    monkeypatch.setattr(fold_scores.FoldScorer, "_scoring", scoring)
    search = ModelSearch("svm", "random", trials=7, folds=2, prune=True)
    with using_cpus(cpus):
        search.fit(*planted())
    assert [trial["status"] for trial in search.trials_] == ["ok"] * 5 + ["pruned"] * 2


def test_a_word_is_not_taken_for_true():
    with pytest.raises(InputError, match="prune must be True or False"):
        ModelSearch(prune="no").fit(*planted())
