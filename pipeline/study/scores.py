"""How well the held-out subjects were predicted, and whether that is more than luck."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.cohort.subjects import Subject
from pipeline.learning.statistics.metrics import (
    Estimate,
    Predictions,
    class_metrics,
    decision_metrics,
    net_benefit,
    overall_metrics,
    pooled_auc,
)
from pipeline.learning.statistics.significance import permutation_p
from pipeline.settings.sections import DecisionSettings
from pipeline.study.inclusion import Inclusion

FEWEST_TELLING_SHUFFLES = 19  # fewer cannot reach p = 0.05, so they cannot speak against a result
AGE_GROUPS = {"under 18": 18, "18 to 39": 40, "40 to 59": 60, "60 or over": np.inf}  # upper bounds
FEWEST_FOR_AN_AUC = 3  # in each class of a subgroup
RISKS = np.arange(1, 100) / 100


@dataclass(frozen=True, eq=False)
class EarlyStop:
    metrics: dict[str, Estimate]
    missed: float = 0.0  # positive cases below the threshold, on average over the repeats
    unknown_ends: int = 0
    net_benefit: pd.DataFrame | None = None


@dataclass(frozen=True, eq=False)
class Scores:
    predictions: Predictions
    metrics: dict[str, Estimate]
    per_class: dict[str, dict[str, Estimate]]
    early_stop: EarlyStop
    shuffled_aucs: Sequence[float] = ()
    subgroups: pd.DataFrame | None = None  # None if nobody's age or sex is known

    @property
    def auc(self) -> Estimate:
        return self.metrics["auc"]

    @property
    def permutation_p(self) -> float | None:
        return permutation_p(self.auc.mean, self.shuffled_aucs) if self.shuffled_aucs else None

    @property
    def beats_chance(self) -> bool:
        telling = len(self.shuffled_aucs) >= FEWEST_TELLING_SHUFFLES
        return self.auc.low > 0.5 and not (telling and (self.permutation_p or 0) > 0.05)


def score(
    found: Predictions,
    inclusion: Inclusion,
    decision: DecisionSettings,
    shuffled_aucs: Sequence[float] = (),
) -> Scores:
    per_class = per_class_metrics(found, inclusion.cohort.classes)
    early = _early_stop(decision, inclusion, found)
    subgroups = subgroup_aucs(found, inclusion.subjects)
    return Scores(found, overall_metrics(found), per_class, early, shuffled_aucs, subgroups)


def per_class_metrics(found: Predictions, classes: Sequence[str]) -> dict[str, dict[str, Estimate]]:
    return {label: class_metrics(found, index) for index, label in enumerate(classes)}


def subgroup_aucs(found: Predictions, subjects: Sequence[Subject]) -> pd.DataFrame | None:
    """A row for everyone, and one for each sex and age group that has members."""
    ages = [
        None if s.age is None else next(name for name, end in AGE_GROUPS.items() if s.age < end)
        for s in subjects
    ]
    groups = {("all", "all"): np.arange(len(subjects))}
    for by, names, own in (
        ("sex", ("female", "male"), [subject.sex for subject in subjects]),
        ("age", AGE_GROUPS, ages),
    ):
        for name in (*names, None) if any(own) else ():
            if name in own:
                groups[by, name or "not given"] = np.flatnonzero([each == name for each in own])
    rows = []
    for (by, name), members in groups.items():
        labels = found.y[np.isin(found.subject, members)]
        rarest = np.bincount(labels, minlength=found.probabilities.shape[1]).min() // found.repeats
        auc = pooled_auc(found, members) if rarest >= FEWEST_FOR_AN_AUC else None
        rows.append(
            (by, name, len(members), *((auc.mean, auc.low, auc.high) if auc else [np.nan] * 3))
        )
    columns = ["by", "group", "n_subjects", "auc", "low", "high"]
    return pd.DataFrame(rows, columns=columns) if len(rows) > 1 else None


def decision_curve(found: Predictions) -> pd.DataFrame:
    """The net benefit of four ways to end tests early, by the risk that is worth going on for."""
    probability = found.probabilities[:, 1]
    return pd.DataFrame(
        {
            "threshold": risk,
            "early_stop": net_benefit(found, probability >= found.threshold, risk),
            "stop_none": net_benefit(found, np.ones(len(probability), bool), risk),
            "stop_all": 0.0,
            "model": net_benefit(found, probability >= risk, risk),
        }
        for risk in RISKS
    )


def _early_stop(decision: DecisionSettings, inclusion: Inclusion, found: Predictions) -> EarlyStop:
    if not found.binary or (inclusion.recipe and inclusion.recipe.features.retrospective):
        return EarlyStop({})
    remaining_min, unknown = None, 0
    if inclusion.recipe:
        surveys = [inclusion.surveys[subject.id] for subject in inclusion.subjects]
        planned_s = 60 * decision.protocol_min
        remaining_s = [
            planned_s - survey.decided_s if survey.remaining_s is None else survey.remaining_s
            for survey in surveys
        ]
        remaining_min = np.maximum(remaining_s, 0) / 60
        unknown = sum(survey.remaining_s is None for survey in surveys)
    missed = ((found.y == 1) & (found.probabilities[:, 1] < found.threshold)).sum() / found.repeats
    metrics = decision_metrics(found, remaining_min)
    return EarlyStop(metrics, float(missed), unknown, decision_curve(found))
