"""What is left of an AUC once confounders such as age are allowed for.

A table of confounders has a row a subject. A column holds numbers, or is categorical.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import scipy

from pipeline.learning.statistics.auc import binary_auc
from pipeline.learning.statistics.auc_estimates import (
    auc_gain,
    auc_within,
    fold_aucs,
    scored_classes,
)
from pipeline.learning.statistics.held_out import Estimate, Predictions
from pipeline.learning.statistics.risk_metrics import SUREST

LEVEL = 0.05  # of the test whether the confounders predict the label
SEPARATING_AUC = 0.99  # from which hardly any case has a control with similar confounders
SUBJECTS_PER_DEGREE = 50  # of a number's polynomial
LOWEST_DEGREE, HIGHEST_DEGREE = 2, 5
# scikit-learn's C. The weights must balance the confounders, so their model is hardly penalised.
PROPENSITY_C, PREDICTION_C = 10.0, 0.3


def design_matrix(confounders: pd.DataFrame, train: np.ndarray | None = None) -> np.ndarray:
    """Returns standardised terms for every subject, whose scales come from the rows `train`.

    A number gives a polynomial of its rank, and a category gives one-hot columns. Missing values
    are a category of their own, and each pair of confounders has an interaction.
    """
    train = np.arange(len(confounders)) if train is None else train
    degree = int(np.clip(len(train) // SUBJECTS_PER_DEGREE, LOWEST_DEGREE, HIGHEST_DEGREE))
    terms, trends = [], []
    for _, values in confounders.items():
        seen = values.iloc[train].dropna()
        if seen.nunique() > 2 and pd.api.types.is_numeric_dtype(values):
            ranks = scipy.stats.percentileofscore(seen, values.fillna(seen.median()), "mean")
            powers = min(degree, seen.nunique() - 1)
            own_terms = np.polynomial.legendre.legvander(ranks / 50 - 1, powers).T[1:]
            trends.append(own_terms[0])
        else:
            own_terms = np.array([values == level for level in sorted(seen.unique())], float)
            if len(own_terms) == 2:
                own_terms = own_terms[:1]
                trends.append(own_terms[0] - 0.5)
        terms += [*own_terms, values.isna().to_numpy(float)]
    terms += [first * second for first, second in combinations(trends, 2)]
    return _standardised(np.column_stack(terms), train)


def _standardised(terms: np.ndarray, train: np.ndarray) -> np.ndarray:
    """Leaves out the terms that are constant in the rows `train`."""
    terms = terms[:, np.ptp(terms[train], axis=0) > 1e-12]
    return (terms - terms[train].mean(axis=0)) / terms[train].std(axis=0)


def _logistic(terms: np.ndarray, y: np.ndarray, train: np.ndarray, c: float) -> np.ndarray:
    """Returns every row's probabilities, from a logistic regression on the rows `train`."""
    from sklearn.linear_model import LogisticRegression  # slow to import

    terms = np.column_stack([terms, np.zeros(len(terms))])  # it needs a column, if only a constant
    model = LogisticRegression(C=c, max_iter=1000).fit(terms[train], y[train])
    return model.predict_proba(terms)


def predict_the_label(confounders: pd.DataFrame, y: np.ndarray) -> bool:
    """Returns whether the confounders are associated with the label, by a score test.

    Each one is tested alone too, since a test of many terms can miss one plain trend.
    """
    tables = [confounders, *(confounders[[name]] for name in confounders)]
    return any(_association_p(design_matrix(table), y) < LEVEL for table in tables)


def _association_p(terms: np.ndarray, y: np.ndarray) -> float:
    if not terms.size:
        return 1.0
    directions, shares = scipy.linalg.orth(terms), np.bincount(y) / len(y)
    statistic = sum(((directions.T @ (y == k)) ** 2).sum() / shares[k] for k in range(len(shares)))
    return float(scipy.stats.chi2.sf(statistic, directions.shape[1] * (len(shares) - 1)))


