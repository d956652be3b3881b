"""Whether something that is not physiology gives the label away.

The test is Mann-Whitney's, or Fisher's for a yes-or-no measure. With more than two labels, each is
set against the rest.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.learning.statistics.auc import binary_auc

LEVEL = 0.01  # for each kind of shortcut, after Bonferroni's adjustment
SMALLEST_AUC = 0.6


@dataclass(frozen=True)
class Shortcut:
    """The measure of one kind that best tells a class from the rest."""

    kind: str
    measure: str
    label: str
    higher: bool  # whether the class has the higher values
    auc: float  # 0.5 or more
    p: float

    @property
    def predicts(self) -> bool:
        return self.p < LEVEL and self.auc >= SMALLEST_AUC


def category_shortcut(
    kind: str, categories: np.ndarray, y: np.ndarray, classes: Sequence[str]
) -> Shortcut | None:
    """Whether the labels' shares differ between the categories, by a chi-squared test."""
    from scipy.stats import chi2_contingency

    counts = pd.crosstab(categories, y)
    if min(counts.shape) < 2:
        return None
    shares = counts.div(counts.sum(axis=1), axis=0)
    aucs = {k: binary_auc(y == k, shares.loc[categories, k].to_numpy()) for k in shares}
    best = shares.columns[1] if len(aucs) == 2 else max(aucs, key=aucs.__getitem__)
    p = float(chi2_contingency(counts).pvalue)
    return Shortcut(kind, "its share of each label", classes[best], True, aucs[best], p)


def find_shortcuts(
    kinds: Mapping[str, pd.DataFrame], labels: pd.Series, classes: Sequence[str]
) -> list[Shortcut]:
    """Each kind's table has a column a measure; it and `labels` are indexed by subject.

    A kind is left out if its measures are the same for everyone.
    """
    from scipy.stats import fisher_exact, mannwhitneyu

    found = []
    for kind, measures in kinds.items():
        tests = []
        for measure, column in measures.items():
            values = column.astype(float).reindex(labels.dropna().index).dropna()
            for label in classes[1:] if len(classes) == 2 else classes:
                member, scores = (labels[values.index] == label).to_numpy(), values.to_numpy()
                if member.all() or not member.any() or values.nunique() < 2:
                    continue
                if values.nunique() == 2:
                    p = fisher_exact(pd.crosstab(member, scores)).pvalue
                else:
                    p = mannwhitneyu(scores[member], scores[~member]).pvalue
                tests.append((float(p), binary_auc(member, scores), str(measure), label))
        if tests:
            p, auc, measure, label = min(tests, key=lambda test: (test[0], -test[1]))
            adjusted = float(np.minimum(1, p * len(tests)))
            found.append(Shortcut(kind, measure, label, auc >= 0.5, max(auc, 1 - auc), adjusted))
    return found
