"""Judging a monitor on patients that it was not fitted on."""

from collections.abc import Sequence

import numpy as np

from pipeline.learning.splits import stratified_splits
from pipeline.monitoring.methods import Method
from pipeline.monitoring.scoring import Outcome, apply
from pipeline.monitoring.tracks import Case, strata


def cross_validate(method: Method, cases: Sequence[Case], folds: int, seed: int) -> list[Outcome]:
    """Each case under the rule that was fitted without it, in the order of `cases`."""
    outcomes: dict[int, Outcome] = {}
    for train, test in stratified_splits(*strata(cases), folds, seed):
        rule = method.fit([cases[i] for i in train], seed)
        outcomes.update(zip(test, apply(rule, [cases[i] for i in test]), strict=True))
    return [outcomes[i] for i in range(len(cases))]


def three_way_split(
    method: Method, cases: Sequence[Case], folds: int, seed: int
) -> tuple[list[Outcome], list[Outcome]]:
    """Couceiro's design: cross-validation within 70% of the patients, then one test on the rest."""
    people = [len({c.group for c in cases if c.fainted is kind}) for kind in (True, False)]
    tenths = min(10, *people)
    parts = [test for _, test in stratified_splits(*strata(cases), max(tenths, 2), seed)]
    held_out = set(np.concatenate(parts[: max(round(0.3 * tenths), 1)]).tolist())
    development = [case for i, case in enumerate(cases) if i not in held_out]
    test = [case for i, case in enumerate(cases) if i in held_out]
    validation = cross_validate(method, development, folds, seed)
    return validation, apply(method.fit(development, seed), test)
