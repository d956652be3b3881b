"""The folds that `cv.by` takes from a column of the manifest."""

import numpy as np
import pandas as pd

from pipeline.cohort.headings import read_heading
from pipeline.cohort.manifest import spelt_alike
from pipeline.cohort.subjects import Cohort
from pipeline.errors import InputError, did_you_mean

FIELDS = ("centre", "group", "sex", "age")


def stated_folds(
    cohort: Cohort, ids: list[str], y: np.ndarray, groups: np.ndarray | None, column: str
) -> pd.Categorical:
    """The fold of each of the subjects `ids`. Refuses folds that leak, or that give no AUC."""
    values = _column(cohort, column)[ids]
    if len(blank := values.index[values.isna()]):
        raise InputError(
            f"cv.by: the column {column!r} is empty for {len(blank)} of the subjects, such as "
            f"{blank[0]}. Fill it in, or remove those rows."
        )
    folds = pd.Categorical(values)
    if pd.api.types.is_float_dtype(folds.categories):
        folds = folds.rename_categories("{:.12g}".format)
    if len(folds.categories) < 2:
        raise InputError(f"cv.by: every subject has {folds[0]!r} as {column!r}. Leave cv.by out.")
    for code, name in enumerate(folds.categories):
        if absent := set(y) - set(y[folds.codes == code]):
            raise InputError(
                f"cv.by: no subject with {name!r} as {column!r} is labelled "
                f"{cohort.classes[min(absent)]!r}, so that fold has no AUC. Add a column in which "
                "it is joined with another value, and name that column."
            )
    first_of: dict[int, int] = {}
    for row, person in enumerate(() if groups is None else groups):
        first = first_of.setdefault(person, row)
        if folds[first] != folds[row]:
            raise InputError(
                f"cv.by: {ids[first]} and {ids[row]} share a group or a recording, but have "
                f"{folds[first]!r} and {folds[row]!r} as {column!r}. A model would be tested on a "
                "person that it knows. Give them one value, or remove one of the rows."
            )
    return folds


def _column(cohort: Cohort, name: str) -> pd.Series:
    field = "centre" if name == cohort.headings.get("centre") else read_heading(name).field
    if field in FIELDS and (name not in cohort.extra or field == "centre"):
        values = pd.Series({subject.id: getattr(subject, field) for subject in cohort.subjects})
        if values.notna().any():
            return values
    if name not in cohort.extra:
        raise InputError(
            f"cv.by: the manifest has no column {name!r} to make folds from."
            + (did_you_mean(name, cohort.extra.columns) or " Add it, or leave cv.by out.")
        )
    values = cohort.extra[name]
    is_text = not pd.api.types.is_numeric_dtype(values)
    return pd.Series(spelt_alike(list(values)), values.index) if is_text else values
