"""Results in words that need no statistician."""

from collections.abc import Mapping, Sequence

import pandas as pd

from pipeline.cohort.inclusion_rules import alike_exclusions
from pipeline.learning.statistics.metrics import Estimate
from pipeline.recordings.channels.catalogue import channel
from pipeline.reports.page import cell_text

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
    "early_stop": "The early stop",
    "stop_none": "Stop none",
    "stop_all": "Stop all",
    "model": "Stop below this risk",
}
PROMISING_AUC = 0.65  # from here, a result within chance may be a matter of too few subjects


def interval(estimate: Estimate) -> str:
    return f"{estimate.low:.2f} to {estimate.high:.2f}"


def with_interval(mean: float, low: float, high: float, absent: str = "–") -> str:
    return absent if pd.isna(mean) else f"{mean:.2f} ({low:.2f} to {high:.2f})"


def auc_cells(table: pd.DataFrame, absent: str = "–") -> list[str]:
    return [with_interval(row.auc, row.low, row.high, absent) for row in table.itertuples()]


def metrics_table(metrics: Mapping[str, Estimate]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Metric": METRICS[name][0],
            "Mean": f"{estimate.mean:.2f}",
            "SD": f"{estimate.std:.2f}",
            "95% interval": interval(estimate),
            "Chance": "–" if pd.isna(estimate.chance) else f"{estimate.chance:.2f}",
            "Meaning": METRICS[name][1],
        }
        for name, estimate in metrics.items()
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
    names = (
        (subgroups["by"] + ": " + subgroups["group"]).str.capitalize().replace("All: all", "All")
    )
    aucs = auc_cells(subgroups, "too few of a class")
    return pd.DataFrame(
        {"Group": names, "Subjects": subgroups["n_subjects"], "AUC (95% interval)": aucs}
    )


def mean_and_sd(values: Sequence[float]) -> str:
    known = pd.Series(values, dtype=float).dropna()
    return f"{cell_text(float(known.mean()))} ({cell_text(float(known.std()))})"


def channel_words(name: str) -> str:
    known = channel(name)
    return known.meaning[0].upper() + known.meaning[1:] if known else name


def auc_verdict(
    title: str, classes: tuple[str, ...], subjects: int, simulated: bool, auc: Estimate, real: bool
) -> str:
    task = f"the {len(classes)} classes apart"
    if len(classes) == 2:
        task = f"'{classes[1]}' from '{classes[0]}'"
    who = f"In {subjects} {'simulated ' if simulated else ''}subjects, the {title}"
    figure = f"AUC {auc.mean:.2f} (95% interval {interval(auc)}), where chance is 0.50"
    if real:
        return f"{who} told {task} better than guessing: {figure}."
    if auc.high < 0.5:
        return f"{who} was no better than chance, and in fact worse, at telling {task}: {figure}."
    if auc.mean >= PROMISING_AUC:
        return f"{who} was not shown to be better than chance at telling {task}: {figure}."
    return f"{who} was no better than chance at telling {task}: {figure}."


def exclusion_kinds(reasons: Mapping[str, str]) -> list[tuple[str, int]]:
    """An example of each kind of reason with its count, most frequent first."""
    kinds = []
    for subjects in alike_exclusions(reasons):
        same = len({reasons[subject] for subject in subjects}) == 1
        kinds.append((f"{'' if same else 'such as '}{reasons[subjects[0]]}", len(subjects)))
    return kinds
