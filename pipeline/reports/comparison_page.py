"""The report of task=compare."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import pandas as pd

from pipeline.analyses import series_messages
from pipeline.analyses.comparison import Comparison
from pipeline.analyses.finished_runs import FinishedRun
from pipeline.analyses.series_warnings import SeriesMessages
from pipeline.messages import Message
from pipeline.phrases import all_of
from pipeline.reports.page import Page, cell_text
from pipeline.reports.performance_figures import intervals_figure, overlaid_roc_figure
from pipeline.reports.score_outputs import interval_json
from pipeline.reports.series_page import Section, series_page
from pipeline.reports.wording import auc_cells, estimate_cell, p_words

QUOTE_THE_CORRECTED = (
    "The winner's own AUC is optimistic, so quote the corrected one. That allows only for these "
    "runs, and not for others that you tried."
)
CURVES = 10
INTERVALS = 60
LISTED_SINGLY = 3  # folders that are skipped for one reason


def winner_json(comparison: Comparison) -> dict[str, Any]:
    best, winner = comparison.board.iloc[0], comparison.winner
    return {
        "run": best["run"],
        "settings": best["settings"],
        "auc": {"mean": best["auc"], "low": best["low"], "high": best["high"]},
        "corrected_auc": interval_json(winner.corrected_auc),
        "p": winner.p,
    }


def comparison_page(comparison: Comparison, skipped: Mapping[str, str]) -> Page:
    board, pairs, runs = comparison.board, comparison.pairs, comparison.runs
    shown = pd.DataFrame(
        {
            "Run": board["run"],
            "Settings": board["settings"],
            "Subjects": board["n_subjects"],
            "AUC (95% interval)": auc_cells(board),
            "Fold set": board["fold_set"],
            "Behind by": ["–" if pd.isna(gap) else f"{gap:.3f}" for gap in board["behind_by"]],
            "Adjusted p": board["p_adjusted"].round(3).map(cell_text),
        }
    )
    if (metric := board["metric"][0]) != "roc_auc":
        shown.insert(3, metric, board["score"].map("{:.3f}".format))
    if board["tags"].any():
        shown.insert(2, "Tags", board["tags"])
    notes = [QUOTE_THE_CORRECTED] if len(board) > 1 else []
    if (sets := board["fold_set"].nunique()) == 1:
        del shown["Fold set"]
    else:
        notes.append(
            f"The runs have {sets} different sets of folds, through other subjects, labels or "
            "seeds. Runs in different sets are not tested against each other."
        )
    notes += _skipped_notes(skipped)
    names = [textwrap.fill(f"{row.run}: {row.settings}", 60) for row in board.itertuples()]
    curves = {
        f"Run {name} (AUC {run.auc['mean']:.2f})": run.predictions
        for name, run in zip(names[:CURVES], runs, strict=False)
    }
    figures = {
        "intervals": partial(intervals_figure, board[:INTERVALS], names[:INTERVALS]),
        "roc": partial(overlaid_roc_figure, curves),
    }
    text = (
        "Each run is compared with the best one of its fold set, by a corrected resampled t-test "
        f"on the folds' {'AUCs' if metric == 'roc_auc' else metric}. "
        f"The p-values are adjusted, by Holm's method, for all {len(pairs)} "
        "pairs that could be tested; comparisons.csv lists them. A large p does not show that two "
        "runs are equally good: with few folds, only a large difference can be detected."
    )
    captions = {
        "intervals": "Each run's AUC. Overlapping intervals are no test, as runs share subjects.",
        "roc": f"The mean ROC curves of the best {min(CURVES, len(board))} runs.",
    }
    sections = [Section("Leaderboard", text, shown, captions)]
    return series_page(
        "Comparison of runs",
        f"{_verdict(board)} {_corrected(comparison)}".strip(),
        sections,
        figures,
        SeriesMessages(_doubts(runs)),
        notes,
    )


def _skipped_notes(skipped: Mapping[str, str]) -> Iterator[str]:
    for reason in dict.fromkeys(skipped.values()):
        names = [name for name in skipped if skipped[name] == reason]
        if len(names) <= LISTED_SINGLY:
            yield from (f"Run {name} is left out: {reason}" for name in names)
        else:
            yield f"The folders {all_of(names)} are left out. For each of them, {reason}"


def _corrected(comparison: Comparison) -> str:
    winner, count = comparison.winner, len(comparison.runs)
    if count == 1:
        return ""
    finding = "is unlikely to be luck" if winner.p < 0.05 else "is not shown to beat chance"
    caveat = ""
    if winner.p < 0.05 and not comparison.runs[0].summary["better_than_chance"]:
        caveat = " That allows for luck alone, and not for confounders or centres."
    return (
        f"Corrected for the choice among {count} runs, its AUC is "
        f"{estimate_cell(winner.corrected_auc)}, and the best of so many {finding} "
        f"({p_words(winner.p)}).{caveat}"
    )


def _doubts(runs: Sequence[FinishedRun]) -> list[Message]:
    doubted: dict[str, list[str]] = {}
    for one in runs:
        for text in one.summary["doubts"]:
            doubted.setdefault(text, []).append(one.name)
    messages = [
        series_messages.warning_of_all_runs(text)
        if len(names) == len(runs)
        else series_messages.warning_of_runs(names, text)
        for text, names in doubted.items()
    ]
    if unrecorded := [run.name for run in runs if run.people is None]:
        messages.append(series_messages.people_not_recorded(unrecorded))
    return messages


def _verdict(board: pd.DataFrame) -> str:
    best = board.iloc[0]
    name = f"run {best['run']}" + (f" ({best['settings']})" if best["settings"] else "")
    opening = f"The highest AUC of {len(board)} is {auc_cells(board)[0]}, for {name}"
    if best["metric"] != "roc_auc":
        opening = f"The highest {best['metric']} of {len(board)} is {best['score']:.3f}, for {name}"
    if not best["better_than_chance"]:
        opening += ", which is not shown to beat chance"
        if best["low"] > 0.5:
            opening += " by its own report's stricter test, as after adjusting for confounders"
    rivals = board[board["compared_with"] == best["run"]]
    if rivals.empty:
        return f"{opening}; no other run has the same folds."
    beaten = int((rivals["p_adjusted"] < 0.05).sum())
    if len(rivals) == 1:
        better = "significantly better" if beaten else "not significantly better"
        return f"{opening}; it is {better} than the other run on the same folds."
    return (
        f"{opening}; it is significantly better than {beaten or 'none'} of the {len(rivals)} "
        "other runs on the same folds."
    )
