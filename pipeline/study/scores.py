"""How well the held-out subjects were predicted, and whether that is more than luck."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pipeline.cohort.labels import labels_say_who_fainted
from pipeline.learning.statistics.auc_estimates import auc_within
from pipeline.learning.statistics.held_out import Estimate, Predictions
from pipeline.learning.statistics.metrics import (
    Count,
    class_metrics,
    decision_metrics,
    overall_metrics,
    pooled_counts,
)
from pipeline.learning.statistics.risk_metrics import calibration_metrics, decision_curve
from pipeline.learning.statistics.significance import permutation_p
from pipeline.messages import Message
from pipeline.settings.sections import DecisionSettings
from pipeline.study import study_messages
from pipeline.study.confounders import Confounding, assess_confounders, read_confounders
from pipeline.study.inclusion import Inclusion
from pipeline.study.shortcut_measures import centre_shortcut, mixes_centres
from pipeline.study.subgroups import auc_cells, subgroup_scores

if TYPE_CHECKING:
    from pipeline.learning.folds import FoldResult

FEWEST_TELLING_SHUFFLES = 19  # fewer cannot reach p = 0.05, so they decide nothing


@dataclass(frozen=True)
class Faints:
    """The tests that ended in a faint, whatever their label."""

    total: int
    missed: float  # below the threshold, on average over the repeats
    are_the_cases: bool  # whether they are exactly the positive class


@dataclass(frozen=True, eq=False)
class EarlyStop:
    metrics: dict[str, Estimate]
    missed: float = 0.0  # positive cases below the threshold, on average over the repeats
    unknown_ends: int = 0
    net_benefit: pd.DataFrame | None = None
    faints: Faints | None = None  # None if nothing says who fainted


@dataclass(frozen=True, eq=False)
class Centres:
    table: pd.DataFrame  # as centres.csv
    within: Estimate | None  # ranks only subjects of one centre; None if no centre has both labels
    flatter: bool  # whether recognising the centre would raise the AUC of the folds


@dataclass(frozen=True, eq=False)
class Scores:
    predictions: Predictions
    metrics: dict[str, Estimate]
    per_class: dict[str, dict[str, Estimate]]
    early_stop: EarlyStop
    shuffled_aucs: Sequence[float] = ()
    subgroups: pd.DataFrame | None = None  # None without confounders
    centres: Centres | None = None
    confounding: Confounding | None = None

    @property
    def auc(self) -> Estimate:
        return self.metrics["auc"]

    @property
    def confounders(self) -> list[str]:
        return self.confounding.columns if self.confounding else []

    @property
    def permutation_p(self) -> float | None:
        return permutation_p(self.auc.mean, self.shuffled_aucs) if self.shuffled_aucs else None

    @property
    def deciding_p(self) -> float | None:
        return self.permutation_p if len(self.shuffled_aucs) >= FEWEST_TELLING_SHUFFLES else None

    @property
    def deciding_auc(self) -> Estimate | None:
        """Where the centre gives the label away, only the AUC within centres is evidence."""
        return self.centres.within if self.centres and self.centres.flatter else self.auc

    @property
    def beats_chance(self) -> bool:
        """The verdict, for which the signals must tell more than the confounders do."""
        return self.predicts and not self.is_confounded

    @property
    def is_confounded(self) -> bool:
        return self.predicts and bool(self.confounding and self.confounding.explains_the_result)

    @property
    def predicts(self) -> bool:
        """Whether the model is shown to rank new patients, be it only by their age."""
        if (auc := self.deciding_auc) is None:
            return False
        return (
            auc.low > 0.5 if self.deciding_p is None else self.deciding_p <= 0.05 and auc.mean > 0.5
        )

    @cached_property
    def calibration(self) -> dict[str, Estimate]:
        return calibration_metrics(self.predictions) if self.predictions.binary else {}

    @cached_property
    def counts(self) -> dict[str, dict[str, Count]]:
        """At both thresholds; with more than two classes, for each against the rest."""
        found = self.predictions
        calls = {name: (found.y == k, found.called == k) for k, name in enumerate(self.per_class)}
        if found.binary:
            cases = found.y == 1
            calls = {
                "at_half": (cases, found.called == 1),
                "at_threshold": (cases, found.continued),
            }
        return {name: pooled_counts(found, *own) for name, own in calls.items()}


def score(
    found: Predictions,
    inclusion: Inclusion,
    decision: DecisionSettings | None,
    shuffled_aucs: Sequence[float] = (),
    confounds: Sequence[str] | None = (),
    folds: Sequence["FoldResult"] = (),
) -> Scores:
    """Without `decision` the minutes that the early stop saves are not counted.

    `confounds` is as `data.confounds`. The `folds` show what the signals add to them.
    """
    metrics, classes = overall_metrics(found), inclusion.cohort.classes
    per_class = {label: class_metrics(found, index) for index, label in enumerate(classes)}
    early, centres = _early_stop(decision, inclusion, found), _centres(found, inclusion)

    ids = [subject.id for subject in inclusion.subjects]
    confounders = read_confounders(inclusion.cohort, confounds).loc[ids]
    subgroups = subgroup_scores(found, confounders, metrics["auc"])
    if centres and centres.flatter and len(confounders.columns):
        # Or a model that knows both would pass each adjustment by means of the other.
        confounders = confounders.assign(centre=np.asarray(inclusion.centres))
    confounding = assess_confounders(found, inclusion, confounders, folds)
    return Scores(found, metrics, per_class, early, shuffled_aucs, subgroups, centres, confounding)


def _centres(found: Predictions, inclusion: Inclusion) -> Centres | None:
    if (own := inclusion.centres) is None:
        return None
    members = {name: np.flatnonzero(own == name) for name in own.categories}
    return Centres(
        pd.DataFrame({"centre": name} | auc_cells(found, rows) for name, rows in members.items()),
        auc_within(found, list(members.values())),
        mixes_centres(found, own)
        and any(s.predicts for s in centre_shortcut(inclusion.subjects, inclusion.cohort.classes)),
    )


def _early_stop(
    decision: DecisionSettings | None, inclusion: Inclusion, found: Predictions
) -> EarlyStop:
    too_late = decision and inclusion.recipe and inclusion.recipe.features.retrospective
    if not found.binary or too_late:
        return EarlyStop({})
    remaining_min, unknown = None, 0
    if decision and inclusion.recipe:
        surveys = [inclusion.surveys[subject.id] for subject in inclusion.subjects]
        planned_s = 60 * decision.protocol_min
        remaining_s = [
            planned_s - survey.decided_s if survey.remaining_s is None else survey.remaining_s
            for survey in surveys
        ]
        remaining_min = np.maximum(remaining_s, 0) / 60
        unknown = sum(survey.remaining_s is None for survey in surveys)
    missed = ((found.y == 1) & ~found.continued).sum() / found.repeats
    metrics = decision_metrics(found, remaining_min)
    faints = _faints(inclusion, found)
    return EarlyStop(metrics, float(missed), unknown, decision_curve(found), faints)


def _faints(inclusion: Inclusion, predictions: Predictions) -> Faints | None:
    """Returns the count of those with a faint's time, or with a label that says they fainted."""
    if inclusion.recipe and inclusion.recipe.features.retrospective:
        return None  # the decision would come after the faint
    cohort, is_case = inclusion.cohort, inclusion.labels == 1
    fainted = np.array([subject.syncope is not None for subject in inclusion.subjects])
    # Without the column, a time was read from the signals, and only for tests with no stated end.
    has_times = "syncope" in cohort.headings and any(s.syncope is not None for s in cohort.subjects)
    if labels_say_who_fainted(cohort):
        fainted |= is_case
    elif not has_times:
        return None
    missed = (fainted[predictions.subject] & ~predictions.continued).sum() / predictions.repeats
    return Faints(int(fainted.sum()), float(missed), np.array_equal(fainted, is_case))


def faints_beside_the_label(scores: Scores) -> Iterator[Message]:
    """Yields a note if the threshold's figures, which go by the label, are not about the faints."""
    if (faints := scores.early_stop.faints) and not faints.are_the_cases:
        yield study_messages.label_is_not_the_faint(round(faints.missed, 1), faints.total)


def confounded_result(scores: Scores) -> Iterator[Message]:
    """Yields a warning if adjusting for the confounders removes the signal."""
    if not (scores.is_confounded and scores.confounding):
        return
    columns, adjusted = scores.confounding.columns, scores.confounding.adjusted_auc
    if adjusted is None:
        yield study_messages.confounders_separate(columns)
    else:
        figures = adjusted.mean, adjusted.low, adjusted.high
        yield study_messages.confounded(columns, scores.auc.mean, *figures)
