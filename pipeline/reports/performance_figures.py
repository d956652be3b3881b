"""Figures of how well held-out subjects were predicted."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter
from sklearn.metrics import roc_curve

from pipeline.learning.statistics.confidence import wilson_interval
from pipeline.learning.statistics.held_out import Predictions
from pipeline.reports.style import (
    BLUE,
    COLOURS,
    GREY,
    ORANGE,
    WIDTH,
    colour,
    new_figure,
    one_panel,
    wrapped,
)
from pipeline.reports.wording import POLICIES

FALSE_RATES = np.linspace(0, 1, 201)


def _fold_curves(found: Predictions, label: int) -> np.ndarray:
    curves = []
    for rows in found.folds:
        false, true, _ = roc_curve(found.y[rows] == label, found.probabilities[rows, label])
        curves.append(np.interp(FALSE_RATES, false, true))
    return np.array(curves)


def _draw_curve(axes: Axes, curves: np.ndarray, index: int, name: str) -> None:
    style = "-" if index < 7 else ":"
    mean = curves.mean(axis=0)
    axes.plot([0, *FALSE_RATES], [0, *mean], style, color=colour(index), lw=2, label=name)


def _roc_axes(axes: Axes) -> None:
    axes.plot([0, 1], [0, 1], "--", color=GREY, lw=1, label="Chance")
    axes.set(xlabel="1 − specificity", ylabel="Sensitivity", aspect="equal")


def roc_figure(found: Predictions, names: Sequence[str]) -> Figure:
    """`names` has the legend's entry for each curve: one, or one for each of several classes."""
    figure, axes = one_panel(4.4, width=4.2)
    if found.binary:
        curves = _fold_curves(found, 1)
        _draw_curve(axes, curves, 0, names[0])
        if len(curves) > 1:
            mean, spread = curves.mean(axis=0), curves.std(axis=0, ddof=1)
            low, high = np.clip([mean - spread, mean + spread], 0, 1)
            band = "Mean of the folds ± 1 SD"
            axes.fill_between(FALSE_RATES, low, high, color=BLUE, alpha=0.15, lw=0, label=band)
    else:
        for label, name in enumerate(names):
            _draw_curve(axes, _fold_curves(found, label), label, name)
    _roc_axes(axes)
    title = None if found.binary else "Against the rest"
    axes.legend(loc="lower right", fontsize=8.5, title=title, frameon=True, edgecolor="none")
    return figure


def overlaid_roc_figure(runs: Mapping[str, Predictions]) -> Figure:
    figure = new_figure(WIDTH, 4.4)
    axes = figure.subplots()
    for index, (name, found) in enumerate(runs.items()):
        labels = [1] if found.binary else range(found.probabilities.shape[1])
        _draw_curve(
            axes, np.concatenate([_fold_curves(found, k) for k in labels]), index, wrapped(name, 30)
        )
    _roc_axes(axes)
    axes.legend(loc="upper left", bbox_to_anchor=(1.02, 1), fontsize=8.5)
    return figure


