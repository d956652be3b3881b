from dataclasses import replace

import numpy as np
import pytest
from scipy import special

from pipeline.learning.statistics.held_out import Predictions
from pipeline.learning.statistics.winner import judge_winner

Y = np.arange(100) % 2


def run(seed, shift=0.0):
    risk = special.expit(np.random.default_rng(seed).normal(shift * Y))
    rows, probabilities = np.arange(100), np.column_stack([1 - risk, risk])
    return Predictions(rows, rows // 20, Y, probabilities, np.zeros(100), 1, True)


def best_of(runs):
    return max((judge_winner(runs, k) for k in range(len(runs))), key=lambda each: each.auc.mean)


def test_copies_of_one_run_cost_nothing():
    alone, copied = judge_winner([run(0, 0.7)], 0), judge_winner([run(0, 0.7)] * 10, 0)
    assert alone.corrected_auc.mean == copied.corrected_auc.mean == alone.auc.mean
    assert copied.p == pytest.approx(alone.p, rel=0.5)


def test_one_runs_p_agrees_with_its_interval():
    winners = [judge_winner([run(seed, 0.6)], 0) for seed in range(20)]
    assert {w.p < 0.05 for w in winners} == {True, False}
    assert all((w.p < 0.05) == (w.auc.low > 0.5) for w in winners)


def test_the_best_of_noise_is_brought_back_to_chance_with_sidaks_p():
    runs = [run(seed) for seed in range(12)]
    winner = best_of(runs)
    alone = min(judge_winner([each], 0).p for each in runs)
    assert winner.auc.mean > 0.57
    assert winner.corrected_auc.mean < 0.55
    assert winner.p == pytest.approx(1 - (1 - alone) ** 12, abs=0.03)


@pytest.mark.parametrize("shift", [2, 20])
def test_a_clear_winner_keeps_its_auc(shift):
    winner = judge_winner([run(0, shift), *(run(seed) for seed in range(1, 6))], 0)
    assert winner.corrected_auc.mean == pytest.approx(winner.auc.mean, abs=0.002)
    assert winner.p < 0.001


def test_a_persons_copied_tests_count_once():
    runs = [run(seed, 0.8) for seed in range(6)]
    again = np.repeat(np.arange(100), 4)
    copies = [
        replace(
            each,
            subject=np.arange(400),
            fold=each.fold[again],
            y=Y[again],
            probabilities=each.probabilities[again],
            groups=again,
        )
        for each in runs
    ]
    once, copied = best_of(runs), best_of(copies)
    assert once.corrected_auc.mean < once.auc.mean - 0.01
    assert copied.corrected_auc.mean == pytest.approx(once.corrected_auc.mean)
