"""Scores on the terminal and in metrics.json."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from pipeline.reports.wording import (
    calibration_table,
    confounding_table,
    counts_table,
    metrics_table,
    without_folds,
)
from pipeline.runtime.outputs import Outputs
from pipeline.runtime.terminal import Terminal

if TYPE_CHECKING:  # one patient has no scores, and need not wait for these
    from pipeline.learning.statistics.held_out import Estimate
    from pipeline.study.confounders import Confounding
    from pipeline.study.inclusion import Inclusion
    from pipeline.study.scores import Scores


def as_json(
    metrics: Mapping[str, Any], keys: tuple[str, ...] = ("mean", "std", "low", "high")
) -> dict[str, dict[str, float]]:
    return {name: {key: getattr(found, key) for key in keys} for name, found in metrics.items()}


def scores_json(inclusion: Inclusion, scores: Scores) -> dict[str, Any]:
    within, groups = scores.centres and scores.centres.within, inclusion.groups
    return {
        "n_subjects": len(inclusion.subjects),
        "n_people": len(inclusion.subjects) if groups is None else len(set(groups)),
        "n_excluded": len(inclusion.exclusions),
        "classes": inclusion.cohort.classes,
        "channels": list(inclusion.units),
        "metrics": as_json(scores.metrics),
        "chance": {name: found.chance for name, found in scores.metrics.items()},
        "per_class": {label: as_json(found) for label, found in scores.per_class.items()},
        "better_than_chance": scores.beats_chance,
        "detectable_auc": scores.auc.detectable,
        "within_centres": within and interval_json(within),
        "confounds": scores.confounding and _confounding_json(scores.confounding),
        **risks_json(scores),
    }


def interval_json(estimate: Estimate | None) -> dict[str, float | None]:
    return {key: getattr(estimate, key, None) for key in ("mean", "low", "high")}


def _confounding_json(confounding: Confounding) -> dict[str, Any]:
    content = {
        "columns": confounding.columns,
        "predict_the_label": confounding.predicts_the_label,
        "adjusted_auc": interval_json(confounding.adjusted_auc),
    }
    if addition := confounding.addition:
        content |= {
            "auc_alone": interval_json(addition.alone),
            "auc_together": interval_json(addition.together),
            "added_auc": interval_json(addition.gain) | {"p": addition.p},
        }
    return content


def risks_json(scores: Scores) -> dict[str, Any]:
    faints = scores.early_stop.faints
    return {
        "faints": faints and {"total": faints.total, "missed": faints.missed},
        "calibration": as_json(scores.calibration, ("mean", "low", "high")) or None,
        "counts": {
            key: as_json(own, ("hits", "total", "low", "high"))
            for key, own in scores.counts.items()
        },
    }


def save_score_tables(scores: Scores, characteristics: pd.DataFrame, outputs: Outputs) -> None:
    for name, table in {
        "subgroups": scores.subgroups,
        "centres": scores.centres and scores.centres.table,
        "net_benefit": scores.early_stop.net_benefit,
        "characteristics": characteristics,
    }.items():
        if table is not None:
            outputs.write_csv(f"{name}.csv", table)


def print_table(table: pd.DataFrame, terminal: Terminal) -> None:
    terminal.say("")
    terminal.table(list(table.columns), table.to_numpy().tolist())


def print_scores(scores: Scores, terminal: Terminal) -> None:
    auc = metrics_table({name: scores.metrics[name] for name in ("auc", "brier")})
    auc = auc if scores.predictions.cross_validated else without_folds(auc)
    print_table(auc.drop(columns="Meaning"), terminal)
    print_table(counts_table(scores), terminal)
    if scores.calibration:
        print_table(calibration_table(scores).drop(columns="Meaning"), terminal)
    if scores.confounding:
        print_table(confounding_table(scores.confounding), terminal)


def print_messages(
    doubts: Iterable[str], notes: Iterable[str], terminal: Terminal, unscored: Iterable[tuple] = ()
) -> None:
    """`unscored` are subjects, each with the reason."""
    for doubt in doubts:
        terminal.say(f"Doubt: {doubt}")
    for subject, reason in unscored:
        terminal.say(f"Not scored: {subject}: {reason}")
    for note in notes:
        terminal.say(f"Note: {note}")