def calibration_figure(found: Predictions) -> Figure:
    """With more than two classes, it judges the probability of the likeliest one."""
    stated, right = found.probabilities[:, 1], found.y == 1
    if not found.binary:
        stated, right = found.probabilities.max(axis=1), found.called == found.y
    bins = int(np.clip(len(stated) / found.repeats // 20, 2, 10))
    figure, axes = one_panel(4.4, width=4.2)
    axes.plot([0, 1], [0, 1], "--", color=GREY, lw=1, label="Perfect")
    for rows in np.array_split(np.argsort(stated, kind="stable"), bins):
        share = float(right[rows].mean())
        axes.vlines(stated[rows].mean(), *wilson_interval(share, len(rows) / found.repeats), BLUE)
        axes.plot(stated[rows].mean(), share, "o", color=BLUE)
    axes.plot(stated, np.zeros(len(stated)), "|", color=GREY, alpha=0.5, label="Subjects")
    axes.set(xlabel="Predicted probability", ylabel="Observed share", aspect="equal")
    axes.legend(loc="upper left", fontsize=8.5)
    return figure


def refits_figure(refits: pd.DataFrame) -> Figure:
    figure, axes = one_panel(4.4, width=4.2)
    axes.vlines(refits["mean"], refits["lowest"], refits["highest"], BLUE, alpha=0.4)
    axes.plot([0, 1], [0, 1], "--", color=GREY, lw=1)
    axes.set(
        xlabel="A subject's mean probability", ylabel="Its range over the repeats", aspect="equal"
    )
    return figure


def permutation_figure(observed: float, shuffled: Sequence[float]) -> Figure:
    figure = new_figure(6, 2.8)
    axes = figure.subplots()
    axes.hist(shuffled, np.linspace(0, 1, 51).tolist(), color=GREY, label="Shuffled labels")
    axes.axvline(observed, color=ORANGE, lw=2, label="True labels")
    axes.set(xlabel="AUC", ylabel="Shuffles")
    axes.legend(loc="upper left")
    return figure


def intervals_figure(table: pd.DataFrame, names: Sequence[str]) -> Figure:
    """A row for each of the table's `auc`, `low` and `high`."""
    names = [wrapped(name, 38, 4) for name in names]
    lines = max(name.count("\n") for name in names) + 1
    figure = new_figure(WIDTH, 1 + (0.14 + 0.16 * lines) * len(table))
    axes = figure.subplots()
    positions = np.arange(len(table))
    axes.hlines(positions, table["low"], table["high"], BLUE)
    axes.plot(table["auc"], positions, "o", color=BLUE)
    axes.axvline(0.5, color=GREY, ls="--", lw=1)
    axes.set_yticks(positions, names)
    axes.set(xlim=(0, 1), ylim=(len(table) - 0.5, -0.5))
    axes.set_xlabel("AUC and 95% interval (dashed: chance)")
    return figure


def _auc_figure(scored: pd.DataFrame, column: str, label: str) -> tuple[Figure, Axes]:
    figure = new_figure(WIDTH, 3.8)
    axes = figure.subplots()
    axes.vlines(scored[column], scored["low"], scored["high"], BLUE, alpha=0.6)
    axes.plot(scored[column], scored["auc"], "o-", color=BLUE)
    axes.axhline(0.5, color=GREY, ls="--", lw=1, label="Chance")
    axes.set(xlabel=label, ylabel="AUC", ylim=(0, 1.02), xlim=(0, 1.05 * scored[column].max()))
    axes.legend(loc="lower right")
    return figure, axes


def horizon_figure(table: pd.DataFrame) -> Figure:
    scored = table.dropna(subset="auc")
    figure, axes = _auc_figure(scored, "minutes", "Minutes since the tilt")
    counts = axes.secondary_xaxis("top")
    counts.set_xticks(scored["minutes"], scored["n_subjects"].astype(str), fontsize=7.5)
    counts.set_xlabel("Subjects still upright")
    return figure


def learning_curve_figure(table: pd.DataFrame) -> Figure:
    figure, axes = _auc_figure(table.dropna(subset="auc"), "n_subjects", "Training subjects")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    return figure


def net_benefit_figure(curve: pd.DataFrame) -> Figure:
    """`curve` has a row a risk, and a column for each of `POLICIES`."""
    figure, axes = one_panel(3.4)
    styles = ((BLUE, "-", 2.2), (ORANGE, "--", 1.3), (GREY, "--", 1.3), (BLUE, ":", 1.3))
    for (name, words), (shade, style, width) in zip(POLICIES.items(), styles, strict=True):
        axes.plot(curve.index, curve[name], style, color=shade, lw=width, label=words)
    low, high = curve["early_stop_low"], curve["early_stop_high"]
    axes.fill_between(curve.index, low, high, color=BLUE, alpha=0.15, lw=0, label="95% interval")
    top = curve.max(axis=None)
    axes.set(xlim=(0, 1), ylim=(-0.25 * top, 1.1 * top), ylabel="Net benefit")
    axes.set_xlabel("Risk from which a test is worth going on with")
    axes.xaxis.set_major_formatter(PercentFormatter(1, 0))
    axes.legend(loc="upper right", fontsize=8.5)
    return figure


def search_figure(trials: pd.DataFrame, metric: str = "roc_auc") -> Figure:
    figure, axes = one_panel(3.2)
    for (repeat, fold), own in trials.groupby(["repeat", "fold"]):
        best = np.fmax.accumulate(own["score"].where(own["status"] == "ok").to_numpy(float))
        look: dict = {"color": GREY, "lw": 0.5} if repeat else {"color": colour(fold), "zorder": 3}
        label = None if repeat else f"Fold {fold}"
        axes.step(np.arange(len(best)) + 1, best, where="post", label=label, **look)
    axes.set(xlabel="Trial", ylabel=f"Best inner {'AUC' if metric == 'roc_auc' else metric} so far")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    if trials["fold"].nunique() <= len(COLOURS):
        figure.legend(loc="upper center", ncols=len(COLOURS), fontsize=8.5, columnspacing=1)
    return figure
