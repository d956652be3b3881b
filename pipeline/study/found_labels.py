"""Labels that are read from the signals, with `data.label=summary.NAME`.

They are never a column of the manifest, and so cannot become a feature.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from pipeline.advice import override
from pipeline.cohort.inclusion_rules import Survey
from pipeline.cohort.labels import pool
from pipeline.cohort.responses import Response, criteria_met
from pipeline.cohort.subjects import After, Cohort, Subject
from pipeline.errors import InputError
from pipeline.settings.sections import DataSettings

YES_OR_NO = ("collapse", "asystole", "pots")
KINDS = ("response", "vasis", "hypotension", "phase")


def found_column(label: str) -> str | None:
    """None if `data.label` names a column of the manifest."""
    return next((name for name in (*YES_OR_NO, *KINDS) if label == f"summary.{name}"), None)


def with_found_labels(
    cohort: Cohort,
    responses: Mapping[str, Response | Survey],
    column: str,
    data: DataSettings,
    classes: Sequence[str] | None,
) -> Cohort:
    """`classes` are a saved model's. A collapse stands in for an end time that is not given."""
    values, unlabelled, subjects = {}, {}, []
    for subject in cohort.subjects:
        found = responses[subject.id]
        if isinstance(found, Survey):
            unlabelled[subject.id] = str(found.reason)
        else:
            row, unknown = criteria_met(found, subject.age, "ntg" in cohort.headings)
            of_a_collapse = column in ("vasis", "phase")
            why = unknown.get(column) or (unknown.get("response") if of_a_collapse else None)
            if (value := row.get(column)) is None and why:
                unlabelled[subject.id] = f"the signals do not tell its {column}: {why}"
            else:
                values[subject.id] = {True: "yes", False: "no", None: "none"}.get(value, str(value))
            subject = _with_end(subject, found)
        subjects.append(subject)

    if data.pools_labels:
        pooled, classes = pool(
            [*values.values()], data.positive, data.negative, classes, not classes
        )
        for name, label in zip(list(values), pooled, strict=True):
            if label is None:
                unlabelled[name] = f"its {column}, {values.pop(name)}, is in neither class"
            else:
                values[name] = label
    classes = tuple(classes or _classes(column, set(values.values()), data, unlabelled))
    labels = {name: value if value in classes else classes[0] for name, value in values.items()}
    counts = Counter(labels.values())
    said = ", ".join(f"{counts[label]} {label!r}" for label in classes)
    return replace(
        cohort,
        subjects=tuple(replace(subject, label=labels.get(subject.id)) for subject in subjects),
        classes=classes,
        account=(*cohort.account, f"The label is the {column} that the signals show: {said}."),
        unlabelled=unlabelled,
    )


def _with_end(subject: Subject, found: Response) -> Subject:
    if found.collapse and subject.syncope is None and subject.tilt_down is None:
        assert subject.tilt is not None
        return replace(subject, syncope=After(subject.tilt, found.collapse.nadir_s))
    return subject


def _classes(
    column: str, kinds: set[str], data: DataSettings, unlabelled: Mapping[str, str]
) -> list[str]:
    if len(kinds) < 2:
        found = f"it is {min(kinds)!r} in every test" if kinds else "no test shows it"
        why = "".join(f" For {name}, {why}." for name, why in list(unlabelled.items())[:1])
        raise InputError(f"data.label: nothing can be learnt of the {column}, as {found}.{why}")
    if data.positive is None and column in YES_OR_NO:
        return ["no", "yes"]
    if data.positive in kinds:
        return ["other", str(data.positive)]
    if data.positive is None and data.multiclass:
        return sorted(kinds, key=lambda kind: (kind != "none", kind))
    raise InputError(
        f"data.label: the {column} is one of {', '.join(sorted(kinds))}. Keep them apart with "
        "data.multiclass=true, or set one against the rest, as with "
        + override("data.positive", max(kinds - {"none"}))
    )
