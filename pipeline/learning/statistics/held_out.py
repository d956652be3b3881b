"""Predictions for subjects whom the model had not seen, and how much evidence they hold."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

# In cross-validation each subject is scored once and also trains the models that score the others.
# For a weak signal that about doubles the variance of a score, however often it is repeated.
CROSS_VALIDATION_INFLATION = 2.0


@dataclass(frozen=True)
class Estimate:
    mean: float
    std: float  # between folds
    low: float
    high: float
    chance: float = float("nan")
    by_fold: Sequence[float] = field(default=(), compare=False, repr=False)  # NaN where undefined
    detectable: float = float("nan")  # of an AUC: the lowest that so many subjects would show
    chance_error: float = float("nan")  # of an AUC: its standard error if it is truly 0.5


@dataclass(frozen=True, eq=False)
class Predictions:
    """A row for each subject and repeat."""

    subject: np.ndarray  # the row in the table of features
    fold: np.ndarray  # numbered through all the repeats
    y: np.ndarray
    probabilities: np.ndarray  # a column a class
    threshold: np.ndarray  # of the fold's model, for the target sensitivity
    repeats: int = 1
    cross_validated: bool = False
    groups: np.ndarray | None = None  # each subject's person, if anyone was tested twice
    # How much each row counts, where some outcomes are censored. Only calibration and the metrics
    # of landmarks heed it.
    weights: np.ndarray | None = None
    small_sample_inflation: float = 1.0  # of a variance that rests on few people

    @property
    def folds(self) -> list[np.ndarray]:
        return [np.flatnonzero(self.fold == fold) for fold in np.unique(self.fold)]

    @property
    def binary(self) -> bool:
        return self.probabilities.shape[1] == 2

    @property
    def called(self) -> np.ndarray:
        """The likeliest class; with two, the positive one from a probability of 0.5."""
        if self.binary:
            return (self.probabilities[:, 1] >= 0.5).astype(int)
        return self.probabilities.argmax(axis=1)

    @property
    def continued(self) -> np.ndarray:
        """Whose test the early stop would not end."""
        return self.probabilities[:, 1] >= self.threshold

    @property
    def person(self) -> np.ndarray:
        return self.subject if self.groups is None else self.groups[self.subject]

    @property
    def weight(self) -> np.ndarray:
        return np.ones(len(self.y)) if self.weights is None else self.weights

    @property
    def inflation(self) -> float:
        of_the_design = CROSS_VALIDATION_INFLATION if self.cross_validated else 1.0
        return of_the_design * self.small_sample_inflation

    def rows_per_person(self, among: np.ndarray) -> float:
        """By so much a variance grows at most, since a person's rows may all say the same."""
        sizes = np.bincount(self.person[among])
        return float((sizes**2).sum() / sizes.sum()) if sizes.any() else 1.0

    def independent(self, among: np.ndarray, by_fold: bool = True) -> float:
        """How many independent subjects the masked rows are worth, in a mean over the folds."""
        counts = np.unique(self.fold[among], return_counts=True)[1]
        rows = counts.sum()
        if by_fold and rows:  # a small fold counts as much as a large one, and is noisier
            rows = len(counts) ** 2 / (1 / counts).sum()
        return float(rows) / self.rows_per_person(among) / self.inflation

    def error(self, influence: np.ndarray) -> float:
        """The standard error of a figure that is off by about the sum of these, one a row."""
        return float(np.sqrt(self.inflation * (np.bincount(self.person, influence) ** 2).sum()))
