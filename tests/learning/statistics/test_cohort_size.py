import pytest

from pipeline.learning.statistics.cohort_size import detectable_with, people_to_fit, people_to_show


def test_the_size_for_a_model_is_that_of_pmsampsizes_example():
    assert people_to_fit(0.89, 0.174, 24) == pytest.approx(661, abs=3)  # it simulates its R²
    assert people_to_fit(0.89, 0.174, 1) == 221  # for the overall risk alone


@pytest.mark.parametrize("share", [0.1, 0.5])
@pytest.mark.parametrize("auc", [0.6, 0.8])
def test_the_size_to_show_an_auc_is_the_smallest_that_does(auc, share):
    enough = people_to_show(auc, share)
    reached = [detectable_with(n * share, n * (1 - share)) for n in (enough, enough - 1)]
    assert reached[0] <= auc < reached[1]
