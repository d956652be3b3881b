import numpy as np
import pytest
from scipy.special import expit
from sklearn.calibration import CalibratedClassifierCV
from sklearn.frozen import FrozenEstimator
from sklearn.svm import LinearSVC

from pipeline.learning.models.calibration import (
    fit_calibration,
    promised_sensitivity,
    threshold_for,
)


def margins(values):
    return np.column_stack([-values, values])


def test_a_known_sigmoid_is_recovered():
    rng = np.random.default_rng(0)
    scores = rng.normal(0, 300, 20_000)
    truth = expit(scores / 200 - 0.7)
    calibration = fit_calibration(margins(scores), (rng.random(len(scores)) < truth).astype(int))
    assert calibration(margins(scores))[:, 1] == pytest.approx(truth, abs=0.02)


def test_misleading_scores_are_flattened_and_never_turned_round():
    scores = np.linspace(-1, 1, 100)
    probabilities = fit_calibration(margins(scores), (scores < 0).astype(int))(margins(scores))
    assert (np.diff(probabilities[:, 1]) > 0).all()
    assert probabilities[:, 1] == pytest.approx(0.5, abs=0.03)


def test_the_threshold_keeps_its_sensitivity_on_new_cases():
    rng = np.random.default_rng(0)
    kept = [1 - threshold_for(rng.random(29), 0.9) for _ in range(3000)]
    assert np.mean(kept) == pytest.approx(0.9, abs=0.005)


@pytest.mark.parametrize(("cases", "target"), [(10, 0.99), (29, 0.9), (80, 0.8)])
def test_the_promised_sensitivity_is_reached_by_19_thresholds_in_20(cases, target):
    rng = np.random.default_rng(0)
    kept = np.array([1 - threshold_for(rng.random(cases), target) for _ in range(4000)])
    promised = promised_sensitivity(cases, cases, target)
    assert (kept >= promised).mean() == pytest.approx(0.95, abs=0.01)
    assert promised_sensitivity(cases, cases // 2, target) < promised


def test_a_weak_signal_keeps_the_slope_of_scikit_learns_platt_scaling():
    rng, y = np.random.default_rng(3), np.arange(100) % 2
    scores = rng.normal(0.4 * y)
    frozen = FrozenEstimator(LinearSVC().fit(scores[:, None], y))
    stock = CalibratedClassifierCV(frozen).fit(scores[:, None], y).predict_proba(scores[:, None])
    assert fit_calibration(margins(scores), y)(margins(scores)) == pytest.approx(stock, abs=1e-3)
