"""Labels that are read from the signals, with `data.label=summary.NAME`.

They are never a column of the manifest, and so cannot become a feature.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from pipeline.advice import override
from pipeline.cohort.labels import pool
from pipeline.cohort.sources import Source, refusing
from pipeline.cohort.subjects import After, Cohort, LabelClasses, Subject
from pipeline.cohort.trained_labels import match_labels
from pipeline.errors import InputError
from pipeline.messages import Message
from pipeline.settings.sections import DataSettings
from pipeline.signals.responses import Response, criteria_met, response_of, whole_timeline
from pipeline.study import cohort_messages
from pipeline.study.subject_steps import Outcomes

YES_OR_NO = ("collapse", "asystole", "pots")
KINDS = ("response", "vasis", "hypotension", "phase")
OTHER = "other"  # the class of all the values but `data.positive`


def found_column(label: str) -> str | None:
    """None if `data.label` names a column of the manifest."""
    return next((name for name in (*YES_OR_NO, *KINDS) if label == f"summary.{name}"), None)


@refusing(InputError)
def read_response(source: Source) -> Response:
    test = source.load(wanted=())
    return response_of(test, whole_timeline(test))


def with_found_labels(
    cohort: Cohort,
    responses: Outcomes[Response],
    column: str,
    data: DataSettings,
    classes: Sequence[str] | None,
    trained_labels: LabelClasses | None,
) -> Cohort:
    """Returns the cohort with its labels. A collapse stands in for an end time that is not given.

    `classes` and `trained_labels` are those of a saved model.
    """
    values, unlabelled, subjects = {}, {}, []
    for subject in cohort.subjects:
        if subject.id in responses.refusals:
            # Without its subject, a reason equals that of the others who share it.
            unlabelled[subject.id] = replace(responses.refusals[subject.id].reason, subject=None)
        else:
            found = responses.results[subject.id]
            row, unknown = criteria_met(found, subject.age, "ntg" in cohort.headings)
            of_a_collapse = column in ("vasis", "phase")
            why = unknown.get(column) or (unknown.get("response") if of_a_collapse else None)
            if (value := row.get(column)) is None and why:
                unlabelled[subject.id] = cohort_messages.signals_give_no_label(column, why.value)
            else:
                values[subject.id] = {True: "yes", False: "no", None: "none"}.get(value, str(value))
            subject = _with_end(subject, found)
        subjects.append(subject)

    kinds, warnings = sorted(set(values.values())), []
    reasons = {kind: cohort_messages.signal_label_in_no_class(column, kind) for kind in kinds}
    if classes is not None:
        if trained_labels is None and classes[0] == OTHER:
            trained_labels = dict.fromkeys(kinds, OTHER) | {classes[1]: classes[1]}
            warnings.append(cohort_messages.signal_labels_not_recorded(column, classes[1], OTHER))
        match = match_labels(kinds, classes, trained_labels, data.positive, data.negative)
        label_classes, reasons = match.label_classes, match.reasons
        warnings += match.warnings
    elif data.pools_labels:
        pooled, classes = pool(kinds, data.positive, data.negative, complete=True)
        label_classes = dict(zip(kinds, pooled, strict=True))
    else:
        classes = _classes(column, set(kinds), data, unlabelled)
        label_classes = {kind: kind if kind in classes else classes[0] for kind in kinds}
    labels = {name: label_classes[value] for name, value in values.items()}
    unlabelled |= {name: reasons[values[name]] for name, label in labels.items() if label is None}
    counts = Counter(labels.values())
    note = cohort_messages.label_from_signals(column, {label: counts[label] for label in classes})
    return replace(
        cohort,
        subjects=tuple(replace(subject, label=labels.get(subject.id)) for subject in subjects),
        classes=tuple(classes),
        messages=(*cohort.messages, *warnings, note),
        unlabelled=unlabelled,
        label_classes=label_classes,
    )


def _with_end(subject: Subject, found: Response) -> Subject:
    # Even one that the signals do not confirm must not get into the epochs.
    collapse = found.recorded.collapse
    if collapse and subject.syncope is None and subject.tilt_down is None:
        assert subject.tilt is not None
        return replace(subject, syncope=After(subject.tilt, collapse.nadir_s))
    return subject


def _classes(
    column: str, kinds: set[str], data: DataSettings, unlabelled: Mapping[str, Message]
) -> list[str]:
    if len(kinds) < 2:
        found = f"it is {min(kinds)!r} in every test" if kinds else "no test shows it"
        why = "".join(f" For {name}, {why}." for name, why in list(unlabelled.items())[:1])
        raise InputError(f"data.label: nothing can be learnt of the {column}, as {found}.{why}")
    if data.positive is None and column in YES_OR_NO:
        return ["no", "yes"]
    if data.positive in kinds:
        return [OTHER, str(data.positive)]
    if data.positive is None and data.multiclass:
        return sorted(kinds, key=lambda kind: (kind != "none", kind))
    keep_apart = "Keep" if data.positive is None else "Leave data.positive out and keep"
    raise InputError(
        f"data.label: the {column} is one of {', '.join(sorted(kinds))}. {keep_apart} them apart "
        "with data.multiclass=true, or set one against the rest, as with "
        + override("data.positive", max(kinds - {"none"}))
    )
