"""The report of a real-time monitor."""

from collections import Counter

import numpy as np
import pandas as pd
from scipy.stats import fisher_exact

from pipeline.monitoring.cohort_monitor import MonitorResults
from pipeline.monitoring.scoring import Metrics, Outcome
from pipeline.monitoring.tracks import EARLY_S, LEAD_S
from pipeline.reports.monitor_figures import timelines, trade_off_figure, warnings_figure
from pipeline.reports.page import Page
from pipeline.signals.live.stream import State

SIGNALS = {"pressure": "blood pressure and heart rate", "couceiro": "ECG and PPG", "eeg": "EEG"}
METRICS = {
    "timely_sensitivity": (
        "Timely sensitivity",
        f"Faints whose first alarm came {LEAD_S:g} s to {EARLY_S / 60:g} minutes ahead.",
    ),
    "sensitivity": ("Sensitivity", "The same, and those whose first alarm came earlier still."),
    "specificity": ("Specificity", "Tests without syncope that had no alarm at all."),
    "ppv": ("PPV", "Of the warned faints and falsely alarmed tests, the share that were faints."),
    "false_alarms_per_hour": ("False alarms an hour", "While watching tests without syncope."),
    "median_warning_s": ("Median warning (s)", "From first alarm to the end, in warned faints."),
    "mean_warning_s": ("Mean warning (s)", "One very early alarm can inflate this."),
}
COMPARISONS = {
    "one_line_rule": "One-line rule: mean pressure down 21%",
    "without_hrv": "Without HRV",
    "validation_with_hrv": "Three-way split, validation (70%), with HRV",
    "test_with_hrv": "Three-way split, test (30%), with HRV",
    "validation_without_hrv": "Three-way split, validation (70%), without HRV",
    "test_without_hrv": "Three-way split, test (30%), without HRV",
}
VERDICTS = {
    "warned": f"Syncope, warned {LEAD_S:g} s to {EARLY_S / 60:g} minutes ahead",
    "very early": f"Syncope, first alarm over {EARLY_S / 60:g} minutes ahead",
    "too late": f"Syncope, first alarm under {LEAD_S:g} s ahead",
    "missed": "Syncope, no alarm",
    "false alarm": "No syncope, false alarm",
    "quiet": "No syncope, no alarm",
    "alarm": "Outcome unknown, alarm",
    "no alarm": "Outcome unknown, no alarm",
}


def monitor_page(found: MonitorResults, doubts: list[str]) -> Page:
    counts = Counter(outcome.verdict() for outcome in found.outcomes)
    figures = timelines(found.outcomes)
    timeline_names = list(figures)
    if found.curve is not None and found.curve[["sensitivity", "specificity"]].notna().all(
        axis=None
    ):
        baseline = found.comparisons.get("one_line_rule")
        figures["trade_off"] = trade_off_figure(found.curve, baseline)
    if any(outcome.case.fainted for outcome in found.scored):
        figures["warnings"] = warnings_figure(found.scored)
    states = np.concatenate([outcome.case.track.states for outcome in found.outcomes])
    context = {
        "found": found,
        "counts": pd.DataFrame(
            [(text, counts[key]) for key, text in VERDICTS.items() if counts[key]],
            columns=["Result", "Tests"],
        ),
        "metrics": metrics_table(found.metrics),
        "comparisons": _comparisons_table(found),
        "rule": _rule_table(found),
        "patients": _patients_table(found.outcomes),
        "timelines": timeline_names,
        "hours": len(states) / 3600,
        "lost": 100 * np.mean(states == State.NO_SIGNAL) if len(states) else 100,
    }
    title = f"Real-time warning of syncope from {SIGNALS[found.saved.method.name]}"
    return Page("monitor.html", title, _verdict(found), context, figures, doubts)


