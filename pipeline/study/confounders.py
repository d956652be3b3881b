"""The columns of `data.confounds`, and what is left of a result once they are allowed for."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from pipeline.cohort.subjects import Cohort
from pipeline.errors import InputError
from pipeline.features.ready_table import numeric_columns
from pipeline.learning.statistics.auc_estimates import mean_auc, scored_classes
from pipeline.learning.statistics.confounding import (
    added_auc,
    adjusted_auc,
    predict_the_label,
    with_and_without_scores,
)
from pipeline.learning.statistics.held_out import Estimate, Predictions
from pipeline.learning.statistics.significance import difference_p
from pipeline.study import choice_messages
from pipeline.study.column_values import ATTRIBUTES, column_values, field_values
from pipeline.study.covariates import DEMOGRAPHICS, holds_words, refuse_many_words
from pipeline.study.inclusion import Inclusion

if TYPE_CHECKING:
    from pipeline.learning.folds import FoldResult


@dataclass(frozen=True)
class Addition:
    """Two regressions on the study's folds: of the confounders, and of them with its scores."""

    alone: Estimate
    together: Estimate
    gain: Estimate

    @property
    def p(self) -> float:
        return difference_p(self.gain)


@dataclass(frozen=True)
class Confounding:
    columns: list[str]
    predicts_the_label: bool
    adjusted_auc: Estimate | None  # None if the confounders separate the classes
    addition: Addition | None  # None in an external validation, where nothing is trained

    @property
    def explains_the_result(self) -> bool:
        """Whether the confounders predict the label, and no signal is shown beyond them."""
        remains = self.adjusted_auc is not None and self.adjusted_auc.low > 0.5
        return self.predicts_the_label and not remains


def read_confounders(cohort: Cohort, names: Sequence[str] | None) -> pd.DataFrame:
    """Returns a row for each subject. Without `names`, it has age and sex where they are known."""
    ids = [subject.id for subject in cohort.subjects]
    if names is None:
        columns = [field_values(cohort, name) for name in DEMOGRAPHICS]
        columns = [values for values in columns if values.notna().any()]
    else:
        columns = [_named_confounder(cohort, name) for name in names]
    return pd.DataFrame({values.name: values for values in columns}, index=ids)


def usable_confounders(cohort: Cohort, names: Sequence[str]) -> list[str]:
    """Returns those of another cohort's confounders that this one has too."""
    usable = []
    for name in names:
        with suppress(InputError):
            _named_confounder(cohort, name)
            usable.append(name)
    return usable


def _named_confounder(cohort: Cohort, name: str) -> pd.Series:
    values = column_values(cohort, name, "data.confounds")
    if values.isna().all():
        raise InputError(choice_messages.confounder_is_empty(name))
    if not pd.api.types.is_numeric_dtype(values):
        if values.name not in ATTRIBUTES and not holds_words(values):
            numeric_columns(cohort.extra, [str(values.name)], "data.confounds")  # names the slip
        refuse_many_words("data.confounds", name, values.nunique(), len(values))
    return values


def assess_confounders(
    found: Predictions,
    inclusion: Inclusion,
    confounders: pd.DataFrame,
    folds: Sequence["FoldResult"] = (),
) -> Confounding | None:
    """`confounders` has the included subjects' rows. None if no column of it varies."""
    varying = confounders.loc[:, confounders.nunique(dropna=False) > 1]
    if varying.columns.empty:
        return None
    labels, addition = inclusion.labels, None
    if folds:
        inner = [fold.inner_probabilities for fold in folds if fold.inner_probabilities is not None]
        together, alone = with_and_without_scores(
            found, varying, labels, [result.fold.train for result in folds], inner
        )
        classes = scored_classes(found)
        addition = Addition(
            mean_auc(alone, classes), mean_auc(together, classes), added_auc(together, alone)
        )
    return Confounding(
        list(varying), predict_the_label(varying, labels), adjusted_auc(found, varying), addition
    )
