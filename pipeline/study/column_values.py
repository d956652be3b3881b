"""Any column of the manifest, by the name that a key such as `cv.by` or `data.where` gives it."""

import pandas as pd

from pipeline.cohort.headings import read_heading
from pipeline.cohort.subjects import Cohort
from pipeline.errors import InputError
from pipeline.recordings.tables import words
from pipeline.study import choice_messages
from pipeline.study.covariates import cells_of, numbered_words

# The fields that can be named so whatever their heading, with the attributes of `Subject`.
ATTRIBUTES = {
    "subject": "id",
    "centre": "centre",
    "group": "group",
    "sex": "sex",
    "age": "age",
    "height": "height_cm",
    "weight": "weight_kg",
}


def column_values(cohort: Cohort, name: str, key: str) -> pd.Series:
    """Returns numbers, or words in one spelling each, by subject. An empty cell is missing.

    The series has the field's name, or else the column's heading. `key` is for the error.
    """
    by_heading = {heading: field for field, heading in cohort.headings.items()}
    field = by_heading.get(name) or read_heading(name).field
    if field in ATTRIBUTES and (name not in cohort.extra or name in by_heading):
        values = field_values(cohort, field)
        if values.notna().any():
            return values

    heading = _heading(cohort, name)
    if heading is None:
        fields = [field for field in ATTRIBUTES if field in cohort.headings]
        others = [heading for heading in cohort.extra if "__" not in heading]
        raise InputError(choice_messages.no_such_column(key, name, [*fields, *others]))
    cells = pd.Series(cells_of(cohort, heading), name=heading).reindex(cohort.extra.index)
    if pd.api.types.is_numeric_dtype(cells):
        return cells
    numbers, spellings = numbered_words(cells, ())
    return numbers.map(dict(enumerate(spellings))).rename(heading)


def field_values(cohort: Cohort, field: str) -> pd.Series:
    values = {subject.id: getattr(subject, ATTRIBUTES[field]) for subject in cohort.subjects}
    return pd.Series(values, name=field)


def _heading(cohort: Cohort, name: str) -> str | None:
    """`BMI` will do for `BMI (kg/m2)`, since a key between Hydra's braces cannot have brackets."""
    if name in cohort.extra:
        return name
    headings = [heading for heading in cohort.extra if "__" not in heading]
    alike = [heading for heading in headings if words.key(heading) == words.key(name)] or [
        heading for heading in headings if words.key(read_heading(heading).name) == words.key(name)
    ]
    return alike[0] if len(alike) == 1 else None
