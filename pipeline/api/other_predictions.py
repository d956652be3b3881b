"""Another model's out-of-fold probabilities, tested against a study's."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.learning.statistics.auc_estimates import fold_aucs, mean_auc, scored_classes
from pipeline.learning.statistics.held_out import Predictions
from pipeline.learning.statistics.significance import corrected_t_test
from pipeline.phrases import counted, first_few
from pipeline.reports.wording import p_words, with_interval


@dataclass(frozen=True)
class ModelComparison:
    """What `Study.compare` found. Each `low` and `high` are the ends of a 95% interval."""

    auc: float
    low: float
    high: float
    difference: float  # this AUC less the study's
    difference_low: float
    difference_high: float
    p: float  # two-sided

    def __str__(self) -> str:
        difference = with_interval(self.difference, self.difference_low, self.difference_high)
        return (
            f"The AUC is {with_interval(self.auc, self.low, self.high)}. Less the study's, that is "
            f"{difference}, {p_words(self.p)}."
        )


def compare_with_study(
    study: Predictions,
    subjects: pd.Index,
    classes: Sequence[str],
    probabilities: pd.Series | pd.DataFrame,
) -> ModelComparison:
    table = _by_class(probabilities, classes)
    other = replace(study, probabilities=_in_rows_of(study, subjects, table))
    auc, gaps = mean_auc(other, scored_classes(other)), fold_aucs(other) - fold_aucs(study)
    test = corrected_t_test(gaps, len(gaps) // study.repeats)
    return ModelComparison(auc.mean, auc.low, auc.high, float(gaps.mean()), *test)


def _by_class(probabilities: pd.Series | pd.DataFrame, classes: Sequence[str]) -> pd.DataFrame:
    """Returns numbers in a column for each class, in the order of the classes."""
    if isinstance(probabilities, pd.DataFrame):  # its columns may be those of `Study.predictions`
        probabilities = probabilities.rename(columns={f"probability_{c}": c for c in classes})
    if isinstance(probabilities, pd.Series) and len(classes) == 2:
        table = pd.concat([probabilities] * 2, axis=1)  # only the positive class's are ranked
    elif isinstance(probabilities, pd.DataFrame) and set(probabilities) == set(classes):
        table = probabilities[list(classes)]
    elif isinstance(probabilities, pd.DataFrame) and list(probabilities) == [*range(len(classes))]:
        table = probabilities
    elif len(classes) == 2:
        raise InputError(
            "compare needs a Series of probabilities by subject, such as "
            "pd.Series(values, index=epochs.subjects)."
        )
    else:
        raise InputError(f"compare needs a DataFrame by subject with the columns {list(classes)}.")
    table = table.apply(pd.to_numeric, errors="coerce").astype(float).rename(index=str)
    if unusable := list(table.index[~np.isfinite(table).all(axis=1)]):
        raise InputError(f"compare: the probability of {first_few(unusable, 5)} is not a number.")
    return table


def _in_rows_of(study: Predictions, subjects: pd.Index, table: pd.DataFrame) -> np.ndarray:
    """A subject's first value is for the first repeat, and so on. A single one is for all."""
    if missing := list(subjects.difference(table.index)):
        raise InputError(
            f"compare: there is no probability for {counted(len(missing), 'subject')} of the study "
            f"({first_few(missing, 5)}). Index them by subject, as with index=epochs.subjects."
        )
    if unknown := list(table.index.difference(subjects)):
        raise InputError(f"compare: the study did not include {first_few(unknown, 5)}. Drop them.")
    counts = table.index.value_counts()
    if set(counts) not in ({1}, {study.repeats}):
        further = f", or {study.repeats} in the order of the repeats" if study.repeats > 1 else ""
        raise InputError(
            f"compare: {counts.index[0]} has {counts.iloc[0]} probabilities. Give every subject "
            f"one{further}."
        )
    folds_a_repeat = len(study.folds) // study.repeats
    repeat = study.fold // folds_a_repeat % counts.iloc[0]
    by_repeat = table.set_index(table.groupby(level=0).cumcount(), append=True)
    return by_repeat.loc[list(zip(subjects[study.subject], repeat, strict=True))].to_numpy()
