"""What is said when a saved model is applied, validated or recalibrated."""

from collections.abc import Mapping, Sequence

from pipeline.messages import error, note, warning
from pipeline.phrases import first_few
from pipeline.signals.response_phrases import signs
from pipeline.signals.responses import Response

# Of the model.


@warning
def simulated_model() -> str:
    return "The model was trained on simulated data: its output means nothing here."


@warning
def model_at_chance() -> str:
    return "In its own study the model was not shown to beat chance."


@warning
def model_without_verdict() -> str:
    return (
        "The model does not record whether it beat chance. Look at its study's report, or give the "
        "whole run's folder as from_run."
    )


@warning
def warning_of_training(text: str) -> str:
    """A saved model holds the warnings of its study as words."""
    return f"About the model's training: {text}"


@warning
def function_changed(function: str) -> str:
    return (
        f"{function}, or a module or a value that it uses, has changed since the model was "
        "trained. If it now computes something else, these predictions are wrong."
    )


@note
def recalibrated(count: int) -> str:
    return (
        f"The probabilities and the threshold were fitted anew, on {count} subjects who were not "
        "in the model's study."
    )


@warning
def recalibrated_at_chance(verdict: str) -> str:
    return f"At its recalibration: {verdict}"


# Of the new subjects.


@warning
def no_decision(subject: str, response: Response) -> str:
    return (
        f"There is no decision for {subject}, whose test must not be cut short as negative. Before "
        f"the last epoch ends, {signs(response)}."
    )


@note
def far_features(
    subjects: Sequence[str], feature: str, value: float, low: float, high: float
) -> str:
    return (
        f"For {first_few(subjects)} a feature lies far outside all that was seen in training, so "
        f"the probability is a guess. In {subjects[0]}, '{feature}' is {value:.3g}, where training "
        f"had {low:.3g} to {high:.3g}."
    )


@note
def new_category(column: str, category: str, subjects: Sequence[str]) -> str:
    return (
        f"For {first_few(subjects)}, {column} is a word that training did not have, such as "
        f"'{category}'. The model treats it as different from every word that it knows."
    )


@note
def other_channels(channels: Sequence[str]) -> str:
    return (
        f"Some recordings lack {', '.join(channels)}, or differ from training in the unit. The "
        "model's features do not use them."
    )


@note
def other_level(
    channel: str, level: float, subjects: Sequence[str], lowest: float, highest: float, unit: str
) -> str:
    return (
        f"{channel} is about {level:.3g} in {first_few(subjects)}, but was {lowest:.3g} to "
        f"{highest:.3g} {unit} in training. If its unit differs, say so in data.units."
    )


@note
def undefined_feature(subjects: Sequence[str], feature: str) -> str:
    return (
        f"For {first_few(subjects)} a feature is undefined, such as '{feature}', and the training "
        "median stands in for it."
    )


@note
def unused_patient_key(key: str) -> str:
    return f"The model does not use the {key}, so patient.{key} changes nothing."


# Of a validation.


@note
def also_in_training(evidence: Mapping[str, str]) -> str:
    """`evidence` says for each subject how it shows."""
    subjects_by_evidence: dict[str, list[str]] = {}
    for subject, sign in evidence.items():
        subjects_by_evidence.setdefault(sign, []).append(subject)
    groups = [f"{first_few(names)} ({sign})" for sign, names in subjects_by_evidence.items()]
    return (
        "Also in training, so scored too well and left out of any validation: "
        f"{'; '.join(groups[:10])}. In predictions.csv, in_training marks them all."
    )


@error
def not_validated() -> str:
    return "in no class, or also in training"


@note
def no_label_column(column: str | None) -> str:
    return (
        f"There is no validation: data.label names the column {column!r}, which is absent or empty."
    )


@note
def no_validation(labels: Sequence[str]) -> str:
    return (
        "There is no validation: that takes new subjects of every class, and no new one is "
        f"labelled {', '.join(map(repr, labels))}."
    )


@note
def miscalibrated(slope: float, ratio: float) -> str:
    return (
        f"The probabilities do not hold in these subjects: {ratio:.2f} cases were observed for "
        f"each one expected, and the calibration's slope is {slope:.2f}. Both should be 1. "
        "task=recalibrate fits the model to this cohort."
    )


@warning
def confounders_absent(columns: Sequence[str]) -> str:
    return (
        f"The study adjusted for {', '.join(columns)}, which this manifest lacks. The validation's "
        "AUC is not adjusted for that."
    )
