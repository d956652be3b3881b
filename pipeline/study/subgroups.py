"""The scores of each subgroup that the confounders define."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pipeline.learning.statistics.auc_estimates import auc_within
from pipeline.learning.statistics.held_out import Estimate, Predictions
from pipeline.learning.statistics.metrics import pooled_count
from pipeline.study.inclusion import NOT_GIVEN

AGE_GROUPS = {"under 18": 18, "18 to 39": 40, "40 to 59": 60, "60 or over": np.inf}  # upper bounds
MOST_DISTINCT_NUMBERS = 5  # a column with more is cut into thirds
FEWEST_FOR_AN_AUC = 3  # in each class of a subgroup


def subgroup_scores(
    found: Predictions, confounders: pd.DataFrame, auc: Estimate
) -> pd.DataFrame | None:
    """Returns a row for everyone and one for each subgroup, or None if there is no confounder."""
    if confounders.columns.empty:
        return None
    everyone = np.arange(len(confounders))
    overall = {"n_subjects": len(everyone), "auc": auc.mean, "low": auc.low, "high": auc.high}
    rows = [{"by": "all", "group": "all"} | overall | _rates(found, everyone)]
    for column in sorted(confounders, key=lambda name: name != "sex"):
        for group, members in _subgroups(confounders[column]):
            scores = auc_cells(found, members) | _rates(found, members)
            rows.append({"by": column, "group": group} | scores)
    return pd.DataFrame(rows)


def _subgroups(values: pd.Series) -> Iterator[tuple[str, np.ndarray]]:
    """Yields the name and the members of each subgroup that has any."""
    values = values.reset_index(drop=True)
    if values.name == "age":
        edges = [-np.inf, *AGE_GROUPS.values()]
        groups = pd.cut(values.astype(float), edges, right=False, labels=list(AGE_GROUPS))
    elif pd.api.types.is_numeric_dtype(values) and values.nunique() > MOST_DISTINCT_NUMBERS:
        cuts = values.quantile([1 / 3, 2 / 3]).unique()
        groups = pd.cut(values, [-np.inf, *cuts, np.inf])
    else:
        groups = values
    for group, own in values.groupby(groups, observed=True):
        if values.name != "age" and pd.api.types.is_numeric_dtype(values):
            group = " to ".join(dict.fromkeys(f"{end:g}" for end in (own.min(), own.max())))
        yield str(group), own.index.to_numpy()
    if values.isna().any():
        yield NOT_GIVEN, np.flatnonzero(values.isna())


def auc_cells(found: Predictions, members: np.ndarray) -> dict[str, float]:
    """Returns the number of these subjects, and their AUC if they have enough of each class."""
    labels = found.y[np.isin(found.subject, members)]
    rarest = np.bincount(labels, minlength=found.probabilities.shape[1]).min() // found.repeats
    auc = auc_within(found, [members]) if rarest >= FEWEST_FOR_AN_AUC else None
    figures = (auc.mean, auc.low, auc.high) if auc else [np.nan] * 3
    return {"n_subjects": len(members)} | dict(zip(("auc", "low", "high"), figures, strict=True))


def _rates(found: Predictions, members: np.ndarray) -> dict[str, float]:
    """Returns sensitivity and specificity at 0.5 and at the threshold. They need two classes."""
    if not found.binary:
        return {}
    is_member, is_case = np.isin(found.subject, members), found.y == 1
    cells: dict[str, float] = {}
    for suffix, predicted in (("", found.called == 1), ("_at_threshold", found.continued)):
        for rate, in_class in (("sensitivity", is_case), ("specificity", ~is_case)):
            count = pooled_count(found, predicted == is_case, is_member & in_class)
            figures = (count.hits / count.total, count.low, count.high) if count.total else ()
            names = (rate + suffix + end for end in ("", "_low", "_high"))
            cells |= dict(zip(names, figures or [np.nan] * 3, strict=True))
    return cells
