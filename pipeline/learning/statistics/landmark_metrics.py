"""How good the risks of one horizon are. The intervals count people, and not landmarks."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pipeline.learning.statistics.auc import outscored
from pipeline.learning.statistics.confidence import student_inflation, wilson_interval
from pipeline.learning.statistics.held_out import Estimate, Predictions
from pipeline.learning.statistics.risk_metrics import NAN, around, calibration_metrics
from pipeline.learning.statistics.survival import Landmarks

FEWEST_PEOPLE = 3  # of each outcome; with fewer there are no figures
# A near-perfect AUC shows no spread to go by. So a person with the rarer outcome is worth at most
# this many independent pairs, as by chance with two landmarks a faint and very many controls.
MOST_PAIRS_A_PERSON = 6
CALIBRATION_QUANTILES = (0.5, 0.7, 0.85, 0.95)  # between the bins: finer where the risks are high


@dataclass(frozen=True, eq=False)
class HorizonScores:
    landmarks: int
    fainters: int  # people with a landmark that is followed by a faint within the horizon
    auc: Estimate
    within_centres: Estimate | None  # ranks only patients of one centre; None with one centre
    brier: Estimate
    calibration: dict[str, Estimate]
    calibration_bins: pd.DataFrame  # predicted, observed, low and high
    # The baseline's figures, and by how much the risks are better. Empty without a baseline.
    baseline: dict[str, Estimate]

    @property
    def beats_chance(self) -> bool:
        """Whether the risks rank better than guessing, and better than the baseline."""
        gain = self.baseline.get("auc_gain")
        return self.beats_guessing and (gain is None or gain.low > 0)

    @property
    def beats_guessing(self) -> bool:
        """Knowing a patient's centre must not be enough."""
        return all(auc.low > 0.5 for auc in (self.auc, self.within_centres) if auc)


def score_horizon(
    landmarks: Landmarks,
    horizon_s: float,
    risks: np.ndarray,
    baseline_risks_and_folds: tuple[np.ndarray, np.ndarray] | None,
    cross_validated: bool,
) -> HorizonScores | None:
    """Returns None if too few people can be ranked against each other."""
    model = _as_predictions(landmarks, horizon_s, risks, cross_validated)
    others, fainters = (len(np.unique(model.person[model.y == outcome])) for outcome in (0, 1))
    people = min(others, fainters)
    auc, auc_influence = landmark_auc(model, landmarks.time_s)
    if people < FEWEST_PEOPLE or np.isnan(auc):
        return None
    inflation = student_inflation(people) * people / (people - 1)
    model = replace(model, small_sample_inflation=inflation)
    brier, brier_influence = _brier(model)

    within_centres = None
    if (centre := landmarks.follow_up.centre) is not None:
        by_centre = replace(model, fold=centre[landmarks.test])
        within_centres = _auc_estimate(model, *landmark_auc(by_centre, landmarks.time_s), people)

    estimate, baseline = _auc_estimate(model, auc, auc_influence, people), {}
    if baseline_risks_and_folds is not None:
        baseline_risks, folds = baseline_risks_and_folds
        # A held-out faint lowers its own fold's risk at that very time. Across folds, a model that
        # knows little else would therefore rank far worse than chance, and be too easy to beat.
        probabilities = np.column_stack([1 - baseline_risks, baseline_risks])
        other = replace(model, probabilities=probabilities, fold=folds)
        # That also pulls the model's AUC down a little. So its interval reaches as high as that of
        # its AUC within folds.
        in_folds = landmark_auc(replace(model, fold=folds), landmarks.time_s)
        high = np.fmax(estimate.high, _auc_estimate(model, *in_folds, people).high)
        estimate = replace(estimate, high=float(high))
        other_auc, other_auc_influence = landmark_auc(other, landmarks.time_s)
        other_brier, other_brier_influence = _brier(other)
        baseline = {
            "auc": _auc_estimate(other, other_auc, other_auc_influence, people),
            "brier": around(other, other_brier, other_brier_influence, NAN),
            "auc_gain": around(model, auc - other_auc, auc_influence - other_auc_influence, 0.0),
            "brier_gain": around(
                model, other_brier - brier, other_brier_influence - brier_influence, 0.0
            ),
        }
    return HorizonScores(
        landmarks=len(risks),
        fainters=fainters,
        auc=estimate,
        within_centres=within_centres,
        brier=around(model, brier, brier_influence, NAN),
        calibration=calibration_metrics(model),
        calibration_bins=_calibration_bins(model),
        baseline=baseline,
    )


