"""What is said of the subjects and columns that the user chooses."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from pipeline.errors import did_you_mean
from pipeline.messages import error, note, warning
from pipeline.phrases import counted, first_few

Condition = Sequence[str] | Mapping[str, float]  # of data.where: values, or a min and a max

# Why a subject is left out.


@error
def named_in_exclude() -> str:
    return "named in data.exclude"


@error
def fails_condition(column: str, condition: Condition) -> str:
    if not isinstance(condition, Mapping):
        return f"{column} is not {' or '.join(map(repr, condition))} (data.where)"
    sides = {"min": "under", "max": "over"}
    beyond = [f"{sides[side]} {condition[side]:g}" for side in sides if side in condition]
    return f"{column} is {' or '.join(beyond)} (data.where)"


@error
def lacks_value(column: str) -> str:
    return f"{column} is not given (data.where)"


@error
def not_in_other_run() -> str:
    return "not included by the run in data.subjects_from"


@note
def subjects_left_out(count: int, reason: str) -> str:
    return f"{counted(count, 'subject')} left out: {reason}."


@warning
def other_runs_subjects_absent(subjects: Sequence[str]) -> str:
    return (
        f"The run in data.subjects_from included {counted(len(subjects), 'subject')} whom this "
        f"manifest lacks ({first_few(subjects, 5)}), so the two runs have different subjects."
    )


# Choices that cannot be met.


@error
def no_such_column(key: str, name: str, columns: Sequence[str]) -> str:
    return (
        f"{key}: the manifest has no column {name!r} with values that can be used here."
        f"{did_you_mean(name, columns)} It has {first_few(columns, 20)}."
    )


@error
def no_such_subject(name: str, subjects: Sequence[str]) -> str:
    return (
        f"data.exclude: the manifest has no subject {name!r}.{did_you_mean(name, subjects)} "
        f"Its subjects are {first_few(subjects, 5)}."
    )


@error
def no_such_value(column: str, value: str, values: Sequence[str]) -> str:
    return (
        f"data.where: no subject has {value!r} as {column}.{did_you_mean(value, values)} "
        f"Its values are {first_few(values) or 'all empty'}."
    )


@error
def range_of_words(column: str, fault: str) -> str:
    return f"data.where: min and max need numbers, and {column} has other values. {fault}"


@error
def nobody_is_left(notes: Sequence[str]) -> str:
    return f"No subject is left to study: {' '.join(notes)} Leave fewer out."


@error
def run_lists_no_subjects(folder: Path) -> str:
    return (
        f"data.subjects_from: {folder} is no finished run of task=evaluate, risk, predict or "
        "features. Give the folder of one such run; a sweep's jobs are in its numbered folders."
    )


@error
def no_subject_in_common(folder: Path, subjects: Sequence[str]) -> str:
    return (
        f"data.subjects_from: the manifest has none of the subjects of {folder}, which are "
        f"{first_few(subjects, 5)}. Give a run of this cohort."
    )


@error
def confounder_is_empty(column: str) -> str:
    return f"data.confounds: the column {column} is empty. Fill it in, or leave it out."
