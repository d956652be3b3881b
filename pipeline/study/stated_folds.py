"""The folds that `cv.by` takes from a column of the manifest."""

import numpy as np
import pandas as pd

from pipeline.cohort.subjects import Cohort
from pipeline.errors import InputError
from pipeline.study.column_values import column_values


def stated_folds(
    cohort: Cohort, ids: list[str], y: np.ndarray, groups: np.ndarray | None, column: str
) -> pd.Categorical:
    """The fold of each of the subjects `ids`. Refuses folds that leak, or that give no AUC."""
    values = column_values(cohort, column, "cv.by")[ids]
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
