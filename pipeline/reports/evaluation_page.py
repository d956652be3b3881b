"""The report of task=evaluate."""

import json
from collections.abc import Sequence

import numpy as np
import pandas as pd

from pipeline.cohort.subjects import Subject
from pipeline.reports import performance_figures, reliance, wording
from pipeline.reports.baseline_tables import baselines_table, beyond_this_procedure, members_table
from pipeline.reports.page import Page, cell_text
from pipeline.reports.reliance import Part
from pipeline.reports.sentences import by_weight
from pipeline.reports.signal_figures import epoch_starts, signals_figure
from pipeline.study.bands import Band
from pipeline.study.inclusion import Inclusion
from pipeline.study.results import Results

HEADLINE_METRICS = ("auc", "accuracy", "sensitivity", "specificity")
LISTED_FEATURES = 50
LISTED_RISKS = (0.05, 0.1, 0.2, 0.3, 0.5)


def study_verdict(results: Results) -> str:
    scores, subjects = results.scores, len(results.dataset.features)
    verdict = wording.auc_verdict(
        results.settings.model.title or f"model {results.settings.model.name}",
        results.classes,
        subjects,
        results.simulated,
        scores.auc,
        scores.beats_chance,
    )
    if not scores.beats_chance:
        return f"{verdict} {beyond_this_procedure(results.settings)}"
    if kinds := [f.facts["kind"].lower() for f in results.findings if f.kind == "shortcut"]:
        found = ", and ".join(f"the {kind} alone predicts the label" for kind in kinds)
        return f"{verdict} But this may be a shortcut, and not physiology: {found}."
    return verdict


def evaluation_page(results: Results, sources: pd.DataFrame, bands: Sequence[Band]) -> Page:
    """`sources` comes from `source_importance`."""
    parts = [
        _signals(results, bands),
        reliance.by_source(results, sources),
        reliance.by_feature(results),
        reliance.by_fold(results),
        _performance(results),
        _early_stop(results),
        _cohort(results.dataset.inclusion),
        _models(results),
    ]
    context = {name: value for part in parts for name, value in part.context.items()}
    context["results"] = results
    figures = {name: figure for part in parts for name, figure in part.figures.items()}
    verdict, findings = study_verdict(results), by_weight(results.findings)
    return Page("evaluation.html", "Tilt test study", verdict, context, figures, *findings)


def _signals(results: Results, bands: Sequence[Band]) -> Part:
    inclusion = results.dataset.inclusion
    if inclusion.recipe is None or not bands:
        return Part({}, {})
    units = {band.channel: inclusion.units[band.channel] for band in bands}
    figure = signals_figure(units, bands, results.classes, epoch_starts(inclusion.recipe))
    return Part({}, {"signals": figure})


def _performance(results: Results) -> Part:
    scores = results.scores
    figures = {
        "roc": performance_figures.roc_figure(scores.predictions, results.classes),
        "calibration": performance_figures.calibration_figure(scores.predictions),
    }
    if scores.shuffled_aucs:
        figures["permutations"] = performance_figures.permutation_figure(
            scores.auc.mean, scores.shuffled_aucs
        )
    others = {k: v for k, v in scores.metrics.items() if k not in HEADLINE_METRICS}
    context = {
        "metrics": wording.metrics_table({k: scores.metrics[k] for k in HEADLINE_METRICS}),
        "other_metrics": wording.metrics_table(others),
        "baselines": baselines_table(results),
        "members": members_table(results),
        "per_class": wording.per_class_table(scores.per_class),
        "subgroups": wording.subgroups_table(scores.subgroups),
    }
    return Part(context, figures)


def _early_stop(results: Results) -> Part:
    early = results.scores.early_stop
    if early.net_benefit is None:
        return Part({"decision": None}, {})
    curve = early.net_benefit.set_index("threshold")
    listed = curve.loc[list(LISTED_RISKS)]
    better = curve.index[curve["early_stop"] > curve[["stop_all", "stop_none"]].max(axis=1) + 1e-9]
    context = {
        "decision": wording.metrics_table(early.metrics),
        "positives": int((results.dataset.inclusion.labels == 1).sum()),
        "better_at": list(better),
        "net_benefit": pd.DataFrame(
            {"Risk worth going on for": listed.index.map("{:.0%}".format)}
            | {words: listed[name].map("{:.3f}".format) for name, words in wording.POLICIES.items()}
        ),
    }
    return Part(context, {"net_benefit": performance_figures.net_benefit_figure(curve)})


def _cohort(inclusion: Inclusion) -> Part:
    windows = (inclusion.recipe.windows_from_tilt() if inclusion.recipe else None) or []
    context = {
        "spans": [f"from {window.start:+g} to {window.end:+g} s" for window in windows],
        "exclusion_kinds": wording.exclusion_kinds(inclusion.exclusions),
        "cohort": _cohort_table(inclusion.subjects, inclusion.cohort.classes),
    }
    return Part(context, {})


def _models(results: Results) -> Part:
    assert results.model is not None
    listed = results.model.training.features[:LISTED_FEATURES]
    context = {
        "folds": _folds_table(results.folds),
        "final_features": dict(zip(listed, reliance.feature_names(results, listed), strict=True)),
    }
    tried = results.trials["trial"].nunique() > 1
    figures = {"search": performance_figures.search_figure(results.trials)} if tried else {}
    return Part(context, figures)


def _cohort_table(subjects: Sequence[Subject], classes: Sequence[str]) -> pd.DataFrame:
    parts = [(label, [s for s in subjects if s.label == label]) for label in classes]
    rows = []
    for label, members in [*parts, ("All", subjects)]:
        ages = [subject.age for subject in members if subject.age is not None]
        sexes = [subject.sex for subject in members if subject.sex]
        rows.append(
            {
                "Label": label,
                "Subjects": f"{len(members)} ({len(members) / len(subjects):.0%})",
                "Age, mean (SD)": wording.mean_and_sd(ages) if ages else "not given",
                "Women": f"{sexes.count('female')} of {len(sexes)}" if sexes else "not given",
            }
        )
    return pd.DataFrame(rows)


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
            "Fold": folds["fold"],
            "AUC": folds["auc"].map("{:.2f}".format),
            "Features": folds["n_features"].astype(str) + np.where(folds["fallback"], "*", ""),
            "Model": folds["family"],
            "Hyperparameters": folds["params"].map(lambda text: settings(json.loads(text))),
        }
    )
    return table if folds["repeat"].any() else table.drop(columns="Repeat")
