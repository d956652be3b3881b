import pytest

from pipeline.cohort.inclusion_rules import Reason
from pipeline.errors import Excluded
from pipeline.learning.statistics.metrics import Estimate
from pipeline.reports.wording import auc_verdict, exclusion_kinds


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
        (Estimate(0.3, 0, 0.2, 0.45), "in fact worse"),
        (Estimate(0.55, 0, 0.4, 0.7), "no better than chance at"),
        (Estimate(0.75, 0, 0.48, 0.9), "not shown to be better than chance"),
        (Estimate(0.8, 0, 0.6, 0.9), "better than guessing"),
    ],
)
def test_the_verdict_follows_the_interval(auc, words):
    assert words in auc_verdict("rf", ("no", "yes"), 50, False, auc, auc.low > 0.5)