def _verdict(found: MonitorResults) -> str:
    counts = Counter(outcome.verdict() for outcome in found.scored)
    hits, early = counts["warned"] + counts["very early"], counts["very early"]
    faints = hits + counts["too late"] + counts["missed"]
    false, controls = counts["false alarm"], counts["false alarm"] + counts["quiet"]
    if not found.metrics:
        alarmed = sum(outcome.reason() is not None for outcome in found.outcomes)
        labelled = any(outcome.case.fainted is not None for outcome in found.outcomes)
        why = "Those with labels were in training" if labelled else "They have no labels"
        return (
            f"The monitor alarmed in {alarmed} of {len(found.outcomes)} tests. "
            f"{why}, so its accuracy here is unknown."
        )
    warnings = [o.warning() for o in found.scored if o.verdict() in ("warned", "very early")]
    ahead = f", a median of {np.median(warnings):.0f} s ahead" if warnings else ""
    repeats = found.cv.repeats if found.cv else 1
    subject = f"In the first of {repeats} repeats, the" if repeats > 1 else "The"
    parts = [f"warned of {hits} of {faints} faints{ahead}"] if faints else []
    if controls:
        parts.append(f"raised a false alarm in {false} of {controls} tests without syncope")
    sentence = f"{subject} monitor {', and '.join(parts)}."
    if early:
        sentence += (
            f" {early} of those warnings came over {EARLY_S / 60:g} minutes ahead, and may have "
            "had nothing to do with the faint."
        )
    table = [[hits, faints - hits], [false, controls - false]]
    if faints and controls and fisher_exact(table, alternative="greater").pvalue > 0.05:
        sentence += " This is not shown to beat chance."
    return sentence


def _figure(name: str, value: float | None) -> str:
    return "–" if value is None else f"{value:.0f}" if name.endswith("_s") else f"{value:.2f}"


def _interval(name: str, metric: dict[str, float | None]) -> str:
    if metric["low"] is None:
        return "–"
    return f"{_figure(name, metric['low'])} to {_figure(name, metric['high'])}"


def metrics_table(metrics: Metrics) -> pd.DataFrame:
    rows = [
        (title, _figure(name, metrics[name]["mean"]), _interval(name, metrics[name]), meaning)
        for name, (title, meaning) in METRICS.items()
        if name in metrics
    ]
    return pd.DataFrame(rows, columns=["Measure", "Value", "95% interval", "Meaning"])


def _comparisons_table(found: MonitorResults) -> pd.DataFrame:
    shown = [name for name in METRICS if name != "mean_warning_s"]
    named = {COMPARISONS[key]: metrics for key, metrics in found.comparisons.items()}
    rows = [
        [title, *(_figure(name, metrics[name]["mean"]) for name in shown)]
        for title, metrics in ({"This monitor": found.metrics, **named} if named else {}).items()
    ]
    return pd.DataFrame(rows, columns=["", *(METRICS[name][0] for name in shown)])


def _rule_table(found: MonitorResults) -> pd.DataFrame:
    meanings, rule = found.saved.method.meanings, found.saved.rule
    weights = dict(zip(meanings, rule.weights, strict=True))
    if found.selection:
        rows = [(meanings[name], weights[name], score) for name, score in found.selection.items()]
        return pd.DataFrame(rows, columns=["Feature", "Weight", "Selection score"])
    used = [(meanings[name], weight) for name, weight in weights.items() if weight]
    return pd.DataFrame(used, columns=["Feature", "Weight"])


def _patients_table(outcomes: list[Outcome]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Subject": outcome.case.subject,
            "Result": outcome.verdict(),
            "First alarm (s)": outcome.first_alarm(),
            "Reason": outcome.reason() or "",
            "End (s)": float(outcome.case.track.end),
            "Warning (s)": outcome.warning() if outcome.case.fainted else np.nan,
            "Alarms": len(outcome.alarms()),
            "No signal (s)": int((outcome.case.track.states == State.NO_SIGNAL).sum()),
        }
        for outcome in outcomes
    )
