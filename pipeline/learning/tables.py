"""The folds' results as tables."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pipeline.learning.importance import explained_classes, feature_importance
from pipeline.learning.models.explanation import Attributions
from pipeline.learning.statistics.auc_estimates import fold_aucs
from pipeline.learning.statistics.held_out import Predictions

if TYPE_CHECKING:  # it brings scikit-learn, which a saved model does not need
    from pipeline.learning.folds import FoldResult

OTHER_FEATURES = "(all other features)"
TRIAL_COLUMNS = [
    "repeat",
    "fold",
    "trial",
    "family",
    "params",
    "auc",
    "status",
    "error",
    "score",
    "inner_folds",
]


def _place(result: FoldResult) -> dict[str, int]:
    return {"repeat": result.fold.repeat, "fold": result.fold.number}


def probability_columns(probabilities: np.ndarray, classes: Sequence[str]) -> dict[str, np.ndarray]:
    """With two classes `probability` is the positive one's; with more, the likeliest one's."""
    if len(classes) == 2:
        return {"probability": probabilities[:, 1]}
    return {
        "probability": probabilities.max(axis=1),
        "predicted": probabilities.argmax(axis=1),
        **{f"probability_{name}": probabilities[:, k] for k, name in enumerate(classes)},
    }


def predictions_table(
    results: Sequence[FoldResult], found: Predictions, subjects: pd.Index, classes: Sequence[str]
) -> pd.DataFrame:
    places = pd.DataFrame(map(_place, results)).iloc[found.fold]
    table = pd.DataFrame(
        {
            "subject": subjects[found.subject],
            "repeat": places["repeat"].to_numpy(),
            "fold": places["fold"].to_numpy(),
            "label": found.y,
            **probability_columns(found.probabilities, classes),
        }
    )
    return table.sort_values(["repeat", "subject"], ignore_index=True)


def folds_table(results: Sequence[FoldResult], found: Predictions) -> pd.DataFrame:
    return pd.DataFrame(
        {
            **_place(result),
            "auc": float(auc),
            "n_test": len(result.fold.test),
            "n_features": len(result.columns),
            "fallback": result.fallback,
            "family": result.family,
            "params": json.dumps(result.params),
            "inner_folds": result.inner_folds,
            "threshold": result.threshold,
        }
        for result, auc in zip(results, fold_aucs(found), strict=True)
    )


def refits_table(found: Predictions, subjects: pd.Index) -> pd.DataFrame:
    """How each subject's held-out probability varies over the repeats."""
    rows = pd.DataFrame({"risk": found.probabilities[:, 1], "continued": found.continued})
    table = rows.groupby(subjects[found.subject].rename("subject")).agg(
        mean=("risk", "mean"),
        sd=("risk", "std"),
        lowest=("risk", "min"),
        highest=("risk", "max"),
        share_positive=("continued", "mean"),
    )
    return table.reset_index()


def selected_table(results: Sequence[FoldResult], features: pd.Index) -> pd.DataFrame:
    return pd.concat(
        pd.DataFrame({**_place(r), "feature": features[r.columns], "fallback": r.fallback})
        for r in results
    )


def trials_table(results: Sequence[FoldResult]) -> pd.DataFrame:
    rows = [
        _place(result) | trial | {"params": json.dumps(trial["params"])}
        for result in results
        for trial in result.trials
    ]
    return pd.DataFrame(rows, columns=TRIAL_COLUMNS)


def attribution_table(
    attributions: Attributions, values: pd.DataFrame, listed: np.ndarray, classes: Sequence[str]
) -> pd.DataFrame:
    """A row for each subject and feature, and for each class if there are over two.

    `values` holds the features that the mask `listed` marks. The others share one row.
    """
    shap = attributions.values[:, listed]
    names, numbers = list(values.columns), values.to_numpy()
    if not listed.all():
        rest = attributions.values.sum(axis=1, where=~listed[:, None], keepdims=True)
        shap, names = np.concatenate([shap, rest], axis=1), [*names, OTHER_FEATURES]
        numbers = np.column_stack([numbers, np.full(len(values), np.nan)])
    return pd.concat(
        pd.DataFrame(
            {
                "subject": values.index.repeat(len(names)),
                **({"class": classes[k]} if len(classes) > 2 else {}),
                "feature": names * len(values),
                "value": numbers.ravel(),
                "shap": shap[:, :, k].ravel(),
                "base": attributions.base[k],
            }
        )
        for k in explained_classes(classes)
    )


def shap_table(
    results: Sequence[FoldResult], features: pd.DataFrame, classes: Sequence[str], most: int | None
) -> pd.DataFrame:
    """Lists the `most` features that weigh most over all folds."""
    ranked = feature_importance(results, features.columns, classes).index
    kept = features.columns.isin(ranked[:most])
    tables = []
    for result in results:
        assert result.attributions is not None
        listed = kept[result.columns]
        values = features.iloc[:, result.columns[listed]].iloc[result.fold.test]
        table = attribution_table(result.attributions, values, listed, classes)
        table.insert(1, "repeat", result.fold.repeat)
        table.insert(2, "fold", result.fold.number)
        tables.append(table)
    return pd.concat(tables, ignore_index=True)


def mean_attributions(
    results: Sequence[FoldResult], subjects: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The columns that any fold used, and each subject's SHAP values and base over the repeats."""
    columns = np.unique(np.concatenate([result.columns for result in results]))
    classes = results[0].probabilities.shape[1]
    values, base = np.zeros((subjects, len(columns), classes)), np.zeros((subjects, classes))
    for result in results:
        assert result.attributions is not None
        cells = np.ix_(result.fold.test, columns.searchsorted(result.columns))
        values[cells] += result.attributions.values
        base[result.fold.test] += result.attributions.base
    repeats = len({result.fold.repeat for result in results})
    return columns, values / repeats, base / repeats
