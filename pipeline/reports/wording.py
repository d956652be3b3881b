"""Results in words that need no statistician."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pipeline.cohort.inclusion_rules import alike_exclusions
from pipeline.learning.statistics.held_out import Estimate
from pipeline.messages import Message, texts
from pipeline.phrases import all_of
from pipeline.recordings.channels.catalogue import OPTIONAL, channel
from pipeline.reports.page import cell_text

if TYPE_CHECKING:  # one patient has no scores, and need not wait for these
    from pipeline.cohort.subjects import Cohort
    from pipeline.learning.statistics.metrics import Count
    from pipeline.study.confounders import Confounding
    from pipeline.study.saved_model import Training
    from pipeline.study.scores import Scores

# Each metric's heading and meaning.
METRICS = {
    "auc": ("AUC", "How often a positive case is ranked above a negative one"),
    "accuracy": ("Accuracy", "Share of all subjects called correctly"),
    "precision": ("Precision", "Share of the positive calls that were right"),
    "sensitivity": ("Sensitivity", "Share of the positive cases that were found"),
    "specificity": ("Specificity", "Share of the negative cases that were cleared"),
    "npv": ("Negative predictive value", "Share of the negative calls that were right"),
    "f1": ("F1", "Precision and sensitivity in one number"),
    "balanced_accuracy": ("Balanced accuracy", "Accuracy with every class weighing the same"),
    "precision_macro": ("Precision (macro)", "Precision averaged over the classes"),
    "f1_macro": ("F1 (macro)", "F1 averaged over the classes"),
    "brier": ("Brier score", "Squared error of the probabilities; lower is better"),
    "ended_early": ("Tests ended early", "Share of the subjects below the threshold"),
    "minutes_saved": ("Minutes saved", "Upright time spared, on average over all tests"),
}
PER_CLASS = ("auc", "sensitivity", "specificity", "precision", "f1")
POLICIES = {
    "early_stop": "Stop below the threshold",
    "stop_none": "Stop none",
    "stop_all": "Stop all",
    "model": "Stop below this risk",
}
CALIBRATION = {
    "slope": ("Calibration slope", "Under 1, the probabilities are too extreme; over 1, too timid"),
    "intercept": ("Calibration intercept", "Under 0, they are too high overall; over 0, too low"),
    "observed_expected": ("Observed to expected", "The cases, over the sum of the probabilities"),
}


def interval(estimate: Estimate) -> str:
    return f"{estimate.low:.2f} to {estimate.high:.2f}"


def with_interval(mean: float, low: float, high: float, absent: str = "–", digits: int = 2) -> str:
    if pd.isna(mean):
        return absent
    return f"{mean:z.{digits}f} ({low:z.{digits}f} to {high:z.{digits}f})"


def auc_cells(table: pd.DataFrame, absent: str = "–") -> list[str]:
    return [with_interval(row.auc, row.low, row.high, absent) for row in table.itertuples()]


def metrics_table(metrics: Mapping[str, Estimate], threshold: str = "") -> pd.DataFrame:
    """`threshold` goes after the name of each metric that depends on one."""
    return pd.DataFrame(
        {
            "Metric": METRICS[name][0] + threshold * (name not in ("auc", "brier")),
            "Mean": f"{estimate.mean:.2f}",
            "SD": f"{estimate.std:.2f}",
            "95% interval": interval(estimate),
            "Chance": "–" if pd.isna(estimate.chance) else f"{estimate.chance:.2f}",
            "Meaning": METRICS[name][1],
        }
        for name, estimate in metrics.items()
    )


def without_folds(table: pd.DataFrame) -> pd.DataFrame:
    """A `metrics_table` of an external validation."""
    return table.drop(columns="SD", errors="ignore").rename(columns={"Mean": "Value"})


def all_metrics_table(scores: Scores) -> pd.DataFrame:
    return metrics_table(scores.metrics, " at 0.5" * scores.predictions.binary)


def calibration_table(scores: Scores) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Measure": CALIBRATION[name][0],
            "Value (95% interval)": with_interval(e.mean, e.low, e.high, "cannot be estimated"),
            "Ideal": f"{e.chance:g}",
            "Meaning": CALIBRATION[name][1],
        }
        for name, e in scores.calibration.items()
    )


def counts_table(scores: Scores) -> pd.DataFrame:
    """The calls of all subjects together, with a column for each threshold or class."""
    headings = {name: f"'{name}' against the rest" for name in scores.counts}
    if scores.predictions.binary:
        ends = dict.fromkeys(f"{x:.2g}" for x in np.sort(scores.predictions.threshold)[[0, -1]])
        whose = "each fold's" if scores.predictions.cross_validated else "the model's"
        own = f"At {whose} threshold ({' to '.join(ends)})"
        headings = {"at_half": "At a probability of 0.5", "at_threshold": own}
    names = list(next(iter(scores.counts.values())))
    return pd.DataFrame(
        {"Metric": [METRICS[name][0] for name in names]}
        | {
            headings[key]: [count_cell(own[name]) for name in names]
            for key, own in scores.counts.items()
        }
    )


def count_cell(count: Count) -> str:
    if not count.total:
        return "no such calls"
    share = with_interval(count.hits / count.total, count.low, count.high)
    return f"{share}, {round(count.hits, 1):g} of {round(count.total, 1):g}"


def threshold_sentence(threshold: float, training: Training) -> str:
    rule = (
        f"The decision is '{training.classes[1]}' from a probability of {threshold:.3g}, which "
        f"aims to find {100 * training.sensitivity:g}% of those cases."
    )
    if not (promise := training.promise):
        return rule
    return (
        f"{rule} It was set on {promise.cases} such people, which can promise at least "
        f"{int(100 * promise.sensitivity)}% in similar patients, with 95% confidence."
    )


def per_class_table(per_class: Mapping[str, Mapping[str, Estimate]]) -> pd.DataFrame:
    rows = []
    for label, metrics in per_class.items():
        shown = {METRICS[name][0]: metrics[name] for name in PER_CLASS}
        rows.append(
            {"Class": label} | {k: with_interval(e.mean, e.low, e.high) for k, e in shown.items()}
        )
    return pd.DataFrame(rows)


def subgroups_table(subgroups: pd.DataFrame | None) -> pd.DataFrame | None:
    if subgroups is None:
        return None
    names = [f"{row.by[0].upper()}{row.by[1:]}: {row.group}" for row in subgroups[1:].itertuples()]
    cells = {
        "Group": ["All", *names],
        "Subjects": subgroups["n_subjects"],
        "AUC": auc_cells(subgroups, "too few of a class"),
    }
    for suffix, threshold in (("", "0.5"), ("_at_threshold", "the threshold")):
        for rate in ("sensitivity", "specificity"):
            if (name := rate + suffix) in subgroups:
                figures = subgroups[[name, f"{name}_low", f"{name}_high"]].to_numpy()
                cells[f"{METRICS[rate][0]} at {threshold}"] = [with_interval(*f) for f in figures]
    return pd.DataFrame(cells)


def estimate_cell(estimate: Estimate | None) -> str:
    if estimate is None:
        return "cannot be estimated"
    return with_interval(estimate.mean, estimate.low, estimate.high)


def p_words(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"


def confounding_table(confounding: Confounding) -> pd.DataFrame:
    names = all_of(confounding.columns)
    rows = {f"The model, adjusted for {names}": estimate_cell(confounding.adjusted_auc)}
    if addition := confounding.addition:
        rows |= {
            "The confounders alone": estimate_cell(addition.alone),
            "The confounders and the model": estimate_cell(addition.together),
            "What the model adds": f"{estimate_cell(addition.gain)}, {p_words(addition.p)}",
        }
    return pd.DataFrame({"Confounders": rows.keys(), "AUC (95% interval)": rows.values()})


def cohort_size(subjects: int, groups: np.ndarray | None, simulated: bool) -> str:
    """Returns `40 subjects`, or `1,266 rows of 113 people` if anyone was tested twice."""
    kind = "simulated " if simulated else ""
    if groups is None:
        return f"{subjects:,} {kind}subjects"
    return f"{subjects:,} {kind}rows of {len(np.unique(groups)):,} people"


def mean_and_sd(values: Sequence[float]) -> str:
    known = pd.Series(values, dtype=float).dropna()
    return f"{cell_text(float(known.mean()))} ({cell_text(float(known.std()))})"


def channel_words(name: str) -> str:
    row = channel(name, opted_in=OPTIONAL)
    return row.meaning[0].upper() + row.meaning[1:] if row else name


def auc_verdict(title: str, cohort: Cohort, scores: Scores) -> str:
    classes, auc, found = cohort.classes, scores.deciding_auc, scores.predictions
    task = (
        f"'{classes[1]}' from '{classes[0]}'"
        if found.binary
        else f"the {len(classes)} classes apart"
    )
    subjects = len(found.y) // found.repeats
    who = f"In {cohort_size(subjects, found.groups, cohort.simulated)}, the {title}"
    if scores.is_confounded:
        return _confounded_verdict(who, task, scores)
    figure, after = "no centre has enough subjects of each label", ""
    if auc is not None:
        figure = f"AUC {auc.mean:.2f} (95% interval {interval(auc)}), where chance is 0.50"
    if scores.deciding_p is not None:
        shuffles = len(scores.shuffled_aucs)
        figure += f", and p = {scores.deciding_p:.2g} on {shuffles} shuffles of the labels"
        figure += " within each centre" * bool(scores.centres)
    if auc is not scores.auc:
        task += " within a centre"
        if not auc or abs(auc.mean - scores.auc.mean) >= 0.005:
            after = (
                f" Across centres the AUC is {scores.auc.mean:.2f}, but that may be a shortcut: "
                "the centre alone predicts the label."
            )
    if scores.beats_chance:
        if (confounding := scores.confounding) and confounding.predicts_the_label:
            adjusted = estimate_cell(confounding.adjusted_auc)
            after += f" Adjusted for {all_of(confounding.columns)}, the AUC is {adjusted}."
        return f"{who} told {task} better than guessing: {figure}.{after}"
    if auc and auc.high < 0.5:
        figure = f"it did worse, with {figure}"
    elif auc and pd.isna(auc.detectable):
        after += " So few subjects could not have shown even a perfect AUC."
    elif auc and auc.detectable > 0.99:
        after += " So few subjects could have shown only a nearly perfect AUC."
    elif auc:
        shown = np.ceil(100 * auc.detectable) / 100
        after += f" This cohort would probably have shown a true AUC of {shown:.2f} or more."
    return f"{who} was not shown to beat chance at telling {task}: {figure}.{after}"


def _confounded_verdict(who: str, task: str, scores: Scores) -> str:
    assert scores.confounding is not None
    names, adjusted = all_of(scores.confounding.columns), scores.confounding.adjusted_auc
    figure = "the classes have too few such subjects for an adjusted AUC"
    if adjusted:
        figure = (
            f"adjusted AUC {adjusted.mean:.2f} (95% interval {interval(adjusted)}), where chance "
            "is 0.50"
        )
    return (
        f"{who} was not shown to beat chance at telling {task} among subjects who are alike in "
        f"{names}: {figure}. The unadjusted AUC is {scores.auc.mean:.2f}, but that may come from "
        f"{names} alone."
    )


def exclusion_kinds(reasons: Mapping[str, Message]) -> list[tuple[str, int]]:
    """An example of each kind of reason with its count, most frequent first."""
    kinds = []
    for alike in alike_exclusions(reasons):
        example, *other_wordings = texts(alike)
        kinds.append((f"such as {example}" if other_wordings else example, len(alike)))
    return kinds
