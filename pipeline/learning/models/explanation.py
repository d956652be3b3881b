"""SHAP values, in one unit for every model: the probability that the model reports."""

import warnings
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from pipeline.learning.models.fitted_model import FittedModel
from pipeline.learning.models.predictors import (
    Blend,
    Kept,
    Linear,
    Predictor,
    SupportVectors,
    Trees,
)
from pipeline.learning.models.tree_shap import tree_shap
from pipeline.learning.models.word_coding import by_column

BACKGROUND_ROWS = 20
COALITIONS = 512
WIDE = 40  # Kernel SHAP credits at most this many features for one patient
PATH_STEPS = 200


@dataclass(frozen=True, eq=False)
class Attributions:
    values: np.ndarray  # subjects x features x classes
    base: np.ndarray  # for each class; a subject's values add up from it to their probability


def choose_background(predictor: Predictor, X: np.ndarray, seed: int) -> np.ndarray:
    if isinstance(predictor, Trees):
        return X[:0]  # trees know how many training rows reached each node
    if isinstance(predictor, Linear):
        return X.mean(axis=0, keepdims=True)
    if X.shape[1] > WIDE:
        return np.median(X, axis=0, keepdims=True)
    return X[np.random.default_rng(seed).permutation(len(X))[:BACKGROUND_ROWS]]


def explain(model: FittedModel, X: np.ndarray) -> Attributions:
    X = model.inputs(X)
    values, base = output_shap(model.predictor, X, model.background)
    slopes = np.array([_mean_slope(model, base, base + total) for total in values.sum(axis=1)])
    shares = np.einsum("sfo,soc->sfc", values, slopes)
    if len(base) > 1:  # the sum along the path leaves a small remainder
        missing = model.link(base + values.sum(axis=1)) - model.link(base) - shares.sum(axis=1)
        sizes = np.abs(shares)
        shares += sizes * (missing / np.maximum(sizes.sum(axis=1), 1e-300))[:, None]
    return Attributions(by_column(shares, model.coding), model.link(base))


def output_shap(
    predictor: Predictor, X: np.ndarray, background: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """SHAP values of the predictor's outputs (subjects x features x outputs), and their base."""
    if isinstance(predictor, Blend):
        values, base = np.zeros((*X.shape, len(predictor.offset))), predictor.offset
        for part in predictor.parts:
            own, own_base = output_shap(part.predictor, X[:, part.columns], part.background)
            values[:, part.columns] += part.factor * own
            base = base + part.factor * own_base
        return values, base
    if isinstance(predictor, Linear):
        shifts = (X - background[0]) / predictor.scale
        return shifts[:, :, None] * predictor.weights, predictor.outputs(background)[0]
    with warnings.catch_warnings(action="ignore"):
        if isinstance(predictor, Trees):
            values = tree_shap(predictor, X)
            return values, predictor.outputs(X[:1])[0] - values[0].sum(axis=0)
        values = _kernel_shap(predictor, X, background).reshape(*X.shape, -1)
        return values, predictor.outputs(background).mean(axis=0)


def _kernel_shap(
    predictor: SupportVectors | Kept, X: np.ndarray, background: np.ndarray
) -> np.ndarray:
    import shap

    used = _used_columns(predictor, np.vstack([X, background]))
    X, background = X * used, background * used
    # shap leaves out a feature that is within 1e-8 of the background, so it gets standard units.
    unit = np.abs(background).max(axis=0) if isinstance(predictor, Kept) else predictor.scale
    unit = np.where(unit > 0, unit, 1.0)
    explainer = shap.KernelExplainer(lambda rows: predictor.outputs(rows * unit), background / unit)
    sparsity = f"num_features({WIDE})" if used.sum() > WIDE else 0
    state = np.random.get_state()  # shap draws from NumPy's global generator
    try:
        rows = []
        for row in X / unit:
            np.random.seed(0)  # a patient's reasons do not depend on who else is scored
            rows.append(explainer.shap_values(row, nsamples=COALITIONS, l1_reg=sparsity))
        return np.array(rows)
    finally:
        np.random.set_state(state)


def _used_columns(predictor: SupportVectors | Kept, rows: np.ndarray) -> np.ndarray:
    """Less those that a pipeline's selector drops, which sampling would give a little credit."""
    names = np.arange(rows.shape[1]).astype(str).astype(object)
    with suppress(AttributeError, TypeError, ValueError):  # no pipeline, or steps without names
        used = np.isin(names, predictor.estimator["model"][:-1].get_feature_names_out(names))  # type: ignore[union-attr]
        if np.allclose(predictor.outputs(rows * used), predictor.outputs(rows)):
            return used
    return np.ones(len(names), bool)


def _mean_slope(model: FittedModel, base: np.ndarray, outputs: np.ndarray) -> np.ndarray:
    """How each class's probability changes with each output, on the way from base to subject.

    For two classes this is the secant, so every attribution is scaled by one positive factor.
    """
    span = outputs - base
    span = np.where(np.abs(span) < 1e-9, 1e-9, span)
    step = span / PATH_STEPS
    path = base + (np.arange(PATH_STEPS)[:, None, None] + 0.5) * step
    nudges = np.diag(step) / 2
    return (model.link(path + nudges) - model.link(path - nudges)).sum(axis=0) / span[:, None]
