"""The figures of a real-time monitor's report."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pipeline.monitoring.scoring import Metrics, Outcome
from pipeline.monitoring.tracks import EARLY_S, LEAD_S
from pipeline.reports.style import BLUE, GREEN, GREY, ORANGE, new_figure
from pipeline.signals.live.stream import State

COLUMNS, ROWS = 4, 8  # timelines in one figure
HIGHEST = 2.0  # times the threshold: where a timeline is cut off
# Failures first.
ORDER = ("missed", "too late", "very early", "false alarm", "alarm", "warned", "quiet", "no alarm")


def trade_off_figure(curve: pd.DataFrame, baseline: Metrics | None) -> Figure:
    figure = new_figure(9, 3.8)
    left, right = figure.subplots(1, 2)
    chosen = curve[curve["scale"] == 1]
    left.plot("specificity", "sensitivity", data=curve, color=BLUE, label="Any warning")
    left.plot(
        "specificity", "timely_sensitivity", data=curve, color=GREEN, label="Timely warnings only"
    )
    right.plot("specificity", "median_warning_s", data=curve, color=BLUE)
    for axes, name in ((left, "sensitivity"), (right, "median_warning_s")):
        axes.plot(chosen["specificity"], chosen[name], "o", color=ORANGE, label="Fitted threshold")
        if baseline and baseline[name]["mean"] is not None:
            point = np.array([baseline["specificity"]["mean"], baseline[name]["mean"]])
            axes.plot(*point, "s", color=GREY, label="One-line rule")
        axes.set(xlabel="Specificity", xlim=(-0.02, 1.02))
    left.set(ylabel="Sensitivity", ylim=(-0.02, 1.02))
    right.set(ylabel="Median warning (s)", yscale="log", ylim=(LEAD_S * 0.9, 3600))
    ticks = [10, 30, 60, 120, 300, 600, 1800]
    right.set_yticks(ticks, list(map(str, ticks)))
    right.minorticks_off()
    figure.legend(*left.get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure


def warnings_figure(outcomes: Sequence[Outcome]) -> Figure:
    """The share of faints that had an alarm by each moment before the end."""
    warnings = np.array([outcome.warning() for outcome in outcomes if outcome.case.fainted])
    given = np.sort(warnings[np.isfinite(warnings)])[::-1].clip(1)
    earliest = 1.2 * given.max(initial=2 * EARLY_S)
    shares = np.arange(len(given) + 1) / len(warnings)
    figure = new_figure(7, 3.2)
    axes = figure.subplots()
    axes.step([earliest, *given, 1], [*shares, shares[-1]], where="post", color=BLUE)
    for start, end, text in ((earliest, EARLY_S, "very early"), (LEAD_S, 1, "too late")):
        axes.axvspan(start, end, color=GREY, alpha=0.12, linewidth=0)
        axes.text(math.sqrt(start * end), 1.04, text, ha="center", color=GREY)
    axes.set(xscale="log", ylim=(0, 1.02), ylabel="Share of faints with an alarm")
    ticks = [1, 3, 10, 30, 60, 120, 300, 600, 1800]
    axes.set_xticks(ticks, list(map(str, ticks)))
    axes.set(xlim=(earliest, 1), xlabel="Seconds before syncope or tilt-down")
    axes.minorticks_off()
    return figure


def timelines(outcomes: Sequence[Outcome]) -> dict[str, Figure]:
    ordered = sorted(outcomes, key=lambda outcome: ORDER.index(outcome.verdict()))
    figures = {}
    for number, start in enumerate(range(0, len(ordered), COLUMNS * ROWS), 1):
        batch = ordered[start : start + COLUMNS * ROWS]
        rows = math.ceil(len(batch) / COLUMNS)
        height = 1.15 * rows + 0.5
        figure = new_figure(10, height)
        figure.set_layout_engine(None)  # solving a layout for so many panels takes seconds
        figure.subplots_adjust(0.05, 0.55 / height, 0.99, 1 - 0.25 / height, 0.12, 0.75)
        for place, outcome in enumerate(batch, 1):
            _timeline(figure.add_subplot(rows, COLUMNS, place), outcome)
        figure.supxlabel("Minutes into the recording", fontsize=9)
        figure.supylabel("Risk ÷ threshold", fontsize=9, x=0)
        figures[f"timelines_{number}"] = figure
    return figures


def _timeline(axes: Axes, outcome: Outcome) -> None:
    track = outcome.case.track
    minutes = track.times / 60
    axes.plot(minutes, (outcome.risk / outcome.threshold).clip(max=HIGHEST), color=BLUE, lw=0.7)
    axes.axhline(1, color=GREY, lw=0.6, ls="--")
    for state, shade in ((State.CALIBRATING, "#e5e7eb"), (State.NO_SIGNAL, "#4b5563")):
        edges = np.flatnonzero(np.diff(track.states == state, prepend=False, append=False))
        spans = [(minutes[first], (end - first) / 60) for first, end in edges.reshape(-1, 2)]
        axes.broken_barh(spans, (0, HIGHEST), color=shade, lw=0.4)
    alarms = outcome.alarms() / 60
    axes.plot(alarms, np.full(len(alarms), HIGHEST), "v", color=ORANGE, ms=5, clip_on=False)
    subject = outcome.case.subject
    title = f"{subject if len(subject) <= 24 else subject[:23] + '…'}: {outcome.verdict()}"
    if outcome.verdict() in ("warned", "very early", "too late"):
        title += f", {outcome.warning():.0f} s"
    axes.set_title(title, fontsize=7.5, loc="left", y=1.0, pad=5)
    axes.set(xlim=(minutes.min(initial=0), track.end / 60), ylim=(0, HIGHEST), yticks=[0, 1, 2])
    axes.locator_params(axis="x", nbins=4)
    axes.tick_params(labelsize=7, length=2)
