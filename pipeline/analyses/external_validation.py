"""A saved model's scores on labelled subjects that were not in training."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from pipeline.learning.statistics.metrics import (
    Predictions,
    decision_metrics,
    inflation_for,
    overall_metrics,
)
from pipeline.study.inclusion import Inclusion
from pipeline.study.scores import EarlyStop, Scores, per_class_metrics, subgroup_aucs


@dataclass(frozen=True, eq=False)
class External:
    inclusion: Inclusion
    scores: Scores


def validate(
    inclusion: Inclusion, probabilities: np.ndarray, threshold: float | None, seen: Collection[str]
) -> External | None:
    """On the labelled subjects whom the model has never met, if every class is among them."""
    left_out = {s.id: "" for s in inclusion.subjects if s.label is None or s.id in seen}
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
        inflation=inflation_for(new.groups, cross_validated=False),
    )
    scores = Scores(
        found,
        overall_metrics(found),
        per_class_metrics(found, classes),
        EarlyStop(decision_metrics(found, None) if found.binary else {}),
        subgroups=subgroup_aucs(found, new.subjects),
    )
    return External(new, scores)