def adjusted_auc(found: Predictions, confounders: pd.DataFrame) -> Estimate | None:
    """Returns the AUC among subjects with like confounders. None if these separate the classes.

    It is doubly robust. The confounders' effect is regressed out of the scores, as in Janes and
    Pepe's adjusted ROC curve, and overlap weights then give both classes the same confounders.
    """
    subjects = np.arange(len(confounders))
    y = np.zeros(len(subjects), int)
    y[found.subject] = found.y
    smooth_terms = design_matrix(confounders)
    residuals, weights = np.zeros(found.probabilities.shape), np.ones(found.probabilities.shape)
    for label in scored_classes(found):
        is_case, scores = y == label, _normal_scores(found, label)
        by_subject = np.bincount(found.subject, scores) / found.repeats
        terms = np.column_stack([smooth_terms, _steps(smooth_terms, by_subject)])
        terms = _standardised(terms, subjects)

        propensity = _logistic(terms, is_case, subjects, PROPENSITY_C)[:, 1].clip(
            SUREST, 1 - SUREST
        )
        if binary_auc(is_case, propensity) >= SEPARATING_AUC:
            return None
        # Scaled so that everyone weighs 1 where the confounders say nothing of the label.
        prevalence = is_case.mean()
        overlap = np.where(is_case, (1 - propensity) / (1 - prevalence), propensity / prevalence)
        weights[:, label] = overlap[found.subject]

        # With the label in the regression, what the scores know of it beyond the confounders stays.
        regressors = np.column_stack([terms, is_case, np.ones(len(y))])
        effects = np.linalg.lstsq(regressors, by_subject)[0][: terms.shape[1]]
        residuals[:, label] = (scores - (terms @ effects)[found.subject]).round(9)  # ties stay ties
    return auc_within(replace(found, probabilities=residuals), [subjects], weights)


def _normal_scores(found: Predictions, label: int) -> np.ndarray:
    """Returns the ranks within each fold as normal quantiles, so that all folds have one scale."""
    scores = np.empty(len(found.y))
    for rows in found.folds:
        ranks = scipy.stats.rankdata(found.probabilities[rows, label])
        scores[rows] = scipy.special.ndtri(ranks / (len(rows) + 1))
    return scores


def _steps(terms: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Returns one-hot columns for the leaves of a tree that explains the scores by the terms.

    A forest can learn a cut-off in age, which no polynomial follows.
    """
    from sklearn.tree import DecisionTreeRegressor  # slow to import

    if not terms.size:
        return terms
    # As by the Bayesian information criterion, with a cut-off counted as two parameters.
    least_gain = 2 * np.log(len(scores)) / len(scores) * scores.var()
    tree = DecisionTreeRegressor(
        min_samples_leaf=5, min_impurity_decrease=least_gain, random_state=0
    )
    leaves = tree.fit(terms, scores).apply(terms)
    return leaves[:, None] == np.unique(leaves)[1:]


def with_and_without_scores(
    found: Predictions,
    confounders: pd.DataFrame,
    y: np.ndarray,
    training_rows: Sequence[np.ndarray],
    inner_probabilities: Sequence[np.ndarray],
) -> tuple[Predictions, Predictions]:
    """Returns held-out predictions from the confounders with a model's scores, and from them alone.

    In each fold, both regressions are fitted to the training subjects. Their `inner_probabilities`
    come from models that had not seen them.
    """
    together, alone = [], []
    for train, rows, inner in zip(training_rows, found.folds, inner_probabilities, strict=True):
        test = found.subject[rows]
        probabilities = np.zeros((len(y), inner.shape[1]))
        probabilities[train], probabilities[test] = inner, found.probabilities[rows]
        scores = probabilities[:, scored_classes(found)]
        log_odds = scipy.special.logit(scores.clip(1e-3, 1 - 1e-3))  # a forest can say 0 or 1
        terms = design_matrix(confounders, train)
        both = np.column_stack([terms, _standardised(log_odds, train)])
        together.append(_logistic(both, y, train, PREDICTION_C)[test])
        alone.append(_logistic(terms, y, train, PREDICTION_C)[test])
    return (
        replace(found, probabilities=np.concatenate(together)),
        replace(found, probabilities=np.concatenate(alone)),
    )


def added_auc(together: Predictions, alone: Predictions) -> Estimate:
    """Returns the gain in AUC. One below 0.5 counts as 0.5, or bad luck would pass for a gain."""
    gain = auc_gain(together, alone)
    first, second = (max(fold_aucs(each).mean(), 0.5) for each in (together, alone))
    mean, half = float(first - second), (gain.high - gain.low) / 2
    return replace(gain, mean=mean, low=mean - half, high=mean + half)