def _as_predictions(
    landmarks: Landmarks, horizon_s: float, risks: np.ndarray, cross_validated: bool
) -> Predictions:
    return Predictions(
        subject=landmarks.test,
        fold=np.zeros(len(risks), int),
        y=landmarks.faints_within(horizon_s).astype(int),
        probabilities=np.column_stack([1 - risks, risks]),
        threshold=np.zeros(len(risks)),
        cross_validated=cross_validated,
        groups=landmarks.follow_up.person,
        weights=landmarks.weights(horizon_s),
    )


def landmark_auc(predictions: Predictions, time_s: np.ndarray) -> tuple[float, np.ndarray]:
    """Returns the AUC over all pairs of a case and a control at one landmark, in one `fold`.

    With it comes how far each row moves that AUC. It is NaN if there is no such pair.
    """
    risks, weights = predictions.probabilities[:, 1], predictions.weight
    is_case = predictions.y == 1
    pairs, right_pairs = np.zeros((2, len(risks)))  # the weight of those that each row is in
    for rows in pd.Series(time_s).groupby([time_s, predictions.fold]).indices.values():
        cases, controls = rows[is_case[rows]], rows[~is_case[rows]]
        for ranked_rows, rivals, sign in ((cases, controls, 1), (controls, cases, -1)):
            beaten = outscored(sign * risks[ranked_rows], sign * risks[rivals], weights[rivals])
            pairs[ranked_rows] = weights[ranked_rows] * weights[rivals].sum()
            right_pairs[ranked_rows] = weights[ranked_rows] * beaten
    total = pairs[is_case].sum()
    if not total:
        return NAN, pairs
    auc = min(float(right_pairs[is_case].sum() / total), 1.0)
    return auc, (right_pairs - auc * pairs) / total


def _auc_estimate(
    predictions: Predictions, auc: float, influence: np.ndarray, people: int
) -> Estimate:
    if np.isnan(auc):
        return Estimate(NAN, NAN, NAN, NAN, chance=0.5)
    most_pairs = MOST_PAIRS_A_PERSON * people / predictions.inflation
    low, high = _share_interval(auc, predictions.error(influence), most_pairs)
    return Estimate(auc, NAN, low, high, chance=0.5)


def _share_interval(share: float, error: float, most_cases: float) -> tuple[float, float]:
    """Returns Wilson's interval for as many independent cases as would give this error."""
    variance_of_one = share * (1 - share)
    cases = variance_of_one / error**2 if error and variance_of_one else np.inf
    return wilson_interval(share, min(cases, most_cases))


def _brier(predictions: Predictions) -> tuple[float, np.ndarray]:
    return _weighted_mean(
        (predictions.probabilities[:, 1] - predictions.y) ** 2, predictions.weight
    )


def _weighted_mean(values: np.ndarray, weights: np.ndarray) -> tuple[float, np.ndarray]:
    """Returns the mean, and how far each row moves it."""
    mean = float(np.average(values, weights=weights))
    return mean, weights * (values - mean) / weights.sum()


def _calibration_bins(predictions: Predictions) -> pd.DataFrame:
    risks = predictions.probabilities[:, 1]
    bins = np.digitize(risks, np.quantile(risks, CALIBRATION_QUANTILES))
    rows = []
    for number in np.unique(bins):
        weights = predictions.weight * (bins == number)
        if not weights.any():
            continue
        observed, influence = _weighted_mean(predictions.y, weights)
        most_cases = (
            weights.sum() if 0 < observed < 1 else len(set(predictions.person[weights > 0]))
        )
        low, high = _share_interval(observed, predictions.error(influence), most_cases)
        rows.append((np.average(risks, weights=weights), observed, low, high))
    return pd.DataFrame(rows, columns=["predicted", "observed", "low", "high"])
