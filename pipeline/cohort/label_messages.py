"""What is said of a manifest's labels, and of the classes that they are given."""

from collections.abc import Sequence

from pipeline.advice import override
from pipeline.cohort.manifest_messages import quoted_names
from pipeline.errors import did_you_mean
from pipeline.messages import Wording, error, note, warning

_MOST_LABELS = 8
_MOST_POOLED_LABELS = 20


def _with_nearest(fault: str, label: str, choices: Sequence[str]) -> Wording:
    suggestion = did_you_mean(label, choices).strip()
    return (fault, suggestion) if suggestion else f"{fault}."


# The classes.


@note
def two_classes_read(positive: str, negative: str) -> str:
    return f"Positive class: {positive!r}, against {negative!r}."


@note
def several_classes_read(classes: Sequence[str]) -> str:
    return f"Classes: {quoted_names(classes)}."


@warning
def positive_class_reads_negative(positive: str) -> str:
    return f"The positive class is {positive!r}, which reads as a negative outcome."


@warning
def classes_may_be_reversed(positive: str, negative: str) -> Wording:
    return (
        f"The label {positive} is taken for positive, and {negative} for negative",
        f"If it is the other way round, add {override('data.positive', negative)}",
    )


# Labels that make no classes.


@error
def blank_label(heading: str) -> Wording:
    return f"no {heading}", "Fill it in, or remove the row."


@error
def continuous_label(values: int, median: float) -> Wording:
    return (
        f"the label is a number with {values} values, and regression is not supported",
        "Ask it as a class: add a column that says yes or no, such as whether the number is "
        f"over {median:g}, and name that column in data.label.",
    )


@error
def third_label(
    label: str, labels: Sequence[str], negatives: Sequence[str], could_be_multiclass: bool
) -> Wording:
    """`negatives` are the `labels` that read as negative, if the others can be set against them."""
    if 0 < len(negatives) < len(labels):
        against = " or ".join(map(repr, negatives))
        pooling = f"to set the others against {against} add {override('data.negative', negatives)}"
    else:
        pooling = "list each class's labels in data.positive and data.negative"
    remedy = f"Correct it, or {pooling}"
    if could_be_multiclass:
        remedy += " or to predict each of them add data.multiclass=true"
    listed = quoted_names(labels[:_MOST_LABELS])
    return f"{label!r} is a third label (the labels are {listed})", remedy


@error
def only_one_label(label: str) -> Wording:
    return f"every subject has the label {label!r}", "Training needs two outcomes."


@error
def lone_label_unclear(label: str) -> Wording:
    return (
        f"Every label is {label!r}, and it is not obvious whether that is positive",
        "Name the positive label with data.positive.",
    )


@error
def positive_label_unclear(labels: Sequence[str], candidates: Sequence[str]) -> Wording:
    choices = " or ".join(override("data.positive", label) for label in candidates)
    return (
        f"The labels are {quoted_names(labels)}, and it is not obvious which is positive",
        f"Name the outcome that is to be predicted, with {choices}",
    )


# data.positive and data.negative.


@error
def positive_label_not_found(
    positive: str, labels: Sequence[str], candidates: Sequence[str]
) -> Wording:
    fault = f"data.positive={positive} is not one of the labels, which are {quoted_names(labels)}"
    return _with_nearest(fault, positive, candidates)


@error
def listed_label_not_found(key: str, label: str, labels: Sequence[str]) -> Wording:
    listed = quoted_names(labels[:_MOST_POOLED_LABELS])
    return _with_nearest(f"{key} has {label!r}, but the labels are {listed}", label, labels)


@error
def label_in_both_lists(label: str) -> Wording:
    return f"{label!r} is in data.positive and in data.negative", "Remove one."


@error
def label_pooled_against_its_meaning(label: str, side: str) -> Wording:
    return (
        f"{label!r} would be among the {side} labels",
        "List the labels in both data.positive and data.negative.",
    )


@error
def labels_pooled_in_one_class(labels: Sequence[str]) -> Wording:
    listed = quoted_names(labels[:_MOST_POOLED_LABELS])
    return f"the labels {listed} are all in one class", "Training needs two."


# A new cohort's labels against the classes of a saved model.


@note
def class_has_labels(name: str, labels: Sequence[str]) -> str:
    return f"Class {name!r}: labelled {quoted_names(labels)}."


@warning
def label_taken_for_class(label: str, name: str) -> Wording:
    return (
        f"The label {label!r} is taken for {name!r}, which it was not in training",
        "If that is wrong, list the labels of both classes in data.positive and data.negative.",
    )


@error
def label_lists_for_multiclass_model() -> Wording:
    return "the model has more than two classes", "Leave data.positive and data.negative out."


@error
def positive_contradicts_model(positive: str, models_positive: str) -> Wording:
    return (
        f"data.positive is {positive!r}, but the model's positive class is {models_positive!r}",
        "Leave data.positive out, or relabel the manifest.",
    )


# Why a subject with a label is in no class.


@error
def label_in_neither_list(label: str) -> str:
    return f"the label {label!r} is in neither data.positive nor data.negative"


@error
def label_excluded_in_training(label: str) -> str:
    return f"training excluded the label {label!r}"


@error
def label_not_in_training(label: str) -> str:
    return f"the model was not trained on the label {label!r}"
