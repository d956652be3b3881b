"""Scores on the terminal and in metrics.json."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from pipeline.learning.statistics.metrics import Estimate
from pipeline.reports.wording import metrics_table
from pipeline.runtime.terminal import Terminal

if TYPE_CHECKING:  # one patient has no scores, and need not wait for these
    from pipeline.study.inclusion import Inclusion
    from pipeline.study.scores import Scores


def as_json(metrics: Mapping[str, Estimate]) -> dict[str, dict[str, float]]:
    keys = ("mean", "std", "low", "high")
    return {name: {key: getattr(found, key) for key in keys} for name, found in metrics.items()}


def scores_json(inclusion: Inclusion, scores: Scores) -> dict[str, Any]:
    return {
        "n_subjects": len(inclusion.subjects),
        "n_excluded": len(inclusion.exclusions),
        "classes": inclusion.cohort.classes,
        "channels": list(inclusion.units),
        "metrics": as_json(scores.metrics),
        "chance": {name: found.chance for name, found in scores.metrics.items()},
        "per_class": {label: as_json(found) for label, found in scores.per_class.items()},
    }


def print_table(table: pd.DataFrame, terminal: Terminal) -> None:
    terminal.say("")
    terminal.table(list(table.columns), table.to_numpy().tolist())


def print_scores(scores: Scores, terminal: Terminal) -> None:
    print_table(metrics_table(scores.metrics).drop(columns="Meaning"), terminal)


def print_findings(
    doubts: Iterable[str], notes: Iterable[str], terminal: Terminal, unscored: Iterable[tuple] = ()
) -> None:
    """`unscored` are subjects, each with the reason."""
    for doubt in doubts:
        terminal.say(f"Doubt: {doubt}")
    for subject, reason in unscored:
        terminal.say(f"Not scored: {subject}: {reason}")
    for note in notes:
        terminal.say(f"Note: {note}")
