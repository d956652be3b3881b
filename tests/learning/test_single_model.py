import numpy as np
import pytest

from tests import defaults
from tests.cohorts import noisy_table


def test_features_selected_from_noise_do_not_make_confident_probabilities():
    errors = []
    for seed in range(12):  # the odd table of noise holds a pattern that would fool any method
        X, y = noisy_table(rows=80, columns=2000, effect=0, seed=seed)
        selection = defaults.procedure(
            "selection.n_estimators=200", "selection.max_iter=12"
        ).selection.select(X, y, None, seed)
        model = defaults.procedure("search=none").model.train(X, y, None, selection, seed).model
        new, labels = noisy_table(rows=400, columns=2000, effect=0, seed=100)
        errors.append((model.probabilities(new[:, selection.columns])[:, 1] - labels) ** 2)
    assert np.mean(errors) == pytest.approx(0.25, abs=0.015)


def test_the_threshold_reaches_its_sensitivity_on_new_subjects():
    X, y = noisy_table(rows=400, columns=4)
    selection = defaults.procedure("selection=none").selection.select(X, y, None, seed=0)
    plan = defaults.procedure("model=logistic", "search=none", "decision.sensitivity=0.8").model
    model = plan.train(X, y, None, selection, seed=0).model
    new, labels = noisy_table(rows=4000, columns=4, seed=1)
    found = model.probabilities(new)[labels == 1, 1] >= model.threshold
    assert found.mean() == pytest.approx(0.8, abs=0.06)


def test_an_uncalibrated_logistic_model_keeps_its_own_probabilities():
    X, y = noisy_table()
    plan = defaults.procedure("model=logistic", "search=none", "decision.calibrate=false").model
    model = plan.train(
        X, y, None, defaults.procedure("selection=none").selection.select(X, y, None, 0), 0
    ).model
    np.testing.assert_allclose(model.probabilities(X), plan.search(0).fit(X, y).predict_proba(X))
