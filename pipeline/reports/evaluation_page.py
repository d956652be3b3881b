"""The report of task=evaluate."""

import json
from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from pipeline.messages import warnings_and_notes
from pipeline.reports import performance_figures, reliance, wording
from pipeline.reports.baseline_tables import baselines_table, beyond_this_procedure, members_table
from pipeline.reports.flow import flow_part
from pipeline.reports.methods_text import methods_paragraph
from pipeline.reports.page import Page, cell_text
from pipeline.reports.performance_part import performance_part
from pipeline.reports.reliance import Part
from pipeline.reports.signal_figures import epoch_starts, signals_figure
from pipeline.signals.windows import ORIGINS
from pipeline.study.bands import Band
from pipeline.study.checks import SHORTCUT_MESSAGES
from pipeline.study.inclusion import Inclusion
from pipeline.study.results import Results

LISTED_FEATURES = 50


def study_verdict(results: Results) -> str:
    scores, model = results.scores, results.settings.model
    title = model.title or f"model {model.name}"
    verdict = wording.auc_verdict(title, results.dataset.inclusion.cohort, scores)
    if scores.is_confounded:
        return verdict
    if not scores.beats_chance:
        return f"{verdict} {beyond_this_procedure(results.settings)}"
    kinds = [
        kind.lower()
        for kind, shortcut in SHORTCUT_MESSAGES.items()
        if any(message.is_a(shortcut) for message in results.messages)
    ]
    if kinds:
        found = ", and ".join(f"the {kind} alone predicts the label" for kind in kinds)
        return f"{verdict} But this may be a shortcut, and not physiology: {found}."
    return verdict


def evaluation_page(
    results: Results, sources: pd.DataFrame, bands: Sequence[Band], cohort: pd.DataFrame
) -> Page:
    """`sources` comes from `source_importance`, and `cohort` from `characteristics`."""
    parts = [
        _signals(results, bands),
        reliance.by_source(results, sources),
        reliance.by_feature(results),
        reliance.by_fold(results),
        performance_part(results.scores, results.classes),
        _performance(results),
        _cohort(results.dataset.inclusion),
        flow_part(results.dataset.inclusion),
        _models(results),
    ]
    context = {name: value for part in parts for name, value in part.context.items()}
    context |= {"results": results, "cohort": cohort, "methods": methods_paragraph(results)}
    figures = {name: figure for part in parts for name, figure in part.figures.items()}
    verdict, messages = study_verdict(results), warnings_and_notes(results.messages)
    return Page("evaluation.html", "Tilt test study", verdict, context, figures, *messages)


def _signals(results: Results, bands: Sequence[Band]) -> Part:
    inclusion = results.dataset.inclusion
    if inclusion.recipe is None or not bands:
        return Part({}, {})
    units = {band.channel: inclusion.units[band.channel] for band in bands}
    figure = partial(signals_figure, units, bands, results.classes, epoch_starts(inclusion.recipe))
    return Part({}, {"signals": figure})


def _performance(results: Results) -> Part:
    """What only a study has."""
    assert results.model is not None
    scores, threshold, figures = results.scores, results.model.fitted.threshold, {}
    if scores.shuffled_aucs:
        figures["permutations"] = partial(
            performance_figures.permutation_figure, scores.auc.mean, scores.shuffled_aucs
        )
    if results.refits is not None:
        figures["refits"] = partial(performance_figures.refits_figure, results.refits)
    rule = (
        "" if threshold is None else wording.threshold_sentence(threshold, results.model.training)
    )
    context = {
        "baselines": baselines_table(results),
        "members": members_table(results),
        "rule": rule,
    }
    return Part(context, figures)


def _cohort(inclusion: Inclusion) -> Part:
    windows = (inclusion.recipe.planned_windows() if inclusion.recipe else None) or []
    context = {
        "spans": [
            f"from {w.start:+g} to {w.end:+g} s around the {ORIGINS[w.origin]}" for w in windows
        ],
        "from_the_tilt": bool(windows) and all(window.origin == "tilt" for window in windows),
    }
    return Part(context, {})


def _models(results: Results) -> Part:
    assert results.model is not None
    listed = results.model.training.features[:LISTED_FEATURES]
    context = {
        "folds": _folds_table(results.folds),
        "pruned": (results.trials["status"] == "pruned").sum(),
        "final_features": dict(zip(listed, reliance.feature_names(results, listed), strict=True)),
    }
    tried = results.trials["trial"].nunique() > 1
    figures = (
        {
            "search": partial(
                performance_figures.search_figure, results.trials, results.settings.search.metric
            )
        }
        if tried
        else {}
    )
    return Part(context, figures)


def _folds_table(folds: pd.DataFrame) -> pd.DataFrame:
    def settings(params: dict) -> str:
        pairs = [
            f"{name} ({settings(value)})"  # a member of a blend
            if isinstance(value, dict)
            else f"{name} {'unlimited' if value is None else cell_text(value)}"
            for name, value in params.items()
        ]
        return ", ".join(pairs) or "the defaults"

    table = pd.DataFrame(
        {
            "Repeat": folds["repeat"],
            "Fold": folds.get("held_out", folds["fold"]),
            "AUC": folds["auc"].map("{:.2f}".format),
            "Features": folds["n_features"].astype(str) + np.where(folds["fallback"], "*", ""),
            "Model": folds["family"],
            "Hyperparameters": folds["params"].map(lambda text: settings(json.loads(text))),
        }
    )
    return table if folds["repeat"].any() else table.drop(columns="Repeat")
