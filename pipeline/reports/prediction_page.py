"""The results of task=predict: its files, its page and what the terminal says."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from pipeline.analyses.one_patient import pictured_traces
from pipeline.analyses.prediction import NewPredictions, channel_reasons
from pipeline.messages import warnings_and_notes
from pipeline.reports import wording
from pipeline.reports.characteristics import characteristics
from pipeline.reports.page import Drawing, Page, point_to_report, write_report
from pipeline.reports.score_outputs import (
    as_json,
    print_messages,
    print_scores,
    save_score_tables,
    scores_json,
)
from pipeline.reports.signal_figures import epoch_starts, signals_figure
from pipeline.runtime.outputs import Outputs
from pipeline.runtime.terminal import Terminal
from pipeline.study.saved_model import pictured_channels

MOST_IN_DETAIL = 5  # subjects; more get a line each, and no traces
MOST_PRINTED = 30
WITHHELD = "none: see the doubts"


@dataclass(frozen=True)
class Answer:
    """One subject's prediction in words."""

    subject: str
    sentence: str
    sources: list[str]  # the SHAP values summed by channel and epoch
    reasons: list[str]


def save_predictions(found: NewPredictions, outputs: Outputs, shap_features: int | None) -> None:
    inclusion = found.dataset.inclusion
    outputs.mark_simulated(inclusion.cohort.simulated)
    outputs.write_exclusions(inclusion.exclusions)
    outputs.write_csv("predictions.csv", found.table)
    outputs.write_csv("shap.csv", found.shap_table(shap_features))
    if external := found.external:
        outputs.write_metrics(
            {
                **scores_json(external.inclusion, external.scores),
                "decision": as_json(external.scores.early_stop.metrics) or None,
                "in_training": list(found.in_training),
            }
        )
        save_score_tables(external.scores, _characteristics(found), outputs)
    write_report(_page(found), outputs)


def print_predictions(found: NewPredictions, terminal: Terminal, outputs: Outputs) -> None:
    answers, table = _answers(found), found.table
    for answer in answers:
        terminal.say("", answer.sentence)
        for heading, lines in (("By channel", answer.sources), ("By feature", answer.reasons)):
            if lines:
                terminal.say(f"  {heading}:", *(f"    {line}" for line in lines))
    if not answers and len(table) <= MOST_PRINTED:
        shown = table.assign(probability=table["probability"].map("{:.2f}".format))
        shown["main reason"] = table["by_channel"].str.split("; ").str[0]
        shown = shown.filter(["subject", "probability", "decision", "warning", "main reason"])
        shown = shown.fillna({"decision": WITHHELD})
        terminal.say("")
        terminal.table(list(shown.columns), shown.to_numpy().tolist())
    terminal.say("", _how_to_read(found, len(table) <= MOST_PRINTED))
    if found.external:
        print_scores(found.external.scores, terminal)
    if len(table) > 1:
        terminal.say("", _verdict(found))
    print_messages(
        *warnings_and_notes(found.messages), terminal, found.dataset.inclusion.exclusions.items()
    )
    terminal.say(f"Predictions: {outputs.folder / 'predictions.csv'}")
    point_to_report(terminal, outputs)


def _answers(found: NewPredictions) -> list[Answer]:
    if len(found.table) > MOST_IN_DETAIL:
        return []
    sources = channel_reasons(
        found.effects, found.dataset.features, found.dataset.inclusion.measures
    )
    return [
        Answer(
            row["subject"],
            _sentence(found, index),
            sources[index],
            [row[name] for name in found.reason_columns],
        )
        for index, row in enumerate(found.table.to_dict("records"))
    ]


def _sentence(found: NewPredictions, index: int) -> str:
    row, classes = found.table.iloc[index], found.model.training.classes
    label = classes[1] if len(classes) == 2 else classes[row["predicted"]]
    risk = f"the probability of '{label}' is {row['probability']:.2f}"
    if pd.isna(row["decision"]):
        return (
            f"{row['subject']}: there is no decision, because the recording shows signs of a "
            f"collapse or a pause. Do not go by the model, for which {risk}."
        )
    return f"{row['subject']}: {risk}, and the decision is '{row['decision']}'." + (
        f" {row['warning']}" if "warning" in row else ""
    )


def _how_to_read(found: NewPredictions, with_reasons: bool = True) -> str:
    threshold, training = found.model.fitted.threshold, found.model.training
    rule = "The decision is the likeliest class, and the probability is that class's."
    if threshold is not None:
        rule = wording.threshold_sentence(threshold, training)
    return rule + " The reasons say how far each moved the probability (SHAP)." * with_reasons


def _verdict(found: NewPredictions) -> str:
    table, cohort = found.table, found.dataset.inclusion.cohort
    if found.external:
        return wording.auc_verdict(found.model.title, cohort, found.external.scores)
    if len(table) == 1:
        return _sentence(found, 0)
    counts = [f"{(table['decision'] == label).sum()} '{label}'" for label in cohort.classes]
    if withheld := table["decision"].isna().sum():
        counts.append(f"{withheld} without a decision")
    return f"The saved model scored {len(table)} subjects: {', '.join(counts)}."


def _page(found: NewPredictions) -> Page:
    answers = _answers(found)
    tables, figures = _validation(found)
    figures |= _traces_figures(found) if answers else {}
    context = {
        "found": found,
        "answers": answers,
        "rows": found.table.fillna({"decision": WITHHELD}).to_dict("records"),
        "how_to_read": _how_to_read(found),
        "most_in_detail": MOST_IN_DETAIL,
        **tables,
    }
    title = "Prediction for one patient" if len(answers) == 1 else "Predictions for new subjects"
    return Page(
        "prediction.html",
        title,
        _verdict(found),
        context,
        figures,
        *warnings_and_notes(found.messages),
    )


def _traces_figures(found: NewPredictions) -> dict[str, Drawing]:
    inclusion, training = found.dataset.inclusion, found.model.training
    if inclusion.recipe is None:
        return {}
    pictured = pictured_channels(training.channels, training.features)
    starts, figures = epoch_starts(inclusion.recipe), dict[str, Drawing]()
    for index, subject in enumerate(inclusion.subjects):
        own = pictured_traces(found.dataset, subject, training)
        present = {channel for _, channel in own}
        if units := {name: training.channels[name].unit for name in pictured if name in present}:
            figure = signals_figure(units, training.bands, training.classes, starts, own)
            figures[f"patient_{index}"] = figure
    return figures


def _validation(found: NewPredictions) -> tuple[dict[str, Any], dict[str, Drawing]]:
    if not found.external:
        return {}, {}
    from pipeline.reports.performance_part import performance_part  # slow

    part = performance_part(found.external.scores, found.model.training.classes)
    return {**part.context, "cohort": _characteristics(found)}, dict(part.figures)


def _characteristics(found: NewPredictions) -> pd.DataFrame:
    assert found.external
    inclusion, confounders = found.external.inclusion, found.external.scores.confounders
    return characteristics(found.dataset, inclusion, found.model.training.features, confounders)
