"""Who is left out by `data.exclude`, `data.where` and `data.subjects_from`."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import inf
from pathlib import Path

import pandas as pd

from pipeline.cohort.subjects import Cohort
from pipeline.errors import InputError
from pipeline.messages import Message, texts
from pipeline.recordings.tables import text, words
from pipeline.runtime.outputs import as_spreadsheet_text
from pipeline.runtime.run_folder import read_record
from pipeline.runtime.runner import Runner
from pipeline.settings.sections import DataSettings
from pipeline.study import choice_messages
from pipeline.study.choice_messages import Condition
from pipeline.study.column_values import column_values
from pipeline.study.covariates import word_meaning

# Each has a column `subject` with those whom its run included.
LISTS_OF_SUBJECTS = ("predictions.csv", "risk.csv", "features.parquet")


@dataclass(frozen=True)
class Choice:
    not_chosen: dict[str, Message]  # by subject, the first reason that applies
    messages: list[Message]


def choose_subjects(runner: Runner, cohort: Cohort, data: DataSettings) -> Choice:
    ids, warnings = [subject.id for subject in cohort.subjects], []
    by_key = [_named(ids, data.exclude or ())]
    by_key += [_failing(cohort, name, condition) for name, condition in (data.where or {}).items()]
    if data.subjects_from:
        included = _included_by(runner, data.subjects_from, ids)
        reason = choice_messages.not_in_other_run()
        by_key.append({subject: reason for subject in ids if subject not in included})
        if absent := sorted(included - set(ids)):
            warnings.append(choice_messages.other_runs_subjects_absent(absent))

    not_chosen: dict[str, Message] = {}
    for reasons in by_key:
        not_chosen |= {name: reason for name, reason in reasons.items() if name not in not_chosen}
    counts = Counter(map(str, not_chosen.values()))
    notes = [choice_messages.subjects_left_out(count, reason) for reason, count in counts.items()]
    if len(not_chosen) == len(ids):
        raise InputError(choice_messages.nobody_is_left(texts(notes)))
    return Choice(not_chosen, [*notes, *warnings])


def _named(ids: Sequence[str], names: Sequence[str]) -> dict[str, Message]:
    by_spelling = {text.simplified(subject): subject for subject in ids}
    for name in names:
        if text.simplified(name) not in by_spelling:
            raise InputError(choice_messages.no_such_subject(name, ids))
    return {
        by_spelling[text.simplified(name)]: choice_messages.named_in_exclude() for name in names
    }


def _failing(cohort: Cohort, name: str, condition: Condition) -> dict[str, Message]:
    values = column_values(cohort, name, "data.where")
    if isinstance(condition, Mapping):
        if not pd.api.types.is_numeric_dtype(values):
            fault = cohort.extra.attrs["faults"].get(values.name, "List the values to keep.")
            raise InputError(choice_messages.range_of_words(name, fault))
        meets = values.between(condition.get("min", -inf), condition.get("max", inf))
    else:
        meets = pd.concat([_has(values, name, value) for value in condition], axis=1).any(axis=1)
    fails = choice_messages.fails_condition(name, condition)
    lacks = choice_messages.lacks_value(name)
    return {
        str(subject): lacks if pd.isna(value) else fails
        for subject, value in values[~meets].items()
    }


def _has(values: pd.Series, column: str, wanted: str) -> pd.Series:
    """Returns who has this value, in any spelling. It is an error if nobody has."""
    known = values.dropna()
    if pd.api.types.is_numeric_dtype(values):
        number = {"yes": 1.0, "no": 0.0}.get(word_meaning(wanted), text.number(wanted))
        matches, spellings = known == number, [f"{value:g}" for value in sorted(set(known))]
    else:
        sexes = [sex for sex in ("male", "female") if words.says(wanted, sex)]
        meaning = sexes[0] if sexes and values.name == "sex" else word_meaning(wanted)
        matches, spellings = known.map(word_meaning) == meaning, sorted(set(known))
    if not matches.any():
        raise InputError(choice_messages.no_such_value(column, wanted, spellings))
    return matches.reindex(values.index, fill_value=False)


def _included_by(runner: Runner, folder: Path, ids: Sequence[str]) -> set[str]:
    files = [folder / name for name in LISTS_OF_SUBJECTS if (folder / name).is_file()]
    if not files or read_record(folder).get("status") != "finished":
        raise InputError(choice_messages.run_lists_no_subjects(folder))
    runner.cache.stamp(files[0].absolute())  # it belongs to the data
    try:
        if files[0].suffix == ".parquet":
            table = pd.read_parquet(files[0], columns=["subject"])
        else:
            table = pd.read_csv(files[0], usecols=["subject"], dtype=str, keep_default_na=False)
    except ValueError:
        raise InputError(choice_messages.run_lists_no_subjects(folder)) from None
    by_spelling = {as_spreadsheet_text(subject): subject for subject in ids}
    included = {by_spelling.get(subject, subject) for subject in table["subject"]}
    if included.isdisjoint(ids):
        raise InputError(choice_messages.no_subject_in_common(folder, sorted(included)))
    return included
