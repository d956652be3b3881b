from dataclasses import replace

import numpy as np
import pytest

from pipeline.monitoring import monitor_folds as validation
from pipeline.monitoring.methods import METHODS
from pipeline.monitoring.pressure_monitor import Pressure
from pipeline.monitoring.rules import DistanceRule
from pipeline.monitoring.scoring import score
from tests.monitoring.patients import case_of


def noise(count, width, people=None):
    random = np.random.default_rng(0)
    return [
        case_of(i, random.normal(size=(150, width)), bool(i % 2), people and f"p{i % people}")
        for i in range(count)
    ]


@pytest.mark.parametrize("name", list(METHODS))
def test_a_patients_own_signal_does_not_move_their_rule(name):
    method = METHODS[name]()
    cases = noise(12, len(method.meanings))
    louder = replace(cases[0], track=replace(cases[0].track, features=9 * cases[0].track.features))
    before = validation.cross_validate(method, cases, 2, 0)
    after = validation.cross_validate(method, [louder, *cases[1:]], 2, 0)
    assert after[0].threshold == before[0].threshold
    assert [o.threshold for o in after] != [o.threshold for o in before]


def test_noise_scores_at_chance_and_at_the_wanted_specificity():
    metrics = score(validation.cross_validate(Pressure(0.8), noise(900, 6), 3, 0), 0)
    assert metrics["specificity"]["mean"] == pytest.approx(0.8, abs=0.1)
    assert metrics["sensitivity"]["mean"] == pytest.approx(0.2, abs=0.1)


class Spy:
    def __init__(self):
        self.seen = []

    def fit(self, cases, seed):
        self.seen.append({case.group for case in cases})
        return DistanceRule((1.0,), len(self.seen))


def test_no_person_is_both_fitted_on_and_judged():
    spy = Spy()
    for outcome in validation.cross_validate(spy, noise(40, 1, people=20), 5, 0):
        assert outcome.case.group not in spy.seen[outcome.threshold - 1]


def test_the_three_way_split_fits_nothing_on_its_test_part():
    spy = Spy()
    development, test = validation.three_way_split(spy, noise(40, 1), 5, 0)
    assert (len(development), len(test)) == (28, 12)
    assert not {outcome.case.group for outcome in test} & set.union(*spy.seen)
