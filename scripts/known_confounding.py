"""Rows of promises.py for cohorts in which age, with or without a signal, decides the label."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from known_hazard import Figures
from scipy import special

from pipeline.learning.folds import make_folds
from pipeline.learning.models.families import shipped_family
from pipeline.learning.single_model import ModelPlan, SelectionPlan
from pipeline.learning.statistics.auc_estimates import mean_auc
from pipeline.learning.statistics.confounding import (
    added_auc,
    adjusted_auc,
    predict_the_label,
    with_and_without_scores,
)
from pipeline.learning.statistics.held_out import Predictions

FOLDS = 5
SIGNAL = 1.2  # in log odds for each standard deviation: an AUC of 0.77 among people of one age
# The log odds of the label, from the age in standard deviations and from being male.
EFFECTS: dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {
    "none": lambda age, male: 0 * age,
    "weak": lambda age, male: 0.4 * age,
    "steep": lambda age, male: 1.5 * age,
    "step": lambda age, male: np.where(age > 0.3, 2, -2),
    "young-women": lambda age, male: np.where((age < -0.3) & ~male, 2, -1.2),
    "both-ends": lambda age, male: 1.5 * (age**2 - 1),
}


def confounded(effect: str, people: int, model: str, rng: np.random.Generator) -> Figures:
    """The features are age, sex, a measure that follows age closely, a signal and noise."""

    def findings(signal: float) -> dict[str, bool]:
        age, male = rng.uniform(-(3**0.5), 3**0.5, people), rng.random(people) < 0.5
        others = rng.normal(size=(people, 3))
        risk = special.expit(EFFECTS[effect](age, male) + signal * others[:, 0])
        y = (rng.random(people) < risk).astype(int)
        X = np.column_stack([age, male, age + 0.3 * rng.normal(size=people), others])
        return _findings(X, y, pd.DataFrame({"age": age, "sex": male}), model)

    on_noise, with_signal = findings(0.0), findings(SIGNAL)
    return {
        **{f"{name}'s false findings": found for name, found in on_noise.items()},
        **{f"{name}'s power": found for name, found in with_signal.items()},
    }


def _findings(X: np.ndarray, y: np.ndarray, people: pd.DataFrame, model: str) -> dict[str, bool]:
    plan = ModelPlan((shipped_family(model),), None, True, "none", 1, FOLDS, "fast", True, 0.9)
    keep_all = SelectionPlan("none", 1, 1, 2, 1, 1, 1, 1, "fast")
    folds, held_out, inner = make_folds(y, None, FOLDS, 1, seed=0), [], []
    for fold in folds:
        training = X[fold.train], y[fold.train], None
        trained = plan.train(*training, keep_all.select(*training, fold.seed), fold.seed)
        held_out.append(trained.model.probabilities(X[fold.test]))
        inner.append(trained.model.calibrate(trained.inner_scores))
    subject = np.concatenate([fold.test for fold in folds])
    numbers = np.repeat(np.arange(FOLDS), [len(fold.test) for fold in folds])
    found = Predictions(
        subject, numbers, y[subject], np.concatenate(held_out), np.zeros(len(y)), 1, True
    )

    unadjusted, adjusted = mean_auc(found, [1]).low > 0.5, adjusted_auc(found, people)
    survives = adjusted is not None and adjusted.low > 0.5
    together, alone = with_and_without_scores(found, people, y, [f.train for f in folds], inner)
    return {
        "unadjusted AUC": unadjusted,
        "adjusted AUC": survives,
        "verdict": unadjusted and (survives or not predict_the_label(people, y)),
        "added AUC": added_auc(together, alone).low > 0,
    }
