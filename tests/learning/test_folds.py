from collections import Counter
from itertools import product

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from pipeline.learning.folds import make_folds, shuffle_labels, split_cohort

GROUPS = np.repeat(np.arange(30), np.arange(30) % 3 + 1)
Y = GROUPS % 2


def test_every_repeat_tests_each_subject_once_and_divides_no_person():
    folds = make_folds(Y, GROUPS, 5, 2, seed=0)
    for repeat in (folds[:5], folds[5:]):
        assert sorted(np.concatenate([fold.test for fold in repeat])) == list(range(len(Y)))
    assert all(not set(GROUPS[fold.train]) & set(GROUPS[fold.test]) for fold in folds)
    assert set(folds[0].test) != set(folds[5].test)


def test_shuffling_moves_a_persons_labels_together():
    shuffled = shuffle_labels(Y, GROUPS, seed=0)
    assert shuffled.sum() == Y.sum()
    assert (shuffled != Y).any()
    assert all(len(set(shuffled[group == GROUPS])) == 1 for group in range(30))


def test_the_parts_of_a_cohort_share_nobody():
    first, rest = split_cohort(Y, GROUPS, 0.8, seed=0)
    assert (len(set(GROUPS[first])), len(set(GROUPS[rest]))) == (24, 6)
    assert len(first) + len(rest) == len(Y)


def test_shuffles_of_a_paired_design_reach_every_order_within_each_person():
    y, groups = np.tile([0, 1], 3), np.arange(3).repeat(2)
    found = Counter(tuple(shuffle_labels(y, groups, seed)) for seed in range(800))
    assert set(found) == {sum(pairs, ()) for pairs in product([(0, 1), (1, 0)], repeat=3)}
    assert min(found.values()) > 70


@given(st.lists(st.tuples(*[st.integers(0, top) for top in (2, 6, 2)]), min_size=1), st.booleans())
def test_a_shuffle_keeps_the_labels_of_each_stratum_and_each_persons_set(rows, grouped):
    y, groups, strata = np.array(rows).T
    groups = groups if grouped else np.arange(len(y))

    def by_person(labels):
        pairs = np.column_stack([strata, labels])
        return sorted(sorted(pairs[groups == person].tolist()) for person in set(groups))

    assert by_person(shuffle_labels(y, groups if grouped else None, 0, strata)) == by_person(y)
