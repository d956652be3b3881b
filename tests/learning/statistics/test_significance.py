import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.weightstats import ttest_ind

from pipeline.learning.statistics.significance import (
    corrected_t_test,
    holm,
    permutation_p,
    several_permutation_ps,
    stability,
    welch_test,
)


def test_with_five_folds_the_correction_divides_t_by_one_and_a_half():
    differences = np.array([0.05, 0.02, 0.08, -0.01, 0.04])
    plain = stats.ttest_1samp(differences, 0).statistic
    assert corrected_t_test(differences, 5)[2] == pytest.approx(2 * stats.t.sf(plain / 1.5, 4))


@pytest.mark.parametrize(("difference", "p"), [(0.0, 1.0), (0.1, 1 / 16)])
def test_folds_that_all_differ_alike_prove_nothing(difference, p):
    assert corrected_t_test(np.full(5, difference), 5)[2] == p


def test_repeats_of_the_same_folds_do_not_shrink_the_error():
    differences = np.array([0.05, 0.02, 0.08, -0.01, 0.04])
    low, high, _ = corrected_t_test(np.tile(differences, 200), 5)
    assert (high - low) / 2 == pytest.approx(1.96 * differences.std() * 0.45**0.5, rel=0.01)


def test_several_tests_together_find_noise_one_time_in_twenty():
    rng = np.random.default_rng(0)
    scores = rng.normal(0.5, [0.02, 0.05, 0.2], (3000, 20, 3))
    found = [min(several_permutation_ps(each[0], each[1:])) <= 0.05 for each in scores]
    assert np.mean(found) == pytest.approx(0.05, abs=0.012)
    assert several_permutation_ps(np.array([1.5, 0.5, 0.5]), scores[0, 1:])[0] == 0.05


def test_holm_scales_by_the_tests_left_and_never_falls():
    p = [0.01, 0.04, 0.03, 0.005, 0.6]
    assert holm(p) == pytest.approx([0.04, 0.09, 0.09, 0.025, 0.6])


def test_a_permutation_p_counts_ties_and_is_never_zero():
    assert permutation_p(0.7, [0.5, 0.7, 0.8]) == 3 / 4
    assert permutation_p(0.9, [0.5] * 19) == 0.05


def test_stability_is_one_for_agreement_and_zero_for_luck():
    rng = np.random.default_rng(0)
    assert stability([np.array([1, 2])] * 5, 100) == 1
    drawn = [rng.choice(100, 20, replace=False) for _ in range(50)]
    assert stability(drawn, 100) == pytest.approx(0, abs=0.01)


def test_welch_equals_statsmodels():
    first, second = np.arange(8.0), np.array([5, 9, 20, 31, np.nan])
    expected = ttest_ind(second[:4], first, usevar="unequal")[:2]
    assert welch_test([first, second]) == pytest.approx(expected)
