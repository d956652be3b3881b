"""A finished study, as the files of its run folder and on the terminal."""

import pandas as pd

from pipeline.learning.importance import source_importance
from pipeline.learning.tables import shap_table
from pipeline.messages import Severity, texts, warnings_and_notes
from pipeline.reports.baseline_tables import baselines_json, baselines_table, members_table
from pipeline.reports.characteristics import characteristics
from pipeline.reports.evaluation_page import evaluation_page, study_verdict
from pipeline.reports.flow import flow_table
from pipeline.reports.methods_text import methods_paragraph
from pipeline.reports.page import point_to_report, write_report
from pipeline.reports.reliance import sources_table
from pipeline.reports.score_outputs import (
    as_json,
    print_messages,
    print_scores,
    print_table,
    save_score_tables,
    scores_json,
)
from pipeline.reports.signal_figures import bands_table
from pipeline.runtime.cache import Cache
from pipeline.runtime.outputs import Outputs
from pipeline.runtime.terminal import Terminal
from pipeline.study.bands import Band, cohort_bands, main_channels
from pipeline.study.results import Results
from pipeline.study.saved_model import SavedModel

BAND_POINTS = 600


def save_study(results: Results, outputs: Outputs, cache: Cache | None = None) -> None:
    inclusion, scores = results.dataset.inclusion, results.scores
    outputs.mark_simulated(results.simulated)
    outputs.write_exclusions(inclusion.exclusions)
    for name in ("predictions", "folds", "selected_features", "trials", "baselines"):
        outputs.write_csv(f"{name}.csv", getattr(results, name))
    outputs.write_csv("flow.csv", flow_table(inclusion))
    outputs.write_text("methods.txt", methods_paragraph(results) + "\n")
    if (groups := inclusion.groups) is not None:
        people = {"subject": results.dataset.features.index, "person": groups}
        outputs.write_csv("people.csv", pd.DataFrame(people))
    sources = _save_attributions(results, outputs)
    bands = _save_signals(results, list(sources.index.get_level_values("channel")), outputs)
    if len(results.members):
        outputs.write_csv("members.csv", results.members)
    if results.refits is not None:
        outputs.write_csv("refits.csv", results.refits)
    model = worded_model(results)
    cohort = characteristics(
        results.dataset, inclusion, model.training.features, scores.confounders
    )
    save_score_tables(scores, cohort, outputs)
    permutation, decision, early = None, None, scores.early_stop
    if scores.shuffled_aucs:
        outputs.write_csv("permutations.csv", pd.DataFrame({"auc": scores.shuffled_aucs}))
        permutation = {"n": len(scores.shuffled_aucs), "p": scores.permutation_p}
    if early.net_benefit is not None:
        target = results.settings.decision.sensitivity
        decision = {"target_sensitivity": target, "missed": early.missed, **as_json(early.metrics)}
        promise = model.training.promise
        decision["promised_sensitivity"] = promise and promise.sensitivity
    outputs.write_metrics(
        {
            **scores_json(inclusion, scores),
            "verdict": study_verdict(results),
            "cautions": texts(results.messages),
            "doubts": texts(results.messages, Severity.WARNING),
            "decision": decision,
            "score": results.score,
            "stability": results.stability,
            "permutation": permutation,
            **baselines_json(results),
        }
    )
    write_report(evaluation_page(results, sources, bands, cohort), outputs, cache)
    model.write(outputs.folder / "model")  # last: an estimator may refuse


def worded_model(results: Results) -> SavedModel:
    """The study's model, with the doubts that it repeats beside every prediction."""
    assert results.model is not None
    doubts = {"doubts": texts(results.messages, Severity.WARNING)}
    return SavedModel(results.model.fitted, results.model.training.model_copy(update=doubts))


def _save_attributions(results: Results, outputs: Outputs) -> pd.DataFrame:
    folds, features = results.validation.results, results.dataset.features
    most = results.settings.report.shap_features
    outputs.write_csv("shap.csv", shap_table(folds, results.dataset.worded, results.classes, most))
    sources = source_importance(folds, features.columns, results.classes)
    outputs.write_csv("shap_by_channel.csv", sources_table(sources))
    return sources


def _save_signals(results: Results, relied_on: list[str], outputs: Outputs) -> list[Band]:
    inclusion = results.dataset.inclusion
    bands = cohort_bands(results.dataset, main_channels(inclusion.units, relied_on), BAND_POINTS)
    if inclusion.recipe and bands:
        outputs.write_csv("signals.csv", bands_table(bands, inclusion.recipe))
    return bands


def print_study(results: Results, terminal: Terminal, outputs: Outputs) -> None:
    print_scores(results.scores, terminal)
    print_table(baselines_table(results), terminal)
    if (members := members_table(results)) is not None:
        print_table(members, terminal)
    if results.settings.search.metric != "roc_auc":
        terminal.say(
            "Held out, the search's metric {metric} is {mean:.3f}.".format(**results.score)
        )
    terminal.say("", study_verdict(results))
    print_messages(*warnings_and_notes(results.messages), terminal)
    point_to_report(terminal, outputs)
