"""A finished task=risk, as the files of its run folder, its page and on the terminal."""

from dataclasses import replace
from functools import partial

import pandas as pd

from pipeline.features.plain_names import plain_name, plain_source
from pipeline.learning.importance import feature_importance, source_importance
from pipeline.learning.statistics.survival import horizon_words
from pipeline.learning.tables import trials_table
from pipeline.messages import Severity, texts, warnings_and_notes
from pipeline.reports.feature_figures import shap_bar_figure
from pipeline.reports.flow import flow_part, flow_table
from pipeline.reports.page import Page, point_to_report, write_report
from pipeline.reports.reliance import sources_table
from pipeline.reports.risk_score_outputs import (
    landmark_counts,
    print_risk_scores,
    risk_json,
    save_follow_up,
    scores_part,
)
from pipeline.reports.risk_wording import risk_verdict
from pipeline.reports.score_outputs import print_messages
from pipeline.risk.risk_study import RiskResults
from pipeline.runtime.outputs import Outputs
from pipeline.runtime.terminal import Terminal

BARS_SHOWN = 10


def save_risk_study(results: RiskResults, outputs: Outputs) -> None:
    data, scores, inclusion = results.data, results.scores, results.data.inclusion
    outputs.mark_simulated(inclusion.cohort.simulated)
    outputs.write_exclusions(inclusion.exclusions)
    outputs.write_csv("flow.csv", flow_table(inclusion))
    outputs.write_csv(
        "risk.csv", data.risk_table(results.models.held_out_risks, list(scores.horizons))
    )
    save_follow_up([subject.id for subject in inclusion.subjects], scores, outputs)
    _save_trials(results, outputs)

    folds = results.models.validations[scores.headline_name].results
    explained = folds, data.dataset.features.columns, inclusion.cohort.classes
    sources, features = source_importance(*explained), feature_importance(*explained)
    outputs.write_csv("shap_by_channel.csv", sources_table(sources))
    outputs.write_csv("shap_by_feature.csv", sources_table(features.rename_axis("feature")))

    doubts = texts(results.messages, Severity.WARNING)
    outputs.write_metrics(
        {
            **risk_json(data, scores, results.settings.decision.sensitivity),
            "verdict": _verdict(results),
            "cautions": texts(results.messages),
            "doubts": doubts,
        }
    )
    write_report(_page(results, sources, features), outputs)
    training = results.model.training.model_copy(update={"doubts": doubts})
    replace(results.model, training=training).write(outputs.folder / "model")


def _save_trials(results: RiskResults, outputs: Outputs) -> None:
    trials = [
        trials_table(validation.results).assign(horizon=name)
        for name, validation in results.models.validations.items()
        if any(result.trials for result in validation.results)
    ]
    if trials:
        outputs.write_csv("trials.csv", pd.concat(trials))


def print_risk_study(results: RiskResults, terminal: Terminal, outputs: Outputs) -> None:
    print_risk_scores(results.scores, terminal)
    terminal.say("", _verdict(results))
    print_messages(*warnings_and_notes(results.messages), terminal)
    point_to_report(terminal, outputs)


def _verdict(results: RiskResults) -> str:
    return risk_verdict(results.model.title, results.scores)


def _page(results: RiskResults, sources: pd.DataFrame, features: pd.DataFrame) -> Page:
    context, figures = scores_part(results.scores, results.stop_curve)
    inclusion = results.data.inclusion
    sources, features = sources[:BARS_SHOWN], features[:BARS_SHOWN]
    source_labels = [plain_source(source, inclusion.measures) for source in sources.index]
    feature_labels = [plain_name(feature, inclusion.measures) for feature in features.index]
    figures["shap_by_channel"] = partial(shap_bar_figure, sources, source_labels)
    figures["shap_by_feature"] = partial(shap_bar_figure, features, feature_labels)
    flow = flow_part(inclusion)
    figures |= flow.figures
    context |= {
        **flow.context,
        "inclusion": inclusion,
        "settings": results.settings,
        "n_folds": (len(results.models.folds) - 1) // results.settings.cv.repeats,
        "landmarks": landmark_counts(results.data),
        "sensitivity": results.settings.decision.sensitivity,
        "stop_threshold": results.model.landmarking.stop_threshold,
        "headline": horizon_words(results.scores.headline_name),
    }
    title, messages = "The risk of fainting, throughout the test", results.messages
    return Page(
        "risk.html", title, _verdict(results), context, figures, *warnings_and_notes(messages)
    )
