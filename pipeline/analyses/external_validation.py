"""A saved model's scores on labelled subjects that were not in training."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pipeline.analyses import prediction_messages
from pipeline.learning.statistics.held_out import Predictions
from pipeline.messages import Message
from pipeline.study.inclusion import Inclusion
from pipeline.study.scores import Scores, score


@dataclass(frozen=True, eq=False)
class External:
    inclusion: Inclusion
    scores: Scores


def validate(
    inclusion: Inclusion,
    probabilities: np.ndarray,
    threshold: float | None,
    seen: Collection[str],
    confounds: Sequence[str] | None,
) -> External | None:
    """On the labelled subjects whom the model has never met, if every class is among them."""
    reason = prediction_messages.not_validated()
    left_out = {s.id: reason for s in inclusion.subjects if s.label is None or s.id in seen}
    rows = np.flatnonzero([subject.id not in left_out for subject in inclusion.subjects])
    new = replace(inclusion, exclusions=inclusion.exclusions | left_out)
    classes = inclusion.cohort.classes
    if len(set(new.labels)) < len(classes):
        return None
    found = Predictions(
        subject=np.arange(len(rows)),
        fold=np.zeros(len(rows), dtype=int),
        y=new.labels,
        probabilities=probabilities[rows],
        threshold=np.full(len(rows), threshold, dtype=float),
        groups=new.groups,
    )
    return External(new, score(found, new, None, confounds=confounds))


def miscalibration(scores: Scores) -> Iterator[Message]:
    if figures := scores.calibration:
        slope, ratio = figures["slope"], figures["observed_expected"]
        if any(each.low > 1 or each.high < 1 for each in (slope, ratio)):
            yield prediction_messages.miscalibrated(slope.mean, ratio.mean)
