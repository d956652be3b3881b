import re

import numpy as np
import pytest

from pipeline.cohort.inclusion_rules import Reason
from pipeline.cohort.subjects import Cohort
from pipeline.errors import Excluded
from pipeline.learning.statistics.held_out import Estimate, Predictions
from pipeline.reports.wording import auc_verdict, exclusion_kinds
from pipeline.study.scores import EarlyStop, Scores


def gap_of(seconds):
    try:
        raise Excluded(f"gap of {seconds} s")
    except Excluded as error:
        return Reason.of(error)


def test_reasons_that_differ_only_in_numbers_are_counted_together():
    reasons = {"a": gap_of(120), "b": "no SYS", "c": gap_of(150)}
    assert exclusion_kinds(reasons) == [("such as gap of 120 s", 2), ("no SYS", 1)]


@pytest.mark.parametrize(
    ("auc", "words"),
    [
        (Estimate(0.3, 0, 0.2, 0.45), "not shown to beat chance at .* it did worse"),
        (Estimate(0.55, 0, 0.4, 0.7, detectable=0.72), "not shown to beat .* true AUC of 0.72 or"),
        (Estimate(0.75, 0, 0.2, 0.9), "not shown to beat chance at .* even a perfect AUC"),
        (Estimate(0.75, 0, 0.3, 0.9, detectable=0.995), "only a nearly perfect AUC"),
        (Estimate(0.8, 0, 0.6, 0.9), "better than guessing"),
    ],
)
def test_the_verdict_follows_the_interval(auc, words):
    found = Predictions(*[np.arange(2)] * 3, np.eye(2), np.zeros(2))
    scores = Scores(found, {"auc": auc}, {}, EarlyStop({}))
    assert re.search(words, auc_verdict("rf", Cohort((), ("no", "yes"), None), scores))
