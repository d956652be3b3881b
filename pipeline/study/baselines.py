"""The baselines of a study, on the study's own folds."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pipeline.learning.models.families import shipped_family
from pipeline.learning.models.shipped import shipped_model
from pipeline.learning.procedure import baseline_scores
from pipeline.learning.statistics.auc_estimates import fold_aucs
from pipeline.learning.statistics.metrics import overall_metrics
from pipeline.learning.statistics.significance import corrected_t_test
from pipeline.runtime.runner import Runner
from pipeline.study.covariates import DEMOGRAPHICS, covariates
from pipeline.study.cross_validation import CrossValidation, LabelledRows
from pipeline.study.dataset import Dataset

COLUMNS = ["baseline", "n_features", "auc", "low", "high", "lead", "p"]
FOREST_TREES = 500


def score_baselines(
    runner: Runner, dataset: Dataset, rows: LabelledRows, validation: CrossValidation, engine: str
) -> pd.DataFrame:
    """A row a baseline, with its `lead` over the study's AUC and that lead's paired test.

    One that the cohort has no features for has none of these figures.
    """
    subjects, small = dataset.features.index, shipped_model("blend")["members"]["small"]
    people = _varying(covariates(dataset.inclusion.cohort, DEMOGRAPHICS)[0].loc[subjects])
    changes = _varying(dataset.changes.reindex(subjects))
    plans: dict[str, tuple[int, Any, str, dict]] = {
        "age_and_sex": (people.shape[1], people, "logistic", {}),
        "changes": (changes.shape[1], changes, small["model"], small["params"]),
        "forest": (dataset.features.shape[1], rows.matrix, "rf", {"n_estimators": FOREST_TREES}),
    }
    families = {model: shipped_family(model) for _, _, model, _ in plans.values()}
    folds = [result.fold for result in validation.results]
    calls = [
        (table, rows.y, fold, families[model], params, engine)
        for width, table, model, params in plans.values()
        for fold in (folds if width else ())
    ]
    scores = iter(runner.cached("Scoring baselines", baseline_scores, calls, brief=rows.small))
    found = []
    for name, (width, *_) in plans.items():
        figures = _figures([next(scores) for _ in folds], validation) if width else [np.nan] * 5
        found.append((name, width, *figures))
    return pd.DataFrame(found, columns=COLUMNS)


def _varying(table: pd.DataFrame) -> np.ndarray:
    return table.loc[:, table.nunique() > 1].to_numpy(float)


def _figures(scores: Sequence[np.ndarray], validation: CrossValidation) -> tuple[float, ...]:
    study = validation.predictions
    own = replace(study, probabilities=np.concatenate(scores))  # the AUC needs only their order
    auc, leads = overall_metrics(own)["auc"], fold_aucs(own) - fold_aucs(study)
    p = corrected_t_test(leads, len(leads) // study.repeats)[-1]
    return auc.mean, auc.low, auc.high, float(leads.mean()), p
